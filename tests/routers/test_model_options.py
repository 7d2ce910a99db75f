"""exclude_years, drift_years, group, bootstrap and shape, as a client sees them."""

import io
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from app.services.spans import Span
from app.services.synthetic import Scenario, simulate
from app.settings import Settings
from app.store import codec
from app.workflows.backend import Backend
from app.workflows.releases import pack_release, store_release
from tests.samples import matrix, ok, real_files, refused
from tests.serving import in_process

WINDOW = {"sex": "male", "method": "v6", "ages": "60-89", "years": "1990-2020"}
RELEASES = {
    ("HOME", "1"): Scenario(years=Span(1990, 2020), seed=1),
    ("NEXT", "old"): Scenario(years=Span(1990, 2018), seed=2),
    ("NEXT", "new"): Scenario(years=Span(1990, 2020), seed=3),
    ("GROUPED", "1"): Scenario(years=Span(1990, 2020), open_age=90, seed=4),
}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('group')}/mortcorr.db"
    with in_process(url) as client, closing(Backend(Settings(database_url=url))) as backend:
        for (country, release), scenario in RELEASES.items():
            data = simulate(scenario).data
            store_release(backend, pack_release(country, release, data, codec.digest(data), []))
        yield client


@pytest.fixture
def post(service):
    return lambda route, **options: service.post(route, json={"country": "HOME", **WINDOW, **options})


@pytest.fixture
def ask(post):
    return lambda route, **options: ok(post(route, **options)).json()


@pytest.mark.parametrize("written", ["1995,2018-2020", [2020, 1995, "2018-2019"], "[1995, 2018, 2019, 2020]"])
def test_years_are_excluded_however_they_are_written(ask, written):
    fit = ask("/fit", exclude_years=written)
    assert fit["options"]["exclude_years"] == [1995, 2018, 2019, 2020]
    assert fit["nobs"] == fit["residual_tests"]["cells"] == 30 * 27


@pytest.mark.parametrize(
    ("route", "options", "words"),
    [
        ("/fit", {"exclude_years": "2020-2019"}, "exclude_years"),
        ("/fit", {"exclude_years": "20,21"}, "each year in full"),
        ("/fit", {"exclude_years": [True]}, "exclude_years"),
        ("/fit", {"exclude_years": "1990-2020"}, "without 1990-2020"),
        ("/fit", {"bootstrap": 1001}, "MAX_DRAWS"),
        ("/forecast", {"drift_years": 2}, "at least 3 years"),
        ("/forecast", {"drift_years": 2005}, "a range of years"),
        ("/forecast", {"drift_years": "1980-2000"}, "reaches outside"),
        ("/forecast", {"drift_years": "2000-2003", "exclude_years": "2001-2002"}, "holds 2"),
        ("/fit", {"group": "NEXT"}, "option of li-lee"),
        ("/fit", {"model": "li-lee", "group": "HOME"}, "only the population being modelled"),
        ("/fit", {"model": "li-lee", "group": "sexes,NEXT"}, "not both"),
        ("/fit", {"model": "li-lee", "group": "NEXT/old,NEXT/new"}, "count twice"),
        ("/fit", {"model": "li-lee", "group": "GROUPED", "ages": "60-95"}, "GROUPED has only ages 0-89"),
    ],
)
def test_a_refusal_names_its_cause(post, route, options, words):
    refused(post(route, **options), 422, words)


def test_plat_full_leaves_out_childhood_unless_it_is_asked_for(ask):
    assert ask("/fit", model="plat-full", ages=None)["options"]["ages"] == "20-95"
    assert ask("/fit", model="plat-full", ages="0-60")["ages"][0] == 0


def test_an_unknown_member_is_not_found(post):
    refused(post("/fit", model="li-lee", group="NEXXT"), 404, "Did you mean 'NEXT'")


@pytest.mark.parametrize("method", ["none", "v6"])
def test_the_common_term_is_fitted_to_members_under_the_same_method(service, ask, method):
    fit = ask("/fit", model="li-lee", group="NEXT,HOME", method=method)
    tables = [ask("/correct", country=country, method=method) for country in ("HOME", "NEXT")]
    assert fit["group"] == [
        {
            "country": t["country"],
            "release": t["release"],
            "sex": "male",
            "data_sha256": t["provenance"]["data_sha256"],
        }
        for t in tables
    ]

    def summed(field, column):
        cells = sum(matrix(table, field) for table in tables)
        return [{"year": 1990 + t, "age": 60 + x, column: value} for (x, t), value in np.ndenumerate(cells)]

    pooled = {"deaths": summed("deaths", "deaths"), "exposures": summed("exposure", "exposure")}
    lee_carter = ok(service.post("/fit", json=pooled | {"method": "none"})).json()
    np.testing.assert_allclose(fit["parameters"]["kt"][0], lee_carter["parameters"]["kt"][0], atol=1e-6)


def test_the_echoed_group_pins_its_releases_and_repeats_the_answer(ask):
    answer = ask(
        "/forecast", model="li-lee", group="NEXT/old,GROUPED", ages=None, drift_years="2000-2015", paths=50
    )
    assert answer["options"]["group"] == ["GROUPED/1", "NEXT/old"]
    assert answer["options"]["ages"] == "0-89"
    assert "group_lacks_years" in [warning["code"] for warning in answer["warnings"]]
    assert ask("/forecast", **answer["options"]) == answer


def test_both_sexes_share_the_trend_of_their_total(ask):
    total = ask("/fit", sex="total", method="none")["parameters"]["kt"][0]
    for sex in ("female", "male", "total"):
        fit = ask("/fit", model="li-lee", group="sexes", sex=sex, method="none")
        np.testing.assert_allclose(fit["parameters"]["kt"][0], total, atol=1e-4)
        assert [member["sex"] for member in fit["group"]] == ["female", "male"]


@pytest.mark.parametrize(
    ("route", "options"),
    [
        ("/forecast", {"model": "li-lee", "paths": 50}),
        ("/backtest", {"models": "li-lee", "paths": 50}),
        ("/life-table", {"model": "li-lee", "cohort": 1950, "ages": None}),
        ("/impact", {"model": "li-lee", "models": "lc", "paths": 50}),
    ],
)
def test_every_route_names_the_group_that_it_used(ask, route, options):
    answer = ask(route, group="NEXT", **options)
    assert [(member["country"], member["release"]) for member in answer["group"]] == [
        ("HOME", "1"),
        ("NEXT", "new"),
    ]


@pytest.mark.parametrize("model", ["apc", "fdm", "li-lee"])
def test_bootstrap_quantiles_surround_the_parameters(ask, model):
    fit = ask("/fit", model=model, bootstrap=20, exclude_years="2000")
    low, high = (matrix(fit["parameter_quantiles"][level], "kt")[0] for level in ("0.025", "0.975"))
    kt = matrix(fit["parameters"], "kt")[0]
    assert np.isnan(low[10])
    assert ((low < kt) & (kt < high)).mean() > 0.8
    assert np.nanmax(high - low) < np.nanstd(kt)
    assert "few_refits" in [warning["code"] for warning in fit["warnings"]]


def test_a_workbook_holds_the_quantiles_errors_and_tests(post, ask):
    book = pd.read_excel(io.BytesIO(ok(post("/fit?format=xlsx", bootstrap=3)).content), sheet_name=None)
    fit = ask("/fit", bootstrap=3)
    np.testing.assert_allclose(book["ages"]["ax_quantile_0.975"], fit["parameter_quantiles"]["0.975"]["ax"])
    assert book["errors"]["mse"][1] == pytest.approx(fit["errors"]["across_years"]["mse"])
    assert book["residual_tests"]["sd"][0] == pytest.approx(fit["residual_tests"]["sd"])


@pytest.mark.parametrize(("shape", "first_age"), [("lower", 71), ("upper", 70)])
def test_a_triangle_is_diagnosed_on_its_own_rates_and_cohorts(ask, shape, first_age):
    raw = ask("/diagnose", shape=shape, method="none", cohorts="1919")
    rate = matrix(ask("/correct", shape=shape, method="none"), "rate")
    np.testing.assert_allclose(matrix(raw, "improvements"), rate[:, 1:] / rate[:, :-1] - 1)
    [curves] = raw["signatures"]
    assert curves["ages"][0] == first_age
    np.testing.assert_allclose(curves["rates"][2], rate.diagonal(60 - first_age))
    # Births bunched late in 1919 leave little time in the lower triangle, and much in the upper.
    size = {suspect["cohort"]: suspect["size"] for suspect in raw["suspect_cohorts"]}[1919]
    assert size < -0.05 if shape == "lower" else size > 0.05
    after = ask("/diagnose", shape=shape)
    assert after["suspect_cohorts"] == []
    assert after["mean_volatility"] < after["mean_volatility_raw"] == raw["mean_volatility"]


@pytest.mark.parametrize("shape", ["lower", "upper"])
def test_frances_war_cohorts_fade_from_each_triangle(service, shape):
    """Figure 9 of Boumezoued, Hoffmann and Jeunesse (2018)."""
    options = {"shape": shape, "method": "triangles", "ages": "60-90", "years": "1980-2010"}
    answer = ok(service.post("/diagnose", data=options, files=real_files("FRATNP"))).json()
    before = {suspect["cohort"]: abs(suspect["size"]) for suspect in answer["suspect_cohorts_raw"]}
    assert {1915, 1919} <= set(before)
    assert all(abs(left["size"]) < before[left["cohort"]] / 2 for left in answer["suspect_cohorts"])
