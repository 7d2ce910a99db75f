"""year_weights, the options that a model has no use for, and where capital stands among the models."""

import json

import pandas as pd
import pytest

import mortcorr
from app.schemas.values import ModelCapital
from app.workflows.pricing.capital_by_model import standing_in_words
from tests.realdata import case, real
from tests.samples import ok, refused

DATA = {"country": "DEMO", "sex": "male", "method": "v5", "ages": "65-89", "years": "2000-2019"}
MAN = {"portfolio": [{"age": 70, "amount": 1}]}
# Each route's own options, and a part of its answer that the forecast decides.
ROUTES = {
    "/forecast": ({"horizon": 2, "paths": 200}, lambda answer: answer["rate"]),
    "/projection": ({"horizon": 2}, lambda answer: answer["q"]),
    "/life-table": ({"year": 2025}, lambda answer: answer["ex"]),
    "/impact": ({"models": "lc", "paths": 2}, lambda answer: answer["annuities"][0]["corrected"]),
    "/backtest": ({"paths": 2, "fit_years": "2000-2018"}, lambda answer: answer["models"][0]["mse"]),
    "/value": (MAN, lambda answer: answer["value"]),
}


@pytest.fixture
def post(client):
    def posted(route, model="auto", **options):
        named = {"models" if route == "/backtest" else "model": model}
        return client.post(route, json=DATA | ROUTES[route][0] | named | options)

    return posted


def ignored(response):
    return " ".join(
        one["message"] for one in ok(response).json()["warnings"] if one["code"] == "option_ignored"
    )


@pytest.mark.parametrize("route", ROUTES)
def test_every_route_weighs_years_and_warns_of_what_auto_ignores(post, route):
    def numbers(response):
        return ROUTES[route][1](ok(response).json())

    plain, excluded = post(route), post(route, exclude_years=[2018])
    none, half = (post(route, year_weights={"2018": weight}) for weight in (0, 0.5))
    assert numbers(none) == numbers(excluded) != numbers(half) != numbers(plain)
    assert ignored(plain) == ignored(half) == ""
    observed = post(route, jump_off="observed")
    assert numbers(observed) == numbers(plain)
    assert ignored(observed).startswith("jump_off has no effect")
    refused(post(route, "lc", year_weights={"2018": 0}), 422, "option of auto")


def test_weights_written_in_any_way_name_the_same_table(client, post):
    weights, asked = {"2017": 0, "2018": 0.25, "2019": 0.25}, DATA | {"horizon": 2}
    answer = ok(post("/projection", year_weights=weights)).json()
    assert answer["options"]["year_weights"] == weights
    assert answer["id"] != ok(post("/projection", year_weights=weights | {"2019": 0.3})).json()["id"]
    query = {name: value for name, value in asked.items() if name != "country"}
    for written in (json.dumps(weights), "2018-2019:.25, 2017:0"):
        form = client.post("/projection", data=asked | {"year_weights": written})
        fetched = client.get("/countries/DEMO/projection", params=query | {"year_weights": written})
        assert ok(form).json()["id"] == ok(fetched).json()["id"] == answer["id"]


def test_a_series_of_weights_keeps_its_years():
    asked = {"sex": "male", "method": "v5", "ages": "65-89", "horizon": 1}
    table = mortcorr.project(mortcorr.demo(), year_weights=pd.Series({2018: 0.5, 2017: 0}), **asked)
    assert table.options["year_weights"] == {"2017": 0, "2018": 0.5}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"year_weights": {"2018": 25}}, "from 0 to 1"),
        ({"year_weights": {"2018": None}}, "from 0 to 1"),
        ({"year_weights": "2018:nan"}, "from 0 to 1"),
        ({"year_weights": {"18": 0}}, "each year in full"),
        ({"year_weights": [2018]}, "give each year its weight"),
        ({"year_weights": '{"2018": 0, "2018": 1}'}, "two weights"),
        ({"year_weights": {"2018": 0.5}, "exclude_years": "2017-2018"}, "choose one"),
    ],
)
def test_doubtful_weights_are_refused(post, options, words):
    refused(post("/projection", **options), 422, words)


@pytest.mark.parametrize(
    ("route", "options", "words"),
    [
        ("/forecast", {"drift_uncertainty": True}, "drift_uncertainty has"),
        ("/forecast", {"year_weights": {"2018": 1, "2022": 0.5, "2023": 0}}, "no effect in 2022,"),
        ("/projection", {"quantile": 0.1, "paths": 5, "seed": 1}, "paths and seed have"),
        ("/value", {"model": "lc", "drift_uncertainty": True}, "drift_uncertainty has"),
        ("/impact", {"cohort_trend": False}, "cohort_trend has"),
        ("/life-table", {"year": None, "cohort": 1882, "ages": None, "drift_years": 9}, "was observed"),
    ],
)
def test_an_option_with_no_effect_is_warned_of(post, route, options, words):
    assert words in ignored(post(route, **options))


def test_a_warning_of_a_seed_is_not_kept_with_the_table(post):
    assert ignored(post("/projection", horizon=3, seed=1))
    assert not ignored(post("/projection", horizon=3))


def test_young_deaths_move_no_pension_and_unisex_lies_between_the_sexes(client):
    def answer(route, name, **options):
        table = case(f"pricing/{name}.csv").read_bytes()
        files = {"deaths": table, "exposures": table}
        if route == "/value":
            files["portfolio"] = b"age,sex,amount,start_age\n50,male,1,65"
        return ok(client.post(route, files=files, data={"method": "none", **options})).json()

    excess, absent = (
        answer("/value", name)["value"]["raw"] for name in ("young_excess", "young_excess_absent")
    )
    assert 0.995 * absent < excess <= absent
    women, both, men = (
        pd.DataFrame(answer("/projection", "young_excess", sex=sex, from_year=2025)["q"][:-1])
        for sex in ("female", "total", "male")
    )
    assert ((women < both) & (both < men)).all(axis=None)


def test_capital_is_set_beside_what_other_models_give(client):
    table = real("reference/ew_male_1961_2011.csv").read_bytes()
    files = {"deaths": table, "exposures": table, "portfolio": b"age,amount\n70,1"}
    asked = {"method": "none", "years": "1961-2010", "interest": 0.03, "capital": True}

    def valued(**options):
        return ok(client.post("/value", files=files, data=asked | {"paths": 200} | options)).json()

    answer = valued()
    own, *others = answer["capital_basis"]["by_model"]
    assert (own["model"], own["capital"]) == ("auto", answer["capital"]["corrected"])
    assert [other["model"] for other in others] == ["lc", "apc", "cbd"]
    assert f"{own['share']:.1%} under auto" in answer["capital_basis"]["summary"]
    direct = valued(model="cbd", **others[-1]["options"])
    assert others[-1]["share"] == pytest.approx(direct["capital"]["corrected"] / direct["value"]["corrected"])
    assert "is the highest of 4" in direct["capital_basis"]["summary"]


@pytest.mark.parametrize(
    ("own", "words"),
    [(2.0, "is the lowest"), (2.15, "is close to the lowest"), (3, "lies between"), (5, "is the highest")],
)
def test_a_capital_level_with_the_lowest_is_not_called_a_middle_course(own, words):
    capitals = {"auto": own, "lc": 2.1, "cbd": 4.2}
    assert words in standing_in_words([ModelCapital.of(*one, 100, {}) for one in capitals.items()])
