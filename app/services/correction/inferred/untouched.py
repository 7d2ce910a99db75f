"""Which cohorts HMD left uncorrected in its version 6 exposures. Its files do not say.

An uncorrected cohort leaves in the rates the kink that its birthdays predict; a corrected one leaves none.
HMD's births come in long runs of years, so the answer is the hidden state of a Markov chain.
"""

import numpy as np

from app.services.correction.hmd_cohorts import known_corrected
from app.services.correction.inferred.constants import Constants
from app.services.correction.inferred.observe import Observations
from app.services.correction.inferred.posterior import USUAL_LEVEL, prior_birthdays
from app.services.correction.inferred.sizes import Steps
from app.services.lexis import Floats, Integers, Mask
from app.services.spans import Span

# HMD's births are about as likely to begin in any of these years, and seldom begin before them, or stop.
_BEGINNINGS = Span(1860, 2000)
_BEGIN_EARLY, _BEGIN_LATE, _STOP = 0.0005, 0.1, 0.0001
# The chance that a year which is known to be untouched is corrected after all, in a later release.
_BEGIN_UNLISTED = 1e-7
# The step between two diagonals' rates that real effects make, and how heavy its tails are.
_REAL_STEP, _TAILS = 0.003, 4.0
# Three kinks share each year's birthday, so each is given a part of its variance.
_PART_OF_VARIANCE = 0.4
# The states of three years running, with 0 for corrected and 1 for untouched.
_STATES = np.indices((2, 2, 2))[..., None]


def untouched_chances(
    observations: Observations, steps: Steps, built_in: Mask, constants: Constants
) -> Floats:
    """By year of birth: the chance that the exposures assume even birthdays; 0 for those `built_in`."""
    if not (observations.has_deaths and len(built_in) > 2) or built_in.all():
        return (~built_in).astype(np.float64)
    mean, variance = prior_birthdays(steps, constants)
    likelihoods = _kink_likelihoods(observations, mean + USUAL_LEVEL, variance * _PART_OF_VARIANCE)
    first, chain = _prior_chain(
        observations.data.grid.birth_years, built_in, known_corrected(observations.data) is not None
    )
    return np.minimum(_forward_backward(first, chain, likelihoods), 1.0)


def _kink_likelihoods(observations: Observations, mean: Floats, variance: Floats) -> Floats:
    """`[step, state, state, state]`: how well three years' states explain the step between two diagonals.

    `mean` and `variance` are of b - 1/2, by year of birth.
    """
    rates, (upper, lower), errors = observations.all_rates, observations.slopes, observations.census_errors
    slopes = (-upper[:-1], upper[1:] + lower[:-1], -lower[1:])
    expected = np.zeros((2, 2, 2, len(upper) - 1))
    noise = rates.variance + errors.misstatement**2
    spread = noise[1:] + noise[:-1] + _REAL_STEP**2
    for lag, (state, slope) in enumerate(zip(_STATES, slopes, strict=True)):
        years = slice(lag, len(mean) - 2 + lag)
        expected = expected + state * slope * mean[years]
        spread = spread + state * slope**2 * variance[years]
    misfit = (np.diff(rates.departure) - expected) ** 2 / spread
    density = (1 + misfit / _TAILS) ** (-(_TAILS + 1) / 2) / np.sqrt(spread)
    return np.moveaxis(np.nan_to_num(density, nan=1.0), -1, 0)


def _prior_chain(years: Integers, built_in: Mask, all_known: bool) -> tuple[Floats, Floats]:
    """The chances of the first year's states, and of each year's move as `[year, from, to]`.

    Even where `built_in` is said to be all that HMD corrected, a small chance is left that it corrected more,
    since a later release may have more births.
    """
    years_left = np.maximum(_BEGINNINGS.last - years, 1 / _BEGIN_LATE)
    begin = np.where(years < _BEGINNINGS.first, _BEGIN_EARLY, 1 / years_left)
    begin = np.where(all_known, _BEGIN_UNLISTED, begin)
    gap_opens = all_known & np.append(False, built_in[:-1])
    stop = np.where(gap_opens, 1 - _BEGIN_UNLISTED, _STOP)
    chain = np.empty((len(years), 2, 2))
    chain[:, 0, 0], chain[:, 0, 1], chain[:, 1, 0], chain[:, 1, 1] = 1 - stop, stop, begin, 1 - begin
    chain[built_in] = (1.0, 0.0)
    untouched = 1 - _BEGIN_UNLISTED if all_known else min(years_left[0] / _BEGINNINGS.length, 0.99)
    if built_in[0]:
        untouched = 0.0
    return np.array([1 - untouched, untouched]), chain


def _forward_backward(first: Floats, chain: Floats, likelihoods: Floats) -> Floats:
    moves = likelihoods * chain[2:, None]
    forward = [first[:, None] * chain[1]]
    for move in moves:
        pairs = (forward[-1][:, :, None] * move).sum(axis=0)
        forward.append(pairs / pairs.sum())
    backward = [np.ones((2, 2))]
    for move in moves[::-1]:
        pairs = (move * backward[-1]).sum(axis=2)
        backward.append(pairs / pairs.sum())
    joint = np.array(forward) * np.array(backward[::-1])
    joint /= joint.sum(axis=(1, 2), keepdims=True)
    return np.append(joint[0, 1].sum(), joint[:, :, 1].sum(axis=1))
