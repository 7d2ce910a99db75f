"""Lays births out by year and month."""

from collections.abc import Sequence

import numpy as np

from app.formats.files.refusals import unsuitable
from app.formats.readers.assemble.placing import place
from app.formats.readers.extract.cells import Cells
from app.formats.readers.extract.coordinates import NONE
from app.services.births import Births, spread_quarters
from app.services.lexis import SEXES, Floats, Integers, Notice
from app.services.spans import describe_runs

_MONTHS, _QUARTERS = 12, 4
# The wars halved or doubled births within a year.
_WIDEST_SWING, _TELLING_BIRTHS = 4, 100


def lay_out_births(tables: Sequence[Cells]) -> tuple[Births, list[Notice], list[str]]:
    """The births, the warnings, and what is left out."""
    where = tables[0].where
    given = np.concatenate(
        [np.broadcast_to(t.facet("year"), t.values.shape)[np.isfinite(t.values)] for t in tables]
    )
    if not given.size:
        raise unsuitable("no_values", f"{where}: no month or quarter has a count of births.", 2)
    years = np.arange(given.min(), given.max() + 1)
    shape = (len(SEXES), len(years), _MONTHS + _QUARTERS)
    positions = []
    for table in tables:
        month = table.facet("month")
        slot = np.where(month == NONE, _MONTHS + table.facet("quarter"), month) - 1
        positions.append((table.facet("sex") * shape[1] + table.facet("year") - years[0]) * shape[2] + slot)

    def describe(position: int) -> str:
        _, year, slot = map(int, np.unravel_index(position, shape))
        part = f"month {slot + 1}" if slot < _MONTHS else f"quarter {slot - _MONTHS + 1}"
        return f"the count for {years[year]}, {part},"

    placed, left_out = place(tables, positions, int(np.prod(shape)), describe)
    female, male, total = placed.reshape(shape)
    counts, notices = np.where(np.isnan(total), female + male, total), []
    if np.isnan(counts).all():
        counts = male if np.isnan(female).all() else female
        notices.append(
            Notice("births_of_one_sex", f"{where}: the births are of one sex, and stand for both.")
        )
    months, quarters = counts[:, :_MONTHS], counts[:, _MONTHS:]
    if _dates_stand_for_quarters(months):
        quarters = np.fmax(months[:, ::3], months[:, 2::3])
        months = np.full(months.shape, np.nan)
    quarterly = np.isnan(months).any(axis=1) & (
        np.isfinite(quarters).sum(axis=1) * 3 > np.isfinite(months).sum(axis=1)
    )
    if (unused := np.isfinite(quarters).any(axis=1) & ~quarterly).any():
        left_out.append(f"the quarters of {describe_runs(years[unused])}: the months are given")
    if (unused := np.isfinite(months).any(axis=1) & quarterly).any():
        left_out.append(f"the months of {describe_runs(years[unused])}: the quarters cover more of the year")
    months = np.where(quarterly[:, None], spread_quarters(years, quarters), months)
    if (partial := np.isnan(months).any(axis=1) & np.isfinite(months).any(axis=1)).any():
        message = (
            f"{where}: months are missing in {describe_runs(years[partial])}; such a year counts as unknown."
        )
        notices.append(Notice("births_incomplete", message))
    return Births(int(years[0]), months, quarterly), notices + _implausible(where, years, months), left_out


def _implausible(where: str, years: Integers, months: Floats) -> list[Notice]:
    usual = np.median(months, axis=1)
    odd = (months.min(axis=1) < usual / _WIDEST_SWING) | (months.max(axis=1) > usual * _WIDEST_SWING)
    if not (odd := odd & (months.max(axis=1) >= _TELLING_BIRTHS)).any():
        return []
    message = (
        f"{where}: some month of {describe_runs(years[odd])} has under a quarter, or over four times, the "
        "births of a usual one. It is used as given: leave it blank if it is missing, or holds a total."
    )
    return [Notice("births_implausible", message)]


def _dates_stand_for_quarters(months: np.ndarray) -> bool:
    """A quarterly series is often dated by each quarter's first or last month."""
    given = np.isfinite(months)
    dated = set(np.flatnonzero(given.any(axis=0)).tolist())
    return dated in ({0, 3, 6, 9}, {2, 5, 8, 11}) and len(months) > 1
