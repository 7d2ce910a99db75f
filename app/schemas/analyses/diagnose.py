"""What `/diagnose` takes and returns."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

from app.schemas.analyses.options import Year
from app.schemas.common import About, CommaSeparated, Matrix, Number, Vector
from app.schemas.requests import DataRequest
from app.schemas.sheets import Sheet, cells_sheet, records_sheet

MOST_SIGNATURES = 20


class DiagnoseRequest(DataRequest):
    shape: Literal["period", "lower", "upper"] = Field(
        "period", description="The period table, or its lower or upper Lexis triangles alone."
    )
    cohorts: Annotated[list[Year], Field(max_length=MOST_SIGNATURES), CommaSeparated] | None = Field(
        None, description="Years of birth to draw signatures for; by default the suspects."
    )
    min_z: float = Field(
        4.0, ge=0, description="A suspect is at least this many standard errors from no error."
    )
    min_size: float = Field(
        0.03,
        ge=0,
        description="A suspect cohort's rates are out by at least this fraction. Cohorts whose births are "
        "known still differ from their neighbours by up to 0.025.",
    )
    min_age_size: float = Field(0.01, ge=0, description="The same for a suspect age.")


class SuspectCohort(BaseModel):
    cohort: int
    size: float = Field(description="The relative error in the rate: -0.07 is 7% too low.")
    z: float = Field(description="The error over its standard error.")


class SuspectAge(BaseModel):
    age: int
    size: float = Field(description="The relative error in the rate, year after year.")
    z: float


class CohortSeam(BaseModel):
    """A cohort whose count jumps between two sources. No correction for birthdays mends that."""

    cohort: int
    age: int = Field(description="The first age after the jump.")
    year: int
    size: float = Field(description="How far its rates jump there: 0.03 is 3% up.")


class CohortSignature(BaseModel):
    """One cohort under the diagnostics of Cairns et al. (2016). Every curve goes by `ages`."""

    cohort: int
    ages: list[int]
    neighbours: list[int] = Field(description="The five cohorts of `rates` and `ratios`; this is the third.")
    rates: Matrix = Field(description="Diagnostic 1: death rates, `[neighbour][age]`.")
    ratios: Matrix = Field(description="Diagnostic 1: each neighbour's rates over this cohort's.")
    concavity: Vector = Field(description="Diagnostic 2A: should scatter around 0.")
    concavity_sd: Vector = Field(description="Its standard deviation if deaths are Poisson.")
    decrement: Vector = Field(description="Diagnostic 3: E(x,t) - E(x+1,t+1); should follow the deaths.")
    deaths: Vector = Field(description="D(x,t).")
    deaths_next: Vector = Field(description="D(x+1,t+1).")
    deaths_older: Vector = Field(description="D(x+1,t), scaled to this cohort's size.")
    deaths_younger: Vector = Field(description="D(x,t+1), scaled to this cohort's size.")


class Diagnosis(About):
    """Of the table that `method` gives: `none` for the data as it came. Matrices are `[age][year]`."""

    ages: list[int]
    years: list[int]
    suspect_cohorts: list[SuspectCohort] = Field(description="Worst first.")
    suspect_cohorts_raw: list[SuspectCohort] = Field(description="The same before the correction.")
    suspect_ages: list[SuspectAge] = Field(description="Heaping, or a seam between sources; worst first.")
    seams: list[CohortSeam] = Field(description="Cohorts that are not sound even if they are not suspect.")
    signatures: list[CohortSignature]
    concavity: Matrix = Field(description="Diagnostic 2B: log m(x) - [log m(x-1) + log m(x+1)] / 2.")
    concavity_standardised: Matrix = Field(description="Over its Poisson standard deviation.")
    cohorts: list[int]
    cohort_concavity: Vector = Field(description="By `cohorts`: the mean, less what is usual at each age.")
    cohort_size: Vector = Field(description="By `cohorts`, suspect or not: the relative error in the rate.")
    cohort_z: Vector
    improvement_years: list[int] = Field(description="The years t of `improvements`: all but the last.")
    improvements: Matrix = Field(description="m(x,t+1) / m(x,t) - 1, so a fall in mortality is negative.")
    improvement_mean: Vector = Field(description="By age.")
    improvement_volatility: Vector = Field(description="By age: the standard deviation over the years.")
    mean_volatility: Number = Field(description="The mean of `improvement_volatility`.")
    mean_volatility_raw: Number = Field(description="The same before the correction.")

    def sheets(self) -> dict[str, Sheet]:
        cells = {
            "concavity": self.concavity,
            "concavity_standardised": self.concavity_standardised,
            "improvement": [[*row, None] for row in self.improvements],
        }
        return {
            "suspect_cohorts": records_sheet(SuspectCohort, self.suspect_cohorts),
            "suspect_cohorts_raw": records_sheet(SuspectCohort, self.suspect_cohorts_raw),
            "suspect_ages": records_sheet(SuspectAge, self.suspect_ages),
            "ages": {
                "age": self.ages,
                "improvement_mean": self.improvement_mean,
                "improvement_volatility": self.improvement_volatility,
            },
            "cohorts": {
                "cohort": self.cohorts,
                "concavity": self.cohort_concavity,
                "size": self.cohort_size,
                "z": self.cohort_z,
            },
            "cells": cells_sheet(self.ages, self.years, cells),
            "seams": records_sheet(CohortSeam, self.seams),
        }
