"""What `/value` takes and returns."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, Field, PrivateAttr, model_validator

from app.schemas.analyses.options import Year
from app.schemas.common import About
from app.schemas.interest import SpotRates
from app.schemas.projections import BasisFields, not_a_percentage
from app.schemas.reading import Choice
from app.schemas.requests import DataRequest
from app.schemas.sheets import Sheet, records_sheet
from app.services.correction.checks.verdict import Checks
from app.services.lexis import Sex
from app.services.pricing.annuities import Timing
from app.services.pricing.portfolio import LARGEST_FACTOR, SMALLEST_FACTOR

PORTFOLIO = "portfolio"
# With fewer, no simulated year lies beyond the 99.5% point.
LEAST_REFITS = 200


def _as_number(written: Any) -> Any:
    return int(written) if isinstance(written, str) and written.strip().isdecimal() else written


MortalityFactor = Annotated[
    float, Field(ge=SMALLEST_FACTOR, le=LARGEST_FACTOR), not_a_percentage(LARGEST_FACTOR + 1, 1000)
]


class ValueRequest(BasisFields, DataRequest):
    sex: Sex | None = Field(None, description="The sex of the policies that give none; total is unisex.")
    valuation_year: Year | None = Field(
        None, description="Values and ages are those of its 1 January; by default the year after the data."
    )
    interest: SpotRates = Field(
        [0.02],
        description="One yearly rate (0.02 is 2%), spot rates for terms of 1, 2, 3, ... years, or a mapping "
        "from term to spot rate, such as 1:0.02,10:0.03, whose gaps are filled in a straight line. The last "
        "rate holds for longer terms.",
    )
    mortality_factor: MortalityFactor = Field(
        1.0,
        description="Multiplies every q below the last age: 0.85 is 85% of the table. A policy's own factor, "
        "in the portfolio's column of this name, takes its place.",
    )
    timing: Timing = Field(
        "arrears", description="Whether payments fall at the end or the start of a period."
    )
    frequency: Annotated[Literal[1, 12], BeforeValidator(_as_number)] = Field(
        1, description="Payments a year: 1 or 12."
    )
    capital: bool = Field(False, description="Also find the one-year 99.5% capital, by `paths` refits.")
    by_policy: bool = Field(False, description="Put each policy's value in JSON too; files always have it.")
    portfolio_sheet: Choice | None = Field(
        None, description="The sheet, or the file of a zip, to value where several hold policies."
    )

    @model_validator(mode="after")
    def _capital_is_possible(self) -> Self:
        if self.capital and self.quantile is not None:
            raise ValueError("Capital is measured from the central table, so leave out quantile")
        if self.capital and self.paths < LEAST_REFITS:
            raise ValueError(f"Capital at 99.5% needs paths to be {LEAST_REFITS} or more")
        return self


class RawAndCorrected(BaseModel):
    raw: float
    corrected: float


class Subtotal(BaseModel):
    policies: int
    amount: float = Field(description="The sum of the yearly amounts.")
    raw: float
    corrected: float
    change: float | None = Field(description="corrected / raw - 1.")


class CohortValue(Subtotal):
    cohort: int = Field(description="The valuation year less the age.")
    age: int


class SexValue(Subtotal):
    sex: Sex
    projection_raw: str = Field(description="The id of the table behind `raw`.")
    projection_corrected: str = Field(description="The id of the table behind `corrected`.")
    basis: dict[str, Any] = Field(description="That of the corrected table.")


class YearValue(BaseModel):
    year: int = Field(description="The calendar year. A payment in arrears on its last day belongs to it.")
    term: float = Field(
        description="Years from the valuation date to the payment; of monthly ones, the mean."
    )
    raw: float
    corrected: float = Field(description="The payments expected in the year, not discounted.")
    discounted_raw: float
    discounted_corrected: float = Field(description="Their present value. These add up to the value.")


class PolicyValues(BaseModel):
    """Columns of one length, in the portfolio's order."""

    id: list[str | None]
    line: list[int] = Field(description="The policy's line, or row, in the portfolio.")
    age: list[int]
    sex: list[str]
    amount: list[float]
    start_age: list[int] = Field(description="For an annuity in payment, its age.")
    raw: list[float]
    corrected: list[float]


class ModelCapital(BaseModel):
    """On the corrected data."""

    model: str
    capital: float
    value: float
    share: float = Field(description="capital / value.")
    options: dict[str, Any] = Field(description="For another model: the options that it was run with.")

    @classmethod
    def of(cls, model: str, capital: float, value: float, options: dict[str, Any]) -> Self:
        share = capital / value if value else 0.0
        return cls(model=model, capital=capital, value=value, share=share, options=options)


class CapitalBasis(BaseModel):
    level: float
    refits: int
    simulated_year: int = Field(description="The year of data that each refit adds.")
    mean: RawAndCorrected = Field(description="Of the values after refitting.")
    by_sex: dict[str, RawAndCorrected] = Field(description="The capital of each sex's policies alone.")
    sex_correlation: float | None = Field(description="By which those are combined, if there are both.")
    by_model: list[ModelCapital] = Field([], description="The model asked for, and then some others.")
    standing: str = Field("", description="Where the capital stands among those models, in words.")
    summary: str

    def sheet(self) -> Sheet:
        columns = records_sheet(ModelCapital, self.by_model)
        return {name: cells for name, cells in columns.items() if name != "options"}


class Valuation(About):
    """Every amount is in the portfolio's own currency."""

    valuation_year: int
    policies: int
    amount: float = Field(description="The sum of the yearly amounts.")
    value: RawAndCorrected
    change: float | None = Field(description="Of the value: corrected / raw - 1.")
    capital: RawAndCorrected | None = Field(
        description="The 99.5% point of next year's value, less its mean."
    )
    standard_formula: RawAndCorrected | None = Field(
        description="With `capital`: what the value gains if every q falls by 20%, as in Solvency II."
    )
    capital_basis: CapitalBasis | None
    checks: Checks | None = Field(
        description="Those of the correction behind the tables; of several sexes, the least favourable."
    )
    by_sex: list[SexValue]
    by_cohort: list[CohortValue]
    by_year: list[YearValue] = Field([], description="The expected payments of each future year.")
    by_policy: PolicyValues | None = Field(description="In JSON only with by_policy=true.")
    projections: list[str] = Field(description="The ids of the tables used; `by_sex` says which is which.")

    # Made on demand, since a large portfolio's rows cost more than its valuation.
    _policy_values: Callable[[], Sheet] | None = PrivateAttr(None)

    def offering_policies(self, policy_values: Callable[[], Sheet]) -> Self:
        self._policy_values = policy_values
        return self

    def sheets(self) -> dict[str, Sheet]:
        policies = self.by_policy or (self._policy_values() if self._policy_values else None)
        totals = {"value": self.value, "capital": self.capital, "standard_formula": self.standard_formula}
        found = {name: pair for name, pair in totals.items() if pair is not None}
        cohorts, sexes = records_sheet(CohortValue, self.by_cohort), records_sheet(SexValue, self.by_sex)
        return {
            **({"by_policy": dict(policies)} if policies else {}),
            "totals": {"name": list(found), **records_sheet(RawAndCorrected, found.values())},
            "by_cohort": {"cohort": cohorts["cohort"], "age": cohorts["age"], **cohorts},
            "by_sex": {"sex": sexes["sex"], **{name: sexes[name] for name in sexes if name != "basis"}},
            "by_year": records_sheet(YearValue, self.by_year),
            **({"capital_by_model": self.capital_basis.sheet()} if self.capital_basis else {}),
        }
