"""Every method answers thin data with a sound table, or says what is too little."""

import numpy as np
import pytest

from app.services.correction.registry import METHODS
from tests.samples import matrix, refused


def thin(
    ages=range(40, 70), years=range(1980, 1990), people=50_000, deaths=lambda age, year: 300 + age * year % 7
):
    return {
        "deaths": [
            {"year": year, "age": age, "sex": "female", "triangle": side, "deaths": deaths(age, year)}
            for year in years
            for age in ages
            for side in ("lower", "upper")
        ],
        "population": [
            {"year": year, "age": age, "sex": "female", "population": people}
            for year in sorted({*years, *(year + 1 for year in years)})
            for age in ages
        ],
        "births": [{"year": y, "month": m, "births": 400} for y in range(1925, 1932) for m in range(1, 13)],
    }


CASES = {
    "a single sex": thin(),
    "no deaths at all": thin(deaths=lambda age, year: 0),
    "mostly no deaths": thin(people=25, deaths=lambda age, year: int((age + 3 * year) % 11 == 0)),
    "missing years": thin(years=[1980, 1981, 1982, 1987, 1988, 1989]),
    "one year": thin(years=[1980]),
    "one age": thin(ages=[55]),
    "one cell": thin(ages=[55], years=[1982]),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", CASES)
def test_a_result_or_a_reason(client, case, method):
    date = {"population_date": "mid-year"} if method == "convexity" else {}
    answer = client.post("/correct", json=CASES[case] | date | {"method": method})
    if not answer.is_success:
        assert method in ("bayesian", "regression", "neural", "inferred", "extinct")
        assert case != "a single sex" or method == "extinct"
        assert refused(answer, 422, "needs")["code"] == "too_little_data"
        return
    table = answer.json()
    known = np.isfinite(matrix(table, "deaths"))
    # Births are even, so there is little to correct.
    assert matrix(table, "indicator")[known] == pytest.approx(1, abs=0.1)
    assert np.isnan(matrix(table, "rate")[~known]).all()
    assert table["sex"] == "female"
