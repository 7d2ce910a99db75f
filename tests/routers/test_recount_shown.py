"""The report and the workbook keep the recount apart from birthdays."""

import io

import numpy as np
import openpyxl
import pytest

from tests.samples import matrix, ok

AGES, YEARS = np.arange(50, 106), np.arange(1985, 2020)
REPORT = "/report?format=json&sections=value&model=lc"


def with_phantoms():
    """From age 70 on, every cohort is counted with 1% of its size at 70 who never die."""
    rate = np.exp(-10 + 0.09 * AGES)
    survivors = 3e5 * np.cumprod(np.append(1, (1 - rate[:-1] / 2) / (1 + rate[1:] / 2)))
    counted = survivors + 0.01 * survivors[20] * np.interp(AGES, [69, 70, 90, 105], [0, 1, 1, 0])

    def rows(by_age):
        cells = zip(AGES.tolist(), by_age.tolist(), strict=True)
        return [{"year": year, "age": age, "value": value} for age, value in cells for year in YEARS.tolist()]

    return {"deaths": rows(survivors * rate), "exposures": rows(counted), "sex": "total"}


def test_the_report_values_birthdays_and_the_recount_in_turn(client):
    asked = with_phantoms() | {"portfolio": [{"age": 88, "amount": 1e6}]}
    recounting = {"method": "extinct", "from_age": 75}
    report = ok(client.post(REPORT, json=asked | recounting)).json()
    as_counted = ok(client.post("/value?model=lc&ages=50-95&trust_population=true", json=asked)).json()
    between, recounted = as_counted["value"]["corrected"], report["valuation"]["value"]["corrected"]
    assert recounted < 0.99 * between
    assert report["tables"]["value"]["rows"][2][1:3] == [f"{between:,.0f}", f"{recounted:,.0f}"]

    table = ok(client.post("/correct?ages=50-104", json=with_phantoms() | recounting)).json()
    birthdays, recount = (matrix(report["parts"], name) for name in ("birthdays", "recount"))
    np.testing.assert_allclose(birthdays * recount, matrix(table, "indicator"))
    assert abs(birthdays - 1).max() < 0.005 < 1 - np.median(recount[40])
    assert "N(x,t) = N(x+1,t+1) + D(x,t)" in report["methods"][-1]["formula"][0]
    assert "Thatcher" in report["methods"][-1]["reference"]


@pytest.mark.parametrize("as_counted", [{"trust_population": True}, {"method": "regression"}])
def test_the_report_objects_to_phantoms_that_were_left_in(client, as_counted):
    asked = with_phantoms() | {"ages": "80-90", "years": "2010-2019"} | as_counted
    report = ok(client.post("/report?format=json&sections=diagnostics", json=asked)).json()
    [error] = report["advice"]["large_errors"]
    assert (report["advice"]["code"], error["kind"]) == ("large_error", "count")
    assert f"{error['price_error']:.1%} too dear. Do not price" in report["conclusion"][-1]["text"]


def test_the_workbook_has_the_two_parts_and_their_effect_on_annuities(client):
    def workbook(**options):
        answer = ok(client.post("/correct?format=xlsx", json=with_phantoms() | options))
        return openpyxl.load_workbook(io.BytesIO(answer.content))

    book = workbook(method="extinct")
    birthdays, recount, indicator = (
        book[name]["K42"].value for name in ("birthdays", "recount", "indicator")
    )
    assert (birthdays, recount) == pytest.approx((1, indicator), abs=0.002)
    assert book["recount"].conditional_formatting
    [(_, raw, _, recounted, _, change)] = [row for row in book["annuities"].values if row[0] == 85]
    assert change == pytest.approx(recounted / raw - 1, abs=0.001)
    assert change < -0.005
    assert f"{change:+.1%} at 85" in dict(book["cover"].values)["Recount"]
    assert {"birthdays", "recount", "annuities"}.isdisjoint(workbook(method="none").sheetnames)
