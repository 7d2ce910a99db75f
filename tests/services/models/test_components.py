"""Least-squares models and their smoothing."""

import numpy as np
import pytest

from app.errors import BadInput
from app.services.forecasting.classical.extrapolation import TrendOptions, extrapolate
from app.services.models.fit import Experience
from app.services.models.smoothing import smooth_log_rates
from app.services.synthetic import Scenario, simulate
from tests.reference import corrected, fitted, france, peer, village


@pytest.fixture(scope="module")
def table(demo):
    return corrected(demo.data, "male", "v6", "0-100", "1980-2020")


def with_deaths(data, cells, factor):
    deaths = data.deaths.copy()
    deaths[cells] *= factor
    return Experience(data.grid, deaths, data.exposure)


def test_lc_svd_names_the_cells_that_it_cannot_take(table):
    with pytest.raises(BadInput, match=r"2 cells \(ages 9; years 2001-2002\).*model=lc"):
        fitted("lc-svd", with_deaths(table, (9, slice(21, 23)), 0))


@pytest.mark.parametrize("model", ["lcs", "fdm"])
def test_smoothing_spans_zero_deaths_and_names_them(model):
    data = corrected(village(), "total", "v5", "40-95", "1990-2020")
    fit = fitted(model, data)
    assert "no_log_rate" in [notice.code for notice in fit.warnings]
    assert (fit.fitted * data.exposure).sum() == pytest.approx(data.deaths.sum(), rel=0.05)


def test_smoothing_comes_nearer_the_true_rates_than_the_data_does():
    noisy, true = (
        corrected(
            simulate(Scenario(yearly_births=50_000, seed=seed)).data, "male", "v6", "20-95", "1990-2020"
        )
        for seed in (1, None)
    )
    smooth = smooth_log_rates(noisy, 65)
    assert np.std(smooth - true.log_rate) < 0.5 * np.nanstd(noisy.log_rate - true.log_rate)


def test_smooth_rates_never_fall_from_the_age_given(table):
    dipping = with_deaths(table, slice(90, None), 0.3)
    assert np.diff(smooth_log_rates(dipping, 101)[65:], axis=0).min() < -0.01
    assert np.diff(smooth_log_rates(dipping, 65)[65:], axis=0).min() > -1e-9


@pytest.mark.parametrize("sex", ["female", "male"])
def test_smooth_rates_are_near_demographys(sex):
    theirs = peer("demography")[sex]["smooth"]
    ours = smooth_log_rates(france(sex), 65)[theirs["ages"]]
    np.testing.assert_allclose(
        ours[:, [0, -1]].T, np.log([theirs["rate_1950"], theirs["rate_2006"]]), atol=0.1
    )


def test_fdm_components_are_orthonormal_and_ordered(table):
    fit = fitted("fdm", table, components=4)
    np.testing.assert_allclose(fit.terms.bx @ fit.terms.bx.T, np.eye(4), atol=1e-12)
    np.testing.assert_allclose(fit.terms.kt.sum(axis=1), 0, atol=1e-9)
    assert (np.diff(fit.variance_explained) < 0).all()


def test_a_robust_fdm_forecasts_as_if_a_war_had_not_been(table):
    war = with_deaths(table, (slice(18, 45), [10, 11, 40]), 8)

    def forecast(data, robust):
        return np.log(
            extrapolate(fitted("fdm", data, robust=robust, components=2), TrendOptions()).central(10)
        )

    assert fitted("fdm", war, robust=True).odd_years == (1990, 1991, 2020)
    assert fitted("fdm", table, robust=True).odd_years == ()
    assert np.abs(forecast(war, True) - forecast(table, False))[18:45].max() < 0.05
    assert np.abs(forecast(war, False) - forecast(table, False))[18:45].max() > 1
