"""The diagnostics on errors that were planted, and by hand."""

import numpy as np
import pytest

from app.services.diagnostics.concavity import concavity
from app.services.diagnostics.improvements import improvements
from app.services.diagnostics.signatures import signature
from app.services.diagnostics.suspects import screen
from app.services.lexis import Grid
from app.services.models.fit import Experience
from app.services.spans import Span
from app.services.synthetic import Scenario, simulate
from tests.reference import corrected, village


@pytest.fixture(scope="module")
def clean():
    return corrected(simulate(Scenario(wars=False)).data, "total", "v5", "40-100")


def with_rates_times(data, factor):
    return Experience(data.grid, data.deaths, data.exposure / factor)


def suspects(data, kind="cohorts"):
    return {
        found.label: found.size for found in getattr(screen(data, concavity(data)), kind) if abs(found.z) >= 4
    }


def test_concavity_by_hand():
    deaths = np.array([[100.0], [400.0], [400.0], [0.0], [50.0]])
    found = concavity(Experience(Grid(Span(60, 64), Span(2000, 2000)), deaths, np.full((5, 1), 1e4)))
    np.testing.assert_allclose(found.value[:, 0], [np.nan, np.log(2), np.nan, np.nan, np.nan])
    assert found.standardised[1, 0] == pytest.approx(np.log(2) / (1 / 400 + 1 / 400 + 1 / 1600) ** 0.5)


def test_standardised_concavity_is_standard_normal_on_sound_data(clean):
    assert np.nanstd(concavity(clean).standardised) == pytest.approx(1, abs=0.1)


def test_improvements_by_hand():
    found = improvements(np.array([[0.1, 0.09, 0.099], [0.0, 0.2, 0.1]]))
    np.testing.assert_allclose(found.rates, [[-0.1, 0.1], [np.nan, -0.5]])
    np.testing.assert_allclose(found.mean, [0, -0.5], atol=1e-12)
    np.testing.assert_allclose(found.volatility, [0.02**0.5, np.nan])
    assert found.mean_volatility == pytest.approx(0.02**0.5)


def test_nothing_is_found_in_a_clean_country(clean):
    assert suspects(clean) == suspects(clean, "ages") == {}
    assert screen(clean, concavity(clean)).warnings == ()


@pytest.mark.parametrize(
    "planted", [{1919: -0.07}, {1919: -0.07, 1920: 0.06}, {1900: 0.05, 1930: 0.05, 1931: 0.05}]
)
def test_planted_errors_are_measured_and_their_neighbours_spared(clean, planted):
    factor = clean.grid.spread(np.array([1 + planted.get(cohort, 0) for cohort in clean.grid.cohorts]))
    assert suspects(with_rates_times(clean, factor)) == pytest.approx(planted, abs=0.006)
    assert suspects(with_rates_times(clean, factor), "ages") == {}


def test_a_broad_cohort_effect_and_an_epidemic_are_not_errors(clean):
    golden = 1 - 0.15 * np.exp(-(((clean.grid.cell_cohorts - 1931) / 8) ** 2))
    assert suspects(with_rates_times(clean, golden * np.where(clean.grid.years == 2000, 1.5, 1))) == {}


def test_heaping_is_laid_to_ages_and_not_to_cohorts(clean):
    heaped = with_rates_times(clean, np.where(np.isin(clean.grid.ages, (60, 70, 80)), 1.05, 1)[:, None])
    assert suspects(heaped, "ages") == pytest.approx({60: 0.05, 70: 0.05, 80: 0.05}, abs=0.005)
    assert suspects(heaped) == {}


def test_a_seam_at_90_shows_at_the_ages_beside_it(clean):
    found = suspects(with_rates_times(clean, np.where(clean.grid.ages >= 90, 1.1, 1)[:, None]), "ages")
    assert found[89] < 0 < found[90]
    assert set(found) <= set(range(87, 93))


def test_a_small_population_is_told_that_nothing_could_show():
    data = corrected(village(), "total", "v5", "0-100")
    assert suspects(data) == {}
    assert [notice.code for notice in screen(data, concavity(data)).warnings] == ["too_few_deaths_to_tell"]


def test_a_phantom_cohort_leaves_its_signature(clean):
    phantom = with_rates_times(clean, np.where(clean.grid.cell_cohorts == 1919, 1 / 1.1, 1))
    before, after = (signature(data, concavity(data), 1919) for data in (clean, phantom))
    assert after.ages.tolist() == list(range(40, 101))
    assert after.rates[0, 10] == clean.rate[10, 1917 + 50 - 1950]
    np.testing.assert_allclose((after.ratios / before.ratios)[:, 10], [1.1, 1.1, 1, 1.1, 1.1])
    assert np.nanmean(after.concavity) == pytest.approx(-np.log(1.1), abs=0.01)
    for curves, excess in ((before, 1), (after, 1.1)):
        deaths = (curves.deaths + curves.deaths_next) / 2
        assert np.nansum(curves.decrement) / np.nansum(deaths) == pytest.approx(excess, abs=0.005)
    assert np.nansum(before.deaths_younger) == pytest.approx(np.nansum(before.deaths), rel=0.02)
