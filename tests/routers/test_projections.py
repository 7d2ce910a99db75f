"""`/projection`: its tables, its formats, and what its id promises."""

import io

import numpy as np
import pandas as pd
import pytest
from pymort import MortXML

from app.schemas.corrections import CorrectionDocument
from app.services.forecasting import basis
from app.services.pricing import tables as pricing_tables
from tests.samples import matrix, ok, refused
from tests.serving import in_process

URL = "/countries/DEMO/projection"
SMALL = {"sex": "male", "ages": "60-95", "years": "1990-2020", "to_year": 2040}


def frame(document):
    return pd.DataFrame(matrix(document, "q"), document["ages"], document["years"])


def table(client, **options):
    return frame(ok(client.get(URL, params={"sex": "male", **options})).json())


def test_the_default_table_is_closed_and_lasts_a_lifetime(client):
    document = ok(client.post("/projection", json={"country": "DEMO", "sex": "male"})).json()
    q = frame(document)
    assert (list(q.index), q.columns[0], q.columns[-1]) == (list(range(121)), 1950, 2141)
    assert (document["last_observed_year"], document["basis"]["model"]) == (2020, "auto")
    assert (q.loc[120] == 1).all()
    assert ((q > 0) & (q <= 1)).all(axis=None)
    assert ok(client.get(URL, params={"sex": "male"})).json() == document


def test_the_past_is_the_corrected_table_and_the_future_the_forecast(client):
    options = {"sex": "male", "model": "lc", "ages": "55-89"}
    q = table(client, **options, horizon=30)
    past = ok(client.get("/countries/DEMO/table?sex=male&ages=55-79&fields=rate")).json()
    future = ok(client.post("/forecast", json={"country": "DEMO", **options, "paths": 1})).json()
    for document in (past, future):
        m = matrix(document, "rate")
        np.testing.assert_allclose(q.loc[document["ages"], document["years"]], m / (1 + m / 2), rtol=1e-12)
    assert q.columns[-1] == 2050


def test_a_generation_is_a_diagonal_followed_to_120(client):
    period, cohort = table(client), table(client, shape="cohort", to_year=1990)
    assert cohort.columns[-1] == 1990
    for born in (1919, 1955, 1990):
        expected = [period.loc[age].get(born + age, np.nan) for age in range(121)]
        np.testing.assert_allclose(cohort[born], expected, rtol=1e-12)


def test_a_low_quantile_is_light_mortality_as_in_the_forecasts_bands(client):
    options = SMALL | {"model": "lc"}
    central, low, high = (
        table(client, **options, **more) for more in ({}, {"quantile": 0.1}, {"quantile": 0.9})
    )
    pd.testing.assert_frame_equal(low.loc[:, :2020], central.loc[:, :2020])
    assert ((low < central) & (central < high)).loc[:85, 2021:].all(axis=None)
    del options["to_year"]
    forecast = ok(client.post("/forecast", json={"country": "DEMO", **options, "horizon": 20})).json()
    m = matrix(forecast["quantiles"], "0.1")[10, -1]
    assert np.log(low.loc[70, 2040] / central.loc[70, 2040]) == pytest.approx(
        np.log(m / (1 + m / 2) / central.loc[70, 2040]), rel=0.2
    )
    assert "lighter" in ok(client.get(URL, params=SMALL | {"quantile": 0.1})).json()["basis"]["future"]


def test_bootstrap_adds_the_error_of_the_parameters_to_a_quantile(client):
    """With a flat past, paths alone show no risk, and an age's level is known to 1 / sqrt(its deaths)."""
    cells = [{"year": year, "age": age} for year in range(1981, 2021) for age in range(70, 90)]
    deaths = [cell | {"value": 400 * 1.1 ** (cell["age"] - 80)} for cell in cells]
    body = {"deaths": deaths, "exposures": [cell | {"value": 8000} for cell in cells], "method": "none"}
    body |= {"model": "apc", "horizon": 1, "quantile": 0.1587}
    plain, refitted = (
        frame(ok(client.post("/projection", json=body | more)).json()).loc[80, 2021]
        for more in ({}, {"bootstrap": 30})
    )
    assert plain == pytest.approx(0.05 / 1.025, rel=1e-3)
    assert 1 / np.sqrt(400 * 40) < np.log(plain / refitted) < 1 / np.sqrt(400)


def test_q_comes_to_fall_at_the_long_term_rate(client):
    own, converged = table(client), table(client, long_term_rate=0.005)
    np.testing.assert_allclose(converged.loc[:, :2021], own.loc[:, :2021], rtol=1e-12)
    np.testing.assert_allclose(converged.loc[:85, 2042] / converged.loc[:85, 2041], 0.995, rtol=1e-12)


def numbers(response, format):
    """q by age and year, as another library reads it."""
    content = io.BytesIO(ok(response).content)
    if format == "csv":
        return pd.read_csv(content, float_precision="round_trip").pivot(
            index="age", columns="year", values="q"
        )
    if format == "xlsx":
        return pd.read_excel(content, "q", index_col=0, engine="openpyxl")
    if format == "xtbml":
        return MortXML(response.text).Tables[0].Values.vals.unstack()
    return frame(response.json())


def test_an_id_gives_the_same_numbers_in_every_format_after_an_upgrade(sqlite_url, monkeypatch):
    with in_process(sqlite_url, demo=True) as client:
        first, again = (ok(client.get(URL, params=SMALL)) for _ in range(2))
        assert (first.headers["x-cache"], again.headers["x-cache"]) == ("miss", "hit")
        assert first.content == again.content
        held = {"If-None-Match": first.headers["etag"]}
        assert client.get(URL, params=SMALL, headers=held).status_code == 304
    result = f"/results/{first.headers['x-result-id']}"
    monkeypatch.setattr(basis, "VERSION", basis.VERSION + 1)
    monkeypatch.setattr(pricing_tables, "closed_table", lambda *_: np.full((121, 51), 0.5))
    with in_process(sqlite_url) as client:
        assert ok(client.get(URL, params=SMALL)).json()["id"] != first.json()["id"]
        assert ok(client.get(result)).json() == first.json()
        for format in ("csv", "xlsx", "xtbml"):
            found = numbers(client.get(result, params={"format": format}), format)
            np.testing.assert_allclose(found, frame(first.json()), rtol=1e-15)
        part = ok(client.get(result, params={"ages": "65-66", "years": 2030})).json()
        pd.testing.assert_frame_equal(frame(part), frame(first.json()).loc[65:66, [2030]])
        assert ok(client.get(f"/results/{part['id']}")).json() == part
        refused(client.get(f"{result[:-4]}ffff"), 404)
        refused(client.get(result, params={"fields": "rate"}), 422, "fields are q and improvement")
        assert client.delete("/countries/DEMO/releases/synthetic").is_success
        refused(client.get(result), 404)


def test_a_projection_fits_the_schema_that_clients_of_results_were_made_from(client):
    document = ok(client.get(URL, params=SMALL)).json()
    assert CorrectionDocument.model_validate(document).q == document["q"]


def test_every_option_that_changes_the_numbers_changes_the_id(client):
    changes = [
        {},
        {"sex": "female"},
        {"method": "none"},
        {"years": "1990-2015"},
        {"exclude_years": "2015"},
        {"drift_years": 15},
        {"long_term_rate": 0.01},
        {"long_term_rate": 0.01, "convergence_years": 5},
        {"model": "lc"},
        {"model": "lc", "jump_off": "observed"},
        {"model": "lc", "quantile": 0.4},
        {"model": "lc", "quantile": 0.4, "seed": 1},
        {"model": "li-lee"},
    ]
    answers = [ok(client.get(URL, params=SMALL | change)).json() for change in changes]
    assert len({one["id"] for one in answers}) == len({str(one["q"]) for one in answers}) == len(changes)
    assert ok(client.get(URL, params=SMALL | {"seed": 5})).json()["id"] == answers[0]["id"]


def test_a_new_release_of_a_group_member_makes_a_new_projection(sqlite_url, demo):
    def store(client, release, scale):
        grid, counts = demo.data.grid, demo.data.series["male"]
        cells = [
            {"year": int(year), "age": age, "sex": "male"}
            | {"deaths": counts.deaths[age, at] * scale**at, "exposure": counts.population_start[age, at]}
            for at, year in enumerate(grid.years)
            for age in range(60, 96)
        ]
        body = {"deaths": cells, "exposures": cells, "country": "XY", "release": release}
        ok(client.post("/correct", json=body))

    options = SMALL | {"model": "li-lee", "group": "XY", "method": "none"}
    with in_process(sqlite_url, demo=True) as client:
        store(client, "1", 1)
        before = ok(client.get(URL, params=options)).json()
        store(client, "2", 0.99)
        after = ok(client.get(URL, params=options)).json()
    assert before["id"] != after["id"]
    assert frame(after).loc[70, 2040] < frame(before).loc[70, 2040]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"to_year": 2500}, "MORTCORR_MAX_HORIZON"),
        ({"to_year": 1900}, "before the data starts"),
        ({"to_year": 2050, "horizon": 10}, "only one"),
        ({"quantile": 95}, "write 95% as 0.95"),
        ({"model": "lc", "bootstrap": 20}, "need quantile"),
        ({"model": "lc", "quantile": 0.1, "exposure_draws": 20}, "method=bayesian"),
        ({"long_term_rate": 1.5}, "long_term_rate"),
        ({"convergence_years": 10}, "long_term_rate"),
        ({"shape": "lower"}, "shape"),
        ({"format": "hmd"}, "format"),
        ({"model": "lc", "quantile": 0.1, "paths": 100_000}, "MORTCORR_MAX_SIMULATED_CELLS"),
    ],
)
def test_refusals(client, options, words):
    refused(client.get(URL, params=options), 422, words)
