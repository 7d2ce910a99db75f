"""What `/correct` says of its own work, the probabilities of death, and one id in every format."""

import numpy as np
import pytest

from tests.realdata import hmd_file
from tests.samples import matrix, ok, refused
from tests.serving import in_process

TABLE = "/countries/DEMO/table"


def test_the_checks_are_the_same_whatever_the_window(client):
    whole = ok(client.get(TABLE, params={"fields": "rate"})).json()
    cell = ok(client.get(TABLE, params={"ages": 5, "years": 2000})).json()
    assert whole["checks"]["verdict"] == "improved"
    assert whole["checks"] == cell["checks"] == ok(client.get(f"/results/{cell['id']}")).json()["checks"]


def test_belgium_is_mended_by_default_and_the_answer_says_why(client):
    names = {"deaths": "Deaths_lexis.txt", "exposures": "Exposures_1x1.txt"}
    files = {table: (name, hmd_file("BEL", name).read_bytes()) for table, name in names.items()}
    mended, trusted = (
        ok(client.post("/correct", files=files, data={"sex": "male", "fields": "indicator", **more})).json()
        for more in ({}, {"trust_births": "true"})
    )
    [why] = [notice["message"] for notice in mended["warnings"] if notice["code"] == "births_contradicted"]
    assert "1915" in why
    assert mended["checks"]["verdict"] == "improved"
    assert not [one for one in mended["checks"]["remaining"] if 1914 <= one["cohort"] <= 1920]
    causes = {one["cohort"]: one["cause"] for one in trusted["checks"]["remaining"]}
    assert causes[1915] == causes[1916] == "births_contradicted"


def test_probabilities_come_only_when_asked_for(client):
    asked = {"sex": "male", "years": 2000}
    assert "q" not in ok(client.get(TABLE, params=asked)).json()
    table = ok(client.get(TABLE, params=asked | {"fields": "q,q_raw,rate,rate_raw"})).json()
    for name, rate in (("q", "rate"), ("q_raw", "rate_raw")):
        m, q = matrix(table, rate)[:, 0], matrix(table, name)[:, 0]
        np.testing.assert_allclose(q[1:100], 2 * m[1:100] / (2 + m[1:100]))
        assert q[0] == pytest.approx(m[0] / (1 + (1 - 0.14929 + 1.99545 * m[0]) * m[0]))
        assert q[-1] == 1
    assert ok(client.get(f"/results/{table['id']}")).json()["q"] == table["q"]
    refused(client.get(TABLE, params={"shape": "lower", "fields": "q"}), 422, "gives no q")


@pytest.mark.parametrize("sex", [None, "total", "male"])
def test_an_id_returns_the_hmd_file_that_it_came_with(client, sex):
    asked = {"ages": "60-61", "years": 1980, "format": "hmd"} | ({"sex": sex} if sex else {})
    first = ok(client.get(TABLE, params=asked))
    again = ok(client.get(f"/results/{first.headers['x-result-id']}", params={"format": "hmd"}))
    assert again.text == first.text
    assert first.text.splitlines()[-1].split().count(".") == (0 if sex is None else 2)


def test_the_id_of_a_json_total_gives_every_sex_in_hmds_format(client):
    asked = {"method": "ratio", "ages": 70, "years": 1990}
    result_id = ok(client.get(TABLE, params=asked)).json()["id"]
    last_line = ok(client.get(f"/results/{result_id}", params={"format": "hmd"})).text.splitlines()[-1]
    female, male, total = map(float, last_line.split()[2:])
    assert female + male == pytest.approx(total)


def belgian_exposures(title):
    names = {"deaths": "Deaths_lexis.txt", "exposures": "Exposures_1x1.txt"}
    return {
        table: (name, hmd_file("BEL", name).read_bytes().replace(b"Belgium", title))
        for table, name in names.items()
    }


def test_a_title_changes_the_id_where_it_changes_the_numbers(client):
    """HMD's exposures allow for Belgium's births from 1900, and for Croatia's from 1970."""

    def corrected(title, **more):
        asked = {"fields": "indicator", "ages": "60-80", "trust_births": "true", **more}
        return ok(client.post("/correct", files=belgian_exposures(title), data=asked)).json()

    belgium, croatia = corrected(b"Belgium"), corrected(b"Croatia")
    assert belgium["provenance"]["data_sha256"] == croatia["provenance"]["data_sha256"]
    assert belgium["indicator"] != croatia["indicator"]
    assert belgium["id"] != croatia["id"]
    # The option settles what the title would.
    belgium, croatia = (corrected(title, corrected_from=1950) for title in (b"Belgium", b"Croatia"))
    assert (belgium["id"], belgium["indicator"]) == (croatia["id"], croatia["indicator"])


def test_a_release_whose_title_decides_is_found_again_in_every_format(sqlite_url):
    asked = {"ages": "70", "years": "1986", "method": "none"}
    with in_process(sqlite_url) as client:
        named = {"country": "BEL", "release": "1"}
        stored = ok(client.post("/correct", files=belgian_exposures(b"Belgium"), data=asked | named))
        fetched = ok(client.get("/countries/BEL/table", params=asked))
        assert (fetched.content, fetched.headers["x-cache"]) == (stored.content, "hit")
        by_id = ok(client.get(f"/results/{stored.json()['id']}?format=hmd")).text
        assert "." not in by_id.splitlines()[-1].split()
