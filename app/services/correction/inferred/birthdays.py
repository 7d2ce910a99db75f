"""From the observations and the births at hand to every cohort's birthdays."""

from dataclasses import dataclass, replace

import numpy as np

from app.services.births import EVEN_MEAN, EVEN_VARIANCE, Birthdays
from app.services.correction.inferred.constants import Constants
from app.services.correction.inferred.evidence import no_evidence
from app.services.correction.inferred.known import Known, departures, starts_from_v6
from app.services.correction.inferred.observe import Observations
from app.services.correction.inferred.posterior import Claims, Clues, weigh
from app.services.correction.inferred.sizes import Steps, around, size_steps
from app.services.correction.inferred.untouched import untouched_chances
from app.services.correction.method import starts_from_mid_year
from app.services.lexis import Floats, Mask

# A year's births that all fell in its first or its last seven months would stray this far.
_FARTHEST = 0.2
# Sound counts show this much `misstatement` too, around the wars.
_HARMLESS_MISSTATEMENT = 0.01
# The error in a mean birthday from right births, and from wrong ones.
_RIGHT_SD, WRONG_SD, _WRONG_TAILS = 1e-5, 0.03, 4.0
# A correction is checked against the kinks within about so many cohorts, none of them surer than this.
# Beside them stands a prior that it is right, and it is applied in full if this part of it shows.
_ERA_YEARS, _KINK_SD, _PRIOR_WEIGHT, _FULLY_BORNE_OUT = 8, 0.01, 1.0, 0.7


@dataclass(frozen=True, eq=False)
class Inference:
    """`indicator` and `sd` go by `grid.cohorts`, and `already_corrected` by `grid.birth_years`.

    From exposures or a mid-year population, `birthdays` holds only what stands for them in its error.
    """

    birthdays: Birthdays
    indicator: Floats
    sd: Floats
    already_corrected: Mask


def infer(observations: Observations, known: Known, constants: Constants) -> Inference | None:
    """None if there is nothing to infer, or there are no deaths to infer it from."""
    given = known.birthdays
    finished = known.built_in & known.settled if starts_from_v6(observations.data) else given.counted
    if finished.all() or not observations.has_deaths:
        return None
    clues = gather_clues(observations, real_steps(observations, constants))
    chance = np.where(
        known.wrongly_built_in, 1.0, chance_untouched(observations, clues.steps, known, constants)
    )
    active = chance > 0.5
    if known.wrongly_built_in.any():
        clues = of_raw_errors(observations, clues)
    clues = replace(clues, upper=clues.upper * active[:-1], lower=clues.lower * active[1:])
    posterior = weigh(clues, _claims(observations, known), constants)
    mean, variance = posterior.birthdays()
    mean = np.clip(mean, -_FARTHEST, _FARTHEST)
    kept = _part_borne_out(observations, active * mean * given.counted, active * mean * ~given.counted)
    withheld = np.where(given.counted, 0.0, (1 - kept) * mean)
    mean = mean - withheld
    born = Birthdays(
        np.where(given.counted, given.mean, EVEN_MEAN + mean),
        np.where(given.counted, given.variance, EVEN_VARIANCE - mean**2),
        given.counted,
        np.where(given.counted, np.nan, np.sqrt(variance + withheld**2)),
    )

    upper, lower = observations.slopes
    spread = posterior.indicator_variance(upper * np.sqrt(chance[:-1]), lower * np.sqrt(chance[1:]))
    # Where it is unsure whether HMD corrected a cohort, its correction may be missing, or needless.
    at_stake = np.sqrt(np.minimum(chance, 1 - chance)) * mean
    spread += (
        change_in_indicator(observations, at_stake) ** 2
        + change_in_indicator(observations, np.where(active, withheld, 0.0)) ** 2
    )
    return Inference(born, 1 + change_in_indicator(observations, active * mean), np.sqrt(spread), ~active)


def _claims(observations: Observations, known: Known) -> Claims:
    """Of a year that the exposures allow for wrongly, the unknown is their error, which may go either way."""
    value, wrong = departures(observations.data, known.birthdays), known.wrongly_built_in
    sd = np.where(wrong, WRONG_SD, _RIGHT_SD)
    return Claims(np.where(wrong, 0.0, value), sd, _WRONG_TAILS if wrong.any() else None)


def _part_borne_out(observations: Observations, from_births: Floats, inferred: Floats) -> Floats:
    """By year of birth: how much of the inferred b - 1/2 to apply, from 0 to 1.

    A correction that removes kinks which the table does not have makes new ones. That happens where false
    steps in size mislead the prior, or deaths were split by a formula and so show no birthdays.
    """
    raw, predicted = observations.kinks, kinks_from(observations, inferred)
    unexplained = raw.size - kinks_from(observations, from_births)
    weight = 1 / (raw.sd**2 + _KINK_SD**2)
    distance = np.arange(-3 * _ERA_YEARS, 3 * _ERA_YEARS + 1)
    kernel = np.exp(-((distance / _ERA_YEARS) ** 2) / 2)

    def by_era(values: Floats) -> Floats:
        return around(np.nan_to_num(weight * values), len(kernel)) @ kernel + _PRIOR_WEIGHT

    slope = by_era(unexplained * predicted) / by_era(predicted**2)
    return _by_birth_year(np.clip(slope / _FULLY_BORNE_OUT, 0.0, 1.0))


def kinks_from(observations: Observations, departure: Floats) -> Floats:
    """What these values of b - 1/2 leave in rates that assume even birthdays; NaN at either end."""
    return -np.diff(change_in_indicator(observations, departure), 2, prepend=np.nan, append=np.nan) / 2


def change_in_indicator(observations: Observations, departure: Floats) -> Floats:
    """By diagonal, from each year's b - 1/2."""
    upper, lower = observations.slopes
    return upper * departure[:-1] - lower * departure[1:]


def real_steps(observations: Observations, constants: Constants) -> Steps:
    excess = np.maximum(observations.census_errors.misstatement - _HARMLESS_MISSTATEMENT, 0.0)
    return size_steps(observations.sizes, constants.false_step * _by_birth_year(excess))


def gather_clues(observations: Observations, steps: Steps) -> Clues:
    return Clues(
        steps,
        observations.sizes.ratio,
        *observations.rate_slopes,
        observations.rates,
        observations.shares,
        from_sizes=not starts_from_mid_year(observations.data),
    )


def _by_birth_year(by_diagonal: Floats) -> Floats:
    return np.append(by_diagonal[0], by_diagonal)


def of_raw_errors(observations: Observations, clues: Clues) -> Clues:
    """Triangles tell the true birthdays, but only rates tell how far the exposures' own are from them."""
    upper, lower = observations.slopes
    return replace(
        clues,
        upper=upper,
        lower=lower,
        rates=observations.all_rates,
        shares=no_evidence(observations.data.grid),
    )


def chance_untouched(observations: Observations, steps: Steps, known: Known, constants: Constants) -> Floats:
    """By year of birth: the chance that the raw exposure still assumes even birthdays."""
    if not starts_from_v6(observations.data):
        return np.ones(len(known.built_in))
    return untouched_chances(observations, steps, known.built_in, constants)
