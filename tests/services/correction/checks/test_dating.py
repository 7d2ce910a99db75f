"""Counts that are dated wrongly on purpose, and the option that the warning must name."""

from dataclasses import replace

import numpy as np
import pytest

from app.services.correction.checks.dating import dating_notices
from app.services.correction.registry import METHODS
from app.services.correction.table import correct
from app.services.lexis import Counts
from app.services.spans import Span
from app.services.synthetic import Scenario, simulate
from tests.realdata import ODD_COUNTRIES, country

EUROPE = "AUT BLR CHE DEUTW DNK ESP FIN FRATNP GBRTENW ITA NOR POL SWE UKR".split()  # noqa: SIM905


def moved(cells, years):
    """Each year's place holds the values of so many years later."""
    padded = np.pad(cells, ((0, 0), (1, 1)), constant_values=np.nan)
    return padded[:, 1 + years : padded.shape[1] - 1 + years]


def by_age_reached(counts):
    reached = counts.deaths_lower.copy()
    reached[1:] += (counts.deaths - counts.deaths_lower)[:-1]
    return Counts(reached, None, counts.population_start, counts.population_end)


def mid_year(counts):
    return (counts.population_start + counts.population_end) / 2


def december_for_january(c):
    return Counts(c.deaths, None, c.population_end, moved(c.population_end, 1))


def january_for_december(c):
    return Counts(c.deaths, None, moved(c.population_start, -1), c.population_start)


def misread(data, mistake):
    return replace(data, series={"total": mistake(data.series["total"])})


@pytest.mark.parametrize(
    ("mistake", "advice"),
    [
        (december_for_january, "Set population_date=31-december"),
        (january_for_december, "population_date=1-january"),
        (
            lambda c: Counts(c.deaths, None, mid_year(c), moved(mid_year(c), 1)),
            "Set population_date=mid-year",
        ),
        (by_age_reached, "age reached during the year"),
        (lambda c: Counts(c.deaths, population_mid=c.population_start), "population_date=1-january"),
        (lambda c: Counts(c.deaths, population_mid=c.population_end), "population_date=31-december"),
        (lambda c: Counts(c.deaths, exposure=c.population_start), "with population_date=1-january"),
    ],
)
def test_the_warning_names_the_remedy(demo, mistake, advice):
    table = correct(misread(demo.data, mistake), "total", METHODS["none"])
    [message] = [notice.message for notice in table.warnings if notice.code == "population_misdated"]
    assert advice in message


@pytest.mark.parametrize("code", ["SWE", "NOR", "GBRTENW"])
@pytest.mark.parametrize("mistake", [december_for_january, january_for_december])
def test_a_real_population_a_year_out_is_caught(code, mistake):
    assert [notice.code for notice in dating_notices(misread(country(code), mistake))] == [
        "population_misdated"
    ]


def test_hmds_own_files_are_never_taken_for_half_a_year_out():
    """Rough censuses can look like that. The same numbers in an office's files are questioned."""
    data = misread(country("ITA"), lambda c: Counts(c.deaths, None, mid_year(c), moved(mid_year(c), 1)))
    assert dating_notices(data) == ()
    assert dating_notices(replace(data, inputs={})) != ()


@pytest.mark.parametrize("code", [*EUROPE, *ODD_COUNTRIES])
def test_no_rightly_dated_country_is_accused(code):
    for data in (country(code), country(code, exposures=True)):
        assert dating_notices(replace(data, inputs={})) == ()


@pytest.mark.parametrize("yearly_births", [300, 10_000])
def test_chance_accuses_no_small_country(yearly_births):
    for seed in range(4):
        scenario = Scenario(yearly_births=yearly_births, years=Span(2005, 2020), wars=seed < 2, seed=seed)
        assert dating_notices(simulate(scenario).data) == ()


@pytest.mark.parametrize("mistake", [december_for_january, january_for_december])
def test_right_births_are_not_blamed_for_a_misdated_population(demo, mistake):
    table = correct(misread(demo.data, mistake), "total", METHODS["auto"])
    codes = {notice.code for notice in table.warnings}
    assert codes & {"population_misdated", "births_contradicted"} == {"population_misdated"}
