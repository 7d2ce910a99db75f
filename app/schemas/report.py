"""What `/report` takes and returns: everything that the page and the report show."""

from typing import Annotated, Generic, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, Field

from app.schemas.analyses.diagnose import Diagnosis
from app.schemas.analyses.fit import ModelFit
from app.schemas.analyses.forecast import Forecast
from app.schemas.analyses.impact import Impact
from app.schemas.analyses.options import ForecastModelName, Seed, Year
from app.schemas.births import BirthsDocument
from app.schemas.common import About, CommaSeparated, Matrix
from app.schemas.corrections import Cohort
from app.schemas.reading import Choice
from app.schemas.releases import Coverage
from app.schemas.requests import DataRequest
from app.schemas.values import Valuation
from app.services.correction.checks.harm import LargeError
from app.services.correction.checks.verdict import Checks
from app.services.correction.method import CorrectionSource
from app.services.lexis import Notice
from app.services.models.registry import AUTO_MODEL
from app.services.plausibility import FindingCode
from app.services.pricing.annuities import Timing

T = TypeVar("T")

Section = Literal["diagnostics", "models", "value"]
Topic = Literal["verdict", "change", "remaining", "value", "advice"]
AdviceCode = Literal[
    "worse",
    "misdated",
    "synthetic",
    "uncorrected",
    "births_contradicted",
    "large_error",
    "unconfirmed",
    "supported",
    "no_difference",
]


class ReportRequest(DataRequest):
    model: ForecastModelName = Field(
        "lc",
        description="The model for the residuals, the forecast and the value. If none is named, the "
        "residuals are those of lc, and the forecast and the value are those of auto.",
    )
    interest: float = Field(0.02, ge=-0.2, le=1, description="The annuities' rate of interest: 0.02 is 2%.")
    sections: Annotated[list[Section], Field(min_length=1), CommaSeparated] = Field(
        ["diagnostics", "models"], description="Which analyses to run. Those of models include the value."
    )
    valuation_year: Year | None = Field(
        None, description="Values and ages are those of its 1 January; by default the year after the data."
    )
    timing: Timing = Field(
        "arrears", description="Whether payments fall at the end or the start of a period."
    )
    frequency: Annotated[
        Literal[1, 12], BeforeValidator(lambda given: {"1": 1, "12": 12}.get(str(given), given))
    ] = Field(1, description="Payments a year: 1 or 12.")
    portfolio_sheet: Choice | None = Field(
        None, description="The sheet, or the file of a zip, to value where several hold policies."
    )
    seed: Seed = 0

    @property
    def pricing_model(self) -> str:
        return self.model if "model" in self.model_fields_set else AUTO_MODEL

    @property
    def wants_value(self) -> bool:
        return "value" in self.sections or "models" in self.sections


class Compared(BaseModel, Generic[T]):
    raw: T
    corrected: T


class Finding(BaseModel):
    topic: Topic
    text: str


class Advice(BaseModel):
    code: AdviceCode = Field(
        description="Only `supported` and `no_difference` raise no objection to pricing."
    )
    large_errors: list[LargeError] = Field(description="Those at ages that are priced, largest first.")
    data_faults: list[FindingCode] = Field(
        description="The warnings that the data is implausible or incomplete. Each is a large error."
    )


class CorrectionParts(BaseModel):
    """Two factors on the raw exposure, `[age][year]`, whose product is the indicator."""

    ages: list[int]
    years: list[int]
    birthdays: Matrix
    recount: Matrix


class InputTable(BaseModel):
    """One table that was read. Totals are for the report's sex, but births are always of both."""

    table: str
    name: str | None = Field(description="The file's name, and the sheets or members read.")
    sha256: str | None
    covers: str | None = Field(None, description="Its years and ages.")
    total_read: float | None = Field(None, description="Null for stored data, and for a table of rates.")
    total_used: float = Field(description="The sum of the numbers that the correction was given.")
    read_as: list[str] = Field([], description="What was decided about its columns, unit, date and ages.")
    left_out: list[str] = Field([], description="Rows, columns, sheets and files not used, and why.")


class CohortRun(BaseModel):
    """Consecutive years of birth that were treated alike."""

    first: int
    last: int
    source: CorrectionSource
    method: str = Field(description="The name of an entry of `methods`.")


class MethodNote(BaseModel):
    name: str
    description: str
    formula: list[str]
    symbols: str
    reference: str


class TextTable(BaseModel):
    headings: list[str]
    rows: list[list[str]]


class Report(About):
    """Each analysis is the answer of its own route to the `options` that it echoes."""

    id: str = Field(description="That of the whole corrected table, as `/correct` gives it.")
    conclusion: list[Finding] = Field(description="The verdict and what it means, in five lines.")
    checks: Checks | None
    advice: Advice | None = Field(None, description="The last line of `conclusion`, as data.")
    coverage: Coverage
    inputs: list[InputTable]
    reading_warnings: list[Notice] = Field(
        description="Those of `warnings` that come from reading the files."
    )
    runs: list[CohortRun] = Field(description="Over the whole table.")
    methods: list[MethodNote]
    cohorts: list[Cohort] = Field(description="Those of the window.")
    births: BirthsDocument
    parts: CorrectionParts | None = Field(None, description="Only where the population was recounted.")
    diagnosis: Compared[Diagnosis] | None = None
    fit: Compared[ModelFit] | None = None
    forecast: Compared[Forecast] | None = Field(None, description="That of `model`.")
    auto_forecast: Compared[Forecast] | None = Field(
        None, description="Where no model was named, the forecast that is drawn and that the value rests on."
    )
    impact: Impact | None = None
    portfolio: str | None = Field(description="What `valuation` values, in words.")
    valuation: Valuation | None = None
    valuation_birthdays_only: Valuation | None = Field(
        None, description="Where the population was recounted, the same with `trust_population=true`."
    )
    tables: dict[str, TextTable] = Field(
        description="As they are printed: `before_and_after`, `largest_changes`, `remaining` and `value`."
    )
    command: str = Field(description="Makes this report again, in a folder that holds the same files.")
    omitted: dict[str, str] = Field(description="Analyses that the data does not allow, with the reason.")
