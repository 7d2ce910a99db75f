"""Each way of spoiling a real country is found, and named for what it is."""

import re
from functools import cache

import numpy as np
import pytest

from app.services.lexis import Counts, Dataset
from app.services.plausibility import findings, incomplete_years
from tests.realdata import country
from tests.services.plausibility.datasets import (
    as_exposures,
    changed,
    cut,
    of_sexes,
    older_by,
    shrunk,
    times,
    with_deaths_swapped,
)

LAST, AGES = slice(-1, None), np.arange(111)[:, None]


@cache
def recent(code):
    data = country(code)
    return cut(data, years=(1975, min(data.grid.year_span.last, 2019)))


def deaths(change):
    return lambda data: changed(data, deaths=change)


def people(change):
    return lambda data: changed(data, people=change)


def sexes(first, second):
    return lambda data: of_sexes(data.grid, data.series[first], data.series[second])


SPOILT = {
    "deaths ten times": (deaths(times(10)), "has stayed above"),
    "deaths in thousands": (deaths(times(0.001)), "has stayed below"),
    "people ten times": (people(times(10)), "has stayed below"),
    "one year's deaths ten times": (deaths(times(10, years=slice(5, 6))), "in 1980. No population"),
    "another area's people": (people(times(1.6)), "those cohorts shrank"),
    "last year's deaths twice": (deaths(times(2, years=LAST)), "those cohorts shrank"),
    "last year's people twice": (people(times(2, years=LAST)), "the deaths do not follow"),
    "the married": (people(times(np.clip((AGES - 18) / 25, 0, 0.6))), "no children"),
    "a flat population": (people(lambda cells: np.full_like(cells, 5e4)), "much the same at all"),
    "fertility": (deaths(times((AGES >= 15) & (AGES < 50))), "ages 15-49, the ages of childbearing"),
    "sexes swapped": (sexes("male", "female"), "sexes were not swapped"),
    "one sex twice": (sexes("male", "male"), "the very same deaths"),
    "deaths a year older": (deaths(older_by(1)), "rate at age 1 is"),
    "deaths five years younger": (deaths(older_by(-5)), "5 years below"),
    "a band doubled": (
        deaths(times(2, slice(55, 65), slice(30, 34))),
        "In 2005-2008 the death rates at ages 55-64",
    ),
    "a band halved": (
        deaths(times(0.5, slice(35, 45), slice(30, 34))),
        "In 2005-2008 the death rates at ages 35-44",
    ),
}


@pytest.mark.parametrize("code", ["FRATNP", "UKR"])
@pytest.mark.parametrize("how", SPOILT)
def test_a_spoilt_country(code, how):
    spoil, words = SPOILT[how]
    [finding] = findings(spoil(recent(code)))
    assert finding.code == "implausible_data"
    assert words in finding.message


@pytest.mark.parametrize("spoil", [with_deaths_swapped, sexes("male", "female"), people(times(0.1))])
def test_a_small_country_for_ten_years_from_age_50(spoil):
    small = shrunk(cut(recent("FIN"), (50, 110), (2010, 2019)), 0.05)
    assert [finding.code for finding in findings(spoil(small))] == ["implausible_data"]


def test_deaths_a_year_younger():
    assert "infants are included" in findings(changed(recent("FRATNP"), older_by(-1)))[0].message


def test_deaths_that_are_a_share_of_the_people():
    data = as_exposures(cut(recent("FRATNP"), ages=(50, 79)))
    exposure = data.series["male"].exposure
    [finding] = findings(Dataset(data.grid, {"male": Counts(0.02 * exposure, exposure=exposure)}))
    assert "do not rise with age" in finding.message


@pytest.mark.parametrize("code", ["FRATNP", "NOR", "UKR"])
@pytest.mark.parametrize("missing", [0.15, 0.5, 1])
def test_a_short_last_year(code, missing):
    data = changed(as_exposures(recent(code)), times(1 - missing, years=LAST))
    [finding] = findings(data)
    assert (finding.code, finding.years) == ("incomplete_year", (data.grid.year_span.last,))
    assert int(re.search(r"about (\d+)%", finding.message)[1]) == pytest.approx(100 * missing, abs=5)


def test_a_short_year_of_epidemic_shows_in_the_cohorts():
    """England's rates of 2021, less a tenth, are those of 2019."""
    assert incomplete_years(changed(country("GBRTENW"), times(0.9, years=LAST))) == (2021,)


@pytest.mark.parametrize(
    ("share", "columns", "years"), [(0.75, slice(-2, None), (2018, 2019)), (0.5, slice(5, 6), (1980,))]
)
def test_other_short_years(share, columns, years):
    assert incomplete_years(changed(recent("FRATNP"), times(share, years=columns))) == years
