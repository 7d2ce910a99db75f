"""`/projection`'s improvement scale, first year and graduated past."""

import io

import numpy as np
import pandas as pd
import pytest
from pymort import MortXML

from tests.realdata import hmd_file
from tests.routers.test_projections import SMALL, URL, frame
from tests.samples import matrix, ok, refused

SCALE = {**SMALL, "fields": "improvement", "from_year": 2011}


def tidy(rows):
    return rows.pivot(index="age", columns="year", values="improvement")


def from_xtbml(content):
    table = MortXML(content.decode())
    assert table.ContentClassification.ContentType == "Projection Scale"
    return table.Tables[0].Values["vals"].unstack()


READERS = {
    "json": lambda content: pd.DataFrame(
        pd.read_json(io.BytesIO(content), typ="series", precise_float=True)["improvement"]
    ),
    "csv": lambda content: tidy(pd.read_csv(io.BytesIO(content), float_precision="round_trip")),
    "parquet": lambda content: tidy(pd.read_parquet(io.BytesIO(content))),
    "xlsx": lambda content: pd.read_excel(io.BytesIO(content), "improvement", index_col=0),
    "xtbml": from_xtbml,
}


def codes(document):
    return [notice["code"] for notice in document["warnings"]]


@pytest.mark.parametrize("format", READERS)
def test_the_base_year_compounded_by_the_scale_is_the_projection(client, format):
    q = frame(ok(client.get(URL, params=SMALL)).json())
    scale = READERS[format](ok(client.get(URL, params={**SCALE, "format": format})).content)
    compounded = q[[2010]].to_numpy() * np.cumprod(1 - scale.to_numpy(dtype=float), axis=1)
    np.testing.assert_allclose(compounded, q.loc[:, 2011:], rtol=1e-12)


def test_a_generations_improvement_is_on_the_one_before(client):
    options = {**SMALL, "shape": "cohort", "from_year": 1963, "to_year": 1970, "fields": "all"}
    document = ok(client.get(URL, params=options)).json()
    q = matrix(document, "q")
    assert document["years"] == list(range(1963, 1971))
    np.testing.assert_allclose(matrix(document, "improvement")[:, 1:], 1 - q[:, 1:] / q[:, :-1], atol=1e-15)
    assert "improvement_not_graduated" not in codes(document)


def test_a_scale_is_a_view_of_the_stored_table_with_an_id_of_its_own(client):
    plain = ok(client.get(URL, params=SMALL)).json()
    answer = ok(client.get(URL, params=SCALE))
    scale = answer.json()
    assert (answer.headers["x-cache"], "improvement" in plain) == ("hit", False)
    assert "improvement_not_graduated" in codes(scale)
    assert ok(client.get(f"/results/{scale['id']}")).json() == scale
    of_plain = ok(client.get(f"/results/{plain['id']}?fields=improvement&years=2011-2040")).json()
    assert of_plain["improvement"] == scale["improvement"]


def test_a_scale_that_returns_from_an_unusual_year_says_so(client):
    options = {**SCALE, "graduated": True, "exclude_years": "2020"}
    assert "improvement_after_shock" in codes(ok(client.get(URL, params=options)).json())
    for other in ({"from_year": 2022}, {"exclude_years": "2015"}):
        found = codes(ok(client.get(URL, params=options | other)).json())
        assert not [code for code in found if code.startswith("improvement")]


def test_what_cannot_be_given(client):
    refused(client.get(URL, params={**SMALL, "from_year": 1989}), 422, "1990-2040")
    refused(client.get(URL, params={**SMALL, "from_year": 2041}), 422, "after to_year")
    refused(client.get(URL, params={**SMALL, "fields": "all", "format": "xtbml"}), 422, "one table")
    correction = ok(client.get("/countries/DEMO/table?ages=60-61")).json()
    refused(client.get(f"/results/{correction['id']}?fields=improvement"), 422, "improvement")


def test_graduation_finds_the_law_behind_a_small_population_and_keeps_a_bad_year(client):
    ages, years = np.mgrid[20:100, 1995:2020]
    m = (3e-4 + 2e-5 * np.exp(0.1 * ages - 0.015 * (years - 1995))) * np.where(years == 2005, 1.4, 1)
    exposure = 2000 * np.exp(-2e-4 * np.exp(0.1 * ages))
    cells = {"year": years, "age": ages, "deaths": np.random.default_rng(0).poisson(m * exposure)}
    rows = pd.DataFrame({name: one.ravel() for name, one in (cells | {"exposure": exposure}).items()})
    files = dict.fromkeys(("deaths", "exposures"), rows.to_csv(index=False).encode())
    options = {"method": "none", "horizon": 5}
    observed, graduated = (
        frame(ok(client.post("/projection", data=options | {"graduated": flag}, files=files)).json())
        for flag in (False, True)
    )
    assert (observed == 0).any(axis=None)
    assert (graduated > 0).all(axis=None)
    pd.testing.assert_frame_equal(graduated.loc[:, 2020:], observed.loc[:, 2020:])
    errors = [(q.loc[30:79, :2019] / (m / (1 + m / 2))[10:60] - 1).abs() for q in (observed, graduated)]
    assert errors[1].mean(axis=None) < errors[0].mean(axis=None) / 2.5
    assert errors[1].loc[60:, 2005].mean() < 0.1


@pytest.mark.parametrize("model", ["auto", "lc"])
def test_a_graduated_scale_has_no_step_where_the_forecast_closes_the_table_its_own_way(client, model):
    files = {
        table: hmd_file("DNK", name).read_bytes()
        for table, name in (("deaths", "Deaths_lexis.txt"), ("population", "Population.txt"))
    }
    asked = {"sex": "male", "model": model, "years": "1980-2017", "graduated": "true", "from_year": 2018}
    scale = ok(client.post("/projection", files=files, data=asked | {"fields": "improvement"})).json()
    # Rates above 100 hardly change from one year to the next.
    assert np.abs(matrix(scale, "improvement")[105:116, 0]).max() < 0.03
