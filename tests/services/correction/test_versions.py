"""A method's version is part of every cached result's key, so its numbers must not change without it.

The first run of a new method or version records its numbers in tests/fixtures/method-numbers; commit that.
"""

import json
import os
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from app.services.births import Births
from app.services.correction.checks.verdict import CHECKS_VERSION
from app.services.correction.registry import METHODS
from app.services.correction.table import correct
from app.services.forecasting import basis
from app.services.lexis import Counts
from app.services.pricing import tables
from app.services.spans import Span
from app.services.synthetic import Scenario, simulate
from tests.samples import matrix, ok

RECORDS = Path(__file__).parents[2] / "fixtures" / "method-numbers"


@cache
def datasets():
    """Every kind of data that a method may treat in its own way. The births begin between the two wars."""
    country = simulate(Scenario(years=Span(1975, 2005), births_from=1930))
    data = country.data

    def holding(counts, **more):
        return replace(data, series={sex: counts(sex, one) for sex, one in data.series.items()}, **more)

    def mid_year(counts):
        return (counts.population_start + counts.population_end) / 2

    def as_hmd_publishes(sex, counts):
        has_births = data.grid.cell_cohorts > 1930
        return Counts(
            counts.deaths, exposure=np.where(has_births, country.true_exposure(sex), mid_year(counts))
        )

    year_out = Births(data.births.first_year + 1, data.births.months, data.births.quarterly)
    return {
        "triangles": data,
        "no births": replace(data, births=None),
        "births a year out": replace(data, births=year_out),
        "squares": holding(lambda sex, counts: replace(counts, deaths_lower=None)),
        "mid-year": holding(lambda sex, counts: Counts(counts.deaths, population_mid=mid_year(counts))),
        "v5 exposures": holding(lambda sex, counts: Counts(counts.deaths, exposure=mid_year(counts))),
        "v6 exposures": holding(as_hmd_publishes, births=None, exposures_protocol="v6"),
    }


def fingerprint(cells):
    """Sums with uneven weights, in which no change to the cells is likely to cancel."""
    known = np.nan_to_num(cells).ravel()
    return [float(known @ np.sin(step * np.arange(1, len(known) + 1) ** 2)) for step in (1, 2)]


def runs(method):
    """Each kind of data and shape by default, and each switch among the options turned over."""
    switches = [name for name, field in method.options.model_fields.items() if field.annotation is bool]
    for kind, data in datasets().items():
        if method.obstacle(data) is None:
            for shape in method.shapes if kind == "triangles" else ["period"]:
                yield f"{kind}, {shape}", correct(data, "male", method, shape)
            for name in switches if kind == "mid-year" else []:
                options = method.options(**{name: not method.options.model_fields[name].default})
                yield f"{kind}, {name}", correct(data, "male", method, options=options)


def numbers_of(table):
    by_cell = [table.indicator - 1, *(cells - 1 for cells in table.cells.values())]
    by_cohort = [table.cohort_indicator - 1, table.cohort_sd]
    # Cells of a few people magnify rounding, which differs between processors.
    populous = table.exposure_raw > 100
    parts = [
        *(np.where(populous, cells, 0) for cells in by_cell),
        *by_cohort,
        np.log1p(table.exposure_raw) * populous,
    ]
    return [number for part in parts for number in fingerprint(part)]


def recorded(name, numbers):
    path = RECORDS / f"{name}.json"
    if not path.exists():
        assert not os.environ.get("CI"), f"Run the tests once outside CI, and commit the new {path.name}."
        path.write_text(json.dumps(numbers) + "\n")
    return json.loads(path.read_text())


@pytest.mark.parametrize("name", METHODS)
def test_a_method_gives_the_numbers_of_its_version(name):
    method = METHODS[name]
    now = {run: numbers_of(table) for run, table in runs(method)}
    assert now, "No kind of data in `datasets` suits this method."
    for run, then in recorded(f"{name}-{method.version}", now).items():
        message = f"The numbers of {name} changed ({run}). Raise its version."
        np.testing.assert_allclose(now[run], then, rtol=0, atol=2e-6, err_msg=message)


@pytest.mark.parametrize("model", ["auto", "lc", "apc"])
def test_a_projection_gives_the_numbers_of_its_versions(client, model):
    asked = {"sex": "male", "method": "v5", "model": model, "horizon": 30}
    changes = [{}, {"long_term_rate": 0.01}, {"exclude_years": "2015"}]
    if model == "auto":
        changes.append({"quantile": 0.05})
    answers = [ok(client.get("/countries/DEMO/projection", params=asked | more)).json() for more in changes]
    now = [fingerprint(np.log(matrix(answer, "q"))) for answer in answers]
    then = recorded(f"projection-{model}-{basis.VERSION}-{tables.VERSION}", now)
    message = "The numbers changed. Raise VERSION in forecasting/basis.py or in pricing/tables.py."
    np.testing.assert_allclose(now, then, rtol=0, atol=1e-4, err_msg=message)


def test_the_checks_are_those_of_their_version():
    corrected = [
        correct(datasets()[kind], "total", METHODS["v6"]) for kind in ("triangles", "births a year out")
    ]
    now = [
        {**asdict(table.checks), "warnings": [notice.code for notice in table.warnings]}
        for table in corrected
    ]
    for checks, then in zip(now, recorded(f"checks-{CHECKS_VERSION}", now), strict=True):
        assert (checks["summary"], checks["warnings"]) == (then["summary"], then["warnings"]), (
            "Raise CHECKS_VERSION."
        )
