"""Li-Lee against two Poisson fits by another algorithm, and how a group's tables are pooled."""

from dataclasses import replace

import numpy as np
import pytest

from app.errors import BadInput
from app.services.forecasting.classical.arima import arima
from app.services.forecasting.classical.extrapolation import TrendOptions, extrapolate
from app.services.lexis import Grid
from app.services.models.experience import Experience
from app.services.models.group import Group
from app.services.spans import Span
from tests.reference import fitted, window

GRID = Grid(Span(60, 79), Span(1990, 2019))


def member(seed, size):
    """A common fall in mortality, and a wave of its own."""
    random, age, time = np.random.default_rng(seed), np.linspace(0, 1, 20)[:, None], np.arange(30)
    log_rate = -4.5 + 2 * age - (0.03 - 0.02 * age) * time + (0.05 + 0.1 * age) * np.sin(time / 4 + 2 * seed)
    exposure = size * random.uniform(0.8, 1.2, GRID.size)
    return Experience(GRID, random.poisson(exposure * np.exp(log_rate)).astype(float), exposure)


def goodman(deaths, exposure):
    """Poisson Lee-Carter one set of parameters at a time, as Brouhns, Denuit and Vermunt (2002) do it."""
    a, b, k = np.log(deaths.sum(1) / exposure.sum(1)), np.full(20, 1 / 20), np.zeros(30)

    def expected():
        return exposure * np.exp(a[:, None] + np.outer(b, k))

    for _ in range(300):
        k += b @ (deaths - expected()) / (b**2 @ expected())
        b += (deaths - expected()) @ k / (expected() @ k**2)
        a += np.log(deaths.sum(1) / expected().sum(1))
    return a + b * k.mean(), b / b.sum(), (k - k.mean()) * b.sum()


OWN, OTHERS = member(0, 3e4), {"A": member(1, 1e5), "B": member(2, 5e4)}


def test_it_is_two_poisson_fits_in_turn():
    everyone = [OWN, *OTHERS.values()]
    big_a, big_b, big_k = goodman(sum(m.deaths for m in everyone), sum(m.exposure for m in everyone))
    group_rate = np.exp(big_a[:, None] + np.outer(big_b, big_k))
    a, b, k = goodman(OWN.deaths, OWN.exposure * group_rate)

    fit = fitted("li-lee", OWN, group=Group(OTHERS))
    np.testing.assert_allclose(fit.fitted, group_rate * np.exp(a[:, None] + np.outer(b, k)), rtol=1e-6)
    for ours, theirs in ((fit.terms.ax, big_a + a), (fit.terms.bx, [big_b, b]), (fit.terms.kt, [big_k, k])):
        np.testing.assert_allclose(ours, theirs, atol=1e-5)
    assert (fit.npar, fit.converged) == (3 * 20 + 2 * 30 - 4, True)

    future = extrapolate(fit, TrendOptions()).terms(20).kt
    steps = np.arange(1, 21)
    np.testing.assert_allclose(future[0], big_k[-1] + steps * np.diff(big_k).mean(), atol=1e-4)
    ar1 = arima(k, (1, 0, 0)).estimates
    np.testing.assert_allclose(future[1], ar1["mean"] + ar1["ar"] ** steps * (k[-1] - ar1["mean"]), atol=1e-3)


def test_members_improve_alike_in_the_long_run():
    def yearly_change(own, others):
        terms = extrapolate(fitted("li-lee", own, group=Group(others)), TrendOptions()).terms(500)
        return terms.bx.T @ np.diff(terms.kt)[:, -1]

    theirs = yearly_change(OTHERS["A"], {"own": OWN, "B": OTHERS["B"]})
    np.testing.assert_allclose(yearly_change(OWN, OTHERS), theirs, atol=1e-6)


def test_years_that_a_member_lacks_are_skipped_and_named():
    fit = fitted("li-lee", OWN, group=Group(OTHERS | {"B": window(OTHERS["B"], years="1993-2017")}))
    shorter = fitted("li-lee", window(OWN, years="1993-2017"), group=Group(OTHERS))
    np.testing.assert_allclose(fit.fitted[:, 3:-2], shorter.fitted, rtol=1e-6)
    [warning] = fit.warnings
    assert warning.code == "group_lacks_years"
    assert "B has no data for 1990-1992, 2018-2019" in warning.message


def test_a_members_oldest_ages_are_summed_into_an_open_group():
    other = replace(OTHERS["A"], grid=replace(GRID, open_age=79))
    own = window(OWN, "60-75")
    own = replace(own, grid=replace(own.grid, open_age=75))
    pooled = Group({"A": other}).pooled_with(own)
    np.testing.assert_allclose(pooled.deaths[-1], own.deaths[-1] + other.deaths[15:].sum(axis=0))
    np.testing.assert_allclose(pooled.exposure[-1], own.exposure[-1] + other.exposure[15:].sum(axis=0))
    # The other way round, an open group cannot stand for a single age.
    assert Group({"own": own}).shared_ages(other.grid) == Span(60, 74)
    with pytest.raises(BadInput, match="has only ages 60-74"):
        Group({"own": own}).pooled_with(other)
