"""Which cohorts HMD left uncorrected in its version 6 exposures. Its files do not say.

An uncorrected cohort leaves in the rates the kink that its birthdays predict; a corrected one leaves none.
HMD's births come in long runs of years, so the answer is the hidden state of a Markov chain.
"""

import numpy as np

from app.services.correction.inferred.evidence import Evidence
from app.services.lexis import Floats, Integers, Mask
from app.services.spans import Span

# HMD's births are about as likely to begin in any of these years, and seldom begin before them, or stop.
_BEGINNINGS = Span(1860, 2000)
_BEGIN_EARLY, _BEGIN_LATE, _STOP = 0.0005, 0.1, 0.0001
# The step between two diagonals' rates that real effects make, and how heavy its tails are.
_REAL_STEP, _TAILS = 0.003, 4.0
# The states of three years running, with 0 for corrected and 1 for untouched.
_STATES = np.indices((2, 2, 2))[..., None]


def kink_likelihoods(rates: Evidence, upper: Floats, lower: Floats, mean: Floats, variance: Floats) -> Floats:
    """`[step, state, state, state]`: how well three years' states explain the step between two diagonals.

    `mean` and `variance` are of b - 1/2 by year of birth; `upper` and `lower` are the diagonals' slopes in b.
    """
    slopes = (-upper[:-1], upper[1:] + lower[:-1], -lower[1:])
    expected = np.zeros((2, 2, 2, len(upper) - 1))
    spread = rates.variance[1:] + rates.variance[:-1] + _REAL_STEP**2
    for lag, (state, slope) in enumerate(zip(_STATES, slopes, strict=True)):
        years = slice(lag, len(mean) - 2 + lag)
        expected = expected + state * slope * mean[years]
        spread = spread + state * slope**2 * variance[years]
    misfit = (np.diff(rates.departure) - expected) ** 2 / spread
    density = (1 + misfit / _TAILS) ** (-(_TAILS + 1) / 2) / np.sqrt(spread)
    return np.moveaxis(np.nan_to_num(density, nan=1.0), -1, 0)


def untouched_chances(years: Integers, corrected: Mask, likelihoods: Floats, start_known: bool) -> Floats:
    """By year of birth, of which some are known to be `corrected`.

    Even a known start leaves a small chance of an earlier one, since a later release may have more births.
    """
    years_left = np.maximum(_BEGINNINGS.last - years, 1 / _BEGIN_LATE)
    begin = np.where(start_known | (years < _BEGINNINGS.first), _BEGIN_EARLY, 1 / years_left)
    # [year, from, to]
    chain = np.empty((len(years), 2, 2))
    chain[:, 0], chain[:, 1, 0], chain[:, 1, 1] = (1 - _STOP, _STOP), begin, 1 - begin
    chain[corrected] = (1.0, 0.0)
    at_first = min(max(years_left[0] / _BEGINNINGS.length, start_known), 0.99) * ~corrected[0]

    moves = likelihoods * chain[2:, None]
    forward = [np.array([[1 - at_first], [at_first]]) * chain[1]]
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
