import hashlib

from tests.samples import as_files, ok, tables

VIEW = {"country": "DEMO", "sex": "male", "method": "v6", "ages": "60-85", "years": "1985-2010"}


def test_each_analysis_is_what_its_own_route_answers(client):
    report = ok(client.post("/report?format=json", json=VIEW)).json()
    assert report["omitted"] == {}
    for route, member in (("/fit", "fit"), ("/forecast", "forecast")):
        assert report[member]["corrected"] == ok(client.post(route, json=VIEW)).json()
        assert report[member]["raw"] == ok(client.post(route, json=VIEW | {"method": "none"})).json()
    assert report["impact"] == ok(client.post("/impact", json=VIEW | {"model": "apc"})).json()
    assert report["cohorts"] == ok(client.post("/correct", json=VIEW)).json()["cohorts"]
    raw, corrected = (report["diagnosis"][side] for side in ("raw", "corrected"))
    assert [one["cohort"] for one in corrected["signatures"]] == [
        one["cohort"] for one in raw["suspect_cohorts"]
    ]


def test_too_little_data_still_gives_the_audit_trail(client):
    files = as_files(tables())
    answer = ok(client.post("/report", files=files, data={"method": "v6", "years": "1980"}))
    assert answer.headers["content-type"].startswith("text/html")
    assert answer.headers["content-disposition"].endswith('report.html"')
    for _, content in files.values():
        assert hashlib.sha256(content).hexdigest() in answer.text
    omitted = ok(client.post("/report?format=json", files=files, data={"years": "1980"})).json()["omitted"]
    assert "year" in omitted["forecast"]
