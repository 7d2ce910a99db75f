"""The 99.5% point of refitted values, and the correlation by which the sexes' are combined."""

from statistics import NormalDist

import numpy as np
import pytest

from app.services.lexis import Grid
from app.services.models.fit import Experience
from app.services.pricing.capital import capital_of, combined, drawn_shocks, sex_correlation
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


def test_capital_hardly_moves_with_the_seed_when_other_chance_is_a_third_of_the_variance():
    def estimate(seed):
        shocks, other = drawn_shocks(1000, seed), np.random.default_rng([seed, 1]).standard_normal(1000)
        return capital_of(shocks, 100 - np.sqrt(2 / 3) * shocks + np.sqrt(1 / 3) * other)

    errors = np.array([estimate(seed) for seed in range(12)]) / NormalDist().inv_cdf(0.995) - 1
    assert abs(errors.mean()) < 0.015
    assert errors.std() < 0.025


@pytest.mark.parametrize("refits", [1000, 1300, 10_000])
def test_capital_follows_a_skewed_value(refits):
    shocks = drawn_shocks(refits, 0)
    lognormal = np.exp(0.1 * NormalDist().inv_cdf(0.995)) - np.exp(0.1**2 / 2)
    assert capital_of(shocks, np.exp(-0.1 * shocks)) == pytest.approx(lognormal, rel=0.005)


def test_unisex_policies_get_no_credit_for_diversification():
    assert combined({"female": 3, "male": 4, "total": 2}, correlation=0) == 7
