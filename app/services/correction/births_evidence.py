"""How strongly the deaths speak against the births of each year.

Two accounts of the birthdays are compared: what the births say, and what would be expected without them, from
the sizes of the cohorts. Evidence is the log of how much likelier the deaths are by the second. Neither is
fitted to the deaths, so chance favours neither, and right births gather evidence below 0.
"""

from dataclasses import dataclass

import numpy as np

from app.services.correction.inferred.birthdays import WRONG_SD, chance_untouched, kinks_from, real_steps
from app.services.correction.inferred.constants import Constants
from app.services.correction.inferred.known import Known, departures, starts_from_v6
from app.services.correction.inferred.observe import Observations
from app.services.correction.inferred.posterior import USUAL_LEVEL, prior_birthdays
from app.services.correction.inferred.sizes import Steps, around
from app.services.correction.method import starts_from_mid_year
from app.services.correction.stripes import SHARED_NOISE, USUAL_KINK
from app.services.lexis import Floats

# People migrate and infants die, so even right births miss the mean birthday of the living: by this part of
# a year, and by this part of whatever is unusual in them.
_RIGHT_SD, _PART_MISSED = 0.002, 0.1
# The seasons of birth change slowly and bend no rate, so both accounts get the births' own level.
_LEVEL_YEARS = 15
# Nearly normal: with heavy tails, no error however large could count for much.
_TAILS = 30
# What a kink's variance takes from each of the four years of birth that it spans.
_IN_A_KINK = np.array([0.25, 2.25, 2.25, 0.25])
# Neighbouring steps in the share overlap as kinks do, but less.
_SHARED_BY_STEPS = 1.3


@dataclass(frozen=True, eq=False)
class _Account:
    """By `grid.birth_years`: b - 1/2, as far as the raw exposure does not allow for it."""

    mean: Floats
    variance: Floats


def claimed_errors(observations: Observations, known: Known, constants: Constants) -> Floats:
    """By year of birth: the b - 1/2 that births would correct; 0 if built in, and NaN without births."""
    claimed = departures(observations.data, known.birthdays)
    if not starts_from_v6(observations.data):
        return claimed
    untouched = chance_untouched(observations, real_steps(observations, constants), known, constants) > 0.5
    return np.where(untouched, claimed, 0.0)


def evidence_against(observations: Observations, claimed: Floats, constants: Constants) -> Floats:
    """By `grid.birth_years`. A year answers for the diagonal on which its people have had their birthday."""
    steps = real_steps(observations, constants)
    accounts = _accounts(observations, steps, claimed, constants)
    evidence = _from_kinks(observations, *accounts)
    # Triangles tell the true birthdays, but not how far those in HMD's exposures are from them.
    if not starts_from_v6(observations.data):
        by_shares = _from_shares(observations, steps, *accounts, constants)
        # Kinks have other causes than birthdays, so they count for half where there are triangles to ask.
        evidence = np.where(np.isnan(by_shares), evidence, by_shares + evidence / 2)
    return np.where(np.isfinite(claimed), np.append(0.0, evidence), 0.0)


def _accounts(
    observations: Observations, steps: Steps, claimed: Floats, constants: Constants
) -> tuple[_Account, _Account]:
    """With the births, and without them."""
    expected, variance = prior_birthdays(steps, constants)
    expected = np.zeros_like(expected) if starts_from_mid_year(observations.data) else expected + USUAL_LEVEL
    given, built_in = np.isfinite(claimed), (claimed == 0) & starts_from_v6(observations.data)
    expected = np.where(built_in, 0.0, expected)
    gap = np.where(given, claimed - expected, 0.0)
    level = around(gap, _LEVEL_YEARS).sum(axis=1) / np.maximum(
        around(1.0 * given, _LEVEL_YEARS).sum(axis=1), 1
    )
    gap = given * (gap - level)
    missed = np.minimum(_RIGHT_SD**2 + (_PART_MISSED * gap) ** 2, variance)
    return (
        _Account(expected + gap, np.where(given, missed, variance)),
        _Account(expected, np.where(built_in, WRONG_SD**2, variance)),
    )


def _from_kinks(observations: Observations, with_births: _Account, without: _Account) -> Floats:
    errors = observations.census_errors
    noise = errors.kinks.sd**2 + USUAL_KINK**2 + errors.disagreement**2 + errors.misstatement**2

    def misfit(account: _Account) -> Floats:
        spread = np.convolve(account.variance, _IN_A_KINK)[2:-2]
        return _misfit(errors.kinks.size - kinks_from(observations, account.mean), noise + spread)

    return np.nan_to_num(misfit(with_births) - misfit(without)) / SHARED_NOISE


def _from_shares(
    observations: Observations, steps: Steps, with_births: _Account, without: _Account, constants: Constants
) -> Floats:
    """From the step between two cohorts' shares of deaths before the birthday; NaN without triangles."""
    shares = np.append(np.nan, observations.shares.departure / constants.response)
    noise = np.append(np.nan, observations.shares.variance)
    noise += constants.share**2 + (constants.share_per_step * steps.typical) ** 2

    def misfit(account: _Account) -> Floats:
        variance = noise + account.variance
        return _misfit(
            np.diff(shares - account.mean), variance[1:] + variance[:-1] + constants.share_drift**2
        )

    return (misfit(with_births) - misfit(without)) / _SHARED_BY_STEPS


def _misfit(residual: Floats, variance: Floats) -> Floats:
    """The negative log density of Student's t."""
    misfit: Floats = (_TAILS + 1) / 2 * np.log1p(residual**2 / (_TAILS * variance)) + np.log(variance) / 2
    return misfit
