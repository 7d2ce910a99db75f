"""What `/correct` takes and returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, Field

from app.schemas.common import About, CommaSeparated, Matrix, Provenance, Strictness
from app.schemas.requests import DataRequest, ReleaseName, Selection, Window
from app.services.correction.checks.verdict import Checks
from app.services.correction.method import CorrectionSource
from app.services.correction.table import CORE_FIELDS, PROBABILITY_FIELDS, UNCERTAINTY_FIELDS, CorrectedTable
from app.services.lexis import Notice, Shape

# A result's id records its fields by position here, so new ones go at the end.
FIELDS = (*CORE_FIELDS, *UNCERTAINTY_FIELDS, *PROBABILITY_FIELDS, "recount")
ALL_FIELDS = "all"

if TYPE_CHECKING:
    FieldName = str
    ResultFieldName = str
else:
    FieldName = Literal[(*FIELDS, ALL_FIELDS)]
    ResultFieldName = Literal[(*FIELDS, ALL_FIELDS, "improvement")]


class View(Window):
    """Which part of a table is returned. It never changes a value."""

    fields: Annotated[list[FieldName], Field(min_length=1), CommaSeparated] | None = Field(
        None,
        description="The matrices to return, such as rate,indicator, or all. By default q, q_raw and "
        "recount are left out.",
    )


class ResultRequest(View, Strictness):
    fields: Annotated[list[ResultFieldName], Field(min_length=1), CommaSeparated] | None = Field(
        None,
        description="The matrices to return, such as rate,indicator, or all. A projection has q and "
        "improvement. By default they are those that the id was given with.",
    )


class TableOptions(View, Selection):
    shape: Shape = Field("period", description="For `cohort`, the years are years of birth.")


class TableRequest(TableOptions):
    release: ReleaseName | None = Field(None, description="By default the release stored last.")


class CorrectRequest(TableOptions, DataRequest):
    pass


class Cohort(BaseModel):
    cohort: int = Field(description="The year of birth: year - age, and one less in an upper triangle.")
    indicator: float | None = Field(
        description="Corrected over raw exposure along the whole diagonal, from birthdays alone."
    )
    source: CorrectionSource
    sd: float | None = Field(description="The indicator's standard error, where the method has one.")


class CorrectionDocument(About):
    """Matrices are `[age][year]`, with null where a value does not exist; `fields` selects among them."""

    id: str = Field(description="Identifies the data, the options and the method's version.")
    checks: Checks | None = Field(description="Null only for a result stored before there were checks.")
    shape: Shape
    ages: list[int]
    years: list[int]
    open_age: int | None = Field(description="The age at which the data's open group starts.")
    deaths: Matrix = Field(default_factory=list)
    exposure_raw: Matrix = Field(default_factory=list, description="v5, mid-year population, or as sent.")
    exposure: Matrix = Field(default_factory=list, description="Corrected person-years.")
    rate_raw: Matrix = Field(default_factory=list)
    rate: Matrix = Field(default_factory=list, description="Corrected central death rates.")
    indicator: Matrix = Field(default_factory=list, description="exposure / exposure_raw.")
    indicator_sd: Matrix = Field(default_factory=list, description="From `bayesian` only.")
    indicator_low: Matrix = Field(default_factory=list, description="Start of the credible interval.")
    indicator_high: Matrix = Field(default_factory=list, description="End of the credible interval.")
    q: Matrix = Field(default_factory=list, description="Corrected probabilities of death, if asked for.")
    q_raw: Matrix = Field(default_factory=list, description="Raw probabilities of death, if asked for.")
    recount: Matrix = Field(
        default_factory=list, description="The factor by which the population was recounted, if asked for."
    )
    cohorts: list[Cohort]


@dataclass(frozen=True, eq=False)
class WholeCorrection:
    """A whole corrected table with its pedigree: the unit that is cached and stored."""

    key: str
    country: str | None
    release: str | None
    options: dict[str, Any]
    provenance: Provenance
    table: CorrectedTable


@dataclass(frozen=True, eq=False)
class Correction:
    """The part of a whole correction that was asked for, as arrays. In JSON it is a `CorrectionDocument`.

    `other_sexes` fill the remaining columns of an HMD file.
    """

    id: str
    about: About
    table: CorrectedTable
    fields: tuple[str, ...]
    cached: bool
    other_sexes: tuple[CorrectedTable, ...] = ()

    @property
    def checks(self) -> Checks | None:
        return self.about.checks

    @property
    def warnings(self) -> list[Notice]:
        return self.about.warnings
