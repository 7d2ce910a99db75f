"""Births are evidence, not truth: real ones that are wrong, and right ones sent with the wrong deaths."""

from dataclasses import replace
from functools import cache
from itertools import permutations

import numpy as np
import pytest

from app.formats.readers import Upload, read_dataset
from app.services.births import Births
from app.services.correction.auto import AUTO, AutoOptions
from app.services.correction.contradiction import judge_births
from app.services.correction.registry import METHODS
from app.services.correction.stripes import kinks
from app.services.correction.table import correct
from app.services.lexis import Counts
from app.services.spans import Span
from app.services.synthetic import Scenario, simulate
from tests.realdata import case, country, published_matrix

WITH_BIRTHS = ("AUT", "CHE", "DEUTW", "FIN", "FRATNP", "GBRTENW", "SWE")
TRUSTING = AutoOptions(trust_births=True)
QUARTER_OF_A_POINT = 0.0025
# The first age and the first year.
WINDOWS = [(0, 0), (0, 1990), (0, 2010), (50, 0)]


def codes(table):
    return {notice.code for notice in table.warnings}


def belgium(with_population):
    exposures = country("BEL", exposures=True)
    if not with_population:
        return exposures
    series = {
        sex: replace(counts, exposure=exposures.series[sex].exposure)
        for sex, counts in country("BEL").series.items()
    }
    return replace(exposures, series=series)


def largest_war_kink(data, table):
    found = kinks(data.grid, table.deaths, table.exposure, Span(1950, 2100))
    return np.abs(found.size[(found.cohorts >= 1914) & (found.cohorts <= 1920)]).max()


@pytest.mark.parametrize("with_population", [True, False])
@pytest.mark.parametrize("sex", ["male", "female", "total"])
def test_belgium_is_mended_and_the_warning_says_why(with_population, sex):
    data = belgium(with_population)
    table = correct(data, sex, AUTO)
    assert largest_war_kink(data, table) < 0.025
    [message] = [notice.message for notice in table.warnings if notice.code == "births_contradicted"]
    assert "191" in message
    assert "trust_births=true" in message


@pytest.mark.parametrize("with_population", [True, False])
def test_trusting_belgiums_births_gives_the_published_exposures(with_population):
    data = belgium(with_population)
    table = correct(data, "male", AUTO, options=TRUSTING)
    published = published_matrix("BEL", "Exposures_1x1.txt", "Male")
    for cohort in range(1914, 1921):
        ours = table.exposure[70, list(data.grid.years).index(cohort + 70)]
        assert ours == pytest.approx(published.loc[70, cohort + 70], rel=2e-5)
    assert largest_war_kink(data, table) > 0.09
    assert "births_contradicted" in codes(table)


@cache
def stripes_without_births(code):
    return correct(country(code), "male", AUTO).checks.stripes


def assert_does_no_silent_harm(code, births):
    data, bar = replace(country(code), births=births), stripes_without_births(code) + QUARTER_OF_A_POINT
    table = correct(data, "male", AUTO)
    assert table.checks.stripes <= bar
    if "births_contradicted" not in codes(table):
        assert correct(data, "male", AUTO, options=TRUSTING).checks.stripes <= bar


@pytest.mark.parametrize(("code", "other"), list(permutations(WITH_BIRTHS, 2)))
def test_another_countrys_births_do_no_silent_harm(code, other):
    assert_does_no_silent_harm(code, country(other, births=True).births)


@pytest.mark.parametrize("code", WITH_BIRTHS)
@pytest.mark.parametrize("years", [-1, 1])
def test_births_a_year_out_do_no_silent_harm(code, years):
    own = country(code, births=True).births
    assert_does_no_silent_harm(code, Births(own.first_year + years, own.months, own.quarterly))


@pytest.mark.parametrize(("years", "label"), [(1, "one too high"), (-1, "one too low")])
def test_the_warning_says_which_way_the_years_are_out(years, label):
    data = country("DEUTW", births=True)
    moved = Births(data.births.first_year + years, data.births.months, data.births.quarterly)
    assert label in judge_births(replace(data, births=moved)).series_fault


@cache
def with_own_births(code):
    """Australia's, Belgium's and Greece's are yearly totals, tilted to the true mean birthday."""
    if code in WITH_BIRTHS:
        return country(code, births=True)
    folder = case("births/AUS" if code == "AUS" else f"hmd/{code}")
    paths = {
        "deaths": folder / "Deaths_lexis.txt",
        "population": folder / "Population.txt",
        "births": case(f"births/{code}.csv"),
    }
    return read_dataset({table: Upload(path.name, path.read_bytes()) for table, path in paths.items()})


def part_of(data, first_age, first_year):
    ages, years = data.grid.age_span, data.grid.year_span
    grid = data.grid.window(Span(first_age, ages.last), Span(max(first_year, years.first), years.last))

    def cut(counts):
        held = {name: cells for name, cells in vars(counts).items() if cells is not None}
        return Counts(**{name: data.grid.cut(cells, grid) for name, cells in held.items()})

    return replace(data, grid=grid, series={sex: cut(counts) for sex, counts in data.series.items()})


@pytest.mark.parametrize("code", [*WITH_BIRTHS, "AUS", "GRC"])
@pytest.mark.parametrize(("first_age", "first_year"), WINDOWS)
def test_a_countrys_own_births_are_believed(code, first_age, first_year):
    assert not judge_births(part_of(with_own_births(code), first_age, first_year)).contradicted.any()


@pytest.mark.parametrize(("first_age", "first_year"), WINDOWS)
def test_belgiums_war_years_do_not_condemn_the_rest(first_age, first_year):
    found = correct(part_of(with_own_births("BEL"), first_age, first_year), "male", AUTO).details["births"]
    assert found["set_aside"]
    assert {1915, 1916} <= set(found["contradicted"]) <= {1915, 1916, 1917, 1918}


def test_australia_is_corrected_from_its_births():
    data = with_own_births("AUS")
    table = correct(data, "male", AUTO)
    assert set(data.grid.cohorts[table.cohort_source == "births"]) == set(range(1963, 2022))
    assert "births" not in table.details


def test_a_bad_year_does_not_condemn_births_whose_totals_migration_has_spoilt():
    data = with_1930_born_in_autumn()
    by_migration = np.random.default_rng(0).lognormal(0, 0.1, (len(data.births.months), 1))
    judgement = judge_births(
        replace(data, births=replace(data.births, months=data.births.months * by_migration))
    )
    assert judgement.years[judgement.contradicted].tolist() == [1930]


@cache
def with_1930_born_in_autumn():
    """A synthetic country whose births say so, though its people's birthdays were spread as usual."""
    data = simulate().data
    months = data.births.months.copy()
    year = months[1930 - data.births.first_year]
    year[:] = year.sum() * np.arange(1, 13) / 78
    return replace(data, births=Births(data.births.first_year, months, data.births.quarterly))


def test_auto_infers_only_the_year_that_is_contradicted(demo):
    table = correct(with_1930_born_in_autumn(), "total", AUTO)
    cohorts, true = demo.data.grid.cohorts, demo.true_exposure("total")
    assert set(cohorts[table.cohort_source == "inferred"]) & set(range(1925, 1936)) == {1930, 1931}
    on_1930 = (demo.data.grid.cell_cohorts == 1930) & (true > 10_000)
    np.testing.assert_allclose(table.exposure[on_1930], true[on_1930], rtol=0.01)


@pytest.mark.parametrize("name", ["v6", "ratio", "triangles"])
def test_the_papers_methods_use_contradicted_births_and_warn(name, demo):
    table = correct(with_1930_born_in_autumn(), "total", METHODS[name])
    assert "births_contradicted" in codes(table)
    assert table.cohort_indicator[list(demo.data.grid.cohorts).index(1930)] < 0.98
    assert {one.cause for one in table.checks.remaining if one.cohort in (1930, 1931)} == {
        "births_contradicted"
    }


@pytest.mark.parametrize("yearly_births", [20, 300, 10_000])
def test_chance_contradicts_no_small_countrys_births(yearly_births):
    for seed in range(4):
        data = simulate(Scenario(yearly_births=yearly_births, years=Span(1995, 2020), seed=seed)).data
        assert "births_contradicted" not in codes(correct(data, "male", AUTO))


def test_a_year_between_two_contradicted_ones_is_set_aside_with_them(demo):
    births = demo.data.births
    months, rows = births.months.copy(), np.array([1929, 1931]) - births.first_year
    months[rows] = np.outer(months[rows].sum(axis=1), np.arange(1, 13) / 78)
    judgement = judge_births(replace(demo.data, births=replace(births, months=months)))
    assert judgement.years[judgement.contradicted].tolist() == [1929, 1930, 1931]
