"""What must hold for any data, checked through the route so that reading is part of it."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.samples import matrix, ok

AGES, YEARS = range(78, 85), range(2000, 2004)
MATRICES = ("deaths", "exposure_raw", "exposure", "rate_raw", "rate", "indicator")
SHAPES = st.sampled_from(["period", "cohort", "lower", "upper"])
some = settings(max_examples=25)


@st.composite
def countries(draw):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    triangles = draw(st.sampled_from([[{}], [{"triangle": "lower"}, {"triangle": "upper"}]]))
    size = draw(st.sampled_from([400, 100_000]))

    def cells(years):
        return [{"year": y, "age": a, "sex": sex} for y in years for a in AGES for sex in ("female", "male")]

    return {
        "deaths": [
            {**cell, **triangle, "deaths": random.uniform(0, size / 50)}
            for cell in cells(YEARS)
            for triangle in triangles
        ],
        "population": [
            {**cell, "population": random.uniform(size / 2, size)} for cell in cells(range(2000, 2005))
        ],
        "births": [
            {"year": year, "month": month, "births": int(random.integers(500, 1500))}
            for year in range(1914, 1927)
            for month in range(1, 13)
        ],
    }


def corrected(client, tables, **options):
    return ok(client.post("/correct", json={**tables, **options})).json()


@some
@given(tables=countries(), shape=SHAPES)
def test_no_births_for_the_cohorts_gives_v5(client, tables, shape):
    elsewhere = [{**row, "year": row["year"] + 50} for row in tables["births"]]
    v6 = corrected(client, {**tables, "births": elsewhere}, method="v6", shape=shape)
    assert v6["exposure"] == corrected(client, tables, method="v5", shape=shape)["exposure"]
    assert {cohort["source"] for cohort in v6["cohorts"]} == {"none"}


@some
@given(tables=countries(), factor=st.floats(0.01, 1000), method=st.sampled_from(["v6", "ratio", "auto"]))
def test_scaling_births_changes_nothing(client, tables, factor, method):
    scaled = {**tables, "births": [{**row, "births": row["births"] * factor} for row in tables["births"]]}
    before, after = (matrix(corrected(client, one, method=method), "exposure") for one in (tables, scaled))
    np.testing.assert_allclose(after, before, rtol=1e-10)


@some
@given(tables=countries(), shape=SHAPES, method=st.sampled_from(["v5", "v6", "auto"]))
def test_total_is_female_plus_male(client, tables, shape, method):
    female, male, total = (
        corrected(client, tables, method=method, shape=shape, sex=sex) for sex in ("female", "male", "total")
    )
    for name in ("deaths", "exposure_raw", "exposure"):
        np.testing.assert_allclose(matrix(total, name), matrix(female, name) + matrix(male, name), rtol=1e-10)


@some
@given(tables=countries(), shape=SHAPES, method=st.sampled_from(["v6", "auto"]), data=st.data())
def test_a_window_never_changes_a_value(client, tables, shape, method, data):
    whole = corrected(client, tables, method=method, shape=shape)
    (a0, a1), (y0, y1) = (
        sorted(data.draw(st.tuples(*[st.integers(0, len(whole[axis]) - 1)] * 2)))
        for axis in ("ages", "years")
    )
    ages, years = f"{whole['ages'][a0]}-{whole['ages'][a1]}", f"{whole['years'][y0]}-{whole['years'][y1]}"
    part = corrected(client, tables, method=method, shape=shape, ages=ages, years=years)
    for name in MATRICES:
        assert part[name] == [row[y0 : y1 + 1] for row in whole[name][a0 : a1 + 1]]
    assert part["cohorts"]
    assert all(cohort in whole["cohorts"] for cohort in part["cohorts"])


@some
@given(tables=countries(), random=st.randoms(use_true_random=False))
def test_row_order_never_matters(client, tables, random):
    shuffled = {name: random.sample(rows, len(rows)) for name, rows in tables.items()}
    before, after = corrected(client, tables), corrected(client, shuffled)
    assert all(after[name] == before[name] for name in ("id", "cohorts", *MATRICES))
