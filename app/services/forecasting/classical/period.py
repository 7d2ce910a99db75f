"""The time series that carry a fit's period terms forward, and the years that they learn from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from app.errors import BadInput
from app.services.forecasting.classical.arima import Order, arima, best_arima, least_length
from app.services.forecasting.classical.dynamics import Process
from app.services.forecasting.classical.trends import damped_trend, random_walk
from app.services.lexis import Floats
from app.services.models.fit import Fit
from app.services.models.registry import Trend
from app.services.spans import Span

_LEAST_YEARS = 3
_LEAST_DAMPED_YEARS = 6
_AR1 = (1, 0, 0)


@dataclass(frozen=True)
class TrendOptions:
    """Without a `trend_order`, ARIMA chooses its own. A whole number of `drift_years` is the last so many."""

    trend: Trend = "random-walk"
    trend_order: Order | None = None
    cohort_order: Order = (1, 1, 0)
    jump_off: Literal["fitted", "observed"] = "fitted"
    drift_uncertainty: bool = False
    drift_years: int | Span | None = None


def ordinary_period_terms(fit: Fit) -> Floats:
    """kt, with NaN in each year that a forecast must not learn from."""
    return np.where(np.isin(fit.grid.years, fit.odd_years), np.nan, fit.terms.kt)


def drift_span(fit: Fit, asked: int | Span | None) -> Span:
    """From the first year to the last whose period terms set the drift."""
    years = fit.grid.years[np.isfinite(ordinary_period_terms(fit)[0])]
    _check_years(len(years), _LEAST_YEARS, "the fit has")
    if isinstance(asked, int):
        years = years[years > years[-1] - asked]
    elif asked is not None:
        if not fit.grid.year_span.covers(asked):
            raise BadInput(
                "window_outside_data",
                f"drift_years={asked} reaches outside the years fitted, {fit.grid.year_span}. "
                "Widen years, or narrow drift_years.",
            )
        years = years[(years >= asked.first) & (years <= asked.last)]
    _check_years(len(years), _LEAST_YEARS, f"drift_years={asked} holds")
    return Span(int(years[0]), int(years[-1]))


def period_processes(
    fit: Fit, options: TrendOptions, years: Span, like: Sequence[Process] | None
) -> tuple[Process, ...]:
    """Estimated on `years`. A refit takes the ARIMA orders that were chosen for `like`."""
    kt = ordinary_period_terms(fit)
    trending = kt if fit.common is None else kt[:1]
    trending = trending[:, years.first - fit.grid.year_span.first :]
    least = _LEAST_DAMPED_YEARS if options.trend == "damped" else _LEAST_YEARS
    if options.trend_order is not None:
        least = max(least, least_length(options.trend_order))
    holder = "the fit has" if options.drift_years is None else f"drift_years={options.drift_years} holds"
    _check_years(int(np.isfinite(trending[0, : years.length]).sum()), least, holder)
    processes = _trends(trending, options, years.length, like)
    if fit.common is None:
        return processes
    # A member's gap from its group has no drift, so it learns from every year.
    return (*processes, arima(kt[1], _AR1, drift_error=options.drift_uncertainty))


def _trends(
    kt: Floats, options: TrendOptions, learn_from: int, like: Sequence[Process] | None
) -> tuple[Process, ...]:
    drift_error = options.drift_uncertainty
    if options.trend == "random-walk":
        return (random_walk(kt, drift_error, learn_from),)
    if options.trend == "damped":
        return tuple(damped_trend(index, learn_from) for index in kt)
    if like is not None:
        return tuple(
            arima(index, chosen.order or (0, 1, 0), chosen.constant, drift_error, learn_from)
            for index, chosen in zip(kt, like[: len(kt)], strict=True)
        )
    if options.trend_order is None:
        return tuple(best_arima(index, drift_error, learn_from) for index in kt)
    return tuple(arima(index, options.trend_order, True, drift_error, learn_from) for index in kt)


def _check_years(found: int, least: int, holder: str) -> None:
    if found < least:
        raise BadInput(
            "too_little_data",
            f"This forecast needs terms for at least {least} years, and {holder} {found}. "
            "Give it more years, or choose a simpler trend.",
        )
