"""The random walk with drift, and the damped trend."""

import numpy as np

from app.services.lexis import Floats
from app.services.models.dynamics import Dynamics, Process, square_root


def random_walk(series: Floats, drift_error: bool) -> Process:
    """A multivariate walk on `[series, time]`. NaN times are skipped; three or more must be known."""
    count = len(series)
    times = np.flatnonzero(np.isfinite(series[0]))
    gaps, moves = np.diff(times), np.diff(series[:, times], axis=1)
    drift = moves.sum(axis=1) / gaps.sum()
    surprises = (moves - drift[:, None] * gaps) / np.sqrt(gaps)
    covariance = surprises @ surprises.T / (len(gaps) - 1)
    root, zero, one = square_root(covariance), np.zeros((count, count)), np.eye(count)
    dynamics = Dynamics(
        state=np.concatenate([series[:, times[-1]], drift]),
        spread=np.vstack([zero, root * drift_error / np.sqrt(gaps.sum())]),
        transition=np.block([[one, one], [zero, one]]),
        shocks=np.vstack([root, zero]),
        observe=np.hstack([one, zero]),
    )
    return Process("random walk with drift", {"drift": drift, "covariance": covariance}, dynamics)


def damped_trend(series: Floats) -> Process:
    """ETS(A,Ad,N) of Hyndman et al. (2008) by least squares, on a series without gaps.

    The errors are linear in the first level and slope, so a whole grid of smoothing parameters is run at
    once, each on the data and on a unit of either starting value.
    """
    alpha, share, phi = (
        axis.ravel()
        for axis in np.meshgrid(
            np.linspace(0.05, 1, 20), np.linspace(0, 1, 11) ** 2, np.linspace(0.8, 0.98, 7)
        )
    )
    beta = alpha * share
    level, slope = np.zeros((2, 3, len(alpha)))
    level[0], level[1], slope[2] = series[0], 1, 1
    products = np.zeros((3, 3, len(alpha)))
    for value in series:
        slope *= phi
        level += slope
        error = -level
        error[0] += value
        level += alpha * error
        slope += beta * error
        products += error[:, None] * error
    start = -np.linalg.solve(products[1:, 1:].T + 1e-12 * np.eye(2), products[0, 1:].T[:, :, None])[:, :, 0].T
    squares = products[0, 0] + (start * products[0, 1:]).sum(axis=0)
    best = int(np.argmin(squares))
    mix = np.array([1.0, *start[:, best]])
    variance = max(squares[best], 0.0) / max(len(series) - 5, 1)
    dynamics = Dynamics(
        state=np.array([series[-1], mix @ level[:, best], mix @ slope[:, best]]),
        spread=np.zeros((3, 1)),
        transition=np.array([[0, 1, phi[best]], [0, 1, phi[best]], [0, 0, phi[best]]]),
        shocks=np.sqrt(variance) * np.array([[1.0], [alpha[best]], [beta[best]]]),
        observe=np.eye(1, 3),
    )
    estimates = {"alpha": alpha[best], "beta": beta[best], "phi": phi[best], "variance": variance}
    return Process("damped trend", estimates, dynamics)
