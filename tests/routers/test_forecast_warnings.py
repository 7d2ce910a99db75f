"""Any model's finished forecast is checked against its own past, and one model gives one price."""

import numpy as np
import pytest

from tests.samples import matrix, ok, real_files, refused

AGES, YEARS = range(55, 96), range(1970, 2020)


def population(log_level, slope=0.1, ages=AGES):
    """Gompertz's law, moved each year by `log_level(year)`, with little chance in the deaths."""
    random, cells = np.random.default_rng(0), [(year, age) for year in YEARS for age in ages]
    rates = [0.006 * np.exp(slope * (age - 55) + log_level(year)) for year, age in cells]
    rows = [{"year": year, "age": age} for year, age in cells]
    return {
        "deaths": [row | {"value": int(random.poisson(1e6 * m))} for row, m in zip(rows, rates, strict=True)],
        "exposures": [row | {"value": 1e6} for row in rows],
        "method": "none",
    }


def steady(year):
    return -0.015 * (year - 1970) + 0.01 * np.sin(2.3 * year)


def codes(client, body, **options):
    answer = ok(client.post("/forecast", json=body | {"paths": 300} | options)).json()
    return {warning["code"]: warning["message"] for warning in answer["warnings"]}


FORECAST_CODES = {
    "shock_years",
    "forecast_jumps",
    "life_expectancy_falls",
    "life_expectancy_leaps",
    "band_too_narrow",
    "band_too_wide",
    "old_age_rates_flat",
}


@pytest.mark.parametrize("model", ["auto", "lc"])
def test_a_steady_past_gets_no_warning(client, model):
    assert not FORECAST_CODES & codes(client, population(steady), model=model).keys()


@pytest.mark.parametrize(
    ("log_level", "options", "code"),
    [
        (lambda year: -steady(year), {}, "life_expectancy_falls"),
        (lambda year: 3 + 3 * steady(year), {"horizon": 15}, "life_expectancy_leaps"),
        (lambda year: steady(year) + 0.2 * np.sin(year / 5), {"drift_years": "1978-1982"}, "band_too_narrow"),
        (lambda year: steady(year) + 0.1 * (-1) ** year, {}, "band_too_wide"),
    ],
)
def test_an_odd_forecast_is_named(client, log_level, options, code):
    assert "model=auto" in codes(client, population(log_level), **options)[code]


def test_shock_years_are_named_and_can_be_left_out(client):
    struck = population(lambda year: steady(year) + 0.2 * (year >= 2018))
    assert "exclude_years=2018-2019" in codes(client, struck)["shock_years"]
    assert "shock_years" not in codes(client, struck, exclude_years="2018-2019")
    calm, shocked = (
        matrix(ok(client.post("/forecast", json=body | {"model": "auto", "paths": 1})).json(), "rate")
        for body in (population(steady), struck)
    )
    np.testing.assert_allclose(shocked, calm, rtol=0.03)


def test_old_age_rates_that_do_not_rise_are_named(client):
    assert "old_age_rates_flat" in codes(client, population(lambda year: 3.5 + steady(year) / 5, slope=0.0))


def test_belaruss_jump_is_named_and_auto_makes_none(client):
    def warned(**options):
        sent = {"sex": "male", "paths": 100, **options}
        return ok(client.post("/forecast", files=real_files("BLR", births=False), data=sent)).headers

    assert "forecast_jumps" in warned()["x-warnings"]
    assert "forecast_jumps" not in warned(model="auto")["x-warnings"]


def test_impossible_numbers_are_refused(client):
    soaring = population(lambda year: 0.05 * (year - 2019) + 0.01 * np.sin(2.3 * year) + 0.5)
    problem = refused(client.post("/forecast", json=soaring | {"horizon": 150}), 422, "model=auto")
    assert problem["code"] == "impossible_forecast"


def test_routes_whose_default_ages_differ_say_how_to_agree(client):
    asked = {"country": "DEMO", "sex": "male", "model": "apc", "cohort": 1956}
    assert "fit_ages=55-95" in ok(client.post("/life-table", json=asked)).text


@pytest.mark.parametrize(("model", "matching"), [("apc", {"fit_ages": "55-95"}), ("auto", {})])
def test_impact_and_the_life_table_give_one_annuity(client, model, matching):
    asked = {"country": "DEMO", "sex": "male", "model": model}
    impact = ok(client.post("/impact", json=asked | {"models": ["lc"], "paths": 10})).json()
    [priced] = [one for one in impact["annuities"] if one["age"] == 65]
    table = ok(client.post("/life-table", json=asked | matching | {"cohort": priced["cohort"]})).json()
    alive = np.array(table["lx"][table["ages"].index(65) :])
    in_open_group = alive[-1] * np.exp(-table["mx"][-1] * np.arange(1, 11))
    alive = np.concatenate([alive, in_open_group])
    annuity = (alive[1:] / alive[0] / 1.02 ** np.arange(1, len(alive))).sum()
    assert priced["corrected"] == pytest.approx(annuity, abs=0.005)
