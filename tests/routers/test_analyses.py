"""The six analyses as a client sees them, on DEMO."""

import io

import numpy as np
import pandas as pd
import pytest

from app.services.models.registry import MODELS
from tests.samples import matrix, ok, refused

ROUTES = ["/diagnose", "/fit", "/forecast", "/backtest", "/life-table", "/impact"]
WINDOW = {"sex": "male", "method": "v6", "ages": "60-89", "years": "1980-2010"}


@pytest.fixture
def ask(client):
    return lambda route, **options: ok(client.post(route, json={"country": "DEMO", **options})).json()


def codes(document):
    return [warning["code"] for warning in document["warnings"]]


@pytest.mark.parametrize("route", ROUTES)
def test_a_route_needs_no_options_and_the_echoed_ones_repeat_its_answer(ask, route):
    answer = ask(route)
    assert answer["options"]["ages"] == f"{answer['ages'][0]}-{answer['ages'][-1]}"
    assert ask(route, **answer["options"]) == answer


@pytest.mark.parametrize(
    ("route", "first_columns"),
    [
        ("/diagnose", ["cohort", "size", "z"]),
        ("/fit", ["year", "age", "observed_m", "fitted_m"]),
        ("/forecast", ["year", "age", "m", "quantile_0.025"]),
        ("/backtest", ["model", "converged", "me"]),
        ("/life-table", ["age", "mx", "qx"]),
        ("/impact", ["age", "cohort", "raw", "corrected"]),
    ],
)
def test_a_workbook_starts_with_the_table_that_csv_gives(client, route, first_columns):
    body = {"country": "DEMO", **WINDOW, "method": "none"} | (
        {"models": "lc"} if route == "/backtest" else {}
    )
    text, book = (
        ok(client.post(route, params={"format": kind}, json=body)).content for kind in ("csv", "xlsx")
    )
    table = pd.read_csv(io.BytesIO(text))
    assert list(table)[: len(first_columns)] == first_columns
    pd.testing.assert_frame_equal(table, pd.read_excel(io.BytesIO(book)), check_dtype=False)


def test_diagnose_names_the_war_cohorts_until_they_are_corrected(ask, demo):
    before, after = ask("/diagnose", method="none"), ask("/diagnose", method="v6")
    found = {suspect["cohort"]: suspect["size"] for suspect in before["suspect_cohorts"]}
    raw = matrix(ask("/correct", method="none", ages="60", years="1979"), "exposure").item()
    assert found[1919] == pytest.approx(demo.true_exposure("total")[60, 29] / raw - 1, abs=0.01)
    assert [curves["cohort"] for curves in before["signatures"]] == list(found)
    assert after["suspect_cohorts"] == after["signatures"] == []
    assert after["suspect_cohorts_raw"] == before["suspect_cohorts"]
    assert after["mean_volatility"] < before["mean_volatility"]


def test_diagnose_draws_the_cohorts_asked_for(ask):
    answer, rate = ask("/diagnose", **WINDOW, cohorts="1925"), matrix(ask("/correct", **WINDOW), "rate")
    [curves] = answer["signatures"]
    assert (curves["neighbours"], curves["ages"]) == ([1923, 1924, 1925, 1926, 1927], list(range(60, 86)))
    np.testing.assert_allclose(curves["rates"][2], rate.diagonal(5))
    np.testing.assert_allclose(answer["improvements"], rate[:, 1:] / rate[:, :-1] - 1)


def rates_from(parameters, link):
    predictor = np.array(parameters["bx"]).T @ np.array(parameters["kt"])
    if parameters["ax"]:
        predictor += np.array(parameters["ax"])[:, None]
    if parameters["gc"]:
        term = dict(zip(parameters["cohorts"], parameters["gc"], strict=True))
        predictor += [[term[year - age] for year in parameters["years"]] for age in parameters["ages"]]
    return np.exp(predictor) / (1 + np.exp(predictor) * (link == "logit"))


@pytest.mark.parametrize("model", MODELS)
def test_the_parameters_returned_rebuild_the_fit_and_the_forecast(ask, model):
    fit, forecast = ask("/fit", **WINDOW, model=model), ask("/forecast", **WINDOW, model=model, horizon=5)
    np.testing.assert_allclose(fit["fitted"], rates_from(fit["parameters"], fit["link"]), rtol=1e-9)
    np.testing.assert_allclose(forecast["rate"], rates_from(forecast["projected"], fit["link"]), rtol=1e-9)
    assert forecast["parameters"] == fit["parameters"]
    assert forecast["years"] == [2011, 2012, 2013, 2014, 2015]
    assert (fit["variance_explained"] is not None) == (model in ("lc-svd", "lcs", "fdm"))
    assert forecast["uncertainties"] == ["period", "cohort"][: 1 + (fit["parameters"]["gc"] is not None)]


def test_models_of_adult_mortality_leave_out_childhood_by_default(ask):
    assert [ask("/fit", model=model)["options"]["ages"] for model in ("lc", "cbd")] == ["0-100", "55-95"]


def test_non_convergence_is_in_the_result(ask, monkeypatch):
    monkeypatch.setattr("app.services.models.family._MOST_STEPS", 1)
    for route, options in (
        ("/fit", {}),
        ("/forecast", {}),
        ("/impact", {}),
        ("/life-table", {"cohort": 1940}),
    ):
        answer = ask(route, **WINDOW, model="rh", **options)
        assert answer["converged"] is False
        assert "not_converged" in codes(answer)


def test_the_same_seed_gives_the_same_numbers(ask):
    first, again, other = (
        ask("/forecast", **WINDOW, model="m7", bootstrap=3, seed=seed) for seed in (7, 7, 8)
    )
    assert first == again
    assert first["rate"] == other["rate"]
    assert first["quantiles"] != other["quantiles"]


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"bootstrap": 30}, "parameters"),
        ({"exposure_draws": 30}, "exposures"),
        ({"drift_uncertainty": True, "horizon": 30}, "drift"),
    ],
)
def test_each_further_uncertainty_is_named_and_widens_the_bands(ask, options, name):
    common = {
        **WINDOW,
        "method": "bayesian",
        "model": "apc",
        "paths": 3000,
        "horizon": options.get("horizon", 1),
    }
    plain, wider = ask("/forecast", **common), ask("/forecast", **common | options)
    assert wider["uncertainties"] == [*plain["uncertainties"], name]
    widths = [
        np.log(matrix(a["quantiles"], "0.9") / matrix(a["quantiles"], "0.1")).mean() for a in (plain, wider)
    ]
    assert widths[1] > 1.05 * widths[0]


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"trend": "arima", "trend_order": "1,1,0"}, "ARIMA(1,1,0) with drift"),
        ({"model": "fdm", "trend": "damped", "components": 2}, "damped trend"),
    ],
)
def test_the_time_series_asked_for_is_the_one_used(ask, options, name):
    assert {series["name"] for series in ask("/forecast", **WINDOW, **options)["time_series"]} == {name}


def test_a_fan_of_life_expectancy_joins_the_observed_past(ask):
    fan = ask("/forecast", **WINDOW, at_ages=65)["life_expectancy"][0]
    table = ask("/life-table", sex="male", method="v6", year=2010)
    assert fan["observed"][-1] == pytest.approx(table["ex"][65], abs=0.03)
    assert 0 < fan["central"][0] - fan["observed"][-1] < 0.2
    assert fan["quantiles"]["0.025"][-1] < fan["central"][-1] < fan["quantiles"]["0.975"][-1]


def test_too_few_paths_for_the_levels_are_flagged(ask):
    assert "few_paths" in codes(ask("/forecast", **WINDOW, levels=[0.005, 0.995], paths=500))
    assert "few_paths" not in codes(ask("/forecast", **WINDOW, levels=[0.005, 0.995]))


def test_a_backtest_scores_the_forecast_that_the_early_years_give(ask):
    scores = ask("/backtest", **WINDOW, models="lc,apc", fit_years="1980-1999", test_years="2003-2010")
    forecast = ask("/forecast", **WINDOW | {"years": "1980-1999"}, horizon=11, model="apc")
    observed = matrix(ask("/correct", **WINDOW | {"years": "2003-2010"}), "rate")
    error, score = np.log(observed / matrix(forecast, "rate")[:, 3:]), scores["models"][1]
    relative = error / np.log(observed)
    assert [score[name] for name in ("me", "mse", "mpe", "mape")] == pytest.approx(
        [error.mean(), (error**2).mean(), relative.mean(), np.abs(relative).mean()]
    )
    np.testing.assert_allclose(score["error_by_age"], error.mean(axis=1))
    np.testing.assert_allclose(score["error_sd_by_age"], error.std(axis=1, ddof=1))
    assert score["life_expectancy"]["forecast"] == pytest.approx(
        forecast["life_expectancy"][0]["central"][3:]
    )
    assert scores["ranking"] == ["lc", "apc"]


def test_a_window_of_a_life_table_keeps_its_life_expectancies(ask):
    whole, part = ask("/life-table", year=2000), ask("/life-table", year=2000, ages="60-70")
    assert part["ex"] == pytest.approx(whole["ex"][60:71])
    assert part["lx"] == pytest.approx(np.array(whole["lx"][60:71]) * 1e5 / whole["lx"][60])


def test_a_life_table_pools_a_range_of_years(ask):
    cells = ask("/correct", ages="60", years="2000-2004")
    pooled = ask("/life-table", years="2000-2004")
    assert pooled["mx"][60] == pytest.approx(matrix(cells, "deaths").sum() / matrix(cells, "exposure").sum())


def test_a_cohort_table_is_observed_and_then_forecast(ask):
    table = ask("/life-table", cohort=1950, sex="male")
    observed = matrix(ask("/correct", sex="male"), "rate").diagonal()
    forecast = matrix(ask("/forecast", sex="male", paths=1), "rate")[71:].diagonal()
    np.testing.assert_allclose(table["mx"][:101], [*observed, *forecast])
    assert (table["forecast_from"], table["ages"][-1], table["qx"][-1]) == (71, 110, 1)
    assert "Kannisto" in table["closing"]


def test_an_extinct_cohort_needs_no_forecast(ask):
    table = ask("/life-table", cohort=1900)
    assert (table["ages"][0], table["forecast_from"], table["converged"]) == (50, None, None)


def test_impact_prices_each_cohort_on_both_tables(ask):
    window = WINDOW | {"years": "1970-2000"}
    answer = ask("/impact", **window, interest=0.03)
    by_cohort = {row["cohort"]: row for row in answer["annuities"]}
    for column, method in (("raw", "none"), ("corrected", "v6")):
        forecast = ask(
            "/forecast", **window | {"method": method}, model="apc", at_ages=82, horizon=43, paths=1
        )
        survival = np.array(forecast["survival"][0]["central"])
        assert by_cohort[1919][column] == pytest.approx(survival @ 1.03 ** -np.arange(1, 44))
        assert answer["cohort_terms"][column] == pytest.approx(forecast["parameters"]["gc"])
        ranked = next(row for row in answer["model_ranking"] if row["model"] == "apc")
        assert ranked[f"bic_{column}"] == pytest.approx(forecast["bic"])
    assert by_cohort[1919]["change"] < -0.02 < 0.02 < by_cohort[1920]["change"]
    assert answer["improvement_volatility"]["mean_corrected"] < answer["improvement_volatility"]["mean_raw"]
    table = ask("/life-table", sex="male", method="v6", year=2000)
    assert answer["life_expectancy"]["corrected"][-1] == pytest.approx(table["ex"][60])


def test_false_cohorts_flatter_the_models_that_have_a_cohort_term(ask):
    """DEMO has no real cohort effect."""
    ranking = ask("/impact", **WINDOW, models="lc,rh")["model_ranking"]
    assert [(row["model"], row["rank_raw"], row["rank_corrected"]) for row in ranking] == [
        ("lc", 2, 1),
        ("rh", 1, 2),
    ]


def test_impact_says_what_its_values_rest_on(ask):
    """On DEMO lc is right, and apc is 7% too high at 65."""
    answer = ask("/impact", sex="male", models="lc", paths=10)
    assert "values_depend_on_model" in codes(answer)
    assert [row["age"] for row in answer["annuities"] if row["cohort_projected"]] == [55]
    assert "values_depend_on_model" not in codes(
        ask("/impact", sex="male", model="plat", clip=3, models="lc")
    )
    assert "old_ages_assumed" in codes(ask("/impact", ages="55-79", model="lc", models="lc", paths=10))


def test_impact_says_when_nothing_was_corrected(ask):
    assert "nothing_corrected" in codes(ask("/impact", **WINDOW | {"method": "none"}, models="lc"))


@pytest.mark.parametrize(
    ("route", "options", "words"),
    [
        ("/fit", {"modle": "lc"}, "Did you mean 'model'"),
        ("/fit", {"ages": "60-120"}, "0-110"),
        ("/fit", {"components": 3}, "option of fdm, not of lc"),
        ("/fit", {"model": "fdm", "link": "logit"}, "takes link=log"),
        ("/forecast", {"levels": "80,95"}, "0.025,0.975"),
        ("/forecast", {"trend_order": "1,1,0"}, "trend=arima"),
        ("/forecast", {"cohort_order": "1,0,0"}, "not of lc"),
        ("/forecast", {"exposure_draws": 10}, "method=bayesian"),
        ("/forecast", {"ages": "70-90", "at_ages": 65}, "70-90"),
        ("/forecast", {"years": "2019-2020"}, "at least 3 years"),
        ("/backtest", {"fit_years": "1950-2000", "test_years": "1995-2010"}, "must end before"),
        ("/backtest", {"test_years": "2010-2030"}, "1950-2020"),
        ("/life-table", {"year": 2000, "cohort": 1950}, "not both"),
        ("/life-table", {"year": 1900}, "1950-2020"),
        ("/life-table", {"model": "m7"}, "give cohort"),
        ("/life-table", {"cohort": 1900, "ages": "0-100"}, "50-110"),
        ("/life-table", {"cohort": 2000, "model": "m7"}, "fit_ages"),
        ("/diagnose", {"cohorts": 1700}, "1850-2020"),
        ("/impact", {"models": "lc,fdm"}, "take fdm out"),
    ],
)
def test_a_refusal_says_what_to_change(client, route, options, words):
    refused(client.post(route, json={"country": "DEMO", **options}), 422, words)


@pytest.mark.parametrize(
    ("route", "options", "setting"),
    [
        ("/forecast", {"paths": 10**12}, "MAX_PATHS"),
        ("/forecast", {"horizon": 151}, "MAX_HORIZON"),
        ("/forecast", {"bootstrap": 1001}, "MAX_DRAWS"),
        ("/forecast", {"exposure_draws": 1001, "method": "bayesian"}, "MAX_DRAWS"),
        ("/forecast", {"paths": 100_000, "horizon": 150}, "MAX_SIMULATED_CELLS"),
        ("/forecast", {"model": "fdm", "bootstrap": 1000}, "MAX_REFIT_CELLS"),
        ("/backtest", {"paths": 100_000}, "MAX_SIMULATED_CELLS"),
        ("/impact", {"paths": 100_000}, "MAX_SIMULATED_CELLS"),
        ("/life-table", {"cohort": 9999}, "MAX_HORIZON"),
    ],
)
def test_a_limit_is_named_before_anything_is_fitted(client, monkeypatch, route, options, setting):
    monkeypatch.delattr("app.services.forecasting.classical.spec.ModelSpec.fit")
    refused(client.post(route, json={"country": "DEMO", **options}), 422, f"MORTCORR_{setting}")
