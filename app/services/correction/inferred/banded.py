"""Weighted least squares in which every equation ties together a few neighbouring unknowns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from app.services.lexis import Floats, Integers

# No equation may tie together unknowns that are farther apart than this.
REACH = 8


@dataclass(frozen=True, eq=False)
class Combinations:
    """Row i is the sum over k of `coefficients[i, k] * x[columns[i, k]]`; a row's columns all differ."""

    columns: Integers
    coefficients: Floats

    @cached_property
    def pairs(self) -> tuple[Integers, Floats]:
        """For every two terms of a row: their place in the flat `[unknown, distance]` band, and product."""
        one, other = np.transpose(list(combinations_with_replacement(range(self.columns.shape[1]), 2)))
        first, second = self.columns[:, one], self.columns[:, other]
        place = np.minimum(first, second) * (REACH + 1) + np.abs(first - second)
        return place, self.coefficients[:, one] * self.coefficients[:, other]


# Rows, their targets and their weights.
Weighted = tuple[Combinations, Floats, Floats]


@dataclass(frozen=True, eq=False)
class Solution:
    """The mean of the unknowns, and the band of their covariance with what is off the diagonal doubled."""

    mean: Floats
    band: Floats

    def of(self, rows: Combinations) -> tuple[Floats, Floats]:
        """The mean and the variance of each row."""
        place, products = rows.pairs
        variance = np.vecdot(self.band[place], products)
        return np.vecdot(self.mean[rows.columns], rows.coefficients), np.maximum(variance, 0.0)


@dataclass(frozen=True, eq=False)
class NormalEquations:
    """The flat band of the precision, and the right-hand side."""

    band: Floats
    pull: Floats

    def plus(self, equations: Sequence[Weighted]) -> "NormalEquations":
        band, pull = self.band.copy(), self.pull.copy()
        for rows, target, weight in equations:
            place, products = rows.pairs
            band += np.bincount(place.ravel(), (products * weight[:, None]).ravel(), len(band))
            terms = rows.coefficients * (weight * target)[:, None]
            pull += np.bincount(rows.columns.ravel(), terms.ravel(), len(pull))
        return NormalEquations(band, pull)


def normal_equations(size: int, equations: Sequence[Weighted]) -> NormalEquations:
    """For so many unknowns, and a few idle ones that fill the last block."""
    padded = -(-size // REACH) * REACH
    precision = np.zeros((padded, REACH + 1))
    precision[size:, 0] = 1.0
    return NormalEquations(precision.ravel(), np.zeros(padded)).plus(equations)


def solve(fixed: NormalEquations, others: Sequence[Weighted]) -> Solution:
    """Together the equations must settle every unknown."""
    normal = fixed.plus(others)
    precision, pull = normal.band.reshape(-1, REACH + 1), normal.pull
    factor = cholesky_banded(precision.T, lower=True, check_finite=False)
    covariance = _band_of_inverse(factor.T)
    covariance[:, 1:] *= 2
    return Solution(cho_solve_banded((factor, True), pull, check_finite=False), covariance.ravel())


def _band_of_inverse(factor: Floats) -> Floats:
    """Takahashi's recursion, in blocks. The Cholesky factor and the result are `[column, distance]`."""
    column = np.arange(REACH)[:, None]
    places = ((column + np.arange(REACH + 1)) * REACH + column).ravel()
    # Each block on the diagonal, above the one that stands under it.
    blocks = np.zeros((len(factor) // REACH, 2 * REACH, REACH))
    blocks.reshape(len(blocks), -1)[:, places] = factor.reshape(len(blocks), -1)
    inverse = _inverse_of_triangles(blocks[:, :REACH])
    gains = -blocks[:, REACH:] @ inverse
    blocks[:, :REACH] = _carried_back(inverse.mT.copy() @ inverse, gains)
    blocks[:-1, REACH:] = blocks[1:, :REACH] @ gains[:-1]
    blocks[-1, REACH:] = 0.0
    return blocks.reshape(len(blocks), -1).take(places, axis=1).reshape(-1, REACH + 1)


def _inverse_of_triangles(lower: Floats) -> Floats:
    """By forward substitution in all of them at once, which is several times quicker than LAPACK in each."""
    inverse = np.broadcast_to(np.eye(REACH), lower.shape).copy()
    for row in range(REACH):
        inverse[:, row] -= (lower[:, row, None, :row] @ inverse[:, :row])[:, 0]
        inverse[:, row] /= lower[:, row, row, None]
    return inverse


def _carried_back(own: Floats, gains: Floats) -> Floats:
    """Solves `total[i] = own[i] + gains[i].T @ total[i + 1] @ gains[i]`, for every other `i` first."""
    if len(own) == 1:
        return own
    total, pairs = own.copy(), len(own) // 2
    first, second = gains[: 2 * pairs : 2], gains[1::2]
    across_pair = gains[::2].copy()
    across_pair[:pairs] = second @ first
    total[: 2 * pairs : 2] += first.mT @ own[1::2] @ first
    total[::2] = _carried_back(total[::2], across_pair)
    followed = gains[1:-1:2]
    total[1:-1:2] += followed.mT @ total[2::2] @ followed
    return total
