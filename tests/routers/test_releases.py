"""The store's behaviour, the same on SQLite and PostgreSQL."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from urllib.parse import quote

import pytest

from app.services.correction.registry import METHODS
from tests.samples import as_files, ok, refused, tables
from tests.serving import in_process


@pytest.fixture
def service(database_url):
    with in_process(database_url) as client:
        yield client


def store(service, country="XY", release="r1", scale=1, **options):
    return service.post("/correct", json={**tables(scale), "country": country, "release": release, **options})


def names(page, key):
    return [item[key] for item in ok(page).json()["items"]]


def test_a_stored_table_is_fetched_from_the_cache(service):
    stored = ok(store(service, method="v6"))
    fetched = ok(service.get("/countries/XY/table?method=v6"))
    assert (stored.headers["x-cache"], fetched.headers["x-cache"]) == ("miss", "hit")
    assert fetched.content == stored.content
    assert [service.get("/countries/XY/table?method=ratio").headers["x-cache"] for _ in range(2)] == [
        "miss",
        "hit",
    ]


def test_an_upload_alone_stores_nothing(service):
    result_id = ok(service.post("/correct", json=tables())).json()["id"]
    assert names(service.get("/countries"), "country") == []
    refused(service.get(f"/results/{result_id}"), 404)


def test_a_release_never_changes(service):
    first = ok(store(service))
    reordered = as_files({name: rows[::-1] for name, rows in tables().items()})
    again = ok(service.post("/correct", files=reordered, data={"country": "XY", "release": "r1"}))
    assert (again.content, again.headers["x-cache"]) == (first.content, "hit")
    assert refused(store(service, scale=2), 409, "r1")["code"] == "release_taken"
    assert service.get("/countries/XY/table").content == first.content


def test_the_default_release_is_the_one_stored_last(service):
    ok(store(service, release="b"))
    ok(store(service, release="a", scale=2))
    ok(store(service, release="b"))
    assert service.get("/countries/XY/table").json()["release"] == "a"
    assert service.get("/countries/XY/table?release=b").json()["deaths"][0][0] == 18
    assert names(service.get("/countries/XY/releases"), "release") == ["a", "b"]


def test_deleting_takes_the_results_too(service):
    kept, gone = (ok(store(service, release=name)).json()["id"] for name in ("r1", "r2"))
    assert service.delete("/countries/XY/releases/r2").status_code == 204
    refused(service.get(f"/results/{gone}"), 404)
    refused(service.delete("/countries/XY/releases/r2"), 404, "r2")
    assert ok(service.get(f"/results/{kept}")).json()["release"] == "r1"
    ok(store(service, release="r2", scale=2))
    assert service.get("/countries/XY/table").json()["deaths"][0][0] == 36


def test_a_new_method_version_is_computed_and_the_old_result_stays(service, monkeypatch):
    old = ok(store(service, method="v6"))
    monkeypatch.setitem(METHODS, "v6", replace(METHODS["v6"], version=99, estimate=METHODS["v5"].estimate))
    new = ok(service.get("/countries/XY/table?method=v6"))
    assert new.headers["x-cache"] == "miss"
    assert new.json()["rate"] == new.json()["rate_raw"] != old.json()["rate"]
    assert service.get(f"/results/{old.json()['id']}").content == old.content


def five_year_ages(rows):
    return [{**row, "age": 60 + 5 * (row["age"] - 60)} for row in rows]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: t["deaths"][2].update(deaths=-1), ["deaths", "line 4", "negative"]),
        (
            lambda t: t["population"].append({**t["population"][0], "population": 7}),
            ["population", "line 14"],
        ),
        (lambda t: t.update(deaths=five_year_ages(t["deaths"])), ["deaths", "single"]),
        (lambda t: t.update(deaths=[{**r, "year": r["year"] + 20} for r in t["deaths"]]), ["1999", "1979"]),
        (lambda t: t.pop("births"), ["births"]),
    ],
)
def test_bad_data_is_named_and_stores_nothing(service, change, words):
    data = tables()
    change(data)
    options = {"country": "XY", "release": "r1", "method": "v6"}
    refused(service.post("/correct", files=as_files(data), data=options), 422, *words)
    assert names(service.get("/countries"), "country") == []


@pytest.mark.parametrize("options", [{"ages": "1"}, {"metod": "v6"}, {"format": "xtbml", "shape": "lower"}])
def test_a_bad_option_stores_nothing(service, options):
    refused(store(service, **options), 422)
    assert names(service.get("/countries"), "country") == []


def test_lists_are_paged_in_byte_order(service):
    for country, release in [("b", "1"), ("B", "1"), ("a", "1"), ("a", "2"), ("a", "3"), ("Ä", "1")]:
        ok(store(service, country, release, method="v5"))

    def walk(url, key):
        page = service.get(url, params={"limit": 2})
        yield names(page, key)
        while after := page.json()["next"]:
            page = service.get(url, params={"limit": 2, "after": after})
            yield names(page, key)

    assert list(walk("/countries", "country")) == [["B", "a"], ["b", "Ä"]]
    assert list(walk("/countries/a/releases", "release")) == [["3", "2"], ["1"]]
    latest = service.get("/countries").json()["items"][1]
    assert (latest["release"], latest["coverage"]["years"]) == ("3", {"first": 1979, "last": 1981})
    assert abs(datetime.fromisoformat(latest["stored_at"]) - datetime.now(UTC)) < timedelta(hours=1)


@pytest.mark.parametrize("release", ["2022/08", "'; DROP TABLE releases; --", '<b>"é%?#\\</b>', 2022])
def test_names_stay_text(service, release):
    assert ok(store(service, "England & Wales", release)).json()["release"] == str(release)
    country = f"/countries/{quote('England & Wales')}"
    download = ok(service.get(f"{country}/table", params={"release": release, "format": "csv"}))
    assert download.headers["content-disposition"].count('"') == 2
    assert service.delete(f"{country}/releases/{quote(str(release), safe='')}").status_code == 204
    refused(service.get("/countries/a%00b/table"), 404)


def test_revisions(service):
    ok(store(service, release="old"))
    revised = tables()
    for row in revised["deaths"]:
        row["deaths"] += 9 * (row["year"] - row["age"] == 1919)
    revised["deaths"] = [row for row in revised["deaths"] if row["year"] > 1979]
    ok(service.post("/correct", json={**revised, "country": "XY", "release": "new"}))
    document = ok(service.get("/countries/XY/revisions?from=old&to=new&method=v5")).json()
    assert (document["from"], document["years"], document["years_removed"]) == ("old", [1980, 1981], [1979])
    assert document["deaths"] == [[0, 0], [1, 0], [0, 1]]
    assert document["cells_changed"] == 2
    assert {cohort["cohort"]: cohort["rate"] for cohort in document["cohorts"]} == pytest.approx(
        {1918: 0, 1919: 1, 1920: 0, 1921: 0}
    )
    assert service.get("/countries/XY/revisions?from=old&format=csv").text.startswith(
        "year,age,deaths_change"
    )
    refused(service.get("/countries/XY/revisions?to=new"), 422, "from")
    refused(service.get("/countries/XY/revisions?from=older"), 404, "old")
