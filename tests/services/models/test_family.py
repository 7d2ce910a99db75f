"""The maximum-likelihood family, against a dense design matrix and on hostile data."""

import numpy as np
import pytest
from scipy.special import expit

from app.errors import BadInput
from app.services.lexis import Grid
from app.services.models.family import Structure
from app.services.models.fit import Experience, Terms
from app.services.models.links import LINKS
from app.services.models.newton import Likelihood
from app.services.models.registry import MODELS
from app.services.spans import Span
from tests.reference import corrected, fitted, village, window

FAMILY = [name for name, model in MODELS.items() if not model.least_squares and name != "li-lee"]


@pytest.fixture(scope="module")
def small(demo):
    return corrected(demo.data, "male", "v5", "70-81", "1985-1999")


def dummies(labels):
    return (labels[:, None] == np.unique(labels)).astype(float)


def dense_fit(model, link, data, used):
    """Textbook IRLS on unconstrained dummies: the fitted rates, and the design's rank."""
    row, column = np.nonzero(used)
    age, year, cohort, x = dummies(row), dummies(column), dummies(column - row), row[:, None] / 10
    design = np.hstack(
        {
            "cbd": [year, year * x],
            "quadratic": [year, year * x, year * x**2],
            "m7": [year, year * x, year * x**2, cohort],
            "apc": [age, year, cohort],
            "plat": [age, year, year * x, cohort],
            "plat-full": [age, year, year * x, year * np.maximum(0.55 - x, 0), cohort],
        }[model]
    )
    deaths = data.deaths[used]
    at_risk = data.exposure[used] + deaths / 2 * (link == "logit")
    predictor = np.log((deaths + 0.5) / at_risk)
    for _ in range(20):
        rate = expit(predictor) if link == "logit" else np.exp(predictor)
        weight = at_risk * rate * (1 - rate * (link == "logit"))
        target = predictor + (deaths - at_risk * rate) / weight
        predictor = design @ np.linalg.lstsq(design * weight[:, None] ** 0.5, target * weight**0.5)[0]
    return rate, np.linalg.matrix_rank(design)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("model", ["cbd", "quadratic", "m7", "apc", "plat", "plat-full"])
def test_constrained_terms_give_the_rates_of_an_unconstrained_glm(small, model, link):
    deaths = small.deaths.copy()
    deaths[3, 4], deaths[5, 6] = np.nan, 0
    data = Experience(small.grid, deaths, small.exposure)
    fit = fitted(model, data, link=link, clip=2)
    rates, rank = dense_fit(model, link, data, fit.used)
    np.testing.assert_allclose(fit.fitted[fit.used], rates, rtol=1e-7)
    assert (fit.npar, fit.nobs) == (rank, deaths.size - 6 - 1)
    assert fit.residuals[5, 6] < 0
    assert np.isnan(fit.residuals[3, 4])
    assert np.nansum(fit.residuals**2) == pytest.approx(fit.deviance)
    assert "cells_left_out" in [notice.code for notice in fit.warnings]


@pytest.mark.parametrize("model", FAMILY)
def test_every_stated_constraint_holds(small, model):
    fit = fitted(model, small, clip=2, cohort_trend=model != "rh")
    terms, born = fit.terms, fit.grid.cohorts - 1900
    sums = {"sum bx = 1": terms.bx.sum() - 1, "sum kt = 0": terms.kt.sum()}
    sums |= {f"sum kt[{i}] = 0": index.sum() for i, index in enumerate(terms.kt, 1)}
    if terms.gc is not None:
        sums |= {f"sum {c}gc = 0": np.nansum(terms.gc * born**n) for n, c in enumerate(("", "c ", "c^2 "))}
    assert [sums[constraint] for constraint in fit.constraints] == pytest.approx(
        [0] * len(fit.constraints), abs=1e-8
    )
    assert bool(fit.constraints) == (model not in ("cbd", "quadratic"))


def test_constraints_leave_the_rates_of_rh_unchanged(small):
    random, grid = np.random.default_rng(0), small.grid
    loose = Terms(*(random.normal(1, 1, size) for size in (12, (1, 12), (1, 15), 26)))
    everything = (np.ones(size, dtype=bool) for size in (12, 15, 26))
    identified = Structure(True, None, 0)._identified(loose, grid, *everything)
    np.testing.assert_allclose(identified.predictor(grid), loose.predictor(grid), atol=1e-12)
    assert identified.bx.sum() == pytest.approx(1)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("model", ["lc", "rh"])
def test_no_nudge_of_a_bilinear_fit_raises_the_likelihood(small, model, link):
    fit = fitted(model, small, link=link)
    likelihood = Likelihood(
        small.grid, fit.link, small.deaths, fit.link.at_risk(small.deaths, small.exposure)
    )
    top, random = likelihood.at(fit.terms).loglik, np.random.default_rng(0)
    assert fit.converged
    for _ in range(20):
        nudged = (t if t is None else t + random.normal(0, 1e-5, t.shape) for t in vars(fit.terms).values())
        assert likelihood.at(Terms(*nudged)).loglik < top


def test_lee_carter_recovers_the_terms_that_made_the_data():
    ax, bx, kt = np.linspace(-6, -2, 9), np.arange(1, 10) / 45, np.linspace(7, -7, 8)
    exposure = np.full((9, 8), 1e5)
    data = Experience(
        Grid(Span(60, 68), Span(2000, 2007)), exposure * np.exp(ax[:, None] + np.outer(bx, kt)), exposure
    )
    terms = fitted("lc", data).terms
    np.testing.assert_allclose(np.r_[terms.ax, terms.bx[0], terms.kt[0]], np.r_[ax, bx, kt], atol=1e-7)


@pytest.mark.parametrize("model", FAMILY)
def test_a_population_of_50_000_fits_with_its_zero_deaths_as_data(model):
    data = corrected(village(), "total", "v5", "40-95", "1990-2020")
    assert 40_000 < village().series["total"].population_start[:, -1].sum() < 60_000
    assert (data.deaths == 0).sum() > 50
    fit = fitted(model, data, cohort_trend=model != "rh")
    assert fit.converged
    assert fit.nobs == data.deaths.size
    assert (fit.fitted * data.exposure).sum() == pytest.approx(data.deaths.sum(), rel=1e-4)


def test_an_age_without_deaths_keeps_finite_terms_and_is_named(small):
    deaths = small.deaths.copy()
    deaths[0] = 0
    fit = fitted("lc", Experience(small.grid, deaths, small.exposure))
    assert fit.fitted[0].max() < 1e-8
    assert any(
        notice.code == "terms_without_deaths" and "ages 70" in notice.message for notice in fit.warnings
    )


def test_a_climb_that_is_cut_short_says_so(small, monkeypatch):
    monkeypatch.setattr("app.services.models.family._MOST_STEPS", 1)
    fit = fitted("rh", small)
    assert not fit.converged
    assert "cohort_trend=false" in next(n.message for n in fit.warnings if n.code == "not_converged")


@pytest.mark.parametrize(
    ("model", "ages", "years", "clip"),
    [("m7", "70-71", None, 0), ("lc", None, "1990", 0), ("apc", None, None, 13)],
)
def test_too_small_a_window_is_refused(small, model, ages, years, clip):
    with pytest.raises(BadInput, match="Widen the window"):
        fitted(model, window(small, ages, years), clip=clip)


@pytest.mark.parametrize("seed", [2, 3])
def test_lee_carter_converges_where_the_trend_is_buried_in_noise(seed):
    fit = fitted("lc", corrected(village(seed), "male", "v5", "60-89", "1990-2020"))
    assert fit.converged
    assert fit.warnings == ()


def test_lee_carter_is_steadied_and_says_so_where_no_maximum_exists():
    fit = fitted("lc", corrected(village(), "female", "v5", "0-100", "2000-2020"))
    assert fit.converged
    assert "sparse_deaths" in [notice.code for notice in fit.warnings]
    assert (fit.fitted * fit.experience.exposure).sum() == pytest.approx(
        fit.experience.deaths.sum(), rel=0.02
    )
