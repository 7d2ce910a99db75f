import hashlib
import re
import shlex

from tests.samples import as_files, ok, tables
from tests.serving import mortcorr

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


def test_the_verdict_comes_first_and_the_inputs_are_reconciled(client):
    sent = tables()
    sent["deaths"].append({"year": 1980, "age": "unknown", "triangle": "lower", "deaths": 5})
    asked = {"files": as_files(sent), "data": {"method": "v6"}}
    report = ok(client.post("/report?format=json", **asked)).json()
    assert [one["topic"] for one in report["conclusion"]] == [
        "verdict",
        "change",
        "remaining",
        "value",
        "advice",
    ]
    deaths = report["inputs"][0]
    assert (deaths["total_used"], len(deaths["left_out"])) == (9 * 18, 1)
    assert "population_date_assumed" in [warning["code"] for warning in report["reading_warnings"]]
    page = ok(client.post("/report", **asked)).text
    assert re.findall(r"<h2>\d\. (\w+)", page)[:3] == ["Verdict", "Inputs", "Method"]


def test_a_portfolio_that_cannot_be_opened_is_refused_and_not_left_out(client):
    files = {"portfolio": ("policies.zip", b"PK\x03\x04 cut short")}
    answer = client.post("/report?format=json&sections=value", files=files, data={"country": "DEMO"})
    assert (answer.status_code, answer.json()["table"]) == (422, "portfolio")


def test_its_value_is_that_of_the_route_and_its_command_makes_it_again(client, tmp_path):
    mortcorr("demo", "--out", tmp_path)
    (tmp_path / "policies.csv").write_text("age,sex,amount\n75,male,1000\n")
    names = {"deaths": "Deaths_lexis.txt", "population": "Population.txt", "portfolio": "policies.csv"}
    asked = {
        "files": {table: (name, (tmp_path / name).read_bytes()) for table, name in names.items()},
        "data": {"sex": "male", "interest": 0.03},
    }
    report = ok(client.post("/report?format=json&sections=value", **asked)).json()
    valued = ok(client.post("/value?capital=true", **asked)).json()
    assert [report["valuation"][name] for name in ("value", "capital")] == [
        valued["value"],
        valued["capital"],
    ]
    done = mortcorr(*shlex.split(report["command"].replace("\\\n", ""))[1:], cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    [written] = tmp_path.glob("*.html")
    assert report["id"] in written.read_text()
    assert f"{valued['value']['corrected']:,.0f}" in written.read_text()
