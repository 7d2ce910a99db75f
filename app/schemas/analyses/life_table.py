"""What `/life-table` takes and returns."""

from typing import Literal

from pydantic import Field

from app.schemas.analyses.options import ForecastModelName, GroupMember, TrendFields, Year
from app.schemas.common import About, Vector
from app.schemas.requests import DataRequest
from app.schemas.sheets import Sheet
from app.services.forecasting.basis import Assumptions
from app.services.spans import Span


class CompletionFields(TrendFields):
    model: ForecastModelName = Field(
        "lc",
        description="The model for a cohort or a future year; `auto` is the safer choice.",
    )
    fit_ages: Span | None = Field(None, description="The ages that this model is fitted to; not for `auto`.")


class LifeTableRequest(DataRequest, CompletionFields):
    year: Year | None = Field(
        None,
        description="A period table, forecast if the year is after the data. By default `years` "
        "pooled, or the last year.",
    )
    cohort: Year | None = Field(
        None, description="A cohort table; `years` are then those of the model's fit."
    )


class LifeTable(About):
    """Lists go by `ages`, with 100,000 alive at the first. `Tx` and `ex` count later ages too."""

    kind: Literal["period", "cohort"]
    year: int | None = Field(description="Null for a cohort, and for pooled years.")
    cohort: int | None
    ages: list[int]
    open_age: int | None
    mx: Vector
    qx: Vector
    ax: Vector
    lx: Vector
    dx: Vector
    Lx: Vector
    Tx: Vector
    ex: Vector
    forecast_from: int | None = Field(description="The first age whose rate is a forecast.")
    converged: bool | None = Field(description="Of the model behind that forecast.")
    closing: str = Field(description="How the oldest ages are treated.")
    group: list[GroupMember] | None = Field(None, description="li-lee: the populations that were pooled.")
    basis: Assumptions | None = Field(None, description="auto: what was assumed, in numbers and words.")

    def sheets(self) -> dict[str, Sheet]:
        columns = ("mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex")
        return {"life_table": {"age": self.ages, **{name: getattr(self, name) for name in columns}}}
