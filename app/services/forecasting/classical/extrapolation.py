"""A fitted model carried forward: its time series, its central rates, and its simulated ones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.errors import BadInput
from app.services.actuarial.life_table import closure_notices
from app.services.actuarial.open_group import closure_of
from app.services.actuarial.survival import Closure
from app.services.forecasting.classical.arima import arima, least_length
from app.services.forecasting.classical.dynamics import Dynamics, Process, side_by_side, simulate
from app.services.forecasting.classical.pace import PACE_YEARS, pace_notices
from app.services.forecasting.classical.period import (
    TrendOptions,
    drift_span,
    ordinary_period_terms,
    period_processes,
)
from app.services.lexis import Floats, Grid, Notice
from app.services.models.fit import Fit, Terms
from app.services.spans import Span, describe_runs

__all__ = ["Extrapolation", "TrendOptions", "extrapolate", "simulated_rates"]


@dataclass(frozen=True, eq=False)
class Extrapolation:
    """In each future year, predictor = level + bx' kt + gc.

    `period` starts from the last year of the window, having run on through any years after the last one
    with weight. It was estimated on `drift_years`. `settled` holds gc from the window's oldest cohort to
    the last one estimated, and `cohort` carries on from there, through any clipped cohorts too.
    """

    fit: Fit
    level: Floats
    period: Dynamics
    period_processes: tuple[Process, ...]
    drift_years: Span
    settled: Floats | None = None
    cohort: Process | None = None
    warnings: tuple[Notice, ...] = ()

    @property
    def jump_off_year(self) -> int:
        return self.fit.last_year

    @cached_property
    def closure(self) -> Closure:
        return closure_of(self.fit.experience.without_years(self.fit.excluded_years))

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings of the fit, of the forecast and of its closing rule."""
        pace = () if self.cohort is None else pace_notices(self.fit, self.central(PACE_YEARS))
        return self.fit.warnings + self.warnings + closure_notices(self.closure) + pace

    def grid(self, horizon: int) -> Grid:
        last = self.fit.grid.year_span.last
        return replace(self.fit.grid, year_span=Span(last + 1, last + horizon))

    def cohort_terms(self, horizon: int) -> Floats | None:
        """Central gc from the window's oldest cohort to the youngest within the horizon."""
        if self.settled is None or self.cohort is None:
            return None
        steps = self.fit.grid.cohort_span.length + horizon - len(self.settled)
        return np.concatenate([self.settled, self.cohort.dynamics.central(steps)[0]])

    def terms(self, horizon: int) -> Terms:
        """On `grid(horizon)`, each at its expected value."""
        gc = self.cohort_terms(horizon)
        future = None if gc is None else gc[self.fit.grid.year_span.length :]
        return Terms(self.level, self.fit.terms.bx, self.period.central(horizon), future)

    def central(self, horizon: int) -> Floats:
        """Rates `[age, year]` from `terms`: m or q, as the link has it."""
        return self.fit.link.rate(self.terms(horizon).predictor(self.grid(horizon)))


def extrapolate(fit: Fit, options: TrendOptions, like: Extrapolation | None = None) -> Extrapolation:
    """A refit takes the ARIMA orders that `like` chose."""
    grid, terms = fit.grid, fit.terms
    if (empty := np.isnan(terms.bx[0] if terms.ax is None else terms.ax)).any():
        raise BadInput(
            "too_little_data",
            f"Ages {describe_runs(grid.ages[empty])} have no usable cell, so they cannot be forecast. "
            "Leave them out of the window.",
        )
    drift_years = drift_span(fit, options.drift_years)
    processes = period_processes(fit, options, drift_years, like.period_processes if like else None)
    period = side_by_side([process.dynamics for process in processes])
    last_ordinary_year = int(grid.years[np.isfinite(ordinary_period_terms(fit)[0])][-1])
    extrapolation = Extrapolation(
        fit,
        level=np.zeros(grid.age_span.length) if terms.ax is None else terms.ax,
        period=period.after(grid.year_span.last - last_ordinary_year),
        period_processes=processes,
        drift_years=drift_years,
    )
    if terms.gc is not None:
        gc = np.where(np.isin(grid.cohorts, fit.odd_cohorts), np.nan, terms.gc)
        settled = _settled(gc, options)
        cohort = arima(gc, options.cohort_order, drift_error=options.drift_uncertainty)
        extrapolation = replace(extrapolation, settled=settled, cohort=cohort)
    if options.jump_off == "fitted":
        return extrapolation
    return _from_observed(extrapolation, period.after(fit.last_year - last_ordinary_year))


def _settled(gc: Floats, options: TrendOptions) -> Floats:
    """gc up to the last cohort estimated, with any gap filled from the cohorts on either side."""
    known = np.flatnonzero(np.isfinite(gc))
    if len(known) < (least := least_length(options.cohort_order)):
        raise BadInput(
            "too_little_data",
            f"This forecast needs terms for at least {least} cohorts, and the fit has {len(known)}. "
            "Widen the window, or lower cohort_order or clip.",
        )
    return np.asarray(np.interp(np.arange(known[-1] + 1), known, gc[known]))


def _from_observed(extrapolation: Extrapolation, period_at_jump_off: Dynamics) -> Extrapolation:
    """Shifts each age so that the forecast starts from its observed rate in the last year with weight."""
    fit, year = extrapolation.fit, extrapolation.jump_off_year
    column = year - fit.grid.year_span.first
    modelled = extrapolation.level + fit.terms.bx.T @ fit.terms.kt[:, column]
    if (gc := extrapolation.cohort_terms(0)) is not None:
        modelled += fit.grid.spread(gc)[:, column]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        shift = fit.link.predictor(fit.observed[:, column]) - modelled
    if year in fit.odd_years:
        # The indexes go on from the last ordinary year, but the user asked to start from this one.
        expected = period_at_jump_off.observe @ period_at_jump_off.state
        shift += fit.terms.bx.T @ (fit.terms.kt[:, column] - expected)
    usable = np.isfinite(shift)
    warnings: tuple[Notice, ...] = ()
    if not usable.all():
        message = (
            f"Ages {describe_runs(fit.grid.ages[~usable])} start from the fitted rate: in {year} they have "
            "no deaths, no survivors or no exposure."
        )
        warnings = (Notice("jump_off_fitted", message),)
    return replace(extrapolation, level=extrapolation.level + np.where(usable, shift, 0.0), warnings=warnings)


def simulated_rates(
    draws: Sequence[Extrapolation], paths: int, random: np.random.Generator
) -> Iterator[Floats]:
    """Year after year, rates `[age, path]` in single precision, with `paths` paths from each draw.

    Only one year is ever held.
    """
    fit = draws[0].fit
    level = np.array([draw.level for draw in draws], dtype=np.float32).T[:, :, None]
    loadings = np.array([draw.fit.terms.bx.T for draw in draws], dtype=np.float32)
    period_random, cohort_random = random.spawn(2)
    cohorts = None if draws[0].cohort is None else _cohort_rows(draws, paths, cohort_random)
    predictor = np.empty((len(level), len(draws), paths), dtype=np.float32)
    for kt in simulate([draw.period for draw in draws], paths, period_random):
        np.matmul(loadings, kt, out=predictor.transpose(1, 0, 2))
        predictor += level
        if cohorts is not None:
            for row, gc in zip(predictor, next(cohorts), strict=True):
                row += gc
        yield fit.link.rate(predictor.reshape(len(level), -1))  # type: ignore[arg-type]


def _cohort_rows(
    draws: Sequence[Extrapolation], paths: int, random: np.random.Generator
) -> Iterator[list[Floats]]:
    """Year after year, gc `[draw, path]` of the cohort at each age."""
    grid = draws[0].fit.grid
    settled = np.array([draw.settled for draw in draws], dtype=np.float32)
    future = simulate([draw.cohort.dynamics for draw in draws if draw.cohort], paths, random)
    rows: list[Floats] = []
    position = 0
    while True:
        gc = settled[:, position, None] if position < settled.shape[1] else next(future)[:, 0]
        rows = [gc, *rows[: grid.age_span.length - 1]]  # type: ignore[list-item]
        position += 1
        if position > grid.cohort_span.length:
            yield rows
