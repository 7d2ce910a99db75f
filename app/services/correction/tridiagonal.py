"""A Gaussian whose precision is block tridiagonal: means, variances and draws from one Cholesky factor."""

from collections.abc import Iterable, Iterator

import numpy as np

from app.services.lexis import Floats


class BlockTridiagonal:
    """The precision Q = L L', from its diagonal blocks and the one block that stands below each of them.

    Vectors are `[block, row]`, or `[block, row, column]` for several at once.
    """

    def __init__(self, diagonal: Iterable[Floats], below: Floats) -> None:
        self._below = below
        # The inverses of L's diagonal blocks. The block under each is `below @ inverse.T`.
        self._inverses: list[Floats] = []
        link = np.zeros_like(below)
        for block in diagonal:
            inverse = np.linalg.inv(np.linalg.cholesky(block - link @ link.T))
            self._inverses.append(inverse)
            link = below @ inverse.T

    def solve(self, right: Floats) -> Floats:
        """Q^-1 right."""
        return self.colour(np.array(list(self.whiten(right))))

    def whiten(self, right: Iterable[Floats]) -> Iterator[Floats]:
        """The blocks of L^-1 right. Their squares add up to right' Q^-1 right."""
        carried: Floats | float = 0.0
        for inverse, block in zip(self._inverses, right, strict=True):
            white = inverse @ (block - carried)
            carried = self._below @ (inverse.T @ white)
            yield white

    def colour(self, white: Floats) -> Floats:
        """L'^-1 white, which has covariance Q^-1 when `white` is standard normal."""
        result = np.empty_like(white)
        later = np.zeros_like(white[0])
        for position in reversed(range(len(white))):
            inverse = self._inverses[position]
            later = inverse.T @ (white[position] - inverse @ (self._below.T @ later))
            result[position] = later
        return result

    def variances(self) -> Floats:
        """The diagonal of Q^-1."""
        covariance = np.zeros_like(self._below)
        diagonals = []
        for inverse in reversed(self._inverses):
            own = inverse.T @ inverse
            gain = self._below @ own
            covariance = own + gain.T @ covariance @ gain
            diagonals.append(np.diag(covariance).copy())
        return np.array(diagonals[::-1])
