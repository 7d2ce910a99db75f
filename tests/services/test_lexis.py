"""Cohorts and their cells, on a grid small enough to read."""

import numpy as np
import pytest

from app.services.lexis import Grid
from app.services.spans import Span

# Ages 60 and 61 in the years 2000 to 2002.
CELLS = np.array([[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]])


@pytest.mark.parametrize(
    ("shape", "cohort", "expected"),
    [
        ("period", 1940, [1, 5]),
        ("period", 1939, [np.nan, 4]),
        ("period", 1942, [3, np.nan]),
        ("period", 1800, [np.nan, np.nan]),
        ("upper", 1940, [2, 6]),
    ],
)
def test_a_cohort_meets_its_diagonal_and_nothing_outside_the_grid(shape, cohort, expected):
    grid = Grid(Span(60, 61), Span(2000, 2002), shape=shape)
    np.testing.assert_array_equal(grid.along_cohorts(CELLS, np.array([cohort]))[:, 0], expected)
