"""The random walk with drift, and the damped trend.

In both, NaN marks a year that was not observed. Only the first `learn_from` years, by default all, are
used to estimate the process; it always goes on from the last known year.
"""

import numpy as np

from app.services.forecasting.classical.dynamics import Dynamics, Process, square_root, trimmed
from app.services.lexis import Floats


def random_walk(series: Floats, drift_error: bool, learn_from: int | None = None) -> Process:
    """A multivariate walk on `[series, year]`. It needs three known years to learn from."""
    count = len(series)
    known = np.isfinite(series[0])
    times = np.flatnonzero(known[:learn_from])
    gaps, moves = np.diff(times), np.diff(series[:, times], axis=1)
    drift = moves.sum(axis=1) / gaps.sum()
    surprises = (moves - drift[:, None] * gaps) / np.sqrt(gaps)
    covariance = surprises @ surprises.T / (len(gaps) - 1)
    root, zero, one = square_root(covariance), np.zeros((count, count)), np.eye(count)
    dynamics = Dynamics(
        state=np.concatenate([series[:, known][:, -1], drift]),
        spread=np.vstack([zero, root / np.sqrt(gaps.sum()) if drift_error else zero]),
        transition=np.block([[one, one], [zero, one]]),
        shocks=np.vstack([root, zero]),
        observe=np.hstack([one, zero]),
    )
    return Process("random walk with drift", {"drift": drift, "covariance": covariance}, dynamics)


def damped_trend(series: Floats, learn_from: int | None = None) -> Process:
    """ETS(A,Ad,N) of Hyndman et al. (2008) by maximum likelihood, which without gaps is least squares.

    The errors are linear in the first level and slope, so a whole grid of smoothing parameters is run at
    once, each on the data and on a unit of either starting value.
    """
    learning = trimmed(series[:learn_from])
    series = trimmed(series)
    alpha, share, phi = (
        axis.ravel()
        for axis in np.meshgrid(
            np.linspace(0.05, 1, 20), np.linspace(0, 1, 11) ** 2, np.linspace(0.8, 0.98, 7)
        )
    )
    beta = alpha * share
    smoother = _Smoother(alpha, beta, phi, series[0])
    products, log_variances = np.zeros((3, 3, len(alpha))), np.zeros(len(alpha))
    for position, value in enumerate(series):
        smoother.advance()
        if np.isnan(value):
            continue
        errors, error_variance = smoother.observe(value)
        if position < len(learning):
            products += errors[:, None] * errors / error_variance
            log_variances += np.log(error_variance)

    start = -np.linalg.solve(products[1:, 1:].T + 1e-12 * np.eye(2), products[0, 1:].T[:, :, None])[:, :, 0].T
    squares = products[0, 0] + (start * products[0, 1:]).sum(axis=0)
    known = int(np.isfinite(learning).sum())
    best = int(np.argmin(squares * np.exp(log_variances / known)))
    variance = max(squares[best], 0.0) / max(known - 5, 1)
    level, slope = smoother.state[:, :, best] @ np.array([1.0, *start[:, best]])
    spread = np.zeros((3, 2))
    spread[1:] = square_root(variance * smoother.covariance[:, :, best])
    dynamics = Dynamics(
        state=np.array([series[-1], level, slope]),
        spread=spread,
        transition=np.array([[0, 1, phi[best]], [0, 1, phi[best]], [0, 0, phi[best]]]),
        shocks=np.sqrt(variance) * np.array([[1.0], [alpha[best]], [beta[best]]]),
        observe=np.eye(1, 3),
    )
    estimates = {"alpha": alpha[best], "beta": beta[best], "phi": phi[best], "variance": variance}
    return Process("damped trend", estimates, dynamics)


class _Smoother:
    """Kalman's filter for many damped trends at once.

    `state` is `[level or slope, run, candidate]`. The first run follows the data, and the other two a unit
    of starting level and of starting slope. `covariance`, in units of one shock's, is 0 until a gap.
    """

    def __init__(self, alpha: Floats, beta: Floats, phi: Floats, first: float) -> None:
        self._phi, self._shock = phi, np.array([alpha, beta])
        self.state = np.zeros((2, 3, len(phi)))
        self.state[0, 0], self.state[0, 1], self.state[1, 2] = first, 1, 1
        self.covariance = np.zeros((2, 2, len(phi)))
        self._predicted = self.covariance

    def advance(self) -> None:
        self.state = self._damped(self.state)
        self._predicted = self._damped(self._damped(self.covariance).swapaxes(0, 1))
        self.covariance = self._predicted + self._shock[:, None] * self._shock

    def observe(self, value: float) -> tuple[Floats, Floats]:
        """Each run's error in the year just reached, and its variance."""
        errors = -self.state[0]
        errors[0] += value
        variance = self._predicted[0, 0] + 1
        shared = self._predicted[0] + self._shock
        self.state += (shared / variance)[:, None] * errors
        self.covariance = self.covariance - shared[:, None] * shared / variance
        return errors, variance

    def _damped(self, pair: Floats) -> Floats:
        slope = self._phi * pair[1]
        return np.array([pair[0] + slope, slope])
