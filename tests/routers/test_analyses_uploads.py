"""The analyses on uploaded tables: real countries, and tables that are barely tables."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.services.models.registry import MODELS
from tests.realdata import published_matrix, real
from tests.reference import peer
from tests.samples import ok, real_files

WAR_COHORTS = {1915, 1916, 1919, 1920}


def test_france_before_and_after_v6(client):
    window = {"sex": "total", "ages": "60-90", "years": "1980-2010"}
    before, after = (
        ok(client.post("/diagnose", files=real_files("FRATNP"), data=window | {"method": method})).json()
        for method in ("v5", "v6")
    )
    assert (before["mean_volatility"], after["mean_volatility"]) == pytest.approx((0.0510, 0.0277), abs=5e-5)
    assert {suspect["cohort"] for suspect in before["suspect_cohorts"][:8]} >= WAR_COHORTS
    assert after["suspect_cohorts"] == []


def test_a_french_life_table_is_hmds(client):
    table = ok(
        client.post("/life-table", files=real_files("FRATNP"), data={"sex": "male", "year": 1985})
    ).json()
    theirs = published_matrix("FRATNP", "mltper_1x1.txt", "ex")[1985]
    assert table["ex"][:101] == pytest.approx(theirs[:101].tolist(), abs=0.011)


def test_an_upload_of_exposures_fits_as_in_stmomo(client):
    file = ("ew.csv", real("reference/ew_male_1961_2011.csv").read_bytes())
    options = {"method": "none", "model": "m7", "ages": "55-89", "clip": 3}
    fit = ok(client.post("/fit", files={"deaths": file, "exposures": file}, data=options)).json()
    assert fit["bic"] == pytest.approx(peer("stmomo")["models"]["M7_logit"]["BIC"], abs=0.04)


@pytest.mark.parametrize(
    ("sex", "printed"), [("male", [3.210, 3.215, 2.508]), ("female", [1.633, 1.637, 1.010])]
)
def test_the_italian_backtest_of_damato_piscopo_and_russolillo(client, sex, printed):
    """Their Tables 3 and 4, from an older release and with other time series for fdm."""
    options = {"sex": sex, "method": "v5", "ages": "0-100", "models": "lc-svd,lcs,fdm", "adjust": "deaths"}
    options |= {"fit_years": "1950-1975", "test_years": "1976-2005", "paths": 100}
    answer = ok(client.post("/backtest", files=real_files("ITA", births=False), data=options)).json()
    errors = [score["life_expectancy"]["mean_error"] for score in answer["models"]]
    assert errors[:2] == pytest.approx(printed[:2], abs=0.02)
    assert errors[2] == pytest.approx(printed[2], abs=0.15)


@pytest.mark.parametrize("route", ["/diagnose", "/fit", "/forecast", "/backtest", "/life-table", "/impact"])
def test_a_whole_country_needs_no_options(client, route):
    answer = ok(client.post(route, files=real_files("FIN"))).json()
    assert answer["options"]["years"] == ("2023" if route == "/life-table" else "1950-2023")
    assert answer.get("converged") is not False


@st.composite
def rough_tables(draw):
    """A few ages and years, with empty cells, and from a fraction of a person to a billion."""
    first, ages, years = (
        draw(st.sampled_from([60, 78, 104, 0])),
        10 - draw(st.integers(0, 8)),
        12 - draw(st.integers(0, 11)),
    )
    random = np.random.default_rng(draw(st.integers(0, 999)))
    size, rate, holes = (
        draw(st.sampled_from(v)) for v in ((1e5, 30, 0.5, 1e9), (0.02, 0.002, 0.3), (0, 0.1, 0.6))
    )
    exposure = size * random.lognormal(0, 1, (ages, years)) * (random.random((ages, years)) >= holes)
    deaths = random.poisson(
        exposure * rate * random.lognormal(0, draw(st.sampled_from([0, 1])), exposure.shape)
    )
    last = f"{first + ages - 1}{'+' * draw(st.booleans())}"
    return {
        table: [
            {"year": 2000 + year, "age": last if age == ages - 1 else first + age, column: float(value)}
            for (age, year), value in np.ndenumerate(cells)
        ]
        for table, column, cells in (("deaths", "deaths", deaths), ("exposures", "exposure", exposure))
    }


@st.composite
def calls(draw):
    model = {"model": draw(st.sampled_from(list(MODELS)))}
    trend = {"jump_off": draw(st.sampled_from(["fitted", "observed"]))}
    trend["trend"] = draw(st.sampled_from(MODELS[model["model"]].trends))
    choices = [
        (
            "/forecast",
            model | trend | {"paths": 20, "horizon": 60, "bootstrap": draw(st.sampled_from([0, 2]))},
        ),
        ("/fit", model | {"link": draw(st.sampled_from(MODELS[model["model"]].links))}),
        ("/backtest", {"models": model["model"], "paths": 20} | trend),
        ("/impact", model | trend | {"paths": 20, "models": "lc,m7"}),
        ("/life-table", model | trend | {"cohort": draw(st.sampled_from([1897, 1925, 1945, 2005]))}),
        ("/life-table", {}),
        ("/diagnose", {"min_z": 0, "min_size": 0}),
    ]
    return draw(st.sampled_from(choices))


@settings(max_examples=100)
@given(rough_tables(), calls())
def test_a_rough_table_gets_an_answer_or_a_reason(client, tables, call):
    route, options = call
    response = client.post(route, json={**tables, **options, "method": "none"})
    assert response.status_code in (200, 422), response.text
