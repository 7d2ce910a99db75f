"""Every export gives back the numbers of the JSON, read by another library and by our own reader."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pymort import MortXML

from app.formats.writers.csv import write_sheet
from tests.samples import matrix, ok, refused, tables
from tests.serving import in_process

WINDOW = "/countries/DEMO/table?years=1978-1982"


def fetch(client, query=""):
    return ok(client.get(f"{WINDOW}&{query}"))


def test_csv(client):
    document = fetch(client, "sex=male").json()
    rows = pd.read_csv(io.BytesIO(fetch(client, "sex=male&format=csv").content), float_precision="round_trip")
    for name in ("deaths", "exposure_raw", "exposure", "rate_raw", "rate", "indicator"):
        np.testing.assert_array_equal(
            rows.pivot(index="age", columns="year", values=name), matrix(document, name)
        )
    assert (rows.cohort == rows.year - rows.age).all()
    assert set(rows[rows.cohort == 1919].source) == {"births"}


def test_xlsx(client):
    document = fetch(client).json()
    sheets = pd.read_excel(
        io.BytesIO(fetch(client, "format=xlsx").content), None, index_col=0, engine="openpyxl"
    )
    assert (list(sheets["rate"].columns), sheets["rate"].index[-1]) == (document["years"], "110+")
    np.testing.assert_allclose(sheets["rate"], matrix(document, "rate"), rtol=1e-15)
    assert sheets["provenance"].value["id"] == document["id"]
    assert "synthetic" in sheets["provenance"].value["warning.synthetic_data"]


def test_a_workbook_opens_on_its_verdict_then_rates_and_q(client):
    book = openpyxl.load_workbook(io.BytesIO(fetch(client, "format=xlsx").content))
    assert (book.active.title, book.sheetnames[1:3]) == ("cover", ["rate", "q"])
    cover = dict(book["cover"].iter_rows(values_only=True))
    assert cover["Verdict"].startswith("Improved.")
    assert "no real people" in cover["synthetic_data"]
    assert "person-years" in cover["exposure"]
    m, q = book["rate"]["B67"], book["q"]["B67"]
    assert q.value == pytest.approx(m.value / (1 + m.value / 2), rel=1e-12)
    assert (book["q"].freeze_panes, q.number_format) == ("B2", "0.000000")


def test_hmd_text_has_every_sex_unless_one_is_named(client):
    def read(query):
        text = fetch(client, f"format=hmd&{query}").text
        assert "(synthetic)" in text.splitlines()[0]
        return pd.read_csv(
            io.StringIO(text), sep=r"\s+", skiprows=2, na_values=".", float_precision="round_trip"
        )

    every, male_rates = read(""), read("sex=male&fields=rate")
    for sex in ("female", "male", "total"):
        expected = matrix(fetch(client, f"sex={sex}").json(), "exposure")
        np.testing.assert_array_equal(every[sex.title()], expected.T.ravel())
    np.testing.assert_array_equal(male_rates.Male, matrix(fetch(client, "sex=male").json(), "rate").T.ravel())
    assert male_rates.Female.isna().all()
    refused(client.get(f"{WINDOW}&format=hmd&fields=rate,deaths"), 422, "one matrix")


@pytest.mark.parametrize("years", ["1980", "1978-1982"])
def test_xtbml(client, years):
    url = f"/countries/DEMO/table?ages=1-100&years={years}"
    m = matrix(client.get(url).json(), "rate")
    table = MortXML(ok(client.get(f"{url}&format=xtbml")).text).Tables[0]
    assert table.Values.vals.to_numpy() == pytest.approx((2 * m / (2 + m)).ravel(), rel=1e-14)
    assert [axis.AxisName for axis in table.MetaData.AxisDefs] == ["Age", "Year"][: 1 + ("-" in years)]


@pytest.mark.parametrize("format", ["csv", "xlsx", "hmd"])
@pytest.mark.parametrize("sex", ["", "male"])
def test_an_export_is_read_back_and_not_corrected_again(client, format, sex):
    document = fetch(client, f"sex={sex}").json()
    exposures = fetch(client, f"sex={sex}&format={format}").content
    deaths = fetch(client, f"sex={sex}&format=hmd&fields=deaths").content if format == "hmd" else exposures
    again = ok(client.post("/correct", files={"deaths": deaths, "exposures": exposures})).json()
    for name in ("ages", "years", "open_age", "sex"):
        assert again[name] == document[name]
    for name in ("deaths", "exposure", "rate"):
        np.testing.assert_allclose(matrix(again, name), matrix(document, name), rtol=1e-14)


@pytest.mark.parametrize("format", ["csv", "xlsx", "hmd"])
@pytest.mark.parametrize("shape", ["cohort", "lower"])
def test_another_shape_is_not_read_back_as_a_period_table(client, format, shape):
    export = client.get(f"/countries/DEMO/table?years=1950-1955&shape={shape}&format={format}")
    answer = client.post("/correct", files={"deaths": export.content, "exposures": export.content})
    refused(answer if export.is_success else export, 422)


@pytest.mark.parametrize("name", ['=HYPERLINK("x")', "<r>]]></Table>&</r>"])
def test_names_stay_text(sqlite_url, name):
    with in_process(sqlite_url) as client:
        ok(client.post("/correct", json={**tables(), "country": "XY", "release": name}))
        book = openpyxl.load_workbook(io.BytesIO(client.get("/countries/XY/table?format=xlsx").content))
        cell = next(value for key, value in book["provenance"].iter_rows() if key.value == "release")
        assert (cell.value.strip(), cell.data_type) == (name, "s")
        assert (
            name
            in MortXML(client.get("/countries/XY/table?format=xtbml").text).ContentClassification.TableName
        )


def test_csv_text_cannot_start_a_formula():
    assert write_sheet({"name": ["=1+1", "@a"], "value": [-1.5, None]}) == b"name,value\n'=1+1,-1.5\n'@a,\n"
