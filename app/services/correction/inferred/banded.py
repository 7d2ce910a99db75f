"""Weighted least squares in which every equation ties together a few neighbouring unknowns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.services.lexis import Floats, Integers

# Unknowns are taken in blocks of this many; no equation may span more.
BLOCK = 12


@dataclass(frozen=True, eq=False)
class Combinations:
    """Row i is the sum over k of `coefficients[i, k] * x[columns[i, k]]`."""

    columns: Integers
    coefficients: Floats

    def pairs(self) -> tuple[Integers, Floats]:
        """For every two terms of a row: their place in a flat `[unknown, 3 * BLOCK]` band, and product."""
        row, column = self.columns[:, :, None], self.columns[:, None, :]
        place = row * 3 * BLOCK + column - (row // BLOCK - 1) * BLOCK
        return place, self.coefficients[:, :, None] * self.coefficients[:, None, :]


@dataclass(frozen=True, eq=False)
class Solution:
    """The mean of the unknowns, and the band of their covariance."""

    mean: Floats
    band: Floats

    def of(self, rows: Combinations) -> tuple[Floats, Floats]:
        """The mean and the variance of each row."""
        place, products = rows.pairs()
        variance = np.einsum("ijk,ijk->i", self.band[place], products)
        return np.einsum("ik,ik->i", self.mean[rows.columns], rows.coefficients), np.maximum(variance, 0.0)


def solve(size: int, equations: Sequence[tuple[Combinations, Floats, Floats]]) -> Solution:
    """`equations` are rows, their targets and their weights. Together they must settle every unknown."""
    blocks = -(-size // BLOCK)
    padded = blocks * BLOCK
    band, pull = np.zeros(padded * 3 * BLOCK), np.zeros(padded)
    for rows, target, weight in equations:
        place, products = rows.pairs()
        band += np.bincount(place.ravel(), (products * weight[:, None, None]).ravel(), len(band))
        pulls = rows.coefficients * (weight * target)[:, None]
        pull += np.bincount(rows.columns.ravel(), pulls.ravel(), padded)
    precision = band.reshape(blocks, BLOCK, 3, BLOCK)
    spare = np.arange(size - padded + BLOCK, BLOCK)
    precision[-1, spare, 1, spare] = 1.0
    mean, covariance = _eliminate(precision[:, :, 1], precision[:, :, 2], pull.reshape(blocks, BLOCK))
    return Solution(mean.ravel(), covariance.ravel())


def _eliminate(diagonal: Floats, above: Floats, pull: Floats) -> tuple[Floats, Floats]:
    """Block elimination forwards, then Takahashi's recursion backwards for the band of the inverse."""
    own, gain, mean = np.empty_like(diagonal), np.empty_like(above), np.empty_like(pull)
    taken, carried = np.zeros((BLOCK, BLOCK)), np.zeros(BLOCK)
    for block in range(len(diagonal)):
        own[block] = np.linalg.inv(diagonal[block] - taken)
        gain[block] = own[block] @ above[block]
        mean[block] = own[block] @ (pull[block] - carried)
        taken, carried = above[block].T @ gain[block], mean[block] @ above[block]
    covariance = np.zeros((len(diagonal), BLOCK, 3, BLOCK))
    for block in reversed(range(len(diagonal) - 1)):
        mean[block] -= gain[block] @ mean[block + 1]
        across = -gain[block] @ own[block + 1]
        own[block] -= across @ gain[block].T
        covariance[block, :, 2], covariance[block + 1, :, 0] = across, across.T
    covariance[:, :, 1] = own
    return mean, covariance
