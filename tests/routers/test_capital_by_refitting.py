"""`auto`'s capital, which takes short cuts, against fitting the model anew after each simulated year."""

from statistics import NormalDist

import numpy as np
import pytest

from app.services.forecasting.auto.basis import AutoBasis
from app.services.lexis import Grid
from app.services.models.experience import Experience
from app.services.spans import Span
from tests.samples import ok

GRID = Grid(Span(60, 95), Span(1991, 2020))
PEOPLE, AGE, INTEREST, REFITS = 100_000, 70, 0.02, 120


def population():
    """Mortality falls by 1.5% a year, with lasting changes of 2%, passing ones of 1%, and chance."""
    random = np.random.default_rng(5)
    lasting, passing = random.standard_normal((2, GRID.year_span.length))
    level = (0.02 * lasting - 0.015).cumsum() + 0.01 * passing
    exposure = np.full(GRID.size, float(PEOPLE))
    deaths = random.poisson(exposure * np.exp(-10 + 0.095 * GRID.ages[:, None] + level))
    return Experience(GRID, deaths.astype(float), exposure)


def tables_after_refitting(past, excluded):
    """Rates `[age, year]` from 2021 on: a simulated year, and then a whole new fit's central forecast."""
    random = np.random.default_rng(0)
    draws = next(
        AutoBasis({"male": past}, "male", weights=dict.fromkeys(excluded, 0.0)).simulate(50 * REFITS, random)
    )
    # One year is taken from each of as many equally likely slices, from the lightest to the heaviest.
    picked = np.log(draws[: GRID.age_span.length]).mean(axis=0).argsort()[25::50]
    longer = Grid(GRID.age_span, Span(1991, 2021))
    for rates in draws[:, picked].T.astype(float):
        deaths = np.column_stack([past.deaths, random.poisson(PEOPLE * rates[: GRID.age_span.length])])
        experience = Experience(longer, deaths, np.full(longer.size, float(PEOPLE)))
        refit = AutoBasis({"male": experience}, "male", weights=dict.fromkeys(excluded, 0.0))
        yield np.column_stack([rates, refit.central(80)])


def annuity(rates, year):
    terms = np.arange(120 - AGE)
    m = rates[AGE - GRID.age_span.first + terms, year - 2021 + terms]
    return (np.cumprod((2 - m) / (2 + m)) / (1 + INTEREST) ** (terms + 1)).sum()


@pytest.mark.parametrize("excluded", [[], [2018, 2019, 2020]], ids=["one year's news", "four years' news"])
def test_capital_is_what_whole_refits_give_now_and_for_a_later_valuation(client, excluded):
    past = population()
    tables = list(tables_after_refitting(past, excluded))
    cells = [
        {"year": int(year), "age": int(age), "sex": "male", "deaths": deaths, "exposure": PEOPLE}
        for age, by_year in zip(GRID.ages, past.deaths, strict=True)
        for year, deaths in zip(GRID.years, by_year, strict=True)
    ]
    body = {
        "deaths": cells,
        "exposures": cells,
        "sex": "male",
        "method": "none",
        "exclude_years": excluded or None,
        "portfolio": [{"age": AGE, "amount": 1}],
        "interest": INTEREST,
        "capital": True,
    }
    for year in (2021, 2031):
        values = np.array([annuity(table, year) for table in tables])
        answer = ok(client.post("/value", json=body | {"valuation_year": year})).json()
        expected = NormalDist().inv_cdf(0.995) * values.std()
        assert answer["capital"]["raw"] == pytest.approx(expected, rel=0.1)
        assert answer["capital_basis"]["mean"]["raw"] == pytest.approx(values.mean(), rel=0.01)
