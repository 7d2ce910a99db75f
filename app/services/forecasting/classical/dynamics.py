"""One form for every time series model, so that one loop forecasts and simulates them all."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from app.cancellation import stop_if_abandoned
from app.services.lexis import Floats

# Simulated values: their sampling error is far above single precision, and sorting them is twice as fast.
Singles = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Dynamics:
    """state' = transition @ state + shocks @ z, with z standard normal; the series is observe @ state.

    Today's state is `state + spread @ z`. A drift is a part of the state that never moves, so its
    standard error is one more column of `spread`.
    """

    state: Floats
    spread: Floats
    transition: Floats
    shocks: Floats
    observe: Floats

    def central(self, steps: int) -> Floats:
        """The expected values, `[series, step]`."""
        state, values = self.state, np.empty((len(self.observe), steps))
        for step in range(steps):
            state = self.transition @ state
            values[:, step] = self.observe @ state
        return values

    def after(self, steps: int) -> "Dynamics":
        """The same process once `steps` have passed unobserved."""
        state, covariance = self.state, self.spread @ self.spread.T
        for _ in range(steps):
            state = self.transition @ state
            covariance = self.transition @ covariance @ self.transition.T + self.shocks @ self.shocks.T
        return replace(self, state=state, spread=square_root(covariance))


@dataclass(frozen=True, eq=False)
class Process:
    """A fitted time series model, with its name and estimates for the result."""

    name: str
    estimates: Mapping[str, Any]
    dynamics: Dynamics
    order: tuple[int, int, int] | None = None
    constant: bool = True


def trimmed(series: Floats) -> Floats:
    """From the first known value to the last."""
    known = np.flatnonzero(np.isfinite(series))
    return series[known[0] : known[-1] + 1]


def square_root(covariance: Floats) -> Floats:
    """A matrix whose product with its transpose is `covariance`, which may be singular."""
    scale = np.sqrt(np.maximum(covariance.diagonal(), 1e-300))
    values, vectors = np.linalg.eigh(np.clip(covariance / scale / scale[:, None], -1, 1))
    # The symmetric root: unlike the eigenvectors it moves little when the covariance does, so that
    # two similar models driven by one seed get similar paths.
    root: Floats = scale[:, None] * (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return root


def side_by_side(parts: Sequence[Dynamics]) -> Dynamics:
    """Independent processes as one."""
    matrices = ("spread", "transition", "shocks", "observe")
    stacked = (np.asarray(block_diag(*(getattr(part, name) for part in parts))) for name in matrices)
    return Dynamics(np.concatenate([part.state for part in parts]), *stacked)


def simulate(draws: Sequence[Dynamics], paths: int, random: np.random.Generator) -> Iterator[Singles]:
    """Step after step, values `[draw, series, path]` of processes that have one shape."""
    state, transition, shocks, observe = (
        np.array([getattr(draw, name) for draw in draws], dtype=np.float32)
        for name in ("state", "transition", "shocks", "observe")
    )
    # A draw that has run through a gap has more sources of uncertainty than one that has not.
    spread = np.zeros((*state.shape, max(draw.spread.shape[1] for draw in draws)), dtype=np.float32)
    for padded, draw in zip(spread, draws, strict=True):
        padded[:, : draw.spread.shape[1]] = draw.spread

    def noise(loading: Singles) -> Singles:
        return loading @ random.standard_normal((len(draws), loading.shape[2], paths), dtype=np.float32)

    state = state[:, :, None] + noise(spread)
    while True:
        stop_if_abandoned()
        state = transition @ state
        state += noise(shocks)
        yield observe @ state
