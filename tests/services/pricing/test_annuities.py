"""Annuities against closed forms, and against adding up their payments one by one."""

import math

import numpy as np
import pytest

from app.services.pricing.annuities import Annuities, PaymentTerms
from app.services.pricing.improvement import LongTermRate


def value(q, age, start_age=None, **terms):
    annuities = Annuities(np.array([age]), np.array([start_age or age]), np.ones(1), PaymentTerms(**terms))
    return annuities.policy_values(q)[0]


def gompertz_table():
    ages, years = np.ogrid[:121, :121]
    q = 1 - np.exp(-3e-5 * np.exp(0.095 * ages - 0.012 * years))
    q[-1] = 1
    return q


@pytest.mark.parametrize("frequency", [1, 12])
@pytest.mark.parametrize("timing", ["arrears", "advance"])
@pytest.mark.parametrize("wait", [0, 10])
def test_a_constant_hazard_gives_a_geometric_series(frequency, timing, wait):
    hazard, interest, age = 0.04, 0.03, 60
    q = np.full((121, 121), 1 - math.exp(-hazard))
    q[-1] = 1
    ratio = math.exp(-(hazard + math.log(1 + interest)) / frequency)
    first, last = wait * frequency + (timing == "arrears"), (120 - age) * frequency
    expected = (ratio**first - ratio ** (last + 1)) / (1 - ratio) / frequency
    found = value(q, age, age + wait, spot_rates=(interest,), timing=timing, frequency=frequency)
    assert found == pytest.approx(expected, rel=1e-12)


def test_a_life_follows_its_diagonal_and_each_term_its_spot_rate():
    q, curve = gompertz_table(), (-0.005, 0.01, 0.02, 0.035)
    alive, expected = 1.0, 0.0
    for term in range(1, 52):
        alive *= 1 - q[69 + term, term - 1]
        expected += alive / (1 + curve[min(term, 4) - 1]) ** term
    assert value(q, 70, spot_rates=curve) == pytest.approx(expected, rel=1e-12)


def test_monthly_payments_are_near_woolhouses_formula():
    q = gompertz_table()
    yearly, monthly = (value(q, 65, spot_rates=(0.02,), timing="advance", frequency=f) for f in (1, 12))
    assert monthly == pytest.approx(yearly - 11 / 24, abs=0.01)


def test_a_life_of_120_is_paid_only_in_advance():
    assert value(gompertz_table(), 120, spot_rates=(0.02,)) == 0
    assert value(gompertz_table(), 120, spot_rates=(0.02,), timing="advance", frequency=12) == 1 / 12


def test_the_total_on_many_tables_is_the_sum_of_the_policies():
    random = np.random.default_rng(1)
    ages = random.integers(20, 121, 300)
    starts = np.maximum(ages, random.integers(50, 70, 300))
    annuities = Annuities(ages, starts, random.uniform(0, 9, 300), PaymentTerms((0.01, 0.03), "advance", 12))
    tables = [gompertz_table() ** power for power in (1, 1.1)]
    expected = [annuities.policy_values(q).sum() for q in tables]
    assert annuities.total_values(np.dstack(tables)) == pytest.approx(expected, rel=1e-12)


def test_improvements_move_in_even_steps_to_the_long_term_rate():
    q = np.tile(0.1 * 0.97 ** np.arange(40), (121, 1))
    q[-1] = 1
    converged = LongTermRate(0.01, 10).applied(q)
    ratios = converged[:, 1:] / converged[:, :-1]
    assert converged[:, 0] == pytest.approx(q[:, 0])
    assert ratios[65, 4] == pytest.approx(math.sqrt(0.97 * 0.99))
    assert ratios[85, 9:] == pytest.approx(0.99)
    assert ratios[100, 9:] == pytest.approx(0.996)
    assert ratios[110:, 9:] == pytest.approx(1)
    assert (converged[-1] == 1).all()


def test_each_life_has_its_own_factor_and_many_are_interpolated_for_capital():
    random, q = np.random.default_rng(0), gompertz_table()
    ages, factors = random.integers(55, 100, 40), random.uniform(0.5, 4, 40)
    annuities = Annuities(ages, np.maximum(ages, 65), np.ones(40), PaymentTerms((0.02,)), factors)
    expected = []
    for age, factor in zip(ages, factors, strict=True):
        alive = np.cumprod(1 - np.minimum(factor * q.diagonal(-age)[:-1], 1))
        terms = np.arange(1, len(alive) + 1)
        expected.append((alive / 1.02**terms)[age + terms > 65].sum())
    np.testing.assert_allclose(annuities.policy_values(q), expected, rtol=1e-12)
    assert annuities.total_values(q[:, :, None])[0] == pytest.approx(sum(expected), rel=1e-4)
