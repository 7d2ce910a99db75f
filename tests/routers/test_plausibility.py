"""What is found implausible reaches every answer that rests on the data."""

import numpy as np
import pytest

from app.services.spans import Span
from app.services.synthetic import Scenario, simulate
from tests.samples import as_files, ok

YEARS, AGES = Span(2005, 2019), range(50, 100)
POLICY = {"portfolio": ("policy.csv", b"age,sex,amount\n65,male,1000\n")}


@pytest.fixture(scope="module")
def men():
    return simulate(Scenario(years=YEARS)).data.series["male"]


def files(men, deaths_times=1.0):
    def rows(cells):
        return [
            {"year": year, "age": age, "sex": "male", "value": cells[age, column]}
            for column, year in enumerate(YEARS.values())
            for age in AGES
        ]

    exposure = (men.population_start + men.population_end) / 2
    return as_files({"deaths": rows(men.deaths * deaths_times), "exposures": rows(exposure)})


def short(men):
    return files(men, np.where(YEARS.values() == YEARS.last, 0.85, 1))


def serious(answer):
    return [warning["code"] for warning in answer["warnings"] if warning["severity"] == "serious"]


def test_a_verdict_of_improved_is_withheld(client, men):
    sound, spoilt = (ok(client.post("/correct", files=files(men, times))).json() for times in (1, 0.2))
    assert (sound["checks"]["verdict"], serious(sound)) == ("improved", [])
    assert (spoilt["checks"]["verdict"], serious(spoilt)) == ("unknown", ["implausible_data"])
    assert spoilt["checks"]["summary"].startswith("The data is implausible")


@pytest.mark.parametrize("route", ["/inspect", "/projection", "/life-table"])
def test_the_finding_is_carried(client, men, route):
    assert serious(ok(client.post(route, files=short(men))).json()) == ["incomplete_year"]


def test_the_report_advises_against_pricing(client, men):
    asked = {"format": "json", "sections": "diagnostics"}
    report = ok(client.post("/report", files=files(men, 0.2), data=asked)).json()
    lines = {line["topic"]: line["text"] for line in report["conclusion"]}
    assert (report["advice"]["code"], report["advice"]["data_faults"]) == (
        "large_error",
        ["implausible_data"],
    )
    assert "implausible" in lines["verdict"]
    assert lines["advice"].startswith("Do not price")


def test_auto_does_not_start_from_an_incomplete_year_unless_told_to(client, men):
    def value(tables, **options):
        answer = ok(client.post("/value", files=tables | POLICY, data={"method": "none"} | options)).json()
        return answer["value"]["corrected"], serious(answer)

    without, _ = value(files(men), exclude_years="2019")
    assert value(short(men)) == (pytest.approx(without, rel=1e-6), ["incomplete_year"])
    assert value(short(men), year_weights='{"2019": 1}')[0] > 1.01 * without


def test_a_stored_release_is_judged_when_it_is_used(client, men):
    ok(client.post("/correct", files=short(men), data={"country": "SHORT", "release": "early"}))
    try:
        assert serious(ok(client.get("/countries/SHORT/projection")).json()) == ["incomplete_year"]
    finally:
        client.delete("/countries/SHORT/releases/early")
