"""Annuities against closed forms and plain sums."""

import numpy as np
import pytest

from app.services.forecasting.outlook import cohort_expectancies
from app.services.lexis import Grid
from app.services.models.fit import Experience
from app.services.pricing.annuities import Annuities, PaymentTerms
from app.services.pricing.unit_annuities import UnitAnnuities
from app.services.spans import Span
from tests.reference import corrected, male_basis

PENSIONERS = UnitAnnuities(Span(60, 109), 0.02)


@pytest.fixture(scope="module")
def basis(demo):
    return male_basis("apc", corrected(demo.data, "male", "v5", "60-110", "1990-2020"))


def test_a_constant_q_gives_a_geometric_sum():
    exposure = np.full((10, 5), 1e4)
    flat = Experience(Grid(Span(50, 59), Span(2000, 2004)), exposure * 0.1 / 0.95, exposure)
    values = UnitAnnuities(Span(50, 59), 0.03).central(male_basis("cbd", flat, link="logit"))
    ratio, payments = 0.9 / 1.03, np.arange(10, 0, -1)
    np.testing.assert_allclose(values, ratio * (1 - ratio**payments) / (1 - ratio), rtol=1e-7)


@pytest.mark.parametrize("age", [60, 75])
def test_values_follow_the_cohorts_diagonal(basis, age):
    ages = np.arange(age, 125)
    m = basis.central(65)[np.minimum(ages, 110) - 60, ages - age]
    alive = np.cumprod(np.where(ages < 110, (2 - m) / (2 + m), np.exp(-m)))
    value = alive @ 1.02 ** -np.arange(1, len(m) + 1)
    assert PENSIONERS.central(basis)[age - 60] == pytest.approx(value, rel=1e-9)
    assert cohort_expectancies(basis, PENSIONERS.ages)[age - 60] == pytest.approx(alive.sum() + 0.5, abs=4e-3)


def test_simulated_values_scatter_around_the_central_ones(basis):
    simulated = PENSIONERS.simulated(basis, 2000, seed=0)
    np.testing.assert_allclose(simulated.mean(axis=1), PENSIONERS.central(basis), rtol=2e-3)
    assert (simulated.std(axis=1) > 0).all()


def test_on_a_closed_basis_they_are_worth_what_policies_are(basis):
    closed, ages = basis.closed(), PENSIONERS.ages.values()
    policies = Annuities(ages, ages, np.ones(len(ages)), PaymentTerms((0.02,)))
    np.testing.assert_allclose(PENSIONERS.central(closed), policies.policy_values(closed.q(Span(2021, 2081))))
