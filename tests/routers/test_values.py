"""`/value`: against `/projection`'s tables, against closed forms, and its care of the portfolio."""

import io
import logging
import sqlite3
from contextlib import closing
from statistics import NormalDist

import numpy as np
import openpyxl
import pandas as pd
import pytest

from app.server.logs import JsonFormatter
from app.services.forecasting.classical.basis import ClassicalBasis
from app.workflows.pricing import values
from tests.samples import as_csv, matrix, ok, refused
from tests.serving import in_process

POLICIES = [
    {"id": "007", "age": 65, "sex": "male", "amount": 12000, "start_age": None},
    {"id": "=1+1", "age": 58, "sex": "female", "amount": 8000, "start_age": 65},
    {"id": "1e5", "age": 65, "sex": "female", "amount": 500.5, "start_age": None},
]


def valued(client, portfolio=POLICIES, **options):
    return client.post("/value", json={"country": "DEMO", "portfolio": portfolio, **options})


def life(age, sex="male"):
    return [{"age": age, "sex": sex, "amount": 1}]


def annuity(projection, age, year, interest=0.02, scale=1):
    q = pd.DataFrame(matrix(projection, "q"), projection["ages"], projection["years"])
    alive = np.cumprod([1 - scale * q.loc[age + k, year + k] for k in range(120 - age)])
    return sum(p / (1 + interest) ** term for term, p in enumerate(alive, 1))


@pytest.mark.parametrize(
    ("age", "year", "basis"),
    [
        (65, None, {}),
        (0, 2030, {}),
        (80, 1999, {}),
        (70, None, {"model": "apc", "years": "1980-2010"}),
        (70, None, {"long_term_rate": 0.015, "quantile": 0.25}),
    ],
)
def test_one_life_is_the_annuity_summed_from_the_projection(client, age, year, basis):
    answer = ok(valued(client, life(age), valuation_year=year, **basis)).json()
    for data, method in (("raw", "none"), ("corrected", "auto")):
        body = {"country": "DEMO", "sex": "male", "method": method, "horizon": 140, **basis}
        projection = ok(client.post("/projection", json=body)).json()
        assert answer["valuation_year"] == (year or projection["last_observed_year"] + 1)
        expected = annuity(projection, age, answer["valuation_year"])
        assert answer["value"][data] == pytest.approx(expected, abs=1e-9)


def test_the_ids_fetch_the_tables_that_were_used(client):
    answer = ok(valued(client, life(70), capital=True, paths=200)).json()
    assert answer["projections"][0] == client.get("/countries/DEMO/projection?sex=male").json()["id"]
    for data in ("raw", "corrected"):
        table = ok(client.get(f"/results/{answer['by_sex'][0][f'projection_{data}']}")).json()
        central, stressed = annuity(table, 70, 2021), annuity(table, 70, 2021, scale=0.8)
        assert answer["value"][data] == pytest.approx(central, abs=1e-9)
        assert answer["standard_formula"][data] == pytest.approx(stressed - central, abs=1e-9)
    # With other random numbers for the raw data, 200 refits would leave the two several per cent apart.
    assert answer["capital"]["raw"] == pytest.approx(answer["capital"]["corrected"], rel=0.1)
    assert "few_paths" in [notice["code"] for notice in answer["warnings"]]


def test_policies_add_up_to_cohorts_sexes_and_the_total(client):
    answer = ok(valued(client, by_policy=True)).json()
    policies = pd.DataFrame(answer["by_policy"])
    alone = [ok(valued(client, [policy])).json()["value"]["corrected"] for policy in POLICIES]
    assert policies.corrected.tolist() == pytest.approx(alone, rel=1e-12)
    assert [(row["cohort"], row["policies"]) for row in answer["by_cohort"]] == [(1956, 2), (1963, 1)]
    for data in ("raw", "corrected"):
        by_age, by_sex = (policies.groupby(name)[data].sum() for name in ("age", "sex"))
        assert [row[data] for row in answer["by_cohort"]] == pytest.approx([by_age[65], by_age[58]])
        assert {row["sex"]: row[data] for row in answer["by_sex"]} == pytest.approx(dict(by_sex))
        assert answer["value"][data] == pytest.approx(policies[data].sum())


def test_a_form_takes_a_curve_and_keeps_ids_as_text(client):
    terms = {"interest": [0.01, 0.025], "timing": "advance", "frequency": 12}
    expected = ok(valued(client, by_policy=True, **terms)).json()["by_policy"]["corrected"]

    def sent(format, interest):
        fields = {"country": "DEMO", **terms, "interest": interest, "decimal": "point", "format": format}
        return ok(client.post("/value", data=fields, files={"portfolio": as_csv(POLICIES)}))

    rows = pd.read_csv(io.BytesIO(sent("csv", "0.01,0.025").content), dtype={"id": str})
    assert (rows.id.tolist(), rows.line.tolist()) == (["007", "'=1+1", "1e5"], [2, 3, 4])
    assert rows.corrected.tolist() == pytest.approx(expected)
    book = openpyxl.load_workbook(io.BytesIO(sent("xlsx", "[0.01, 0.025]").content))
    cells = book["by_policy"]["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(one["id"], "s") for one in POLICIES]
    assert book["totals"]["C2"].value == pytest.approx(sum(expected))


@pytest.mark.parametrize(
    ("portfolio", "options", "words"),
    [
        (None, {}, "Send the table portfolio"),
        (POLICIES + life(130), {}, "row 4, column age"),
        (POLICIES + life(30), {"model": "cbd"}, "row 4: the policy is younger than the table"),
        (POLICIES, {"interest": 2}, "interest"),
        (POLICIES, {"frequency": 4}, "frequency"),
        (POLICIES, {"valuation_year": 1900}, "before the data starts"),
        (POLICIES, {"valuation_year": 2150}, "MORTCORR_MAX_HORIZON"),
        (POLICIES, {"capital": True, "valuation_year": 2010}, "end the data in 2009"),
        (POLICIES, {"capital": True, "paths": 50}, "200 or more"),
        (POLICIES, {"capital": True, "paths": 50_000}, "MORTCORR_MAX_CAPITAL_REFITS"),
        (POLICIES, {"capital": True, "quantile": 0.1}, "leave out quantile"),
    ],
)
def test_refusals(client, portfolio, options, words):
    refused(valued(client, portfolio, **options), 422, words)


def test_the_portfolio_is_neither_stored_nor_logged(sqlite_url, caplog, monkeypatch):
    caplog.set_level(logging.DEBUG)
    secret = "MRS-QUIBBLE"
    policy = {"id": secret, "age": 70, "sex": "F", "amount": 918273645}

    def sent(client, row):
        return client.post("/value?country=DEMO", files={"portfolio": (f"{secret}.csv", as_csv([row]))})

    def stored():
        with closing(sqlite3.connect(sqlite_url.removeprefix("sqlite:///"))) as database:
            return list(database.iterdump())

    def fails(_books, portfolio, _data):
        return float(portfolio.ids[0])

    with in_process(sqlite_url, demo=True) as client:
        ok(valued(client, life(60, "female")))
        before = stored()
        assert ok(sent(client, policy)).headers["cache-control"] == "no-store"
        assert refused(sent(client, policy | {"age": secret}), 422, secret)["line"] == 2
        monkeypatch.setattr(values, "value_books", fails)
        refused(sent(client, policy), 500)
        assert stored() == before
    log = "\n".join(map(JsonFormatter().format, caplog.records))
    assert "ValueError" in log
    assert secret not in log
    assert "918273645" not in log


AGES, YEARS = np.arange(60, 120), np.arange(1991, 2021)


def uploaded(**rates_by_sex):
    """So many people that chance plays no part in their deaths."""
    cells = [
        {"year": int(year), "age": int(age), "sex": sex, "deaths": 1e9 * m[row, column], "exposure": 1e9}
        for sex, m in rates_by_sex.items()
        for column, year in enumerate(YEARS)
        for row, age in enumerate(AGES)
    ]
    return {"deaths": cells, "exposures": cells, "method": "none", "model": "lc", "ages": "60-119"}


LEVEL, LOADING = -4.8 + 0.07 * (AGES - 60), np.linspace(1.2, 0.1, len(AGES))


def lee_carter(k):
    return np.exp(LEVEL[:, None] + np.outer(LOADING, k))


def walks():
    """Two random walks whose steps have a mean of -0.02, a deviation of 0.03 and no correlation."""
    draws = np.random.default_rng(3).standard_normal((len(YEARS) - 1, 2))
    steps = np.linalg.qr(draws - draws.mean(axis=0))[0].T * 0.03 * np.sqrt(len(YEARS) - 2) - 0.02
    return np.hstack([np.zeros((2, 1)), steps.cumsum(axis=1)])


def test_a_constant_hazard_through_the_route(client):
    # Mortality was higher and varied in the first years, or no model would have anything to fit.
    m = np.full((len(AGES), len(YEARS)), 0.25) * np.where(YEARS < 1995, 1 + 0.1 * (1995 - YEARS), 1)
    body = uploaded(male=m) | {"drift_years": 20, "portfolio": life(60), "interest": 0.03}
    ratio = (1 - 0.25 / 1.125) / 1.03
    assert ok(client.post("/value", json=body)).json()["value"]["raw"] == pytest.approx(ratio / (1 - ratio))


def test_capital_is_the_closed_form_for_a_random_walk(client):
    k, ahead = walks()[0], np.arange(1, 56)

    def value_after(shock):
        path = k[-1] - 0.02 * ahead + shock * (1 + (ahead - 1) / len(k))
        m = np.exp(LEVEL[5:] + LOADING[5:] * path)
        return (np.cumprod((2 - m) / (2 + m)) / 1.02**ahead).sum()

    nodes, weights = np.polynomial.hermite_e.hermegauss(9)
    mean = np.average([value_after(0.03 * node) for node in nodes], weights=weights)
    expected = value_after(0.03 * NormalDist().inv_cdf(0.005)) - mean
    body = uploaded(male=lee_carter(k)) | {"portfolio": life(65), "capital": True}
    answer = ok(client.post("/value", json=body)).json()
    assert answer["value"]["corrected"] == pytest.approx(value_after(0), rel=1e-5)
    assert answer["capital"] == pytest.approx({"raw": expected, "corrected": expected}, rel=0.01)


def test_the_sexes_diversify_only_as_far_as_their_pasts_did(client):
    one, other = map(lee_carter, walks())

    def capital(portfolio, **rates):
        body = uploaded(**rates) | {"portfolio": portfolio, "capital": True}
        answer = ok(client.post("/value", json=body)).json()
        return answer["capital"]["corrected"], answer["capital_basis"]["sex_correlation"]

    alone, couple = capital(life(80), male=one)[0], life(80) + life(80, "female")
    assert capital(couple, male=one, female=one) == pytest.approx((2 * alone, 1), rel=0.01)
    apart, correlation = capital(couple, male=one, female=other)
    assert (apart / alone, correlation) == pytest.approx((np.sqrt(2), 0), abs=0.05)


def test_the_sexes_move_together_in_all_of_autos_chance(client):
    couple = ok(valued(client, life(90) + life(90, "female"), capital=True)).json()
    female, male = (
        ok(valued(client, life(90, sex), capital=True)).json()["capital"]["corrected"]
        for sex in ("female", "male")
    )
    correlation = couple["capital_basis"]["sex_correlation"]
    expected = np.sqrt(female**2 + male**2 + 2 * correlation * female * male)
    assert couple["capital"]["corrected"] == pytest.approx(expected)
    assert couple["checks"]["verdict"] == "improved"


def warnings_of(answer):
    return {warning["code"]: warning["message"] for warning in answer["warnings"]}


def test_capital_after_years_without_weight_says_how_to_get_one_years(client):
    asked = {"portfolio": life(90), "capital": True, "model": "cbd", "valuation_year": 2021}
    after_gap = ok(valued(client, exclude_years="2019-2020", **asked)).json()
    assert "3 years of news" in warnings_of(after_gap)["capital_spans_years"]
    assert "end years at 2018" in warnings_of(after_gap)["capital_spans_years"]
    one_year = ok(valued(client, years="1950-2018", **asked)).json()
    assert "capital_spans_years" not in warnings_of(one_year)
    assert one_year["value"] == pytest.approx(after_gap["value"])
    assert one_year["capital"]["corrected"] < after_gap["capital"]["corrected"]


@pytest.mark.parametrize(("volatility", "words"), [(0.02, "under 5%"), (8, "above the standard formula")])
def test_a_capital_far_from_the_standard_formula_is_pointed_out(client, volatility, words):
    trend = -0.02 * np.arange(len(YEARS))
    k = trend + volatility * (walks()[0] - trend)
    body = uploaded(male=lee_carter(k)) | {"portfolio": life(85), "capital": True}
    assert words in warnings_of(ok(client.post("/value", json=body)).json())["capital_unusual"]


def test_refits_that_run_away_give_no_capital(client, monkeypatch):
    refitted = ClassicalBasis.refitted
    monkeypatch.setattr(ClassicalBasis, "refitted", lambda *given: 2 * refitted(*given))
    refused(valued(client, life(90), model="cbd", capital=True), 422, "do not average out")


def test_a_percentage_is_not_taken_for_a_fraction_in_silence(client):
    refused(valued(client, interest="2.5%"), 422, "write 2.5% as 0.025")
    refused(valued(client, interest=[0.01, 3]), 422, "write 3% as 0.03")
    assert "write 0.005" in warnings_of(ok(valued(client, interest=0.5)).json())["interest_high"]


def test_a_sex_or_a_year_that_the_data_lacks_is_named_by_line(client):
    body = uploaded(male=lee_carter(walks()[0]))
    refused(
        client.post("/value", json=body | {"portfolio": life(65) + life(65, "F")}), 422, "row 2", "only male"
    )
    cells = [cell | {"deaths": None} if cell["year"] == 2010 else cell for cell in body["deaths"]]
    body |= {"deaths": cells, "portfolio": life(119) + life(65), "valuation_year": 2005}
    refused(client.post("/value", json=body), 422, "row 2", "2010")


def test_impact_prices_on_the_same_tables(client):
    impact = ok(client.post("/impact", json={"country": "DEMO", "sex": "male", "model": "auto", "paths": 1}))
    [at_65] = [row for row in impact.json()["annuities"] if row["age"] == 65]
    expected = {"raw": at_65["raw"], "corrected": at_65["corrected"]}
    assert ok(valued(client, life(65))).json()["value"] == pytest.approx(expected, abs=1e-9)
