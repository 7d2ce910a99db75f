"""What changed between two releases."""

from pydantic import BaseModel, Field

from app.schemas.common import About, Matrix, Number
from app.schemas.requests import CountryName, ReleaseName, Selection
from app.schemas.sheets import Sheet, cells_sheet, records_sheet


class RevisionsRequest(Selection):
    earlier: ReleaseName = Field(alias="from", description="The release to compare with.")
    later: ReleaseName | None = Field(None, alias="to", description="By default the release stored last.")


class CountryRevisionsRequest(RevisionsRequest):
    country: CountryName


class CohortRevision(BaseModel):
    """Relative changes over the cohort's cells in the window: 0.02 is 2% more."""

    cohort: int
    deaths: Number
    exposure: Number
    rate: Number = Field(
        description="Deaths in `to`, over those that the rates of `from` give on its exposures."
    )


class Revisions(About):
    """Matrices are `[age][year]` relative changes, to / from - 1; null where that does not exist.

    `release` and `provenance` are those of `to`.
    """

    earlier: str = Field(serialization_alias="from")
    later: str = Field(serialization_alias="to")
    ages: list[int]
    years: list[int]
    years_added: list[int]
    years_removed: list[int]
    cells_changed: int = Field(description="Cells of the window whose deaths or exposure differ.")
    deaths: Matrix
    exposure_raw: Matrix
    exposure: Matrix
    rate_raw: Matrix
    rate: Matrix
    cohorts: list[CohortRevision]

    def sheets(self) -> dict[str, Sheet]:
        names = ("deaths", "exposure_raw", "exposure", "rate_raw", "rate")
        changes = {f"{name}_change": getattr(self, name) for name in names}
        return {
            "cells": cells_sheet(self.ages, self.years, changes),
            "cohorts": records_sheet(CohortRevision, self.cohorts),
        }
