"""The table that `auto` starts from: the fitted surface, pulled to the latest years and closed at 120."""

import numpy as np
from scipy.special import expit, logit

from app.services.actuarial.survival import FITTED_AGES, OLDEST_AGE
from app.services.forecasting.auto.surface import (
    Design,
    FittedSurface,
    SurfaceTerms,
    bends,
    cohort_loading,
    solved_older_first,
)
from app.services.lexis import Floats

# Prior standard deviations of the latest years' departure from the surface: by age, and of its bend.
_DEPARTURE, _DEPARTURE_BEND = 0.1, 0.002


def starting_log_rates(surface: FittedSurface, latest_weight: float) -> Floats:
    """At all ages in the fit's last year, less their cohort terms."""
    weights = _recent_weights(surface.design, surface.precision, latest_weight)
    level = surface.terms.level + _smoothed(surface.design, weights, (weights * surface.residual).sum(axis=1))
    log_odds = logit(np.exp(level[-FITTED_AGES:]).clip(max=0.9))
    slope = max(float(np.polyfit(np.arange(len(log_odds)), log_odds, 1)[0]), 0.0)
    above = np.arange(1, OLDEST_AGE - surface.design.grid.age_span.last + 1)
    return np.concatenate([level, np.log(expit(log_odds[-1] + slope * above))])


def start_response(
    design: Design, precision: Floats, moved: SurfaceTerms, latest_weight: float, start: Floats
) -> Floats:
    """`[age, fitted age]`: how the starting log rates move with those of the design's last year.

    `moved` is that year's influence on the surface, and `start` the log rates before they move.
    """
    grid = design.grid
    weights = _recent_weights(design, precision, latest_weight)
    by_cohort = np.nan_to_num(grid.by_cohort(weights)) * cohort_loading(grid.ages)[:, None]
    explained = weights.sum(axis=1)[:, None] * moved.level + (weights @ design.time)[:, None] * moved.trend
    level = moved.level + _smoothed(
        design, weights, np.diag(weights[:, -1]) - explained - by_cohort @ moved.cohort
    )
    # Above the fitted ages, the logistic curve moves with its first point.
    rates = np.exp(start[len(level) - 1 :])
    return np.vstack([level, np.outer((1 - rates[1:]) / max(1 - rates[0], 0.1), level[-1])])


def _recent_weights(design: Design, precision: Floats, latest_weight: float) -> Floats:
    """As in exponential smoothing, where a year moves the level by `latest_weight` times its own weight."""
    kept = np.maximum(1 - latest_weight * design.weights, 1e-6)
    kept_by_later_years = np.append(np.cumprod(kept[:0:-1])[::-1], 1.0)
    return np.asarray(precision * design.weights * kept_by_later_years)


def _smoothed(design: Design, weights: Floats, weighted_sums: Floats) -> Floats:
    """A smooth curve in age through residuals, whose overall level is free."""
    count, by_age = len(weights), weights.sum(axis=1)
    second = bends(count)
    penalty = second.T @ second / _DEPARTURE_BEND**2 + (np.eye(count) - 1 / count) / _DEPARTURE**2
    older = penalty + np.diag(by_age * ~design.is_young)
    return solved_older_first(older, penalty + np.diag(by_age), weighted_sums, design.is_young)
