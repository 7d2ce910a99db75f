"""`model=auto` on real and synthetic countries: it holds in the backtest, and is never absurd."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from app.research.forecast_evaluation import Accuracy, accuracy, flat_rate_error, trials_of
from app.services.correction.auto import AUTO
from app.services.correction.table import correct
from app.services.forecasting.auto.basis import AutoBasis
from app.services.forecasting.auto.usual import PACES
from app.services.forecasting.checks import check_forecast
from app.services.forecasting.shocks import find_shocks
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


@cache
def corrected(code, years=None):
    if years is None:
        return both_sexes(country(code))
    return {sex: one.window(None, years) for sex, one in corrected(code).items()}


def scaled(experience, ages, years, factor):
    deaths = experience.deaths.copy()
    deaths[ages, years] *= factor
    return replace(experience, deaths=deaths)


def annuity(basis, age=65, year=None):
    """One a year in arrears from age 65, at 3%."""
    first, steps = year or basis.last_observed_year + 1, np.arange(120 - age)
    q = basis.q(Span(first, first + 120))[age - basis.ages.first + steps, steps]
    return np.cumprod((1 - q) / 1.03)[65 - age :].sum()


def basis_of(series, sex):
    return AutoBasis(series, sex, find_shocks(series.values()))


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
    trials = [trial for code in BACKTESTED for trial in trials_of(code, country(code))]
    scores = [accuracy(trial, "auto") for trial in trials]
    found = Accuracy.mean(scores)
    assert len(scores) == 140
    assert found.error < np.mean([flat_rate_error(trial) for trial in trials])
    assert found.first_year <= 0.15
    assert 0.90 <= found.cover <= 0.98
    since_1989 = [one for one, trial in zip(scores, trials, strict=True) if trial.data.grid.years[-1] >= 1989]
    assert Accuracy.mean(since_1989).score <= 2.0


def test_where_trends_broke_auto_beats_the_flat_rate_and_its_band_holds():
    trials = [trial for code in ("BLR", "UKR") for trial in trials_of(code, country(code))]
    found = Accuracy.mean([accuracy(trial, "auto") for trial in trials])
    assert found.error < np.mean([flat_rate_error(trial) for trial in trials])
    assert 0.90 <= found.cover <= 0.98


@pytest.mark.parametrize("last", PACES)
def test_each_usual_pace_is_the_one_measured_by_then(last):
    falls = []
    for code in BACKTESTED:
        women = corrected(code)["female"]
        years = Span(max(women.grid.year_span.first, 1950, last - 39), last)
        for age in range(20, 80, 10) if years.length >= 16 else ():
            standardised = women.window(Span(age, age + 9), years).rate.mean(axis=0)
            falls.append(-np.polyfit(years.values(), np.log(standardised), 1)[0])
    assert PACES[last] == pytest.approx(np.mean(falls), abs=0.0002)


@pytest.mark.parametrize("seed", range(6))
def test_deaths_under_55_move_no_pension(seed):
    random = np.random.default_rng(seed)
    series = corrected(random.choice(BACKTESTED).item(), Span(1985, 2019))
    ages, years = slice(random.integers(50), 55), slice(-random.integers(1, 20), None)
    worse = {sex: scaled(one, ages, years, random.uniform(1.2, 4)) for sex, one in series.items()}
    assert annuity(basis_of(worse, "male")) == pytest.approx(annuity(basis_of(series, "male")), rel=1e-4)


@pytest.mark.parametrize("code", [*BACKTESTED, "BLR", "UKR"])
def test_a_deferred_annuity_at_50_needs_no_younger_ages(code):
    cut = {sex: one.window(Span(50, 110), None) for sex, one in corrected(code).items()}
    whole = annuity(basis_of(corrected(code), "male"), 50)
    assert annuity(basis_of(cut, "male"), 50) == pytest.approx(whole, rel=0.005)


@pytest.mark.parametrize("code", ["GRC", "FIN", "CHE", "BLR"])
def test_women_are_lightest_and_men_heaviest(code):
    series = corrected(code) | {"total": experience_of(correct(country(code), "total", AUTO))}
    shocks = find_shocks(corrected(code).values())
    women, both, men = (AutoBasis(series, sex, shocks).central(100) for sex in ("female", "total", "male"))
    assert ((women < both) & (both < men)).all()


def test_an_excess_that_goes_on_for_a_year_hardly_moves_values():
    changes = []
    for code in ("DNK", "FIN", "NOR", "SWE"):
        before, after = (basis_of(corrected(code, Span(1950, last)), "male") for last in (2022, 2023))
        changes.append(annuity(after, year=2024) / annuity(before, year=2024) - 1)
    assert np.abs(changes).mean() <= 0.01


def test_no_date_is_special():
    series = corrected("FIN", Span(1980, 2023))
    earlier = {
        sex: replace(one, grid=replace(one.grid, year_span=Span(1950, 1993))) for sex, one in series.items()
    }
    assert basis_of(earlier, "male").central(30) == pytest.approx(basis_of(series, "male").central(30))


@pytest.mark.parametrize("code", ["BEL", "SWE"])
def test_old_years_change_nothing(code):
    whole, recent = corrected(code), corrected(code, Span(1950, 2022))
    whole = {sex: one.window(None, Span(one.grid.year_span.first, 2022)) for sex, one in whole.items()}
    assert annuity(basis_of(whole, "male")) == pytest.approx(annuity(basis_of(recent, "male")), rel=1e-12)


def test_weights_lead_from_no_pandemic_to_all_of_it_whose_worth_is_stated():
    series = corrected("GBRTENW", Span(1950, 2021))
    shocks = find_shocks(series.values())
    bases = [AutoBasis(series, "male", shocks, {2020: one, 2021: one}) for one in (0, 0.25, 0.5, 1)]
    lives = [basis.closure.expectancies(list(basis.central(1)), "male", (65,))[0, 0] for basis in bases]
    assert np.diff(lives).max() < -0.05
    assert f"{lives[-1]:.2f} rather than {lives[0]:.2f}" in basis_of(series, "male").notices[0].message


def test_half_of_a_cohorts_term_is_left_after_20_years():
    years, ages = np.arange(1980, 2020), np.arange(55, 101)[:, None]
    exposure = np.full((len(ages), len(years)), 1e6)
    rates = 0.005 * np.exp(0.09 * (ages - 55) - 0.01 * (years - 2000) + 0.1 * (years - ages == 1955))
    series = {"male": Experience(Grid(Span(55, 100), Span(1980, 2019), None), rates * exposure, exposure)}
    before, own, after = np.log(basis_of(series, "male").rates(Span(2039, 2039))[83 - 55 : 86 - 55, 0])
    assert own - (before + after) / 2 == pytest.approx(0.05, abs=0.01)


@pytest.mark.parametrize("code", [*BACKTESTED, "BLR", "UKR"])
def test_no_country_is_absurd(code):
    series = corrected(code)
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
    before, after = (basis_of(corrected("GBRTENW", Span(1950, last)), sex) for last in (2019, 2021))
    assert (before.shocks, after.shocks) == ([], [2020, 2021])
    assert e65(after, 2040) == pytest.approx(e65(before, 2040), abs=0.3)


def test_frances_wars_are_its_shock_years():
    found = set(find_shocks(corrected("FRATNP", Span(1900, 2019)).values()).years)
    assert {1914, 1915, 1916, 1917, 1918, 1940, 1944} <= found <= {*range(1914, 1920), *range(1939, 1946)}


def closed_at(experience, age):
    def summed(cells):
        return np.vstack([cells[:age], np.nansum(cells[age:], axis=0)])

    grid = Grid(Span(0, age), experience.grid.year_span, age)
    return Experience(grid, summed(experience.deaths), summed(experience.exposure))


@pytest.mark.parametrize("code", ["FRATNP", "GBRTENW", "JPN", "DNK"])
@pytest.mark.parametrize("open_age", [85, 90])
def test_an_open_group_gives_the_forecast_of_single_ages(code, open_age):
    single = corrected(code, Span(1950, 2019))
    grouped = {sex: closed_at(one, open_age) for sex, one in single.items()}
    for sex in SEXES:
        assert e65(basis_of(grouped, sex), 2049) == pytest.approx(e65(basis_of(single, sex), 2049), abs=0.2)


@pytest.mark.parametrize("code", ["ITA", "GBRTENW", "ESP"])
@pytest.mark.parametrize("first", [2014, 2017])
def test_a_short_series_that_ends_in_the_pandemic_is_not_priced_on_it(code, first):
    short, calm = (basis_of(corrected(code, Span(first, last)), "male") for last in (2021, 2019))
    assert short.shocks == [2020, 2021]
    assert e65(short, 2040) == pytest.approx(e65(calm, 2040), abs=0.05)


def test_a_series_that_starts_in_the_pandemic_says_so():
    basis = basis_of(corrected("CHE", Span(2020, 2022)), "male")
    assert "Add earlier years" in basis.notices[0].message


@pytest.mark.parametrize("last", [2017, 2018, 2019])
def test_englands_slowdown_is_no_shock(last):
    assert find_shocks([corrected("GBRTENW", Span(1980, last))["male"]]).years == []


def test_data_that_stops_at_79_is_warned_of(demo):
    series = {sex: one.window(Span(0, 79), None) for sex, one in both_sexes(demo.data).items()}
    assert "old_ages_assumed" in {notice.code for notice in basis_of(series, "female").notices}
