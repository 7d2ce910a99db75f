"""Annuities against closed forms and plain sums."""

import numpy as np
import pytest

from app.services.actuarial.annuities import central_annuities, cohort_expectancies, simulated_annuities
from app.services.forecasting.classical.extrapolation import TrendOptions, extrapolate
from app.services.lexis import Grid
from app.services.models.fit import Experience
from app.services.spans import Span
from tests.reference import corrected, fitted


@pytest.fixture(scope="module")
def projection(demo):
    return extrapolate(
        fitted("apc", corrected(demo.data, "male", "v5", "60-110", "1990-2020")), TrendOptions()
    )


def test_a_constant_q_gives_a_geometric_sum():
    exposure = np.full((10, 5), 1e4)
    flat = Experience(Grid(Span(50, 59), Span(2000, 2004)), exposure * 0.1 / 0.95, exposure)
    values = central_annuities(extrapolate(fitted("cbd", flat, link="logit"), TrendOptions()), "male", 0.03)
    ratio, payments = 0.9 / 1.03, np.arange(10, 0, -1)
    np.testing.assert_allclose(values, ratio * (1 - ratio**payments) / (1 - ratio), rtol=1e-7)


@pytest.mark.parametrize("age", [60, 75])
def test_values_follow_the_cohorts_diagonal(projection, age):
    ages = np.arange(age, 125)
    m = projection.central(65)[np.minimum(ages, 110) - 60, ages - age]
    alive = np.cumprod(np.where(ages < 110, (2 - m) / (2 + m), np.exp(-m)))
    value = alive @ 1.02 ** -np.arange(1, len(m) + 1)
    assert central_annuities(projection, "male", 0.02)[age - 60] == pytest.approx(value, rel=1e-9)
    assert cohort_expectancies(projection, "male")[age - 60] == pytest.approx(alive.sum() + 0.5, abs=4e-3)


def test_simulated_values_scatter_around_the_central_ones(projection):
    simulated = simulated_annuities([projection], "male", 0.02, 2000, np.random.default_rng(0))
    np.testing.assert_allclose(simulated.mean(axis=1), central_annuities(projection, "male", 0.02), rtol=2e-3)
    assert (simulated.std(axis=1) > 0).all()
