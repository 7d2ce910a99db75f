"""Projections, their simulation, and refits."""

from dataclasses import replace
from itertools import repeat

import numpy as np
import pytest
from scipy.stats import norm

from app.errors import BadInput
from app.services.forecasting.classical.extrapolation import TrendOptions, extrapolate
from app.services.forecasting.classical.refits import refits
from app.services.forecasting.classical.spec import ModelSpec
from app.services.forecasting.outlook import central_outlook, simulated_outlook
from app.services.forecasting.scoring import score_forecast
from app.services.lexis import Grid
from app.services.models.fit import Experience, FitOptions
from app.services.models.registry import MODELS
from app.services.spans import Span
from tests.realdata import country
from tests.reference import corrected, england_and_wales, fitted, male_basis, village, window

LEVELS = np.array([0.025, 0.5, 0.975])


@pytest.fixture(scope="module")
def pensioners(demo):
    return corrected(demo.data, "male", "v6", "60-89", "1980-2020")


def bands(basis, horizon=10, paths=4000, at=(65,)):
    return simulated_outlook(basis, horizon, at, LEVELS, paths, np.random.default_rng(0))


def test_lee_carter_quantiles_have_their_closed_form(pensioners):
    basis = male_basis("lc", pensioners)
    fit = basis.fit
    kt, steps = fit.terms.kt[0], np.arange(1, 11)
    index = (
        kt[-1] + steps * np.diff(kt).mean() + np.outer(norm.ppf(LEVELS), steps**0.5) * np.diff(kt).std(ddof=1)
    )
    expected = fit.terms.ax[:, None] + fit.terms.bx[0][:, None] * index[:, None, :]
    width = (expected[2] - expected[0]).max()
    assert np.abs(np.log(bands(basis, paths=40_000).rate) - expected).max() < width / 50


@pytest.mark.parametrize("model", [name for name in MODELS if name != "li-lee"])
def test_the_forecast_carries_on_from_the_fit_and_is_the_median_path(pensioners, model):
    basis = male_basis(
        model, pensioners, clip=3 * MODELS[model].cohort_term, cohort_trend=model != "rh", components=2
    )
    fit, projection = basis.fit, basis.extrapolation
    central, simulated = projection.central(10), bands(basis)
    assert np.nanmax(np.abs(np.log(central[:, 0] / fit.fitted[:, -1]))) < 0.05
    moves = np.diff(np.c_[fit.terms.kt, projection.terms(1).kt])
    np.testing.assert_allclose(moves[:, -1], moves[:, :-1].mean(axis=1), atol=1e-9)
    np.testing.assert_allclose(simulated.rate[1], central, rtol=0.01)
    assert (np.diff(simulated.rate, axis=0) > 0).all()


@pytest.mark.parametrize("link", ["log", "logit"])
def test_an_observed_jump_off_moves_each_age_by_its_last_residual(pensioners, link):
    fit = fitted("apc", pensioners, link=link)
    start = {way: extrapolate(fit, TrendOptions(jump_off=way)).central(3) for way in ("fitted", "observed")}
    deaths, exposure = pensioners.deaths[:, -1], pensioners.exposure[:, -1]
    scale = fit.link.predictor
    residual = scale(deaths / (exposure + deaths / 2 * (link == "logit"))) - scale(fit.fitted[:, -1])
    np.testing.assert_allclose(
        (scale(start["observed"]) - scale(start["fitted"])).T, [residual] * 3, atol=1e-9
    )


def test_an_observed_jump_off_does_not_freeze_an_age_at_zero():
    fit = fitted("lc", corrected(village(), "male", "v5", "40-90", "1990-2020"))
    projection = extrapolate(fit, TrendOptions(jump_off="observed"))
    assert (fit.experience.deaths[:, -1] == 0).any()
    assert projection.central(1).min() > 1e-6
    assert "jump_off_fitted" in [notice.code for notice in projection.notices]


def test_survival_is_the_product_along_the_diagonal(pensioners):
    outlook = central_outlook(male_basis("cbd", pensioners, link="logit"), 20, (65,))
    np.testing.assert_allclose(outlook.survival[0], np.cumprod(1 - outlook.rate[5:].diagonal()))


@pytest.mark.parametrize("link", ["log", "logit"])
def test_survival_stays_a_probability_however_high_the_rates(pensioners, link):
    dire = Experience(pensioners.grid, pensioners.deaths * np.linspace(1, 60, 41), pensioners.exposure)
    outlook = bands(male_basis("lc", dire, link=link), 60, 200)
    assert outlook.rate.max() > 2 if link == "log" else outlook.rate.max() <= 1
    assert 0 <= outlook.survival.min() <= outlook.survival.max() <= 1
    assert (np.diff(outlook.survival, axis=-1) <= 0).all()
    assert (outlook.life_expectancy > 0).all()


def test_the_bootstrap_scatters_an_age_term_by_its_standard_error(pensioners):
    spec = ModelSpec(MODELS["lc"], FitOptions(), TrendOptions())
    draws, _ = refits(
        spec, spec.extrapolate(pensioners), repeat(pensioners.exposure, 100), np.random.default_rng(0)
    )
    scatter = np.std([draw.level for draw in draws], axis=0)
    assert np.mean(scatter * pensioners.deaths.sum(axis=1) ** 0.5) == pytest.approx(1, abs=0.05)


def test_a_fit_that_did_not_converge_is_not_bootstrapped(pensioners):
    spec = ModelSpec(MODELS["lc"], FitOptions(), TrendOptions())
    stalled = extrapolate(replace(spec.fit(pensioners), converged=False), spec.trends)
    with pytest.raises(BadInput, match="does not converge"):
        refits(spec, stalled, [pensioners.exposure], None)


def test_a_forecast_that_leaves_every_past_trend_is_flagged():
    def codes(model, data):
        return [notice.code for notice in extrapolate(fitted(model, data), TrendOptions()).notices]

    assert "forecast_leaves_trend" in codes("rh", corrected(country("BLR"), "male", "v5", "0-100"))
    assert codes("apc", england_and_wales()) == []


def lee_carter_world(seed):
    random = np.random.default_rng(seed)
    kt = np.cumsum(random.normal(-0.02, 0.02, 90))
    exposure = np.full((10, 90), 1e5)
    rate = np.exp(np.linspace(-3, -2, 10)[:, None] + kt)
    return Experience(Grid(Span(50, 59), Span(1921, 2010)), random.poisson(rate * exposure) * 1.0, exposure)


def test_intervals_cover_as_promised_when_the_model_is_true():
    scores = []
    for world in map(lee_carter_world, range(150)):
        basis = male_basis("lc", window(world, None, "1921-2007"), TrendOptions(drift_uncertainty=True))
        later = window(world, None, "2008-2010")
        scores.append(score_forecast(basis, later, basis.ages, 0.8, 400, np.random.default_rng(1)))
    assert np.mean([score.coverage_with_noise for score in scores]) == pytest.approx(0.8, abs=0.06)
    assert np.mean([score.life_expectancy.coverage for score in scores]) == pytest.approx(0.8, abs=0.07)
