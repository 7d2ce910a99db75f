"""What `/backtest` takes and returns."""

from typing import Any

from pydantic import BaseModel, Field

from app.schemas.analyses.options import ForecastModelNames, GroupMember, SimulationFields
from app.schemas.common import About, Number, Vector
from app.schemas.requests import DataRequest
from app.schemas.sheets import Sheet
from app.services.spans import Span


class BacktestRequest(DataRequest, SimulationFields):
    models: ForecastModelNames = Field(
        ["lc", "lcs", "fdm"], description="Each gets those options that it takes."
    )
    fit_years: Span | None = Field(None, description="By default the years before test_years.")
    test_years: Span | None = Field(
        None, description="By default the years after fit_years, or else the last third."
    )
    interval: float = Field(0.95, ge=0.01, le=0.999, description="The probability inside forecast intervals.")


class ErrorMeasures(BaseModel):
    """Of observed less predicted values."""

    me: Number = Field(description="Mean error.")
    mse: Number = Field(description="Mean squared error.")
    mpe: Number = Field(description="Mean error as a fraction of the observed value.")
    mape: Number = Field(description="Mean absolute error as a fraction of the observed value.")


class ExpectancyScore(BaseModel):
    """Period life expectancy; lists go by `test_years`."""

    age: int
    observed: Vector
    forecast: Vector
    low: Vector
    high: Vector
    mean_error: Number = Field(
        description="Observed less forecast: positive if people outlived the forecast."
    )
    error_variance: Number
    coverage: Number


class ModelScore(ErrorMeasures):
    """Errors are observed less forecast log m in the test years, over the cells with deaths."""

    model: str
    options: dict[str, Any]
    converged: bool
    rate_errors: ErrorMeasures = Field(description="The same on m itself, zero rates included.")
    in_sample: ErrorMeasures = Field(description="On log m in the fit years.")
    error_by_age: Vector
    error_sd_by_age: Vector
    mse_by_year: Vector
    coverage: Number = Field(description="The fraction of observed rates inside the forecast interval.")
    coverage_with_noise: Number = Field(description="The same once the interval allows for Poisson noise.")
    life_expectancy: ExpectancyScore


class Backtest(About):
    ages: list[int]
    fit_years: list[int]
    test_years: list[int]
    models: list[ModelScore]
    ranking: list[str] = Field(description="The models by `mse`, best first.")
    closing: str = Field(description="What life expectancy assumes above the last age.")
    group: list[GroupMember] | None = Field(None, description="li-lee: the populations that were pooled.")

    def sheets(self) -> dict[str, Sheet]:
        scores = self.models
        figures = ("model", "converged", "me", "mse", "mpe", "mape", "coverage", "coverage_with_noise")
        return {
            "models": {name: [getattr(score, name) for score in scores] for name in figures}
            | {
                f"life_expectancy_{name}": [getattr(score.life_expectancy, name) for score in scores]
                for name in ("mean_error", "error_variance", "coverage")
            },
            "ages": {"age": self.ages}
            | {f"{score.model}_error": score.error_by_age for score in scores}
            | {f"{score.model}_error_sd": score.error_sd_by_age for score in scores},
            "life_expectancy": {
                "year": self.test_years,
                "observed": scores[0].life_expectancy.observed,
                **{score.model: score.life_expectancy.forecast for score in scores},
            },
        }
