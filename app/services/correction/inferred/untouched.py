"""Which cohorts HMD left uncorrected in its version 6 exposures. Its files do not say.

An uncorrected cohort leaves the kink in the rates that its birthdays predict, and a corrected one leaves none.
HMD's births come in long runs of years, so the answer is the state of a Markov chain.
"""

import numpy as np

from app.services.lexis import Floats, Mask

# [from, to], with 0 for corrected and 1 for untouched. Once births are published they rarely stop.
_TRANSITIONS = np.array([[0.9999, 0.0001], [0.01, 0.99]])
_FIRST = np.array([0.2, 0.8])
_TAILS = 4.0
# Neighbouring kinks share their noise, so each counts for less than a whole observation.
_TEMPER = 0.7
_STATES = np.indices((2, 2, 2))[..., None]


def untouched_chances(
    excess: Floats,
    noise: Floats,
    upper: Floats,
    lower: Floats,
    mean: Floats,
    variance: Floats,
    corrected: Mask,
) -> Floats:
    """By year of birth, as are the `mean` and `variance` of b - 1/2 and the years known to be `corrected`.

    The rest go by diagonal: its `excess` deaths, their variance (NaN if unseen), and its slopes in b.
    """
    slopes = (-upper[:-1], upper[1:] + lower[:-1], -lower[1:])
    expected, spread = np.zeros((2, 2, 2, len(excess) - 1)), noise[1:] + noise[:-1]
    for lag, (state, slope) in enumerate(zip(_STATES, slopes, strict=True)):
        years = slice(lag, len(mean) - 2 + lag)
        expected = expected + state * slope * mean[years]
        spread = spread + state * slope**2 * variance[years]
    misfit = (np.diff(excess) - expected) ** 2 / spread
    log_density = np.nan_to_num(-np.log(spread) / 2 - (_TAILS + 1) / 2 * np.log1p(misfit / _TAILS))
    allowed = np.stack([np.ones(len(mean)), ~corrected], axis=1)
    # [year, state two years before, a year before, now]
    moves = np.moveaxis(np.exp(_TEMPER * log_density), -1, 0) * _TRANSITIONS * allowed[2:, None, None, :]

    forward = [(_FIRST * allowed[0])[:, None] * _TRANSITIONS * allowed[1]]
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
