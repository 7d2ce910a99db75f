"""Deaths in squares, against the triangles that HMD counted."""

from dataclasses import replace

import numpy as np
import pytest

from app.services.correction.registry import METHODS
from app.services.correction.table import correct
from app.services.spans import Span
from tests.realdata import country


@pytest.mark.parametrize("code", ["FRATNP", "GBRTENW"])
@pytest.mark.parametrize("age", [0, 80, 90])
def test_the_split_beats_one_by_cohort_sizes(code, age):
    counted, squares = country(code), country(code, deaths="Deaths_1x1.txt")
    recent = counted.grid.years >= 1950
    exact, estimated = (
        correct(data, "total", METHODS["v5"]).exposure[age, recent] for data in (counted, squares)
    )
    counts = counted.series["total"]
    start, end, deaths = (
        c[age, recent] for c in (counts.population_start, counts.population_end, counts.deaths)
    )
    by_sizes = (start + end) / 2 + deaths * (end - start) / (end + start) / 6
    assert np.abs(estimated / exact - 1).mean() < np.abs(by_sizes / exact - 1).mean() / 3


def test_migration_is_not_taken_for_deaths(demo):
    counts = demo.data.series["total"]
    open_to_migration = replace(counts, population_end=counts.population_end * 1.01)
    counted = replace(demo.data, series={"total": open_to_migration})
    squares = replace(demo.data, series={"total": replace(open_to_migration, deaths_lower=None)})
    exact, estimated = (
        correct(data, "total", METHODS["v6"]).window(Span(80, 90), Span(1995, 2020)).exposure
        for data in (counted, squares)
    )
    assert np.abs(estimated / exact - 1).max() < 0.005
