"""A rolling upgrade and its rollback: released code and today's, serving one PostgreSQL at the same time."""

from contextlib import contextmanager

import numpy as np
import pytest

import mortcorr
from tests.postgres import new_database
from tests.realdata import case, real
from tests.releases import FIRST, SECOND, released_server
from tests.samples import matrix, ok, refused, tables
from tests.serving import in_process
from tests.store.test_old_databases import assert_holds

PROJECTION = {"sex": "male", "ages": "90-100", "horizon": 3}


def sweden(after_name=", ", exposures=False):
    """HMD's files, cut to the last years. Some of HMD's titles have no comma after the name."""
    people = {"exposures": "Exposures_1x1"} if exposures else {"population": "Population"}
    names = {"deaths": "Deaths_lexis"} | people
    files = {}
    for table, name in names.items():
        title, blank, heading, *rows = real(f"hmd/SWE/{name}.txt").read_text().splitlines()
        rows = [row for row in rows if "1995" <= row.lstrip()[:4] <= "2019"]
        text = "\n".join([title.replace("Sweden, ", f"Sweden{after_name}"), blank, heading, *rows])
        files[table] = (f"{name}.txt", text.encode())
    return files


def store(http, country, files, **options):
    return http.post("/correct", files=files, data={"country": country, "release": "r1", **options})


@contextmanager
def side_by_side(commit, postgres_server, folder):
    with (
        new_database(postgres_server) as url,
        released_server(commit, folder, url) as old,
    ):
        before = ok(store(old.http, "OLD", sweden())).json()
        with in_process(url) as new:
            yield old, new, before


@pytest.fixture(scope="module")
def pair(postgres_server, tmp_path_factory):
    with side_by_side(SECOND, postgres_server, tmp_path_factory.mktemp("released")) as (old, new, _):
        ok(store(new, "NEW", sweden()))
        yield old, new


@pytest.fixture(scope="module")
def recounted(pair):
    counts = ("australia.csv", case("phantoms/australia.csv").read_bytes())
    files = {"deaths": counts, "population": counts}
    return ok(store(pair[1], "AUS", files, population_date="mid-year", sex="female")).json()


def test_all_that_the_release_keeps_comes_back_unchanged(pair):
    old, new = pair
    for path, options in (
        ("table", {"ages": "60-70"}),
        ("table", {"shape": "cohort"}),
        ("projection", PROJECTION),
    ):
        kept = ok(old.http.get(f"/countries/NEW/{path}", params=options)).json()
        assert_holds(ok(new.get(f"/results/{kept['id']}")).json(), kept)


def test_the_release_reads_all_that_is_kept_now(pair, recounted):
    old, new = pair
    asked = [("table", {"method": name, "sex": "male"}) for name in ("auto", "v5", "inferred", "extinct")]
    asked += [
        ("projection", PROJECTION),
        ("projection", PROJECTION | {"model": "lc", "quantile": 0.1, "graduated": True, "from_year": 2015}),
    ]
    kept = [ok(new.get(f"/countries/OLD/{path}", params=options)).json() for path, options in asked]
    for now in [*kept, recounted]:
        then = ok(old.http.get(f"/results/{now['id']}")).json()
        numbers = "q" if "basis" in now else "rate"
        assert (then[numbers], then["checks"]) == (now[numbers], now["checks"])
        assert {one["code"] for one in then["warnings"]} >= {one["code"] for one in now["warnings"]}
    ok(old.http.get(f"/results/{recounted['id']}?format=csv"))


def test_the_release_finds_the_sexes_of_a_total_that_is_kept_now(pair):
    old, new = pair
    now = ok(new.get("/countries/NEW/table?format=hmd&ages=60-61"))
    then = ok(old.http.get(f"/results/{now.headers['x-result-id']}?format=hmd"))
    assert then.text.splitlines()[3:] == now.text.splitlines()[3:]


def test_the_same_files_are_the_same_data_to_both(pair):
    old, new = pair
    ok(store(old.http, "NEW", sweden(), method="none"))
    ok(store(new, "OLD", sweden(), method="none"))
    run_together = sweden(after_name="", exposures=True)
    stored = ok(store(old.http, "TITLE", run_together, method="none")).json()
    again = ok(store(new, "TITLE", run_together, method="none")).json()
    assert again["provenance"]["data_sha256"] == stored["provenance"]["data_sha256"]
    refused(store(new, "TITLE", run_together, corrected_from=1950), 409, "files are the same")


def test_todays_client_works_with_the_release(pair, recounted):
    old, _ = pair
    with mortcorr.Client(old.url, retries=0) as client:
        plain = ok(old.http.get("/countries/OLD/table?fields=q")).json()
        table = client.correct(country="OLD", fields="q")
        assert table.id == plain["id"]
        for found in (table, client.result(plain["id"])):
            np.testing.assert_allclose(found.q, matrix(plain, "q"), rtol=1e-12)
            assert (found.recount == 1).all(axis=None)
        found = client.result(recounted["id"])
        np.testing.assert_allclose(found.rate, matrix(recounted, "rate"), rtol=1e-12)
        assert found.recount.isna().all(axis=None)


def test_the_first_release_serves_on_through_a_migration(postgres_server, tmp_path):
    with side_by_side(FIRST, postgres_server, tmp_path) as (old, new, before):
        assert_holds(ok(new.get(f"/results/{before['id']}")).json(), before)
        ok(store(new, "OLD", sweden(), method="none"))
        now = ok(
            new.post("/correct", json=tables() | {"country": "NEW", "release": "r1", "method": "v6"})
        ).json()
        assert ok(old.http.get("/countries/NEW/table?method=v6")).json()["rate"] == now["rate"]
        refused(old.http.get(f"/results/{now['id']}"), 503, "newer mortcorr")
        ok(old.http.post("/correct", json=tables(2) | {"country": "NEW", "release": "r2", "method": "v6"}))
