"""What `/forecast` takes and returns."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from app.schemas.analyses.fit import Fitted, Parameters
from app.schemas.analyses.options import Age, ForecastModelName, Levels, SimulationFields
from app.schemas.common import CommaSeparated, Matrix, Vector
from app.schemas.requests import DataRequest
from app.schemas.sheets import Sheet, cells_sheet
from app.services.forecasting.basis import Assumptions

Uncertainty = Literal["period", "cohort", "drift", "parameters", "exposures"]


class ForecastRequest(DataRequest, SimulationFields):
    model: ForecastModelName = Field("lc", description="The mortality model; `auto` is the safer choice.")
    horizon: int = Field(30, ge=1, description="Years ahead; MORTCORR_MAX_HORIZON sets the ceiling.")
    levels: Levels = Field([0.025, 0.1, 0.5, 0.9, 0.975], description="The probabilities of the quantiles.")
    at_ages: Annotated[list[Age], Field(min_length=1, max_length=10), CommaSeparated] | None = Field(
        None, description="Where life expectancy and survival start; by default the first age, and 65."
    )
    bootstrap: int = Field(0, ge=0, description="Refits to redrawn deaths, for parameter uncertainty.")
    exposure_draws: int = Field(
        0, ge=0, description="With method=bayesian: refits to exposures drawn from its posterior."
    )


class Fan(BaseModel):
    """Values by `years`."""

    age: int
    central: Vector
    quantiles: dict[str, Vector] = Field(description="By level.")


class ExpectancyFan(Fan):
    observed: Vector = Field(description="By `observed_years`.")


class TimeSeries(BaseModel):
    term: str
    name: str
    estimates: dict[str, Any]


class Forecast(Fitted):
    """Matrices are `[age][year]`. `rate` has every term at its expected value: the median path."""

    ages: list[int]
    years: list[int] = Field(description="The future ones.")
    rate: Matrix
    quantiles: dict[str, Matrix] = Field(description="Of the rate, by level, such as `0.975`.")
    life_expectancy: list[ExpectancyFan] = Field(description="In each year's period table, for `at_ages`.")
    survival: list[Fan] = Field(
        description="From the exact age, at the start of the first year, to the end of each year."
    )
    closing: str = Field(description="What is assumed above the last age.")
    uncertainties: list[Uncertainty] = Field(description="What the quantiles allow for; nothing else.")
    observed_years: list[int]
    observed_rate: Matrix
    projected: Parameters = Field(description="The terms that give `rate`, on the scale of `parameters`.")
    time_series: list[TimeSeries]
    basis: Assumptions | None = Field(None, description="auto: what was assumed, in numbers and words.")

    def sheets(self) -> dict[str, Sheet]:
        cells = {self.rate_type: self.rate} | {
            f"quantile_{level}": matrix for level, matrix in self.quantiles.items()
        }
        return {
            "rates": cells_sheet(self.ages, self.years, cells),
            "life_expectancy": self._fans_sheet(list(self.life_expectancy)),
            "survival": self._fans_sheet(self.survival),
            **self.projected.sheets(),
            **self._refitted_sheets(),
        }

    def _refitted_sheets(self) -> dict[str, Sheet]:
        if self.parameter_quantiles is None:
            return {}
        return {f"fitted_{name}": sheet for name, sheet in self.parameter_sheets().items()}

    def _fans_sheet(self, fans: list[Fan]) -> Sheet:
        columns = {"central": [fan.central for fan in fans]} | {
            f"quantile_{level}": [fan.quantiles[level] for fan in fans] for level in self.quantiles
        }
        return cells_sheet([fan.age for fan in fans], self.years, columns)
