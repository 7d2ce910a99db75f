"""A model with all its options, ready to be fitted and carried forward."""

from dataclasses import dataclass

from app.services.forecasting.classical.arima import Order
from app.services.forecasting.classical.extrapolation import Extrapolation, TrendOptions, extrapolate
from app.services.lexis import Grid
from app.services.models.fit import Experience, Fit, FitOptions
from app.services.models.registry import Model

# The costs in this file are measured ratios, good to a factor of two.
_FIXED_COST = 4000


@dataclass(frozen=True)
class ModelSpec:
    model: Model
    fitting: FitOptions
    trends: TrendOptions

    def fit(self, experience: Experience) -> Fit:
        return self.model.fit(experience, self.fitting, None)

    def extrapolate(self, experience: Experience) -> Extrapolation:
        return extrapolate(self.fit(experience), self.trends)

    def refit_cost(self, grid: Grid) -> float:
        """The work of one refit and its time series, counted in cells of a Lee-Carter fit."""
        ages, years = grid.size
        indexes = self.fitting.components if "components" in self.model.options else 1
        each_index = {
            "random-walk": 0.0,
            "damped": 200.0 * years,
            "arima": _arima_cost(self.trends.trend_order or (2, 1, 0), years),
        }[self.trends.trend]
        cohort = _arima_cost(self.trends.cohort_order, ages + years) if self.model.cohort_term else 0.0
        cost = _FIXED_COST + self.model.effort * ages * years + indexes * each_index + cohort
        if self.fitting.group is not None:
            cost += _arima_cost((1, 0, 0), years) + len(self.fitting.group.others) * ages * years / 2
        return cost


def _arima_cost(order: Order, length: int) -> float:
    return (order[0] + order[2]) ** 2 * (_FIXED_COST + 0.4 * length**2)
