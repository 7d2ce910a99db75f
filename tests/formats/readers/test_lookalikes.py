"""Numbers and words that look like one thing and are another."""

from itertools import product

import pytest

from app.formats.readers import inspect, read_dataset
from app.services.plausibility import findings
from tests.formats.readers.files import refusal, source
from tests.formats.readers.nation import YEARS, deaths, numbers, people, text, tidy

AGES = range(96)
CELLS = list(product(YEARS, AGES))


def rate(year, age):
    return deaths(year, age, "total") / people(year, age, "total")


def alive(year, age):
    return people(year, age, "total")


def unnamed(value):
    return text([["year", "age", "value"], *([y, a, value(y, a)] for y, a in CELLS)])


def together(died, exposed):
    return read_dataset({"deaths": source(unnamed(died)), "exposures": source(unnamed(exposed))})


@pytest.mark.parametrize(
    ("died", "exposed"),
    [
        (lambda y, a: rate(y, a) * alive(y, a) / 5000, lambda y, a: alive(y, a) / 5000),
        (lambda y, a: int((a + y) % 10 == 0 and a > 9), lambda y, a: 5),
        (lambda y, a: round(1000 * rate(y, a)), lambda y, a: 1000),
    ],
    ids=["expected deaths", "mostly none", "even exposures"],
)
def test_deaths_that_look_like_rates_are_read_with_their_exposures(died, exposed):
    data = together(died, exposed)
    assert data.series["total"].deaths[84, 0] == pytest.approx(died(2016, 84))
    assert "implausible_data" not in {notice.code for notice in data.warnings}


@pytest.mark.parametrize("base", [1, 1000, 100_000])
def test_rates_sent_alone_as_deaths_get_a_serious_warning(base):
    read = tidy("deaths", unnamed(lambda y, a: round(base * rate(y, a), 6)))
    assert [one.code for one in read.warnings if one.severity == "serious"] == ["implausible_data"]


@pytest.mark.parametrize("base", [1000, 10_000, 100_000])
def test_rates_sent_as_deaths_are_belied_by_the_exposures(base):
    data = together(lambda y, a: round(base * rate(y, a)), alive)
    assert [one.code for one in (*data.warnings, *findings(data))].count("implausible_data") == 1


def test_rates_are_doubted_even_where_they_are_about_as_large_as_the_deaths():
    base = alive(2016, 80)
    sources = {"deaths": lambda y, a: round(base * rate(y, a)), "exposures": alive}
    late = {
        name: [{"year": y, "age": a, "value": value(y, a)} for y, a in CELLS if 70 <= a < 90]
        for name, value in sources.items()
    }
    data = read_dataset(late)
    assert not findings(data)
    assert "implausible_data" in {notice.code for notice in data.warnings}


def test_an_inspection_doubts_a_table_alone_and_leaves_a_pair_to_its_rates():
    def doubts(**tables):
        found = inspect({name: source(unnamed(value)) for name, value in tables.items()})
        return sum(one.code == "implausible_data" for one in found.warnings)

    few = {"deaths": lambda y, a: deaths(y, a, "total") / 5000, "exposures": lambda y, a: alive(y, a) / 5000}
    assert doubts(deaths=few["deaths"]) == 1
    assert doubts(**few) == 0
    assert doubts(exposures=lambda y, a: 50_000) == 1
    assert doubts(deaths=lambda y, a: deaths(y, a, "total"), exposures=lambda y, a: 50_000) == 1


def test_the_bounds_of_an_estimate_are_not_lexis_triangles():
    rows = ([y, a, n, n * 1.1, n * 0.9] for y, a in CELLS for n in [deaths(y, a, "total")])
    read = tidy("deaths", text([["year", "age", "val", "upper", "lower"], *rows]))
    assert numbers(read)[2016, 70, "total"] == deaths(2016, 70, "total")


def test_triangles_beside_their_sum_are_not_bounds():
    rows = ([y, a, n // 2, n - n // 2, n] for y, a in CELLS for n in [deaths(y, a, "total")])
    read = tidy("deaths", text([["year", "age", "lower", "upper", "both"], *rows]))
    assert numbers(read)[2016, 70, "total"] == deaths(2016, 70, "total")
    assert any("triangles" in line for line in read.left_out)


def test_a_section_under_an_unknown_word_is_not_offered_as_the_sex_above_it():
    rows = [["Age", *YEARS]]
    for sex, word in (("male", "Males"), ("female", "Bel"), ("total", "Total")):
        rows += [[word, *[""] * len(YEARS)], *([a, *(people(y, a, sex) for y in YEARS)] for a in AGES)]
    [offer] = refusal(reader=tidy, table="population", content=text(rows)).context["advice"]
    read = numbers(tidy("population", text(rows), **offer["options"]))
    assert all(read[2016, 70, sex] == people(2016, 70, sex) for sex in ("female", "male"))


def test_counted_deaths_are_offered_before_expected_ones():
    rows = ([y, a, n * 1.07, n] for y, a in CELLS for n in [deaths(y, a, "total")])
    content = text([["year", "age", "Expected deaths", "Actual deaths"], *rows])
    assert "Actual" in refusal(reader=tidy, table="deaths", content=content).context["advice"][0]["when"]


def test_the_average_of_a_year_is_of_its_middle():
    content = text([["Population"], ["Average 2018"], ["Age", "Total"], *([a, alive(2018, a)] for a in AGES)])
    assert tidy("population", content).population_date == "mid-year"


def test_counts_that_all_end_in_a_half_are_no_means_of_two_dates():
    assert tidy("population", unnamed(lambda y, a: alive(y, a) + 0.5)).population_date == "1-january"
