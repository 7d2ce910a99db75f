"""`mortality_factor`, curves with gaps and `by_year`, against sums on `/projection`'s table."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

from tests.routers.test_values import POLICIES, annuity, life, valued
from tests.samples import matrix, ok, refused


@pytest.fixture
def projection(client):
    return ok(client.get("/countries/DEMO/projection?sex=male")).json()


def test_a_factor_multiplies_every_q_and_a_policys_own_comes_first(client, projection):
    book = [life(70)[0] | {"mortality_factor": factor} for factor in (None, 0.6, 1.2)]
    answer = ok(valued(client, book, mortality_factor=0.85, by_policy=True)).json()
    expected = [annuity(projection, 70, 2021, scale=factor) for factor in (0.85, 0.6, 1.2)]
    assert answer["by_policy"]["corrected"] == pytest.approx(expected, abs=1e-9)
    assert answer["options"]["mortality_factor"] == 0.85
    assert "factor_from_portfolio" in [notice["code"] for notice in answer["warnings"]]
    refused(valued(client, mortality_factor=85), 422, "write 85% as 0.85")


def test_capital_is_that_of_the_lives_with_their_factor(client, projection):
    answer = ok(valued(client, life(80), mortality_factor=0.5, capital=True, paths=200)).json()
    central, stressed = (annuity(projection, 80, 2021, scale=scale) for scale in (0.5, 0.4))
    assert answer["standard_formula"]["corrected"] == pytest.approx(stressed - central, abs=1e-9)
    assert answer["capital_basis"]["mean"]["corrected"] == pytest.approx(central, rel=0.005)


def test_gaps_in_a_curve_are_filled_in_a_straight_line(client):
    whole = [0.01, 0.01, 0.02, 0.03, 0.035, 0.04]
    expected = ok(valued(client, life(65), interest=whole)).json()["value"]
    answers = [valued(client, life(65), interest={"6": 0.04, "0": 0, "2": 0.01, "4": 0.03})]
    for text in ('{"2": 0.01, "4": 0.03, "6": 0.04}', "2:0.01, 4.0:0.03, 6Y=0.04"):
        files = {"portfolio": b"age,sex,amount\n65,M,1\n"}
        answers.append(client.post("/value", data={"country": "DEMO", "interest": text}, files=files))
    for answer in answers:
        assert ok(answer).json()["options"]["interest"] == pytest.approx(whole)
        assert answer.json()["value"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("curve", "words"),
    [
        ({"2030": 0.02}, "number of years"),
        ({"6M": 0.02}, "number of years"),
        ({"1": 0.02, "1.0": 0.03}, "two rates"),
        ({"1": 0.02, "5": 3}, "term 5, it is a fraction"),
        ({"1": None}, "term 1"),
        ({"1": 0.02, "5": False}, "term 5 must be a number"),
        ({}, "needs a rate"),
        ("1:0.02,0.03", "each term with its rate"),
        ("{1: 0.02}", "not valid JSON"),
    ],
)
def test_a_curve_that_makes_no_sense(client, curve, words):
    refused(valued(client, interest=curve), 422, "interest", words)


def test_by_year_holds_the_payments_to_the_survivors(client, projection):
    deferred = [{"age": 60, "sex": "male", "amount": 100, "start_age": 65}]
    years = pd.DataFrame(ok(valued(client, deferred, timing="advance")).json()["by_year"])
    q = matrix(projection, "q")[60:, projection["years"].index(2021) :].diagonal()
    alive = np.cumprod([1, *(1 - q[:-1])])
    assert years.year.tolist() == list(range(2021, 2082))
    np.testing.assert_allclose(years.corrected, 100 * alive * (np.arange(61) >= 5), rtol=1e-12)


@pytest.mark.parametrize("terms", [{}, {"timing": "advance"}, {"frequency": 12}])
def test_by_year_discounted_is_the_value(client, terms):
    answer = ok(valued(client, interest={"1": 0.01, "21": 0.03}, **terms)).json()
    years = pd.DataFrame(answer["by_year"])
    discount = (1 + np.interp(years.term, [1, 21], [0.01, 0.03])) ** -years.term
    for kind, value in answer["value"].items():
        assert years[f"discounted_{kind}"].sum() == pytest.approx(value, rel=1e-12)
        assert years[kind] @ discount == pytest.approx(value, rel=5e-4 if "frequency" in terms else 1e-12)


@pytest.mark.parametrize("mark", ["\r", "\n", "\r\n", "\x85", "\u2028", '"', ","])
def test_no_id_splits_its_row_of_csv(client, mark):
    name = f"A{mark}=1+1"
    written = ok(valued(client, [POLICIES[0] | {"id": name}], format="csv")).text
    assert [row[0] for row in csv.reader(io.StringIO(written, newline=""))] == ["id", name]
    assert written.partition("\n")[2].startswith('"A')
