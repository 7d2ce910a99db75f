"""Real populations, however odd their history, and whatever part of them is sent, are plausible."""

import itertools

import numpy as np
import pytest

from app.formats.readers import Upload, read_dataset
from app.schemas.reading import ReadOptions
from app.services.lexis import Counts, Dataset, Grid
from app.services.plausibility import findings
from app.services.spans import Span
from app.services.synthetic import Scenario, simulate, smooth_hazard
from tests.realdata import ODD_COUNTRIES, case, country
from tests.services.plausibility.datasets import SEXES, as_exposures, changed, cut, of_sexes, shrunk, times

COUNTRIES = (
    "AUT", "BLR", "CHE", "DEUTW", "DNK", "ESP", "FIN",
    "FRATNP", "GBRTENW", "ITA", "NOR", "POL", "SWE", "UKR",
)  # fmt: skip
OFFICES = {
    "ons": ("ons_1961_2014.xlsx", "ons_1961_2014.xlsx", {"area": "EW", "population_date": "mid-year"}),
    "australia": ("australia.csv", "australia.csv", {"population_date": "mid-year"}),
    "denmark": ("denmark_deaths.csv", "denmark_population.csv", {"population_date": "1-january"}),
}


def alarms(datasets):
    return [(str(data.grid.year_span), found) for data in datasets if (found := findings(data))]


def decades(data, step=1):
    years = data.grid.year_span
    return [cut(data, years=(last - 9, last)) for last in range(years.last, years.first + 8, -step)]


@pytest.mark.parametrize("code", [*COUNTRIES, *ODD_COUNTRIES])
def test_a_country_whole_from_age_50_or_in_any_ten_years(code):
    data = country(code)
    assert not alarms([data, as_exposures(data), cut(data, ages=(50, 110)), *decades(data)])


@pytest.mark.parametrize("office", OFFICES)
def test_an_offices_own_counts(office):
    deaths, population, options = OFFICES[office]
    names = {"deaths": deaths, "population": population}
    files = {table: Upload(name, case(f"phantoms/{name}").read_bytes()) for table, name in names.items()}
    data = read_dataset(files, ReadOptions(**options))
    assert not alarms([data, cut(data, ages=(50, 110)), *decades(data)])


@pytest.mark.parametrize("seed", range(3))
def test_a_country_of_100_000(seed):
    data = simulate(Scenario(yearly_births=1200, seed=seed)).data
    assert not alarms([data, cut(data, ages=(50, 110)), *decades(data, 3)])


def test_a_small_country_in_times_of_famine():
    assert not alarms(decades(shrunk(cut(country("SWE"), years=(1751, 1875)), 0.03), 2))


def test_the_drop_after_an_epidemic(demo):
    """Bulgaria's excess of 2020-22 was about this, and the largest in Europe."""
    data = changed(as_exposures(demo.data), times(np.array([1.16, 1.42, 1.15, 0.98]), years=slice(-4, None)))
    assert not alarms(
        cut(data, years=(first, last)) for first in (1990, 2011, 2016) for last in range(2017, 2021)
    )


def test_men_who_came_to_work(demo):
    """They are many, and so healthy that women's rates are the higher."""
    migrants = changed(as_exposures(demo.data), times(1.2, slice(20, 70)), times(3, slice(20, 70)))
    assert not findings(
        of_sexes(demo.data.grid, as_exposures(demo.data).series["female"], migrants.series["male"])
    )


def portfolio(size, selection, growth, entry_age, lapses, by_amounts):
    random, grid = np.random.default_rng(0), Grid(Span(0, 100), Span(2005, 2020))
    joining = size / 200 * np.exp(-(((grid.ages - entry_age) / 8) ** 2) / 2) * (grid.ages >= 18)

    def counts(sex):
        rates = selection * smooth_hazard(grid.ages[:, None] + 0.5, grid.years + 0.5, sex)
        lives = [random.poisson(3 * joining)]
        for year in range(len(grid.years) - 1):
            staying = random.binomial(lives[-1], (1 - lapses) * np.exp(-rates[:, year]))
            lives.append(np.append(0, staying[:-1]) + random.poisson(joining * growth**year))
        exposure = np.transpose(lives).astype(float)
        deaths = random.poisson(exposure * rates).astype(float)
        if by_amounts:
            return Counts(random.gamma(deaths / 2, 2e4), exposure=1e4 * exposure)
        return Counts(deaths, exposure=exposure)

    return of_sexes(grid, *map(counts, SEXES))


def test_insurers_portfolios():
    kinds = itertools.product((3e3, 1e6), (0.5, 1.6), (0.7, 1.2), (35, 65), (0, 0.06), (False, True))
    assert not alarms(portfolio(*kind) for kind in kinds)


@pytest.mark.filterwarnings("error")
def test_any_numbers_get_an_answer_in_whole_words():
    random = np.random.default_rng(0)
    for _ in range(300):
        first, ages, years = (
            int(random.choice(of)) for of in ([0, 15, 50, 97], [1, 2, 11, 101], [1, 2, 3, 6, 20])
        )

        def cells(size=(ages, years)):
            made = random.choice([0, 1, 1]) * random.lognormal(3, random.choice([0, 1, 4]), size)
            return np.where(
                random.random(size) < random.choice([0, 0.3, 1]), random.choice([np.nan, 0]), made
            )

        grid = Grid(Span(first, first + ages - 1), Span(2000, 1999 + years))
        series = {sex: Counts(cells(), None, cells(), cells()) for sex in SEXES}
        for finding in findings(Dataset(grid, series)):
            assert not {"nan", "inf", "None"} & set(finding.message.replace(",", " ").split())
