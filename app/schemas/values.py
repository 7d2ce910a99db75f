"""What `/value` takes and returns."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

import orjson
from pydantic import BaseModel, BeforeValidator, Field, PrivateAttr, WithJsonSchema, model_validator

from app.schemas.analyses.options import Year
from app.schemas.common import About, CommaSeparated
from app.schemas.projections import BasisFields, NotAPercentage
from app.schemas.reading import Choice
from app.schemas.requests import DataRequest
from app.schemas.sheets import Sheet, records_sheet
from app.services.correction.checks.verdict import Checks
from app.services.lexis import Sex
from app.services.pricing.annuities import Timing

PORTFOLIO = "portfolio"
# With fewer, no simulated year lies beyond the 99.5% point.
_LEAST_REFITS = 200


def _from_json_text(written: Any) -> Any:
    """A form can only send a list as text."""
    if isinstance(written, str) and written.lstrip().startswith("["):
        return orjson.loads(written)
    return written


def _as_number(written: Any) -> Any:
    return int(written) if isinstance(written, str) and written.strip().isdecimal() else written


_RATE = {"type": "number", "minimum": -0.2, "exclusiveMaximum": 1}
SpotRates = Annotated[
    list[Annotated[float, Field(ge=-0.2, lt=1), NotAPercentage]],
    Field(min_length=1, max_length=200),
    CommaSeparated,
    BeforeValidator(_from_json_text),
    WithJsonSchema({"anyOf": [_RATE, {"type": "array", "items": _RATE, "minItems": 1, "maxItems": 200}]}),
]


class ValueRequest(BasisFields, DataRequest):
    sex: Sex | None = Field(None, description="The sex of the policies that give none; total is unisex.")
    valuation_year: Year | None = Field(
        None, description="Values and ages are those of its 1 January; by default the year after the data."
    )
    interest: SpotRates = Field(
        [0.02],
        description="One yearly rate (0.02 is 2%), or spot rates for terms of 1, 2, 3, ... years, of which "
        "the last holds for longer terms.",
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
        if self.capital and self.paths < _LEAST_REFITS:
            raise ValueError(f"Capital at 99.5% needs paths to be {_LEAST_REFITS} or more")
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


class CapitalBasis(BaseModel):
    level: float
    refits: int
    simulated_year: int = Field(description="The year of data that each refit adds.")
    mean: RawAndCorrected = Field(description="Of the values after refitting.")
    by_sex: dict[str, RawAndCorrected] = Field(description="The capital of each sex's policies alone.")
    sex_correlation: float | None = Field(description="By which those are combined, if there are both.")
    summary: str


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
    by_policy: PolicyValues | None = Field(description="In JSON only with by_policy=true.")
    projections: list[str] = Field(description="The ids of the tables used; `by_sex` says which is which.")

    # Made on demand, since a large portfolio's rows cost more than its valuation.
    _policy_values: Callable[[], PolicyValues] | None = PrivateAttr(None)

    def offering_policies(self, policy_values: Callable[[], PolicyValues]) -> Self:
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
        }
