"""A small country as JSON rows, simple enough to work by hand, and ways to send it."""

import csv
import io

import numpy as np

AGES = (60, 61, 62)
YEARS = (1979, 1980, 1981)


def tables(scale=1):
    """Population 1000 + 100 (age - 60) + 10 (year - 1979); 12 deaths in a lower triangle, 6 in an upper."""
    return {
        "deaths": [
            {"year": year, "age": age, "triangle": triangle, "deaths": deaths * scale}
            for year in YEARS
            for age in AGES
            for triangle, deaths in (("lower", 12), ("upper", 6))
        ],
        "population": [
            {"year": year, "age": age, "population": 1000 + 100 * (age - 60) + 10 * (year - 1979)}
            for year in (*YEARS, YEARS[-1] + 1)
            for age in AGES
        ],
        "births": [
            {"year": year, "month": month, "births": 300 if year == 1919 and month > 6 else 100}
            for year in range(1915, 1923)
            for month in range(1, 13)
        ],
    }


def as_csv(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def as_files(named_rows):
    return {table: (f"{table}.csv", as_csv(rows)) for table, rows in named_rows.items()}


def real_files(code, births=True, deaths="Deaths_lexis.txt"):
    from tests.realdata import real

    paths = {"deaths": f"hmd/{code}/{deaths}", "population": f"hmd/{code}/Population.txt"}
    if births:
        paths["births"] = f"births/{code}.csv"
    return {table: (table, real(path).read_bytes()) for table, path in paths.items()}


def matrix(document, name):
    """A matrix of a JSON answer, with NaN for null."""
    return np.array(document[name], dtype=float)


def ok(response):
    assert response.status_code == 200, response.text
    return response


def refused(response, status, *words):
    """The problem document of a refusal whose detail holds all of `words`."""
    assert response.status_code == status, response.text[:500]
    assert response.headers["content-type"] == "application/problem+json"
    problem = response.json()
    for word in words:
        assert word in problem["detail"]
    return problem
