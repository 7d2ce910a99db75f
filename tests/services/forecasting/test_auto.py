"""`model=auto` on real and synthetic countries: it holds in the backtest, and is never absurd."""

from dataclasses import replace

import numpy as np
import pytest

from app.research.forecast_evaluation import Accuracy, accuracy, trials_of
from app.services.correction.auto import AUTO
from app.services.correction.table import correct
from app.services.forecasting.auto.basis import AutoBasis
from app.services.forecasting.checks import check_forecast
from app.services.forecasting.shocks import shock_years
from app.services.lexis import Grid
from app.services.models.experience import Experience
from app.services.spans import Span
from app.services.synthetic import Scenario, simulate, smooth_hazard
from app.workflows.analyses.windows import experience_of
from tests.realdata import country

BACKTESTED = "FIN FRATNP CHE ITA ESP DNK SWE AUT NOR GBRTENW DEUTW POL BEL JPN GRC".split()  # noqa: SIM905
SEXES = ("female", "male")


def both_sexes(data, years=None):
    return {sex: experience_of(correct(data, sex, AUTO)).window(None, years) for sex in SEXES}


def basis_of(series, sex):
    return AutoBasis(series, sex, shock_years(series.values()))


def expectancy(rates):
    """From the first age of `rates`, by columns, with a constant hazard within each age."""
    alive = np.exp(-np.cumsum(rates, axis=0))
    return (np.vstack([np.ones_like(alive[:1]), alive[:-1]]) * -np.expm1(-rates) / rates).sum(axis=0)


def e65(basis, year):
    return expectancy(basis.rates(Span(year, year))[65:])[0]


def assert_sane(basis, jump):
    last = basis.grid.year_span.last
    future = expectancy(basis.central(30)[65:])
    skipped = basis.last_observed_year - last
    assert abs(future[0] - e65(basis, last)) < jump + 0.15 * skipped
    assert np.diff(future).min() > -0.02
    assert 0.5 < future[-1] - future[0] < 6
    q = basis.probabilities(basis.central(100))
    assert ((q > 0) & (q <= 1)).all()
    assert {notice.code for notice in check_forecast(basis)} <= {"shock_years"}


def test_the_backtest():
    scores = [accuracy(trial, "auto") for code in BACKTESTED for trial in trials_of(code, country(code))]
    found = Accuracy.mean(scores)
    assert len(scores) == 88
    assert found.error <= 0.44
    assert found.first_year <= 0.15
    assert 0.90 <= found.cover <= 0.98
    assert found.score <= 2.3


@pytest.mark.parametrize("code", [*BACKTESTED, "BLR", "UKR"])
def test_no_country_is_absurd(code):
    series = both_sexes(country(code))
    for sex in SEXES:
        assert_sane(basis_of(series, sex), jump=0.5)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("scenario", "jump"),
    [(Scenario(yearly_births=1300), 1.5), (Scenario(years=Span(2005, 2019)), 0.3)],
    ids=["100,000 people", "15 years"],
)
def test_a_small_or_a_short_country_is_forecast_near_its_true_hazard(scenario, jump, seed):
    series = both_sexes(simulate(replace(scenario, seed=seed)).data)
    for sex in SEXES:
        basis = basis_of(series, sex)
        assert_sane(basis, jump)
        true = smooth_hazard(np.arange(65.5, 121)[:, None], np.array([2030.5]), sex)
        assert e65(basis, 2030) == pytest.approx(expectancy(true)[0], abs=0.8)


@pytest.mark.parametrize("sex", SEXES)
def test_the_pandemic_does_not_set_england_and_waless_price(sex):
    before, after = (basis_of(both_sexes(country("GBRTENW"), Span(1950, last)), sex) for last in (2019, 2021))
    assert (before.shocks, after.shocks) == ([], [2020, 2021])
    assert e65(after, 2040) == pytest.approx(e65(before, 2040), abs=0.3)


def test_frances_wars_are_its_shock_years():
    found = set(shock_years(both_sexes(country("FRATNP"), Span(1900, 2019)).values()))
    assert {1914, 1915, 1916, 1917, 1918, 1940, 1944} <= found <= {*range(1914, 1920), *range(1939, 1946)}


def closed_at(experience, age):
    def summed(cells):
        return np.vstack([cells[:age], np.nansum(cells[age:], axis=0)])

    grid = Grid(Span(0, age), experience.grid.year_span, age)
    return Experience(grid, summed(experience.deaths), summed(experience.exposure))


@pytest.mark.parametrize("code", ["FRATNP", "GBRTENW", "JPN", "DNK"])
@pytest.mark.parametrize("open_age", [85, 90])
def test_an_open_group_gives_the_forecast_of_single_ages(code, open_age):
    single = both_sexes(country(code), Span(1950, 2019))
    grouped = {sex: closed_at(one, open_age) for sex, one in single.items()}
    for sex in SEXES:
        assert e65(basis_of(grouped, sex), 2049) == pytest.approx(e65(basis_of(single, sex), 2049), abs=0.2)


@pytest.mark.parametrize("code", ["ITA", "GBRTENW", "ESP"])
@pytest.mark.parametrize("first", [2014, 2017])
def test_a_short_series_that_ends_in_the_pandemic_is_not_priced_on_it(code, first):
    short, calm = (basis_of(both_sexes(country(code), Span(first, last)), "male") for last in (2021, 2019))
    assert short.shocks == [2020, 2021]
    assert e65(short, 2040) == pytest.approx(e65(calm, 2040), abs=0.05)


def test_a_series_that_starts_in_the_pandemic_says_so():
    basis = basis_of(both_sexes(country("CHE"), Span(2020, 2022)), "male")
    assert "Add earlier years" in basis.notices[0].message


@pytest.mark.parametrize("last", [2017, 2018, 2019])
def test_englands_slowdown_is_no_shock(last):
    assert shock_years([both_sexes(country("GBRTENW"), Span(1980, last))["male"]]) == []


def test_data_that_stops_at_79_is_warned_of(demo):
    series = {sex: one.window(Span(0, 79), None) for sex, one in both_sexes(demo.data).items()}
    assert "old_ages_assumed" in {notice.code for notice in basis_of(series, "female").notices}
