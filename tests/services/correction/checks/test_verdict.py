"""Stripes, verdicts and causes, against published figures and errors planted in a synthetic country."""

from dataclasses import replace

import numpy as np
import pytest

from app.services.births import Births
from app.services.correction.checks.verdict import check_table
from app.services.correction.checks.wording import summarise
from app.services.correction.registry import METHODS
from app.services.correction.stripes import kinks
from app.services.correction.table import correct
from app.services.lexis import Grid
from app.services.spans import Span
from app.services.synthetic import Scenario, simulate
from tests.realdata import country

EVEN = Grid(Span(30, 90), Span(1960, 2020))


def even_checks(deaths, raw, corrected):
    nobody = np.zeros(len(EVEN.cohorts), dtype=bool)
    return check_table(EVEN, deaths, raw, corrected, nobody, nobody)


def codes(table):
    return [notice.code for notice in table.warnings]


def checks_with_error(demo, factors):
    """The checks of the true exposures times `factors(cohort, age)`, with the truth as the raw table."""
    grid, truth = demo.data.grid, demo.true_exposure("total")
    wrong = truth * factors(grid.cell_cohorts, grid.ages[:, None])
    nobody = np.zeros(len(grid.cohorts), dtype=bool)
    return check_table(grid, demo.data.series["total"].deaths, truth, wrong, nobody, nobody)


@pytest.mark.parametrize(
    ("code", "v5", "v6"), [("GBRTENW", 2.04, 1.69), ("BEL", 1.88, 1.72), ("GRC", 2.68, 2.67)]
)
def test_stripes_are_the_known_figures(code, v5, v6):
    for exposures, expected in ((False, v5), (True, v6)):
        table = correct(country(code, exposures=exposures), "male", METHODS["none"])
        since_1950 = kinks(table.grid, table.deaths, table.exposure, Span(1950, 2100))
        assert 100 * since_1950.stripes(Span(1880, 1965)) == pytest.approx(expected, abs=0.011)


def test_the_checks_hold_the_stripes_of_the_whole_table(demo):
    table = correct(demo.data, "male", METHODS["v6"])
    deaths, log_rate = table.deaths, np.log(table.rate_raw[:95])
    sums = {}
    for age in range(31, 90):
        for column, year in enumerate(table.grid.years):
            younger, own, older = deaths[age - 1 : age + 2, column]
            weight = 1 / (1 / own + 1 / (4 * younger) + 1 / (4 * older))
            bend = log_rate[age, column] - (log_rate[age - 1, column] + log_rate[age + 1, column]) / 2
            sums[year - age] = sums.get(year - age, 0) + np.array([weight * bend, weight])
    excess = [(total / weight) ** 2 - 1 / weight for total, weight in sums.values() if weight**-0.5 < 0.015]
    assert table.checks.stripes_raw == pytest.approx(np.sqrt(np.mean(excess)), rel=1e-9)


@pytest.mark.parametrize("name", ["none", "v5", "v6", "ratio", "triangles", "bayesian", "regression", "auto"])
def test_the_verdict_says_which_methods_helped(demo, name):
    checks = correct(demo.data, "female", METHODS[name]).checks
    assert checks.verdict == ("unchanged" if name in ("none", "v5") else "improved")


def test_every_shape_has_the_checks_of_the_period_table(demo):
    by_shape = [correct(demo.data, "male", METHODS["v6"], shape) for shape in ("period", "cohort", "upper")]
    assert by_shape[0].checks == by_shape[1].checks == by_shape[2].window(Span(60, 61), None).checks


def test_a_wrong_cohort_is_named_and_its_neighbours_are_not(demo):
    checks = checks_with_error(demo, lambda cohort, age: np.where(cohort == 1925, 1.1, 1.0))
    [named] = checks.remaining
    assert (checks.verdict, named.cohort, named.cause) == ("worse", 1925, "unknown")
    assert named.size == pytest.approx(-np.log(1.1), abs=0.01)
    assert "Cohort 1925 remains uneven" in summarise(checks)


def test_people_who_vanish_at_one_age_are_a_seam(demo):
    checks = checks_with_error(demo, lambda cohort, age: np.where((cohort == 1919) & (age < 80), 1.05, 1.0))
    [named] = checks.remaining
    assert (named.cohort, named.cause, named.age) == (1919, "seam", 80)
    assert named.size == pytest.approx(np.log(1.05), abs=0.015)


@pytest.mark.parametrize(("deaths_from_70", "seams"), [(1.0, [(1919, 70)]), (1.2, [])])
def test_a_seam_moves_the_rates_against_the_count(deaths_from_70, seams):
    """A tenth more are counted from age 70. If their deaths rise by more, that is no error in the count."""
    joined = (EVEN.cell_cohorts == 1919) & (EVEN.ages[:, None] >= 70)
    exposure = np.where(joined, 1.1e6, 1e6)
    checks = even_checks(np.where(joined, 1e4 * deaths_from_70, 1e4), exposure, exposure)
    assert [(one.cohort, one.age) for one in checks.remaining if one.cause == "seam"] == seams


@pytest.mark.parametrize(("deaths", "verdict"), [(300, "unchanged"), (30_000, "improved")])
def test_a_fall_in_the_stripes_counts_only_if_chance_cannot_explain_it(deaths, verdict):
    """One cohort is mended by 3%. With 300 deaths a cell, its kink is only known to within 1%."""
    corrected = np.where(EVEN.cell_cohorts == 1935, 1.09e6, 1e6)
    raw = corrected * np.where(EVEN.cell_cohorts == 1919, 1.03, 1)
    checks = even_checks(np.full(raw.shape, float(deaths)), raw, corrected)
    assert checks.stripes_raw - checks.stripes > 0.0005
    assert checks.verdict == verdict


def test_every_tenth_cohort_is_heaping(demo):
    checks = checks_with_error(
        demo, lambda cohort, age: np.where((cohort % 10 == 0) & (cohort < 1925), 1.1, 1)
    )
    causes = {named.cohort: named.cause for named in checks.remaining}
    assert [causes[cohort] for cohort in (1890, 1900, 1910, 1920)] == ["ages_heaped"] * 4


def test_births_that_never_happened_make_the_table_worse_aloud(demo):
    calm = simulate(Scenario(wars=False)).data
    table = correct(replace(calm, births=demo.data.births), "total", METHODS["v6"])
    assert table.checks.verdict == "worse"
    assert {"correction_worsens", "births_contradicted"} <= set(codes(table))
    assert {named.cohort: named.cause for named in table.checks.remaining}[1919] == "births_contradicted"


def test_even_births_change_nothing(demo):
    months = np.ones_like(demo.data.births.months)
    even = Births(demo.data.births.first_year, months, demo.data.births.quarterly)
    assert correct(replace(demo.data, births=even), "total", METHODS["v6"]).checks.verdict == "unchanged"


@pytest.mark.parametrize("name", ["auto", "v6", "none"])
def test_too_few_deaths_give_no_verdict(name):
    village = simulate(Scenario(yearly_births=200, years=Span(2010, 2020))).data
    checks = correct(village, "male", METHODS[name]).checks
    assert (checks.verdict, checks.stripes, checks.remaining) == ("unknown", None, ())


@pytest.mark.parametrize("exposures", [False, True])
def test_englands_1919_is_a_seam_at_80(exposures):
    as_counted = METHODS["auto"].options(trust_population=True)
    checks = correct(
        country("GBRTENW", exposures=exposures), "male", METHODS["auto"], options=as_counted
    ).checks
    assert checks.verdict == "improved"
    assert (1919, "seam", 80) in [(named.cohort, named.cause, named.age) for named in checks.remaining]


def test_triangles_warns_at_the_ages_where_it_drifts():
    """In 1950-79 France's upper triangles are a median 1.10 times those of v6 at age 90."""
    table = correct(country("FRATNP", births=True), "total", METHODS["triangles"])
    [message] = [notice.message for notice in table.warnings if notice.code == "triangles_drift"]
    first, last = map(int, message.split()[2].split("-"))
    assert 80 < first <= 90 < 99 <= last


def test_bayesian_after_auto_starts_from_autos_exposures(demo):
    bayesian = METHODS["bayesian"]
    after = correct(demo.data, "male", bayesian, options=bayesian.options(after_auto=True))
    alone = correct(demo.data, "male", bayesian)
    np.testing.assert_array_equal(
        after.exposure[:40], correct(demo.data, "male", METHODS["auto"]).exposure[:40]
    )
    truth, born_1919 = demo.true_exposure("male"), after.grid.cell_cohorts == 1919
    errors = [np.abs(table.exposure - truth)[40:90][born_1919[40:90]].mean() for table in (after, alone)]
    assert errors[0] < errors[1]
