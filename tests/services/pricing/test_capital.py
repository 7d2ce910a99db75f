"""The correlation of the sexes' shocks, as estimated and as drawn."""

import numpy as np
import pytest

from app.services.lexis import Grid
from app.services.models.fit import Experience
from app.services.pricing.capital import NextYear, sex_correlation
from app.services.spans import Span


def sexes(correlation, people, years=41, seed=0, shock=0.0):
    """Yearly changes with a standard deviation of 2% and exactly this correlation, and Poisson deaths."""
    random = np.random.default_rng(seed)
    draws = random.standard_normal((years - 1, 2))
    one, other = np.linalg.qr(draws - draws.mean(axis=0))[0].T * 0.02 * np.sqrt(years - 2)
    changes = {"female": one, "male": correlation * one + np.sqrt(1 - correlation**2) * other}
    grid = Grid(Span(55, 90), Span(2021 - years, 2020))
    exposure = np.full(grid.size, float(people))
    series = {}
    for sex, steps in changes.items():
        level = np.concatenate([[0], steps.cumsum()]) + shock * (grid.years == 2020)
        rate = np.exp(-10 + 0.09 * grid.ages[:, None] + level)
        series[sex] = Experience(grid, random.poisson(exposure * rate).astype(float), exposure)
    return series


def test_chance_in_the_deaths_does_not_dilute_the_correlation():
    # Here chance adds 40% to the variance, so the plain correlation of the changes is about 0.55.
    estimates = [sex_correlation(sexes(0.8, 6000, seed=seed), []) for seed in range(30)]
    assert np.mean(estimates) == pytest.approx(0.8, abs=0.06)


def test_years_left_out_do_not_count():
    series = sexes(0.3, 1e8, shock=0.3)
    assert sex_correlation(series, []) > 0.8
    assert sex_correlation(series, [2020]) == pytest.approx(0.3, abs=0.1)


@pytest.mark.parametrize(("people", "years"), [(50, 41), (1e8, 8)])
def test_thin_or_short_data_gets_no_credit_for_diversification(people, years):
    assert sex_correlation(sexes(0.2, people, years), []) == 1


def test_drawn_shocks_are_standard_normal_with_that_correlation():
    shocks = NextYear.drawn(5000, 1, 0.7).shocks
    covariance = np.cov(shocks["female"], shocks["male"])
    assert covariance == pytest.approx(np.array([[1, 0.7], [0.7, 1]]), abs=0.04)
