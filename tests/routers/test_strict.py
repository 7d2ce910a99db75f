"""`strict` turns an answer with a serious warning into a refusal, and changes nothing else."""

import pytest

from app.workflows.operations import OPERATIONS
from tests.samples import as_files, ok, refused, tables
from tests.serving import in_process

STRICT = {"strict": "true"}
NAMES = {"country": "ZERO", "release": "1"}


def with_a_year_of_zeros():
    rows = tables()
    last = max(row["year"] for row in rows["deaths"])
    rows["deaths"] = [row | {"deaths": 0} if row["year"] == last else row for row in rows["deaths"]]
    return as_files(rows)


def withheld(response):
    problem = refused(response, 422, "only zeros")
    assert problem["code"] == "serious_warning"
    assert {one["severity"] for one in problem["warnings"]} == {"serious"}
    return [one["code"] for one in problem["warnings"]]


@pytest.fixture
def service(sqlite_url):
    with in_process(sqlite_url) as client:
        yield client


def test_every_operation_takes_it():
    assert [name for name, entry in OPERATIONS.items() if "strict" not in entry().request.model_fields] == []


@pytest.mark.parametrize("route", ["/correct", "/inspect", "/births"])
def test_an_upload_with_a_serious_warning_is_refused(client, route):
    files = with_a_year_of_zeros()
    answered = ok(client.post(route, files=files)).json()["warnings"]
    serious = [one["code"] for one in answered if one["severity"] == "serious"]
    assert withheld(client.post(route, files=files, data=STRICT)) == serious


def test_a_refused_upload_is_not_stored(service):
    withheld(service.post("/correct", files=with_a_year_of_zeros(), data=NAMES | STRICT))
    assert ok(service.get("/countries")).json()["items"] == []


def test_no_cache_gets_round_it(service):
    ok(service.post("/correct", files=with_a_year_of_zeros(), data=NAMES))
    for _ in range(3):
        lenient = ok(service.get("/countries/ZERO/table"))
        held = {"If-None-Match": lenient.headers["etag"]}
        withheld(service.get("/countries/ZERO/table", params=STRICT, headers=held))
        withheld(service.post("/correct", json=NAMES | STRICT))
        withheld(service.get(f"/results/{lenient.json()['id']}", params=STRICT, headers=held))


@pytest.mark.parametrize("route", ["table", "projection"])
def test_a_sound_answer_and_its_id_are_the_same_with_it(client, route):
    path, asked = f"/countries/DEMO/{route}", {"sex": "male", "ages": "60-95"}
    lenient = ok(client.get(path, params=asked)).json()
    assert ok(client.get(path, params=asked | STRICT)).json() == lenient
    assert ok(client.get(f"/results/{lenient['id']}", params=STRICT)).json() == lenient
