"""Sums and medians over the cells around each cell. SciPy has these too, but is slow to import."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.services.lexis import Floats


def bell_sums(values: Floats, sd: float, power: int = 0) -> Floats:
    """Each value with its neighbours', weighted by a bell that is 1 at the middle, and by distance**power."""
    weights = _bell(sd, power)
    reach = len(weights) // 2
    return np.correlate(values, weights, "full")[reach:-reach]


@lru_cache(maxsize=32)
def _bell(sd: float, power: int) -> Floats:
    distance = np.arange(-round(4 * sd), round(4 * sd) + 1)
    weights: Floats = np.exp(-((distance / sd) ** 2) / 2) * distance**power
    return weights


def running_median(cells: Floats, width: int, axis: int) -> Floats:
    """Of so many cells along an axis, with 0 beyond its ends."""
    margins = [(0, 0)] * cells.ndim
    margins[axis] = (width // 2, width // 2)
    medians: Floats = np.median(sliding_window_view(np.pad(cells, margins), width, axis=axis), axis=-1)
    return medians
