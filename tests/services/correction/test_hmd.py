"""v5 and v6 against HMD's published exposures, and against a country whose true exposures are known."""

from dataclasses import astuple, replace

import numpy as np
import pytest

from app.services.correction.registry import METHODS
from app.services.correction.table import correct
from app.services.lexis import SEXES, Counts
from app.services.spans import Span
from app.services.synthetic import Scenario, simulate
from tests.realdata import country, published, published_matrix

WITH_BIRTHS = ("AUT", "CHE", "DEUTW", "FIN", "FRATNP", "GBRTENW", "SWE")


def assert_reproduces(table, expected):
    expected = expected.reindex(index=table.grid.ages, columns=table.grid.years).to_numpy()[:110]
    compared = expected > 1
    assert compared.sum() > 5000
    assert np.abs(table.exposure[:110] - expected)[compared].max() <= 0.01


@pytest.mark.parametrize("sex", SEXES)
@pytest.mark.parametrize("code", WITH_BIRTHS)
def test_v6_reproduces_period_exposures(code, sex):
    table = correct(country(code, births=True), sex, METHODS["v6"])
    assert_reproduces(table, published_matrix(code, "Exposures_1x1.txt", sex.title()))


@pytest.mark.parametrize("sex", SEXES)
@pytest.mark.parametrize(("shape", "older_by"), [("lower", 0), ("upper", 1)])
def test_v6_reproduces_triangle_exposures(sex, shape, older_by):
    rows = published("FRATNP", "Exposures_lexis.txt")
    rows = rows[rows.Cohort == rows.Year - rows.Age - older_by]
    table = correct(country("FRATNP", births=True), sex, METHODS["v6"], shape)
    assert_reproduces(table, rows.pivot(index="Age", columns="Year", values=sex.title()))


@pytest.mark.parametrize("sex", SEXES)
def test_v6_reproduces_cohort_exposures_across_changes_of_territory(sex):
    table = correct(country("FRATNP", births=True), sex, METHODS["v6"], "cohort")
    assert_reproduces(table, published_matrix("FRATNP", "cExposures_1x1.txt", sex.title()))


@pytest.mark.parametrize("sex", ["male", "total"])
def test_a_cohorts_year_of_age_stays_on_the_territory_where_it_began(demo, sex):
    """From 1990 the country has a quarter more women and half as many men again."""
    growth = {
        one: np.where(demo.data.grid.years >= 1990, by, 1) for one, by in (("female", 1.25), ("male", 1.5))
    }
    parts = {one: np.array(astuple(demo.data.series[one])[:4]) * by for one, by in growth.items()}
    parts["total"] = parts["female"] + parts["male"]
    grown = replace(demo.data, series={one: Counts(*counts) for one, counts in parts.items()})
    aged_70_in_1989 = Span(70, 70), Span(1919, 1919)
    before, after = (
        correct(data, sex, METHODS["v6"], "cohort").window(*aged_70_in_1989) for data in (demo.data, grown)
    )
    assert after.deaths == pytest.approx(before.deaths, rel=1e-12)
    assert after.exposure == pytest.approx(before.exposure, rel=1e-12)


def test_v5_reproduces_the_cohorts_that_hmd_left_uncorrected():
    table = correct(country("POL"), "male", METHODS["v5"])
    expected = published_matrix("POL", "Exposures_1x1.txt", "Male")
    assert_reproduces(table, expected.where(table.grid.cell_cohorts < 1985))


@pytest.mark.parametrize(
    ("cohort", "indicator"), [(1915, 1.06600), (1916, 0.89267), (1919, 0.93351), (1920, 1.05757)]
)
def test_french_men_at_60(cohort, indicator):
    table = correct(country("FRATNP", births=True), "male", METHODS["v6"])
    cell = table.window(Span(60, 60), Span(cohort + 60, cohort + 60))
    assert cell.indicator.item() == pytest.approx(indicator, abs=5e-6)


@pytest.mark.parametrize("shape", ["period", "lower", "upper", "cohort"])
def test_v6_finds_the_true_exposures_and_v5_does_not(shape):
    known = simulate(Scenario(seed=None, births_from=1800))
    lower, upper, grid = known.true_lower["male"], known.true_upper["male"], known.data.grid
    parallelograms = lower + np.hstack([upper[:, 1:], np.full((len(upper), 1), np.nan)])
    truth = {
        "period": lower + upper,
        "lower": lower,
        "upper": upper,
        "cohort": grid.by_cohort(parallelograms),
    }
    table = correct(known.data, "male", METHODS["v6"], shape)
    v6, v5 = (np.nanmax(np.abs(e / truth[shape] - 1)[1:71]) for e in (table.exposure, table.exposure_raw))
    assert v6 < 0.006
    assert v5 > (v6 if shape == "cohort" else 0.08)


def test_an_open_group_is_corrected_for_its_entrants_only():
    known = simulate(Scenario(seed=None, open_age=85, years=Span(2000, 2008)))
    table = correct(known.data, "female", METHODS["v6"])
    truth = known.true_exposure("female")[-1]
    assert np.abs(table.exposure_raw[-1] / truth - 1).max() > 0.008
    assert np.abs(table.exposure[-1] / truth - 1).max() < 0.002


def test_a_year_with_a_missing_month_counts_as_unknown(demo):
    births = demo.data.births
    months = births.months.copy()
    months[1919 - births.first_year, 11] = np.nan
    table = correct(replace(demo.data, births=replace(births, months=months)), "male", METHODS["v6"], "lower")
    position = 1919 - table.grid.cohort_span.first
    assert (table.cohort_source[position], table.cohort_indicator[position]) == ("none", 1.0)
    assert any(notice.code == "births_incomplete" and "1919" in notice.message for notice in table.warnings)
