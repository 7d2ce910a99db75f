"""Years that are excluded or missing, and the years that a drift is learnt from."""

from dataclasses import replace
from threading import Event

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.optimize import minimize
from scipy.signal import lfilter
from scipy.stats import multivariate_normal

from app.cancellation import Abandoned, client_gone
from app.errors import BadInput
from app.services.forecasting.classical.arima import arima, best_arima
from app.services.forecasting.classical.extrapolation import TrendOptions, extrapolate, simulated_rates
from app.services.forecasting.classical.refits import refits
from app.services.forecasting.classical.trends import damped_trend, random_walk
from app.services.models.group import Group
from app.services.models.refits import bootstrapped_terms
from app.services.models.registry import MODELS
from app.services.spans import Span
from app.workflows.analyses.specs import spec_with
from tests.reference import corrected, fitted, village, window


@pytest.fixture(scope="module")
def men(demo):
    return corrected(demo.data, "male", "v6", "60-79", "1990-2020")


@pytest.fixture(scope="module")
def specified(demo):
    group = Group({"women": corrected(demo.data, "female", "v6")})
    usual = {"group": group, "components": 2, "cohort_trend": False}
    return lambda model, **options: spec_with(MODELS[model], usual | options)


def scaled(experience, years, factor):
    return replace(
        experience, deaths=experience.deaths * np.where(np.isin(experience.grid.years, years), factor, 1)
    )


def variance_after(process, steps):
    later = process.dynamics.after(steps)
    return ((later.observe @ later.spread) ** 2).sum()


@pytest.mark.parametrize("model", MODELS)
def test_an_excluded_year_counts_as_little_as_a_missing_one(men, specified, model):
    years = (1990, 2003, 2004, 2019)
    excluded = specified(model, exclude_years=years).extrapolate(scaled(men, years, 3))
    missing = specified(model).extrapolate(scaled(men, years, np.nan))
    np.testing.assert_allclose(excluded.central(10), missing.central(10), rtol=1e-9)
    assert excluded.fit.nobs == 20 * 27
    assert excluded.fit.grid.years[np.isnan(excluded.fit.terms.kt[0])].tolist() == list(years)
    assert np.isfinite(excluded.fit.observed).all()
    assert "cells_left_out" in {notice.code for notice in missing.notices}
    assert "cells_left_out" not in {notice.code for notice in excluded.notices}


@pytest.mark.parametrize("jump_off", ["fitted", "observed"])
@pytest.mark.parametrize("model", MODELS)
def test_excluding_the_last_years_gives_the_forecast_made_before_them(men, specified, model, jump_off):
    options, years = {"jump_off": jump_off, "clip": 2}, (2018, 2019, 2020)
    excluded = specified(model, **options, exclude_years=years).extrapolate(scaled(men, years, 1.2))
    earlier = specified(model, **options).extrapolate(window(men, years="1990-2017"))
    assert excluded.jump_off_year == 2017
    np.testing.assert_allclose(excluded.central(10), earlier.central(13)[:, 3:], rtol=1e-5)
    spread, expected = excluded.period.spread, earlier.period.after(3).spread
    assert (spread**2).sum() == pytest.approx((expected**2).sum(), rel=1e-4)


def test_a_random_walk_counts_the_years_of_a_gap():
    found = random_walk(np.array([[0, -1, np.nan, np.nan, np.nan, -9, -12]]), False).estimates
    assert found["drift"] == pytest.approx([-2])
    # The steps of 1, 4 and 1 years miss the drift by 1, 0 and -1.
    assert found["covariance"].item() == pytest.approx((1 / 1 + 0 / 4 + 1 / 1) / 2)


@pytest.mark.parametrize("d", [0, 1, 2])
def test_an_arima_with_gaps_is_the_gaussian_model_of_the_known_years(d):
    series = lfilter([1], [1, -0.6], np.random.default_rng(d).normal(size=40)) - 0.5 * (d < 2)
    series[:d] = 0
    summing = np.linalg.matrix_power(np.tri(45), d)[:, d:]
    series = summing[:40, : 40 - d] @ series[d:]
    series[[8, 9, 10, 20, 36, 37, 38]] = np.nan
    known = np.flatnonzero(np.isfinite(series))[d:]

    def moments(phi, mean, sd):
        covariance = toeplitz(phi ** np.arange(45 - d)) * sd**2 / (1 - phi**2)
        return summing.sum(axis=1) * mean * (d < 2), summing @ covariance @ summing.T

    def misfit(values):
        mean, covariance = moments(np.tanh(values[0]), *values[1:])
        return -multivariate_normal.logpdf(series[known], mean[known], covariance[np.ix_(known, known)])

    free, constant, _ = minimize(misfit, [0.5, -0.5, 1], method="Nelder-Mead", tol=1e-6).x
    process = arima(series, (1, d, 0))
    assert process.estimates["ar"] == pytest.approx([np.tanh(free)], abs=1e-3)
    mean, covariance = moments(np.tanh(free), constant, np.sqrt(process.estimates["variance"]))
    weights = np.linalg.solve(covariance[np.ix_(known, known)], covariance[known, -1])
    assert process.dynamics.central(5)[0, -1] == pytest.approx(
        mean[-1] + weights @ (series - mean[:40])[known], abs=1e-2
    )
    assert variance_after(process, 5) == pytest.approx(
        covariance[-1, -1] - weights @ covariance[known, -1], rel=1e-3
    )


def test_a_long_gap_does_not_pass_for_smooth_data():
    """A straight line across it would halve the variance, and look like autocorrelation."""
    series = np.cumsum(np.random.default_rng(7).normal(-1, 1, 80))
    series[20:60] = np.nan
    walk = random_walk(series[None], False).estimates
    assert arima(series, (0, 1, 0)).estimates["variance"] == pytest.approx(walk["covariance"].item())
    assert best_arima(series).estimates["variance"] == pytest.approx(walk["covariance"].item(), rel=0.25)


def test_a_damped_trend_follows_its_curve_through_a_gap():
    curve = 5 + np.cumsum(0.92 ** np.arange(40))
    seen = curve[:30].copy()
    seen[[0, *range(5, 15), 27, 28]] = np.nan
    np.testing.assert_allclose(damped_trend(seen).dynamics.central(10)[0], curve[30:], atol=1e-6)


@pytest.mark.parametrize("trend", [{}, {"trend": "arima", "trend_order": (0, 1, 0)}])
@pytest.mark.parametrize(
    ("asked", "first", "last"), [(11, 2010, 2020), (Span(1995, 2005), 1995, 2005), (99, 1990, 2020)]
)
def test_the_drift_is_that_of_its_years_and_goes_on_from_the_last_year(men, trend, asked, first, last):
    fit = fitted("lc", men)
    projection = extrapolate(fit, TrendOptions(drift_years=asked, drift_uncertainty=True, **trend))
    kt = fit.terms.kt[0]
    steps = np.diff(kt[first - 1990 : last - 1989])
    assert projection.drift_years == Span(first, last)
    np.testing.assert_allclose(projection.terms(5).kt[0], kt[-1] + steps.mean() * np.arange(1, 6))
    expected = steps.var(ddof=1) * (5 + 5**2 / len(steps))
    assert variance_after(projection.period_processes[0], 5) == pytest.approx(expected)


@pytest.mark.parametrize("model", MODELS)
def test_every_model_follows_a_faster_recent_trend_when_asked(men, specified, model):
    faster = replace(men, deaths=men.deaths * np.exp(-0.03 * np.maximum(men.grid.years - 2010, 0)))
    options = {"trend": "random-walk", "group": Group({"twin": faster})}
    whole, recent = (
        np.log(specified(model, **options, drift_years=years).extrapolate(faster).central(11)).mean(axis=0)
        for years in (None, 11)
    )
    # The last ten steps are 3% faster, which the mean of all thirty puts at 1%.
    assert ((recent - whole)[-1] - (recent - whole)[0]) / 10 == pytest.approx(-0.02, abs=0.004)


def test_a_year_that_lacks_many_ages_is_not_smoothed_into_data(men):
    deaths = men.deaths.copy()
    deaths[5:, -1] = np.nan
    fit = fitted("fdm", replace(men, deaths=deaths))
    np.testing.assert_allclose(fit.fitted[:, :-1], fitted("fdm", window(men, years="1990-2019")).fitted)
    assert np.isnan(fit.terms.kt[:, -1]).all()


@pytest.mark.parametrize("years", [range(1995, 2016), range(1991, 2021, 2)])
def test_gaps_that_part_period_from_cohort_effects_are_refused(men, years):
    with pytest.raises(BadInput, match="cannot be told apart"):
        fitted("apc", men, exclude_years=tuple(years))


def test_refits_whose_youngest_cohort_has_no_deaths_still_simulate():
    spec, random = spec_with(MODELS["apc"], {}), np.random.default_rng(0)
    base = spec.extrapolate(corrected(village(), "male", "v5", "50-80", "2000-2020"))
    draws, _ = refits(spec, base, [base.fit.experience.exposure] * 12, random)
    assert len({draw.cohort.dynamics.spread.shape for draw in draws}) > 1
    assert np.isfinite(next(simulated_rates(draws, 2, random))).all()


def test_long_work_stops_once_the_client_has_left(men, specified):
    spec, random, gone = specified("lc-svd"), np.random.default_rng(0), Event()
    projection = spec.extrapolate(men)
    gone.set()
    token = client_gone.set(gone)
    try:
        for work in (
            lambda: fitted("lc", men),
            lambda: bootstrapped_terms(spec.model, spec.fitting, projection.fit, 2, random),
            lambda: next(simulated_rates([projection], 2, random)),
            lambda: best_arima(projection.fit.terms.kt[0]),
        ):
            with pytest.raises(Abandoned):
                work()
    finally:
        client_gone.reset(token)
