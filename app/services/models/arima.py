"""ARIMA by exact maximum likelihood. The series are short, so the likelihood is one Toeplitz Cholesky."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg.lapack import dgesv, dpotrf, dtrtrs

from app.services.lexis import Floats, Integers
from app.services.models.dynamics import Dynamics, Process, square_root

Order = tuple[int, int, int]

_SEARCHED = ((0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (0, 2))
# Kwiatkowski et al. (1992): the 5% point of the test of a stationary level.
_KPSS_LIMIT = 0.463
# Partial autocorrelations are searched as their inverse tanh, up to this: 0.999.
_FURTHEST = 3.8


@dataclass(frozen=True, eq=False)
class _Arma:
    """Given coefficients, with the mean and the variance that suit them best.

    `reach[:, k]` is the covariance of today's state with the value k steps ago, in units of `variance`.
    """

    ar: Floats
    ma: Floats
    mean: float
    mean_precision: float
    variance: float
    deviance: float
    transition: Floats
    shock: Floats
    stationary: Floats
    reach: Floats
    root: Floats
    whitened: Floats


def least_length(order: Order) -> int:
    """The shortest series that leaves a degree of freedom for the variance."""
    return sum(order) + 2


def arima(series: Floats, order: Order, constant: bool = True, drift_error: bool = False) -> Process:
    """The constant is a mean if d = 0 and a drift if d = 1; d = 2 has none."""
    p, d, q = order
    constant = constant and d < 2
    return _process(series, d, _estimate(np.diff(series, d), p, q, constant), constant, drift_error)


def best_arima(series: Floats, drift_error: bool = False) -> Process:
    """Differenced once if KPSS rejects a stationary level; then the lowest AICc with p + q <= 2.

    A second difference is not tried: over decades it would carry on the slope of the last few years.
    """
    d = int(len(series) < 10 or _kpss(series) > _KPSS_LIMIT)
    values = np.diff(series, d)
    best: tuple[float, _Arma, bool] | None = None
    for constant in (True, False):
        for p, q in _SEARCHED:
            count = p + q + constant + 1
            if best is None or len(values) > 3 * count:
                arma = _estimate(values, p, q, constant)
                aicc = arma.deviance + 2 * count * len(values) / max(len(values) - count - 1, 1)
                if best is None or aicc < best[0]:
                    best = aicc, arma, constant
        if len(series) < 10:
            break
    assert best is not None
    return _process(series, d, best[1], best[2], drift_error)


def _kpss(series: Floats) -> float:
    n, centred = len(series), series - series.mean()
    lags = int(3 * np.sqrt(n) / 13)
    long_run = centred @ centred + 2 * sum(
        (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)
    )
    return float((np.cumsum(centred) ** 2).sum() / (n * long_run)) if long_run > 0 else 0.0


def _estimate(values: Floats, p: int, q: int, constant: bool) -> _Arma:
    """The search is over partial autocorrelations, which keeps the model stationary and invertible."""
    from scipy.optimize import minimize  # A quarter of a second to import; only forecasts need it.

    def model(free: Floats) -> _Arma:
        partial = np.tanh(free)
        return _profile(values, _from_partials(partial[:p]), -_from_partials(partial[p:]), constant)

    start = np.zeros(p + q)
    centred = values - values.mean() * constant
    if not start.size or centred @ centred < 1e-24:
        return model(start)
    if p:
        start[0] = np.arctanh(0.95 * (centred[1:] @ centred[:-1]) / (centred @ centred))

    def mean_deviance(free: Floats) -> float:
        return model(free).deviance / len(values)

    found = minimize(
        mean_deviance,
        start,
        method="L-BFGS-B",
        bounds=[(-_FURTHEST, _FURTHEST)] * len(start),
        tol=1e-9,
        options={"maxiter": 50},
    )
    return model(found.x)


def _from_partials(partials: Floats) -> Floats:
    """Durbin and Levinson's recursion."""
    coefficients = partials.copy()
    for k in range(1, len(partials)):
        coefficients[:k] -= partials[k] * coefficients[:k][::-1]
    return coefficients


@lru_cache(maxsize=2)
def _lags(length: int) -> Integers:
    return np.abs(np.subtract.outer(np.arange(length), np.arange(length)), dtype=np.int64)


def _profile(values: Floats, ar: Floats, ma: Floats, constant: bool) -> _Arma:
    n, size = len(values), max(len(ar), len(ma) + 1)
    transition, shock = np.eye(size, k=1), np.zeros(size)
    transition[: len(ar), 0] = ar
    shock[0], shock[1 : len(ma) + 1] = 1, ma
    squared = (transition[:, None, :, None] * transition[:, None]).reshape(size**2, size**2)
    stationary = dgesv(np.eye(size**2) - squared, np.outer(shock, shock).ravel())[2].reshape(size, size)
    reach, power = stationary[:, :1], transition
    while reach.shape[1] < n:
        reach, power = np.concatenate([reach, power @ reach], axis=1), power @ power
    reach = np.where(np.abs(reach[:, :n]) < 1e-30, 0.0, reach[:, :n])  # Subnormal numbers are slow.
    root, failed = dpotrf(reach[0].take(_lags(n)), lower=1)
    if failed:
        root = np.eye(n)
    whitened, ones = dtrtrs(root, np.array([values[::-1], np.ones(n)]).T, lower=1)[0].T
    mean = float(ones @ whitened / (ones @ ones)) if constant else 0.0
    whitened = whitened - mean * ones
    squares = float(whitened @ whitened)
    deviance = n * np.log(max(squares, 1e-300) / n) + 2 * np.log(root.diagonal()).sum() + 1e6 * bool(failed)
    variance = squares / max(n - len(ar) - len(ma) - constant, 1)
    return _Arma(
        ar,
        ma,
        mean,
        float(ones @ ones),
        variance,
        deviance,
        transition,
        shock,
        stationary,
        reach,
        root,
        whitened,
    )


def _process(series: Floats, d: int, arma: _Arma, constant: bool, drift_error: bool) -> Process:
    """The state is the ARMA state, the constant, then the d sums that undo the differences."""
    size, sd = len(arma.shock), np.sqrt(arma.variance)
    gain = dtrtrs(arma.root, arma.reach.T, lower=1)[0].T
    sums = [np.diff(series, k)[-1] for k in reversed(range(d))]
    transition, shocks = np.eye(size + 1 + d), np.zeros((size + 1 + d, 1))
    transition[:size, :size], shocks[:size, 0] = arma.transition, sd * arma.shock
    observe = np.zeros(size + 1 + d)
    observe[[0, size]] = 1
    for row in range(size + 1, size + 1 + d):
        transition[row] += observe @ transition
        shocks[row] = observe @ shocks
        observe = np.eye(size + 1 + d)[row]
    spread = np.zeros((size + 1 + d, size + 1))
    spread[:size, :size] = sd * square_root(arma.stationary - gain @ gain.T)
    if constant and drift_error:
        # A higher constant leaves less of the past values to the ARMA part.
        ones = dtrtrs(arma.root, np.ones(len(arma.root)), lower=1)[0]
        spread[: size + 1, size] = sd / np.sqrt(arma.mean_precision) * np.append(-gain @ ones, 1)
    state = np.concatenate([gain @ arma.whitened, [arma.mean], sums])

    order = (len(arma.ar), d, len(arma.ma))
    label = "drift" if d else "mean"
    return Process(
        name="ARIMA({},{},{})".format(*order) + f" with {label}" * constant,
        estimates={"ar": arma.ar, "ma": arma.ma, "variance": arma.variance}
        | ({label: arma.mean} if constant else {}),
        dynamics=Dynamics(state, spread, transition, shocks, observe[None]),
        order=order,
        constant=constant,
    )
