"""`/diagnose` on a cohort whose count jumps, so that its errors before and after average out."""

import numpy as np
import pytest

from tests.samples import ok, real_files

AGES, YEARS = np.arange(60, 96), np.arange(1975, 2020)


def with_phantoms():
    """Those born in 1919 are counted 6% too high until they are 80."""
    rate = np.exp(-10 + 0.09 * AGES)
    survivors = 3e5 * np.cumprod(np.append(1, (1 - rate[:-1] / 2) / (1 + rate[1:] / 2)))
    deaths, exposures = [], []
    for age, people, hazard in zip(AGES.tolist(), survivors.tolist(), rate.tolist(), strict=True):
        for year in YEARS.tolist():
            counted = people * 1.06 if year - age == 1919 and age < 80 else people
            deaths.append({"year": year, "age": age, "value": people * hazard})
            exposures.append({"year": year, "age": age, "value": counted})
    return {"deaths": deaths, "exposures": exposures, "trust_population": True}


def test_a_seam_is_named_though_the_correction_evens_its_cohort_out(client):
    answer = ok(client.post("/diagnose", json=with_phantoms())).json()
    assert answer["suspect_cohorts"] == []
    assert answer["seams"] == [
        {"cohort": 1919, "age": 80, "year": 1999, "size": pytest.approx(0.06, abs=0.01)}
    ]
    [message] = [warning["message"] for warning in answer["warnings"] if warning["code"] == "seam_remains"]
    assert "1919 at age 80" in message


def test_a_seam_before_the_window_is_not(client):
    assert ok(client.post("/diagnose", json=with_phantoms() | {"years": "2005-2019"})).json()["seams"] == []


def test_england_and_waless_1919_is_not_cleared(client):
    answer = ok(
        client.post(
            "/diagnose", data={"sex": "male", "trust_population": "true"}, files=real_files("GBRTENW")
        )
    ).json()
    assert (1919, 80) in [(seam["cohort"], seam["age"]) for seam in answer["seams"]]
