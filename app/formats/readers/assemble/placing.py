"""Puts each number in its cell."""

from collections.abc import Callable, Sequence

import numpy as np

from app.formats.readers.extract.cells import Cells
from app.formats.readers.extract.conflicts import StatedNumber, conflict
from app.services.lexis import Floats, Integers


def place(
    tables: Sequence[Cells], positions: Sequence[Integers], size: int, describe: Callable[[int], str]
) -> tuple[Floats, list[str]]:
    """A flat array with each table's values at its `positions`, and what is left out of it.

    A number may stand twice, but two different ones may not, unless one is of a later edition.
    """
    spread = [
        np.broadcast_to(at, table.values.shape).ravel() for table, at in zip(tables, positions, strict=True)
    ]
    values, at = np.concatenate([table.values.ravel() for table in tables]), np.concatenate(spread)
    # Cells without a value all go to one spare place at the end.
    absent = np.isnan(values)
    at[absent] = size
    placed = np.full(size + 1, np.nan)
    placed[at] = values
    if np.count_nonzero(~absent) == np.count_nonzero(~np.isnan(placed)):
        return placed[:size], []
    reason = "given twice"
    if (placed.take(at) != values)[~absent].any():
        reason = "given twice, or revised in a later edition"
        editions = np.concatenate([table.spread("edition").ravel() for table in tables])
        latest = np.full(size + 1, editions.min())
        np.maximum.at(latest, at, editions)
        at = np.where(editions == latest[at], at, size)
        placed[at] = values
        if (clash := (placed[at] != values) & (at < size)).any():
            one = int(np.argmax(clash))
            other = int(np.argmax((at == at[one]) & (values != values[one])))
            first, second = (_stated_number(tables, flat) for flat in sorted((one, other)))
            raise conflict(first, second, describe(int(at[one])), tables)
    repeats = np.count_nonzero(~absent) - np.count_nonzero(~np.isnan(placed[:size]))
    return placed[:size], [f"{repeats} of the numbers: {reason}"] if repeats else []


def _stated_number(tables: Sequence[Cells], flat: int) -> StatedNumber:
    """The number at a position among all the tables' values."""
    ends = np.cumsum([table.values.size for table in tables])
    which = int(np.searchsorted(ends, flat, side="right"))
    values = tables[which].values
    return StatedNumber(tables[which], *divmod(flat - int(ends[which]) + values.size, int(values.shape[1])))
