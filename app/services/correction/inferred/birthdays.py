"""From the observations and the births at hand to every cohort's birthdays."""

from dataclasses import dataclass

import numpy as np

from app.services.births import EVEN_MEAN, EVEN_VARIANCE, Birthdays
from app.services.correction.inferred.observe import Observations, Observer, starts_from_mid_year
from app.services.correction.inferred.posterior import USUAL_LEVEL, Problem, prior_birthdays, weigh
from app.services.correction.inferred.settings import Settings
from app.services.correction.inferred.untouched import untouched_chances
from app.services.correction.method import starts_from_exposures
from app.services.lexis import Dataset, Floats, Mask

# A year's births that all fell in its first or last seven months would stray this far.
_FARTHEST = 0.2


@dataclass(frozen=True, eq=False)
class Inference:
    """`indicator` and its `sd` go by `grid.cohorts`, and `already_corrected` by `grid.birth_years`.

    `birthdays` are the real ones only if the data has a 1 January population.
    """

    birthdays: Birthdays
    indicator: Floats
    sd: Floats
    already_corrected: Mask


def infer(data: Dataset, known: Birthdays, settings: Settings) -> Inference | None:
    """None if there are no deaths to infer from."""
    observer = Observer(data)
    seen = observer.observations()
    if not (seen.rates.precision.any() or seen.shares.precision.any()):
        return None
    untouched = np.ones(len(known.mean))
    if starts_from_exposures(data) and data.exposures_protocol == "v6":
        untouched = _untouched(observer, seen, known.counted, settings)
    active = untouched > 0.5
    mid_year = starts_from_mid_year(data)
    departure = _from_mid_year(data, known) if mid_year else known.mean - EVEN_MEAN
    problem = Problem(
        seen.steps,
        np.where(known.counted, departure, np.nan),
        seen.rate_upper * active[:-1],
        seen.rate_lower * active[1:],
        seen.rates,
        seen.shares,
        from_sizes=not mid_year,
    )
    posterior = weigh(problem, settings)
    mean, variance = posterior.birthdays()
    mean = np.clip(mean, -_FARTHEST, _FARTHEST)

    def effect(share: Floats) -> Floats:
        return seen.upper * (share * mean)[:-1] - seen.lower * (share * mean)[1:]

    spread = posterior.indicator_variance(seen.upper, seen.lower)
    # Doubt about whether HMD corrected a cohort adds the correction that may be missing or needless.
    whole = effect(np.ones_like(mean))
    either = np.maximum(untouched[:-1], untouched[1:])
    doubt = np.minimum(untouched, 1 - untouched)
    spread = either * spread + np.maximum(doubt[:-1], doubt[1:]) * whole**2
    born = Birthdays(
        np.where(known.counted, known.mean, EVEN_MEAN + mean),
        np.where(known.counted, known.variance, EVEN_VARIANCE - mean**2),
        known.counted,
        np.where(known.counted, np.nan, np.sqrt(variance)),
    )
    return Inference(born, 1 + effect(active * 1.0), np.sqrt(spread), ~active)


def _untouched(observer: Observer, seen: Observations, counted: Mask, settings: Settings) -> Floats:
    if len(counted) < 3:
        return ~counted * 1.0
    rates = observer.all_rates()
    mean, variance = prior_birthdays(seen.steps, settings)
    return untouched_chances(
        rates.departure,
        rates.variance + settings.health**2 / 2,
        seen.upper,
        seen.lower,
        mean + USUAL_LEVEL,
        variance,
        counted,
    )


def _from_mid_year(data: Dataset, known: Birthdays) -> Floats:
    """What stands for b - 1/2 in a mid-year count: b less the share born after the end of June."""
    if data.births is None:
        return np.zeros_like(known.mean)
    months = data.births.of(data.grid.birth_years)
    late: Floats = months[:, 6:].sum(axis=1) / months.sum(axis=1)
    return known.mean - late
