"""From the observations and the births at hand to every cohort's birthdays."""

from dataclasses import dataclass

import numpy as np

from app.services.births import EVEN_MEAN, EVEN_VARIANCE, Birthdays
from app.services.correction.inferred.observe import Observations
from app.services.correction.inferred.posterior import USUAL_LEVEL, Problem, prior_birthdays, weigh
from app.services.correction.inferred.settings import Settings
from app.services.correction.inferred.untouched import kink_likelihoods, untouched_chances
from app.services.correction.method import starts_from_exposures, starts_from_mid_year
from app.services.lexis import Dataset, Floats, Mask

# A year's births that all fell in its first or its last seven months would stray this far.
_FARTHEST = 0.2
# Three kinks share each year's birthday, so each is given a part of its variance.
_PART_OF_VARIANCE = 0.4
_END_OF_JUNE = 6


@dataclass(frozen=True, eq=False)
class Inference:
    """`indicator`, `sd` and `heaped` go by `grid.cohorts`, and `already_corrected` by `grid.birth_years`.

    From a mid-year population `birthdays` holds only what stands for them in its error.
    """

    birthdays: Birthdays
    indicator: Floats
    sd: Floats
    already_corrected: Mask
    heaped: Mask


def infer(seen: Observations, known: Birthdays, settings: Settings) -> Inference | None:
    """None if there is nothing to infer, or there are no deaths to infer it from."""
    if known.counted.all() or not (seen.shares.precision.any() or seen.rates.precision.any()):
        return None
    chance = _chance_untouched(seen, known.counted, settings)
    active = chance > 0.5
    mid_year = starts_from_mid_year(seen.data)
    departure = _in_mid_year_count(seen.data, known) if mid_year else known.mean - EVEN_MEAN
    upper, lower = seen.slopes(seen.rates.weights)
    problem = Problem(
        seen.steps,
        np.where(known.counted, departure, np.nan),
        upper * active[:-1],
        lower * active[1:],
        seen.rates,
        seen.shares,
        from_sizes=not mid_year,
    )
    posterior = weigh(problem, settings)
    mean, variance = posterior.birthdays()
    mean = np.clip(mean, -_FARTHEST, _FARTHEST)
    born = Birthdays(
        np.where(known.counted, known.mean, EVEN_MEAN + mean),
        np.where(known.counted, known.variance, EVEN_VARIANCE - mean**2),
        known.counted,
        np.where(known.counted, np.nan, np.sqrt(variance)),
    )

    upper, lower = seen.slopes(seen.exposure)
    spread = posterior.indicator_variance(upper * np.sqrt(chance[:-1]), lower * np.sqrt(chance[1:]))
    # Doubt about whether HMD corrected a cohort adds the correction that may be missing, or needless.
    doubt = np.sqrt(np.minimum(chance, 1 - chance)) * mean
    spread += (upper * doubt[:-1] - lower * doubt[1:]) ** 2
    indicator = 1 + upper * (active * mean)[:-1] - lower * (active * mean)[1:]
    return Inference(born, indicator, np.sqrt(spread), ~active, seen.steps.heaped)


def _chance_untouched(seen: Observations, counted: Mask, settings: Settings) -> Floats:
    """By year of birth: the chance that the raw exposure still assumes even birthdays."""
    data = seen.data
    if not (starts_from_exposures(data) and data.exposures_protocol == "v6"):
        return np.ones(len(counted))
    mean, variance = prior_birthdays(seen.steps, settings)
    likelihoods = kink_likelihoods(
        seen.all_rates, *seen.slopes(seen.exposure), mean + USUAL_LEVEL, variance * _PART_OF_VARIANCE
    )
    corrected, start_known = rests_on_births(data, counted), data.corrected_from is not None
    return np.minimum(untouched_chances(data.grid.birth_years, corrected, likelihoods, start_known), 1.0)


def rests_on_births(data: Dataset, counted: Mask) -> Mask:
    """By year of birth: its births were sent, or the raw exposures are known to allow for them."""
    if data.corrected_from is None or not starts_from_exposures(data):
        return counted
    return counted | (data.grid.birth_years >= data.corrected_from)


def _in_mid_year_count(data: Dataset, known: Birthdays) -> Floats:
    """What stands for b - 1/2 in the error of a mid-year count: b less the share born after June."""
    if data.births is None:
        return np.zeros_like(known.mean)
    months = data.births.of(data.grid.birth_years)
    late: Floats = months[:, _END_OF_JUNE:].sum(axis=1) / months.sum(axis=1)
    return known.mean - late
