"""ARIMA by exact maximum likelihood. The series are short, so the likelihood is one Toeplitz Cholesky.

NaN marks a year that was not observed; the likelihood is that of the known values alone. Only the first
`learn_from` years, by default all, are used to estimate the process; it goes on from the last known year.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.linalg import null_space
from scipy.linalg.lapack import dgesv, dpotrf, dtrtrs

from app.cancellation import stop_if_abandoned
from app.services.forecasting.classical.dynamics import Dynamics, Process, square_root, trimmed
from app.services.lexis import Floats, Integers

Order = tuple[int, int, int]

_SEARCHED = ((0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (0, 2))
# With fewer values than this there is no search, and the process is a random walk with drift.
_LEAST_SEARCHED = 10
# Kwiatkowski et al. (1992): the 5% point of the test of a stationary level.
_KPSS_LIMIT = 0.463
# Partial autocorrelations are searched as their inverse tanh, up to this: 0.999.
_FURTHEST = 3.8


@dataclass(frozen=True, eq=False)
class _Differences:
    """A series differenced `d` times, the latest value first.

    Across a gap only some combinations of the differences are known, such as their sum. The rows of
    `contrasts` are all those combinations. They cancel whatever stands in `values` for the missing years.
    """

    d: int
    values: Floats
    contrasts: Floats | None

    @classmethod
    def of(cls, series: Floats, d: int) -> "_Differences":
        series = trimmed(series)
        missing = np.isnan(series)
        if not missing.any():
            return cls(d, np.diff(series, d)[::-1], None)
        times = np.arange(len(series))
        placeholders = np.interp(times, times[~missing], series[~missing])
        effect_of_missing = np.diff(np.eye(len(series))[missing], d)[:, ::-1]
        return cls(d, np.diff(placeholders, d)[::-1], null_space(effect_of_missing).T)

    @property
    def count(self) -> int:
        return len(self.values if self.contrasts is None else self.contrasts)

    def known_part(self, columns: Floats) -> Floats:
        """Of any array whose rows go as `values` do."""
        return columns if self.contrasts is None else self.contrasts @ columns


@dataclass(frozen=True, eq=False)
class _Arma:
    """Given coefficients, with the mean and the variance that suit them best.

    `reach[:, k]` is the covariance of today's state with the value k steps ago, in units of `variance`.
    `root` is the Cholesky factor of the known values' covariance. It whitens them, and a constant of 1.
    """

    ar: Floats
    ma: Floats
    constant: bool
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
    whitened_ones: Floats


def least_length(order: Order) -> int:
    """The shortest series that leaves a degree of freedom for the variance."""
    return sum(order) + 2


def arima(
    series: Floats,
    order: Order,
    constant: bool = True,
    drift_error: bool = False,
    learn_from: int | None = None,
) -> Process:
    """The constant is a mean if d = 0 and a drift if d = 1; d = 2 has none."""
    p, d, q = order
    arma = _estimate(_Differences.of(series[:learn_from], d), p, q, constant and d < 2)
    return _process(series, d, arma, drift_error)


def best_arima(series: Floats, drift_error: bool = False, learn_from: int | None = None) -> Process:
    """Differenced once if KPSS rejects a stationary level; then the lowest AICc with p + q <= 2.

    A second difference is not tried: over decades it would carry on the slope of the last few years.
    """
    learning = series[:learn_from]
    is_short = np.isfinite(learning).sum() < _LEAST_SEARCHED
    differences = _Differences.of(learning, int(is_short or _kpss(learning) > _KPSS_LIMIT))
    n = differences.count

    def aicc(arma: _Arma) -> float:
        parameters = len(arma.ar) + len(arma.ma) + arma.constant + 1
        return arma.deviance + 2 * parameters * n / max(n - parameters - 1, 1)

    candidates = [
        _estimate(differences, p, q, constant)
        for constant in ((True,) if is_short else (True, False))
        for p, q in _SEARCHED
        if (constant and p == q == 0) or n > 3 * (p + q + constant + 1)
    ]
    return _process(series, differences.d, min(candidates, key=aicc), drift_error)


def _kpss(series: Floats) -> float:
    known = np.isfinite(series)
    n, centred = int(known.sum()), np.where(known, series - series[known].mean(), 0.0)
    lags = int(3 * np.sqrt(n) / 13)
    long_run = centred @ centred + 2 * sum(
        (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)
    )
    return float((np.cumsum(centred[known]) ** 2).sum() / (n * long_run)) if long_run > 0 else 0.0


def _estimate(differences: _Differences, p: int, q: int, constant: bool) -> _Arma:
    """The search is over partial autocorrelations, which keeps the model stationary and invertible."""
    from scipy.optimize import minimize  # A quarter of a second to import; only forecasts need it.

    stop_if_abandoned()

    def model(free: Floats) -> _Arma:
        partial = np.tanh(free)
        return _profile(differences, _from_partials(partial[:p]), -_from_partials(partial[p:]), constant)

    start = np.zeros(p + q)
    values = differences.values[::-1]
    centred = values - values.mean() if constant else values
    if not start.size or centred @ centred < 1e-24:
        return model(start)
    if p:
        start[0] = np.arctanh(0.95 * (centred[1:] @ centred[:-1]) / (centred @ centred))

    def mean_deviance(free: Floats) -> float:
        return model(free).deviance / differences.count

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


def _profile(differences: _Differences, ar: Floats, ma: Floats, constant: bool) -> _Arma:
    length, n, size = len(differences.values), differences.count, max(len(ar), len(ma) + 1)
    transition, shock = np.eye(size, k=1), np.zeros(size)
    transition[: len(ar), 0] = ar
    shock[0], shock[1 : len(ma) + 1] = 1, ma
    squared = (transition[:, None, :, None] * transition[:, None]).reshape(size**2, size**2)
    stationary = dgesv(np.eye(size**2) - squared, np.outer(shock, shock).ravel())[2].reshape(size, size)
    reach, power = stationary[:, :1], transition
    while reach.shape[1] < length:
        reach, power = np.concatenate([reach, power @ reach], axis=1), power @ power
    reach = np.where(np.abs(reach[:, :length]) < 1e-30, 0.0, reach[:, :length])  # Subnormal numbers are slow.

    covariance = reach[0].take(_lags(length))
    if differences.contrasts is not None:
        covariance = differences.contrasts @ covariance @ differences.contrasts.T
    root, failed = dpotrf(covariance, lower=1)
    if failed:
        root = np.eye(n)
    values_and_ones = differences.known_part(np.array([differences.values, np.ones(length)]).T)
    whitened, ones = dtrtrs(root, values_and_ones, lower=1)[0].T
    mean = float(ones @ whitened / (ones @ ones)) if constant else 0.0
    errors = whitened - mean * ones
    squares = float(errors @ errors)
    deviance = n * np.log(max(squares, 1e-300) / n) + 2 * np.log(root.diagonal()).sum()
    return _Arma(
        ar=ar,
        ma=ma,
        constant=constant,
        mean=mean,
        mean_precision=float(ones @ ones),
        variance=squares / max(n - len(ar) - len(ma) - constant, 1),
        deviance=deviance + 1e6 if failed else deviance,
        transition=transition,
        shock=shock,
        stationary=stationary,
        reach=reach,
        root=root,
        whitened=whitened,
        whitened_ones=ones,
    )


def _process(series: Floats, d: int, estimated: _Arma, drift_error: bool) -> Process:
    """The state is the ARMA state, the constant, then the d sums that undo the differences."""
    differences = _Differences.of(series, d)
    arma = replace(
        _profile(differences, estimated.ar, estimated.ma, estimated.constant),
        mean=estimated.mean,
        mean_precision=estimated.mean_precision,
        variance=estimated.variance,
    )
    size, sd = len(arma.shock), np.sqrt(arma.variance)
    transition, shocks = np.eye(size + 1 + d), np.zeros((size + 1 + d, 1))
    transition[:size, :size], shocks[:size, 0] = arma.transition, sd * arma.shock
    observe = np.zeros(size + 1 + d)
    observe[[0, size]] = 1
    for row in range(size + 1, size + 1 + d):
        transition[row] += observe @ transition
        shocks[row] = observe @ shocks
        observe = np.eye(size + 1 + d)[row]
    state, spread = _last_state(series, differences, arma, drift_error)

    order = (len(arma.ar), d, len(arma.ma))
    name, estimates = (
        "ARIMA({},{},{})".format(*order),
        {"ar": arma.ar, "ma": arma.ma, "variance": arma.variance},
    )
    if arma.constant:
        label = "drift" if d else "mean"
        name, estimates[label] = f"{name} with {label}", arma.mean
    dynamics = Dynamics(state, spread, transition, shocks, observe[None])
    return Process(name, estimates, dynamics, order, arma.constant)


def _last_state(
    series: Floats, differences: _Differences, arma: _Arma, drift_error: bool
) -> tuple[Floats, Floats]:
    """The state in the last known year, given all the known values, and a root of its covariance."""
    size, d, sd = len(arma.shock), differences.d, np.sqrt(arma.variance)
    known = np.flatnonzero(np.isfinite(series))
    last, gap = series[known[-1]], known[-1] - known[-2]
    state = np.concatenate([np.zeros(size), [arma.mean], np.zeros(d)])
    if d:
        state[-1] = last
    if d == 2:
        state[-2] = (last - series[known[-2]]) / gap

    hidden, reach, prior = list(range(size)), arma.reach, arma.stationary
    if d == 2 and gap > 1:
        # After a gap the last slope is hidden too: it is the gap's mean slope plus these second differences.
        weights = np.maximum(gap - 1 - np.arange(len(differences.values)), 0) / gap
        with_values, with_state = weights @ reach[0].take(_lags(len(weights))), reach @ weights
        hidden.append(size + 1)
        reach = np.vstack([reach, with_values])
        prior = np.block([[prior, with_state[:, None]], [with_state, with_values @ weights]])
    gain = dtrtrs(arma.root, differences.known_part(reach.T), lower=1)[0].T
    state[hidden] += gain @ (arma.whitened - arma.mean * arma.whitened_ones)
    spread = np.zeros((len(state), size + 1))
    spread[hidden, : len(hidden)] = sd * square_root(prior - gain @ gain.T)
    if arma.constant and drift_error:
        # A higher constant leaves less of the past values to the ARMA part.
        standard_error = sd / np.sqrt(arma.mean_precision)
        spread[: size + 1, size] = standard_error * np.append(-gain @ arma.whitened_ones, 1)
    return state, spread
