"""The same model fitted again to resampled deaths or redrawn exposures."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from app.errors import BadInput
from app.services.lexis import Floats, Grid, Notice
from app.services.models.arima import Order
from app.services.models.fit import Experience, Fit, FitOptions
from app.services.models.projection import Projection, TrendOptions, project
from app.services.models.registry import Model

# The costs in this file are measured ratios, good to a factor of two.
_FIXED_COST = 4000
_PATIENCE = 20


@dataclass(frozen=True)
class Recipe:
    """A model with all its options."""

    model: Model
    fitting: FitOptions
    trends: TrendOptions

    def fit(self, experience: Experience) -> Fit:
        return self.model.fit(experience, self.fitting, None)

    def project(self, experience: Experience) -> Projection:
        return project(self.fit(experience), self.trends)

    def refit_cost(self, grid: Grid) -> float:
        """The work of one refit and its time series, counted in cells of a Lee-Carter fit."""
        ages, years = grid.size
        indexes = self.fitting.components if "components" in self.model.options else 1
        each_index = {
            "random-walk": 0.0,
            "damped": 200.0 * years,
            "arima": _arima_cost(self.trends.trend_order or (2, 1, 0), years),
        }[self.trends.trend]
        cohort = _arima_cost(self.trends.cohort_order, ages + years) * self.model.cohort_term
        return _FIXED_COST + self.model.effort * ages * years + indexes * each_index + cohort


def _arima_cost(order: Order, length: int) -> float:
    return (order[0] + order[2]) ** 2 * (_FIXED_COST + 0.4 * length**2)


def refits(
    recipe: Recipe, base: Projection, exposures: Iterable[Floats], random: np.random.Generator | None
) -> tuple[list[Projection], tuple[Notice, ...]]:
    """One projection for each matrix of exposures. With `random`, deaths are redrawn as Poisson counts
    around the observed ones (the semiparametric bootstrap of Brouhns, Denuit and Van Keilegom 2005)."""
    if not base.fit.converged:
        raise BadInput(
            "refits_failed",
            "The fit itself does not converge, so refits would measure nothing. Leave out bootstrap and "
            "exposure_draws to see why, or choose a simpler model.",
        )
    seen = base.fit.experience
    draws: list[Projection] = []
    tried = 0
    for exposure in exposures:
        if tried >= _PATIENCE and len(draws) < tried / 2:
            break
        tried += 1
        deaths = seen.deaths
        if random is not None:
            deaths = np.where(seen.known, random.poisson(np.where(seen.known, deaths, 0.0)), np.nan)
            if recipe.model.least_squares:
                # A cell that had a log rate keeps one.
                deaths = np.maximum(deaths, np.minimum(seen.deaths, 0.5))
        try:
            fit = recipe.model.fit(Experience(seen.grid, deaths, exposure), recipe.fitting, base.fit)
            if fit.converged:
                draws.append(_slimmed(project(fit, recipe.trends, base), base))
        except BadInput:
            continue
    if len(draws) < tried / 2:
        raise BadInput(
            "refits_failed",
            f"Only {len(draws)} of {tried} refits succeeded: the model is too loosely determined. "
            "Choose a simpler model, or ages with more deaths.",
        )
    if len(draws) == tried:
        return draws, ()
    message = (
        f"{tried - len(draws)} of {tried} refits failed and were left out, so the bands may be too narrow."
    )
    return draws, (Notice("refits_failed", message),)


def _slimmed(draw: Projection, base: Projection) -> Projection:
    """Without its own copy of the data, and with as many settled cohorts as `base`, so that draws stack."""
    draw = replace(draw, fit=replace(base.fit, terms=draw.fit.terms))
    if draw.settled is None or draw.cohort is None or base.settled is None:
        return draw
    if (short := len(base.settled) - len(draw.settled)) <= 0:
        return replace(draw, settled=draw.settled[: len(base.settled)])
    settled = np.concatenate([draw.settled, draw.cohort.dynamics.central(short)[0]])
    return replace(
        draw, settled=settled, cohort=replace(draw.cohort, dynamics=draw.cohort.dynamics.after(short))
    )
