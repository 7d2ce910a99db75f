import numpy as np
import pytest

from app.schemas.corrections import FIELDS, CorrectionDocument
from tests.samples import as_files, matrix, ok, real_files, refused, tables


def test_v5_by_hand(client):
    answer = ok(client.post("/correct", json={**tables(), "method": "v5"}))
    document = answer.json()
    assert (document["ages"], document["years"], document["sex"]) == (
        [60, 61, 62],
        [1979, 1980, 1981],
        "total",
    )
    assert document["exposure"][1][0] == pytest.approx((1100 + 1110) / 2 + (12 - 6) / 6)
    assert document["rate"][1][0] == pytest.approx(18 / 1106)
    assert (document["country"], answer.headers["x-cache"]) == (None, "miss")


def test_the_document_is_what_the_schema_says(client):
    path = "/countries/DEMO/table?method=bayesian&ages=60-61&years=1979-1980"
    assert set(ok(client.get(path)).json()) == set(CorrectionDocument.model_fields) - {
        "q",
        "q_raw",
        "recount",
    }
    document = ok(client.get(f"{path}&fields={','.join(FIELDS)}")).json()
    assert set(document) == set(CorrectionDocument.model_fields)
    assert CorrectionDocument.model_validate(document).model_dump(mode="json") == document
    assert document["options"]["theta"] == 0.9
    assert document["provenance"]["synthetic"]
    indicator = matrix(document, "indicator")
    np.testing.assert_allclose(indicator, matrix(document, "exposure") / matrix(document, "exposure_raw"))
    np.testing.assert_allclose(indicator, matrix(document, "rate_raw") / matrix(document, "rate"))


def test_a_form_and_json_give_the_same_table(client):
    as_json = ok(client.post("/correct", json={**tables(), "method": "v6", "ages": 60})).json()
    as_form = ok(
        client.post("/correct?ages=60", files=as_files(tables()), data={"method": "v6", "sex": ""})
    ).json()
    assert (as_form["id"], as_form["rate"]) == (as_json["id"], as_json["rate"])
    assert as_form["indicator"][0][0] < 0.9


def test_post_and_get_return_the_same_document(client):
    options = {"sex": "male", "ages": "60-90", "fields": "rate,indicator", "method": "v6"}
    posted = ok(client.post("/correct", json={"country": "DEMO", **options})).json()
    assert ok(client.get("/countries/DEMO/table", params=options)).json() == posted
    assert ok(client.get(f"/results/{posted['id']}")).json() == posted
    assert ok(client.post("/correct", json={"country": "DEMO", **posted["options"]})).json() == posted
    assert {"deaths", "exposure", "rate_raw"}.isdisjoint(posted)


def test_an_id_can_open_another_window_of_its_table(client):
    first = ok(client.get("/countries/DEMO/table?ages=60")).json()
    other = ok(client.get("/countries/DEMO/table?ages=70")).json()
    assert first["id"] != other["id"]
    assert ok(client.get(f"/results/{first['id']}?ages=70")).json() == other
    for unknown in (
        "nothing",
        "0" * len(first["id"]),
        first["id"][:32] + "f" * 20,
        first["id"][:-4] + "0000",
    ):
        refused(client.get(f"/results/{unknown}"), 404)


def test_cohort_years_are_years_of_birth(client):
    document = ok(
        client.post("/correct", json={**tables(), "shape": "cohort", "method": "v5", "years": 1919})
    ).json()
    assert document["exposure"] == [[pytest.approx(1010 + 6 / 3)], [pytest.approx(1120 + 6 / 3)], [None]]
    assert [cohort["cohort"] for cohort in document["cohorts"]] == [1919]


def test_an_old_release_with_deaths_in_squares_is_corrected(client):
    files = real_files("DEUTW-2013-v5", births=False, deaths="Deaths_1x1.txt") | {
        "births": real_files("DEUTW")["births"]
    }
    options = {"method": "v6", "ages": "50", "years": "1996-1997"}
    old = ok(client.post("/correct", files=files, data=options)).json()
    counted = ok(client.post("/correct", files=real_files("DEUTW"), data=options)).json()
    assert "deaths_split" in [notice["code"] for notice in old["warnings"]]
    assert abs(counted["indicator"][0][0] - 1) > 0.02
    assert old["indicator"][0] == pytest.approx(counted["indicator"][0], abs=1e-3)


def test_no_exposure_gives_no_rate(client):
    data = tables()
    for row in data["population"]:
        row["population"] *= row["age"] != 62
    for row in data["deaths"]:
        if row["age"] == 62:
            row["deaths"] = 3 * (row["year"] == 1980 or (row["year"], row["triangle"]) == (1981, "upper"))
    document = ok(client.post("/correct", json={**data, "method": "v5"})).json()
    assert document["rate"][2] == document["indicator"][2] == [None, None, None]
    assert document["exposure"][2] == [0, 0, None]
    assert {"negative_exposure", "deaths_without_exposure"} <= {
        notice["code"] for notice in document["warnings"]
    }


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"metod": "v6"}, ["metod", "Did you mean 'method'"]),
        ({"death": []}, ["Did you mean 'deaths'"]),
        ({"method": "v7"}, ["method", "'v6'"]),
        ({"method": "v6", "births": None}, ["v6", "births"]),
        ({"method": "ratio", "shape": "lower"}, ["period"]),
        ({"method": "v6", "theta": 0.5}, ["theta", "bayesian"]),
        ({"ages": "59-61"}, ["60-62"]),
        ({"years": "1982"}, ["1979-1981"]),
        ({"ages": "62-60"}, ["backwards"]),
        ({"sex": "male"}, ["total"]),
        ({"fields": "rates"}, ["fields", "'rate'"]),
        ({"fields": "indicator_sd", "method": "v5"}, ["indicator_sd"]),
        ({"format": "pdf"}, ["format", "csv"]),
        ({"country": "X"}, ["release"]),
        ({"country": "a/b", "release": "1"}, ["slash"]),
        ({"country": "X", "release": "a\x00"}, ["printable"]),
        ({"deaths": "deaths.csv"}, ["@FILE"]),
    ],
)
def test_a_bad_option_is_named(client, options, words):
    refused(client.post("/correct", json={**tables(), **options}), 422, *words)


def test_a_request_must_name_its_data(client):
    refused(client.post("/correct"), 422, "deaths", "country")
    refused(
        client.post("/correct", json={"country": "DEMO", "population_date": "mid-year"}),
        422,
        "population_date",
    )
    refused(client.get("/countries/demo/table"), 404, "Did you mean 'DEMO'")
    refused(client.get("/countries/DEMO/table?release=x"), 404, "synthetic")
    refused(client.get("/countries/DEMO/table?sex=male&sex=female"), 422, "sex")
    refused(client.get("/countries?limt=1"), 422, "limit")


@pytest.mark.parametrize(
    ("accept", "media_type"),
    [
        ("text/csv", "text/csv"),
        ("*/*, text/csv", "text/csv"),
        ("text/csv;q=0.5, application/json", "application/json"),
        ("text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8", "application/json"),
        ("application/xml", "application/xml"),
    ],
)
def test_accept_picks_the_format(client, accept, media_type):
    answer = ok(client.get("/countries/DEMO/table?ages=60", headers={"Accept": accept}))
    assert answer.headers["content-type"].startswith(media_type)
    assert "synthetic_data" in answer.headers["x-warnings"]


def test_an_etag_spares_the_download(client):
    url = "/countries/DEMO/table?ages=60"
    held = {"If-None-Match": ok(client.get(url)).headers["etag"]}
    again = client.get(url, headers=held)
    assert (again.status_code, again.content, again.headers["etag"]) == (304, b"", held["If-None-Match"])
    for other in ("&format=csv", "&sex=male", "&years=2000"):
        ok(client.get(url + other, headers=held))


def test_gzip_only_for_those_who_take_it(client):
    packed, plain = (
        ok(client.get("/countries/DEMO/table", headers={"Accept-Encoding": taken}))
        for taken in ("gzip", "gzip;q=0")
    )
    assert (packed.headers["content-encoding"], plain.headers.get("content-encoding")) == ("gzip", None)
    assert packed.content == plain.content
    assert len(plain.content) > 256 * 1024, "too small to be compressed in halves"
    assert int(packed.headers["content-length"]) < len(plain.content) / 2


def test_the_papers_census_example(client):
    spans = [(1918, 5, 2, 113_475), (1918, 7, 10, 524_566), (1919, 5, 2, 99_174), (1919, 7, 10, 752_725)]
    births = [
        {"year": year + (first + k - 1) // 12, "month": (first + k - 1) % 12 + 1, "births": total / months}
        for year, first, months, total in spans
        for k in range(months)
    ]
    census = [{"age": 81, "population": 115_545}, {"age": 82, "population": 72_114}]
    body = {"census": census, "births": births, "census_date": "2001-04-30"}
    shifted = ok(client.post("/census-shift", json=body)).json()
    assert shifted["population_even"] == [None, pytest.approx(79_352.5, abs=0.05)]
    assert shifted["population"] == [None, pytest.approx(72_739.8, abs=0.05)]
    refused(client.post("/census-shift", json={**body, "births": None}), 422, "births")
    refused(client.post("/census-shift", json={**body, "census_date": None}), 422, "census_date")
