"""ARIMA, the random walk and the damped trend, against R and closed forms."""

from itertools import islice

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.optimize import minimize
from scipy.signal import lfilter
from scipy.stats import multivariate_normal

from app.services.forecasting.classical.arima import arima, best_arima
from app.services.forecasting.classical.dynamics import simulate
from app.services.forecasting.classical.trends import damped_trend, random_walk
from app.services.forecasting.quantiles import row_quantiles
from tests.reference import peer


def paths(process, steps):
    """`[step, series, path]`."""
    return np.array(list(islice(simulate([process.dynamics], 40_000, np.random.default_rng(0)), steps)))[:, 0]


@pytest.mark.parametrize("forecast", ["forecast_h20_default", "forecast_h20_vignette_order"])
@pytest.mark.parametrize("name", ["PLAT", "M7_log", "M7_logit"])
def test_arima_is_that_of_rs_forecast_package(name, forecast):
    """The AR(2) fits lie near a unit root, where a search can stall."""
    model = peer("stmomo")["models"][name]
    theirs = model[forecast]["gc_arima"]
    ours = arima(np.array(model["params"]["gc"][3:-3]), tuple(theirs["order"]))
    assert ours.estimates["ar"] == pytest.approx(list(theirs["coef"].values())[:-1], abs=1e-3)
    assert ours.estimates["variance"] == pytest.approx(theirs["sigma2"], rel=1e-3)
    assert ours.dynamics.central(23)[0] == pytest.approx(theirs["mean"], abs=1e-3)


def test_a_mixed_process_maximises_the_gaussian_likelihood():
    moves = lfilter([1, 0.4], [1, -0.6], np.random.default_rng(1).normal(0, 0.1, 60)) - 0.5

    def misfit(values):
        phi, theta, drift, sd = values
        lagged = (1 + phi * theta) * (phi + theta) * phi ** np.arange(59)
        covariance = toeplitz([1 + 2 * phi * theta + theta**2, *lagged]) * sd**2 / (1 - phi**2)
        return -multivariate_normal.logpdf(moves - drift, cov=covariance)

    best = minimize(misfit, [0.6, 0.4, -0.5, 0.1], method="Nelder-Mead").x
    found = arima(np.cumsum([0, *moves]), (1, 1, 1)).estimates
    assert (*found["ar"], *found["ma"], found["drift"]) == pytest.approx(best[:3], abs=1e-3)


def test_the_spread_of_an_ar1_has_its_closed_form():
    process = arima(lfilter([1], [1, -0.7], np.random.default_rng(2).normal(size=80)), (1, 0, 0))
    phi, variance = process.estimates["ar"][0], process.estimates["variance"]
    expected = variance * (1 - phi ** (2 * np.arange(1, 9))) / (1 - phi**2)
    np.testing.assert_allclose(paths(process, 8)[:, 0].var(axis=1), expected, rtol=0.03)


def test_the_search_differences_a_trend_and_not_noise():
    noise = np.random.default_rng(3).normal(size=60)
    assert best_arima(noise).order[1] == 0
    assert best_arima(np.cumsum(noise - 2)).name == "ARIMA(0,1,0) with drift"


@pytest.mark.parametrize("drift_error", [False, True])
def test_a_random_walk_spreads_as_theory_says(drift_error):
    moves = np.random.default_rng(4).multivariate_normal([-1, 0.1], [[1, 0.15], [0.15, 0.04]], 40).T
    series = np.cumsum(np.c_[[0, 0], moves], axis=1)
    last = paths(random_walk(series, drift_error), 10)[-1]
    np.testing.assert_allclose(last.mean(axis=1), series[:, -1] + 10 * moves.mean(axis=1), atol=0.05)
    np.testing.assert_allclose(np.cov(last), np.cov(moves) * (10 + drift_error * 10**2 / 40), rtol=0.04)
    alone = paths(arima(series[0], (0, 1, 0), drift_error=drift_error), 10)[-1, 0]
    assert alone.var() == pytest.approx(last[0].var(), rel=0.04)


def test_a_damped_trend_carries_on_a_damped_curve():
    curve = 5 + np.cumsum(0.92 ** np.arange(40))
    np.testing.assert_allclose(damped_trend(curve[:30]).dynamics.central(10)[0], curve[30:], atol=1e-6)


@pytest.mark.parametrize("length", [1, 2, 50, 3000, 100_000])
def test_quantiles_are_numpys(length):
    random, levels = np.random.default_rng(length), np.array([0.001, 0.025, 0.5, 0.9])
    rows = np.array(
        [random.lognormal(0, 4, length), random.integers(0, 3, length), random.normal(size=length)]
    )
    for values in (rows.astype(np.float32), np.vstack([rows, np.ones(length)])):
        np.testing.assert_allclose(
            row_quantiles(values, levels), np.quantile(values.astype(float), levels, axis=1), rtol=1e-9
        )
