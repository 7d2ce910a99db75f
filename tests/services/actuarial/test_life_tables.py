"""Life tables against HMD's and closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

from app.errors import BadInput
from app.services.actuarial.life_table import Schedule, life_table
from app.services.actuarial.observed import observed_expectancies
from app.services.actuarial.period import period_schedule, require_rates
from app.services.actuarial.survival import Closure, infant_share
from app.services.lexis import SEXES, Grid
from app.services.models.fit import Experience
from app.services.spans import Span
from tests.realdata import country, published_matrix
from tests.reference import corrected, village

YEAR = Span(2000, 2000)


def logistic(ages):
    return expit(-3 + 0.12 * (np.asarray(ages) + 0.5 - 80))


def exact(first, last, open_age=None):
    rate = logistic(range(first, last + 1))[:, None]
    return Experience(Grid(Span(first, last), YEAR, open_age), rate * 1e5, np.full(rate.shape, 1e5))


@pytest.mark.parametrize(
    ("sex", "name", "within"),
    [("male", "mltper", 0.011), ("female", "fltper", 0.011), ("total", "bltper", 0.02)],
)
def test_every_french_life_table_is_hmds(sex, name, within):
    series = {each: corrected(country("FRATNP", births=True), each, "v6") for each in SEXES}
    tables = [life_table(period_schedule(series, sex, Span(year, year))) for year in series[sex].grid.years]
    for column, tolerance in {"ex": within, "qx": 5e-4, "ax": 0.006, "lx": 5, "Lx": 5}.items():
        theirs = published_matrix("FRATNP", f"{name}_1x1.txt", column).to_numpy()
        assert np.abs(np.array([table[column] for table in tables]).T - theirs)[:101].max() < tolerance, (
            column
        )


def test_a_constant_rate_gives_its_reciprocal():
    assert life_table(Schedule(Span(50, 90), np.full(41, 0.04), 0.1, True, ""))["ex"] == pytest.approx(25)


@given(st.lists(st.floats(0, 1e4), min_size=1, max_size=40), st.floats(1e-3, 1e4), st.booleans())
def test_q_is_a_probability_and_survivors_never_rise(rates, last, is_open):
    table = life_table(Schedule(Span(0, len(rates)), np.array([*rates, last]), 0.14, is_open, ""))
    assert 0 <= table["qx"].min() <= table["qx"].max() <= 1
    assert (np.diff(table["lx"]) <= 0).all()
    assert table["lx"].min() >= 0
    np.testing.assert_allclose(table["dx"][:-1], -np.diff(table["lx"]), atol=1e-6)
    np.testing.assert_allclose(table["dx"], table["mx"] * table["Lx"], atol=1e-6)
    np.testing.assert_allclose(table["Tx"], np.cumsum(table["Lx"][::-1])[::-1], atol=1e-4)


def test_data_that_ends_at_89_is_carried_to_110_along_its_curve():
    data, true = exact(60, 89), logistic(range(60, 111))
    schedule = period_schedule({"male": data}, "male", YEAR)
    np.testing.assert_allclose(schedule.m, true, rtol=1e-7)
    np.testing.assert_allclose(np.ravel(Closure.of(data.grid).rows(data.rate)), true, rtol=1e-7)
    assert observed_expectancies(data, "male", (60,))[0] == pytest.approx(life_table(schedule)["ex"][0])


def test_a_wide_open_group_keeps_its_observed_rate():
    schedule = period_schedule({"male": exact(60, 85, open_age=85)}, "male", YEAR)
    assert life_table(schedule)["ex"][-1] == pytest.approx(1 / logistic(85))


def test_a_table_that_ends_young_says_that_its_values_are_temporary():
    schedule = period_schedule({"male": exact(40, 59)}, "male", YEAR)
    assert [notice.code for notice in schedule.warnings] == ["temporary_values"]
    assert 19 < life_table(schedule)["ex"][0] < 20


def test_a_missing_rate_is_named_and_not_filled_in():
    data = exact(60, 100)
    data.deaths[3] = np.nan
    with pytest.raises(BadInput, match="ages 63"):
        require_rates(period_schedule({"male": data}, "male", YEAR))


def test_zero_deaths_at_old_ages_do_not_inflate_observed_life_expectancy(demo):
    small, large = (corrected(data, "male", "v6", "60-95", "1990-2020") for data in (village(), demo.data))
    assert (small.deaths[-10:] == 0).any()
    gap = observed_expectancies(small, "male", (65,)) - observed_expectancies(large, "male", (65,))
    assert abs(gap.mean()) < 0.3


@pytest.mark.parametrize(
    ("sex", "m0", "a0"),
    [
        ("male", 0.01, 0.1293355),
        ("male", 0.05, 0.1913305),
        ("male", 0.15, 0.29915),
        ("female", 0.01, 0.1284773),
        ("female", 0.05, 0.2407145),
        ("female", 0.15, 0.31411),
    ],
)
def test_infants_live_the_part_of_a_year_that_andreev_and_kingkade_give(sex, m0, a0):
    """Worked by hand from their three pieces, as HMD's Methods Protocol has them."""
    population = exact(0, 110, 110)
    population.deaths[0] = m0 * population.exposure[0]
    table = life_table(period_schedule({sex: population}, sex, YEAR))
    assert table["ax"][0] == pytest.approx(a0, abs=1e-9)
    assert table["qx"][0] == pytest.approx(m0 / (1 + (1 - a0) * m0), rel=1e-9)


@pytest.mark.parametrize("sex", ["female", "male"])
def test_the_pieces_of_the_infants_share_meet(sex):
    assert np.abs(np.diff(infant_share(np.arange(0, 0.1, 1e-6), sex))).max() < 1e-4
