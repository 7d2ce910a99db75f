"""What a release's exposures already allow for decides its numbers, so it is kept and is in its digest."""

from dataclasses import fields, replace
from typing import get_args

import numpy as np
import pytest

from app.services.correction.checks.uneven import Cause, UnevenCohort
from app.services.correction.checks.verdict import Checks, Verdict
from app.services.correction.method import CorrectionSource
from app.services.correction.registry import METHODS
from app.services.correction.table import correct
from app.services.lexis import SEXES, Counts, Protocol, Shape
from app.store import codec
from app.workflows.results import CorrectionPlan
from tests.samples import matrix, ok
from tests.serving import in_process


@pytest.fixture(scope="module")
def exposures(demo):
    """Exposures that assume even birthdays, so whatever is said to be corrected already stays wrong."""
    raw = correct(demo.data, "total", METHODS["v5"])
    return replace(demo.data, series={"total": Counts(raw.deaths, exposure=raw.exposure)}, births=None)


ALLOWANCES = [("v5", None), ("v6", None), ("v6", 1900), ("v6", 1930), ("corrected", None)]


def allowing(data, protocol, first):
    return replace(data, exposures_protocol=protocol, corrected_from=first)


@pytest.mark.parametrize("allowance", ALLOWANCES)
def test_a_release_keeps_what_its_exposures_allow_for(exposures, allowance):
    read_back = codec.decode_dataset(codec.encode_dataset(allowing(exposures, *allowance)))
    assert (read_back.exposures_protocol, read_back.corrected_from) == allowance


def test_each_allowance_has_its_own_digest(exposures):
    assert len({codec.digest(allowing(exposures, *allowance)) for allowance in ALLOWANCES}) == len(ALLOWANCES)


def test_a_stored_release_is_not_corrected_twice(exposures, sqlite_url):
    grid, counts = exposures.grid, exposures.series["total"]
    cells = [(age, column) for age in range(50, 90) for column in range(20, 50)]

    def rows(name, values):
        return [{"year": int(grid.years[t]), "age": x, name: values[x, t]} for x, t in cells]

    tables = {"deaths": rows("deaths", counts.deaths), "exposures": rows("exposure", counts.exposure)}
    named = {"country": "XY", "release": "1", "exposures_protocol": "v6"}
    with in_process(sqlite_url) as client:
        ok(client.post("/correct", json=tables | named | {"method": "none", "corrected_from": 1890}))
        assert client.post("/correct", json=tables | named | {"corrected_from": 1950}).status_code == 409
    with in_process(sqlite_url) as client:
        table = ok(client.get("/countries/XY/table", params={"trust_births": True})).json()
    born = np.subtract.outer(table["years"], table["ages"]).T
    assert (matrix(table, "indicator")[born > 1890] == 1).all()


def test_a_result_keeps_its_checks(demo):
    result = CorrectionPlan(None, None, "", "male", METHODS["none"], METHODS["none"].options()).compute(
        demo.data
    )
    assert result.table.checks.remaining
    assert codec.decode_result(codec.encode_result(result)).table.checks == result.table.checks


def test_nothing_is_stored_that_its_format_did_not_have():
    """Released versions fail on anything else. To add to these, mark the payloads that use it as newer."""
    names = {kind: " ".join(field.name for field in fields(kind)) for kind in (Counts, Checks, UnevenCohort)}
    assert names == {
        Counts: "deaths deaths_lower population_start population_end population_mid exposure",
        Checks: "verdict stripes_raw stripes remaining summary",
        UnevenCohort: "cohort size cause age",
    }
    assert SEXES == ("female", "male", "total")
    assert set(get_args(Protocol)) == {"v5", "v6", "corrected"}
    assert set(get_args(Shape)) == {"period", "cohort", "lower", "upper"}
    assert set(get_args(Verdict)) == {"improved", "unchanged", "worse", "unknown"}
    assert set(get_args(Cause)) == {"ages_heaped", "seam", "births_contradicted", "unknown"}
    assert set(get_args(CorrectionSource)) == {"births", "inferred", "model", "none"}
