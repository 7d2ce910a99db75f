"""What a title says about the date, the unit or the kind of the numbers under it."""

import calendar
from itertools import accumulate

import pytest

from app.errors import MortcorrError
from tests.formats.readers.nation import YEARS, born, text, tidy

MONTHS = range(1, 13)


def population(title):
    return tidy("population", text([[title], ["year", "age", "value"], [2019, 0, 31.5], [2019, 1, 30.25]]))


@pytest.mark.parametrize(
    ("title", "date"),
    [
        ("Stav k 31. 12.", "31-december"),
        ("Stan w dniu 31 XII", "31-december"),
        ("Population at the end of December", "31-december"),
        ("Population at the end of the reference year", "31-december"),
        ("Population, 2019-12-31", "31-december"),
        ("Population, last updated 2019-12-31", "1-january"),
        ("Average annual population", "mid-year"),
        ("Population in the middle of the year", "mid-year"),
        ("Stav k 1. 7.", "mid-year"),
    ],
)
def test_the_day_of_the_count(title, date):
    assert population(title).layout["population"].population_date == date


@pytest.mark.parametrize("title", ["População (milhares)", "Population (thous.)", "Antal i tusental"])
def test_thousands(title):
    assert population(title).rows[0]["value"] == 31_500


def births(title, of_year, months=MONTHS):
    header = ["Year", *(calendar.month_name[month] for month in months)]
    return text([[title], header, *([year, *of_year(year)] for year in YEARS)])


def counts(year):
    return [born(year, month) for month in MONTHS]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (births("Live births", counts, [*range(7, 13), *range(1, 7)]), "not calendar years"),
        (births("Average daily number of live births", counts), "averages or totals"),
        (births("Live births, 12 months ended", counts), "averages or totals"),
        (births("Live births, cumulative", lambda year: accumulate(counts(year))), "running totals"),
    ],
)
def test_births_that_are_not_a_calendar_months_count_are_refused(content, cause):
    with pytest.raises(MortcorrError, match=cause):
        tidy("births", content)
    assert tidy("births", content, layout={"births": {"holds": "births"}}).rows


def test_counts_are_read_though_their_title_speaks_of_days():
    def by_days(year):
        return [100 * calendar.monthrange(year, month)[1] for month in MONTHS]

    assert tidy("births", births("Live births, and births per day", by_days)).rows[0]["value"] == 3100


def test_care_homes_are_no_sex():
    rows = [["Deaths in care homes"], ["year", "age", "deaths"], [2019, 80, 31], [2019, 81, 30]]
    assert {row["sex"] for row in tidy("deaths", text(rows)).rows} == {"total"}
