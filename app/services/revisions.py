"""Differences between two corrected tables of one population."""

from dataclasses import dataclass

import numpy as np

from app.errors import BadInput
from app.services.correction.table import CorrectedTable
from app.services.lexis import Floats, Grid, quotient
from app.services.spans import Span

_COMPARED = ("deaths", "exposure_raw", "exposure", "rate_raw", "rate")
# Far above rounding in the arithmetic, and far below any real revision.
_SAME = 1e-12


@dataclass(frozen=True, eq=False)
class Changes:
    """Relative changes by the name of their matrix; `by_cohort` goes by `grid.cohorts`."""

    grid: Grid
    by_cell: dict[str, Floats]
    by_cohort: dict[str, Floats]
    cells_changed: int


def changes(old: CorrectedTable, new: CorrectedTable, ages: Span | None, years: Span | None) -> Changes:
    grid = _shared_grid(old.grid, new.grid).window(ages, years)
    old, new = old.window(grid.age_span, grid.year_span), new.window(grid.age_span, grid.year_span)
    by_cell = {name: _change(old.matrix(name), new.matrix(name)) for name in _COMPARED}
    both = np.isfinite(old.rate) & np.isfinite(new.rate)

    def summed_change(before: Floats, after: Floats) -> Floats:
        later, earlier = (grid.cohort_sums(np.where(both, cells, 0.0)) for cells in (after, before))
        return quotient(later, earlier) - 1

    by_cohort = {
        "deaths": summed_change(old.deaths, new.deaths),
        "exposure": summed_change(old.exposure, new.exposure),
        "rate": summed_change(old.rate * new.exposure, new.deaths),
    }
    same = np.isclose(old.deaths, new.deaths, rtol=_SAME, atol=0, equal_nan=True)
    same &= np.isclose(old.exposure, new.exposure, rtol=_SAME, atol=0, equal_nan=True)
    return Changes(grid, by_cell, by_cohort, int((~same).sum()))


def _change(old: Floats, new: Floats) -> Floats:
    return np.where(old == new, 0.0, quotient(new, old) - 1)


def _shared_grid(old: Grid, new: Grid) -> Grid:
    """An open age group is compared only with the same group."""
    same_open_age = old.open_age == new.open_age
    spans = [
        Span(grid.age_span.first, grid.age_span.last - (grid.is_open and not same_open_age))
        for grid in (old, new)
    ]
    ages, years = spans[0].overlap(spans[1]), old.year_span.overlap(new.year_span)
    if ages is None or years is None:
        raise BadInput(
            "releases_do_not_overlap",
            f"The releases share no cell: one has ages {old.age_span} in {old.year_span}, "
            f"the other ages {new.age_span} in {new.year_span}.",
        )
    return Grid(ages, years, old.open_age if same_open_age else None)
