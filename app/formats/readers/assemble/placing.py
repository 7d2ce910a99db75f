"""Puts each number in its cell, and explains why two numbers claim the same one."""

from collections.abc import Callable, Sequence

import numpy as np

from app.errors import BadInput
from app.formats.readers.context import listing, quote
from app.formats.readers.extract.cells import Cells
from app.formats.readers.vocabulary.words import fold
from app.services.lexis import Floats, Integers

_MOST_CHOICES = 2000
# In UNdata a count may stand again as revised in a later edition.
_EDITION = "source year"


def place(
    tables: Sequence[Cells], positions: Sequence[Integers], size: int, describe: Callable[[int], str]
) -> Floats:
    """A flat array with each table's values at its `positions`. A number may stand twice, but not two."""
    spread = [
        np.broadcast_to(at, table.values.shape).ravel() for table, at in zip(tables, positions, strict=True)
    ]
    values = np.concatenate([table.values.ravel() for table in tables])
    # Cells without a value all go to one spare place at the end.
    absent = np.isnan(values)
    at = np.where(absent, size, np.concatenate(spread))
    placed = np.full(size + 1, np.nan)
    placed[at] = values
    if (placed.take(at) != values)[~absent].any():
        editions = np.concatenate([_editions(table) for table in tables])
        latest = np.zeros(size + 1)
        np.maximum.at(latest, at, editions)
        at = np.where(editions == latest[at], at, size)
        placed[at] = values
        if (clash := (placed[at] != values) & (at < size)).any():
            one = int(np.argmax(clash))
            other = int(np.argmax((at == at[one]) & (values != values[one])))
            raise _conflict(tables, sorted((one, other)), describe(int(at[one])))
    return placed[:size]


def _editions(table: Cells) -> Floats:
    for column in table.columns:
        if fold(column.heading) == _EDITION:
            texts, index = table.area.page.labels(column.position, table.area.rows)
            years = np.array([float(text) if text.isascii() and text.isdigit() else 0.0 for text in texts])
            return np.tile(years[index], len(table.values))
    return np.zeros(table.values.size)


def _conflict(tables: Sequence[Cells], pair: list[int], cell: str) -> BadInput:
    ends = np.cumsum([table.values.size for table in tables])
    found: list[tuple[Cells, int, int]] = []
    for flat in pair:
        which = int(np.searchsorted(ends, flat, side="right"))
        table = tables[which]
        column, row = divmod(flat - int(ends[which]) + table.values.size, int(table.values.shape[1]))
        found.append((table, column, row))
    (first, column, row), (second, other_column, other_row) = found
    earlier = first.area.at(column, row)
    if first.area.page is second.area.page:
        earlier = earlier.removeprefix(f"{first.where}, ")
    said = (
        f"{second.area.at(other_column, other_row)}: {cell} is "
        f"{second.values[other_column, other_row]:.15g} here "
        f"and {first.values[column, row]:.15g} at {earlier}."
    )
    if first.area.page is not second.area.page:
        names = list(dict.fromkeys(table.area.page.origin.name for table in tables))
        return BadInput("several_sheets", f"{said} Set sheet to one of {listing(names)}.", choices=names)
    if first is second and (series := _series_between(first, row, other_row)):
        heading, names = series
        advice = f"They differ in column {quote(heading)}: set series to one of {listing(names)}."
        return BadInput("several_series", f"{said} {advice}", choices=names)
    return BadInput("conflicting_duplicates", f"{said} The duplicates conflict: keep one.")


def _series_between(table: Cells, row: int, other_row: int) -> tuple[str, list[str]] | None:
    """The column that best tells two rows apart: one of labels, or else one of a few codes."""
    found = [
        (labels.heading, labels.texts)
        for labels in table.body.labels
        if labels.role is None and labels.index[row] != labels.index[other_row]
    ]
    found = [(heading, texts) for heading, texts in found if "" not in texts] or found
    for column in table.columns if not found else ():
        if column.is_numeric and not column.role and not column.said and column not in table.area.columns:
            texts, index = table.area.page.labels(column.position, table.area.rows)
            if index[row] != index[other_row] and 2 * len(texts) <= len(index):
                found.append((column.heading, [f"{column.heading}={text}" for text in texts]))
    few = [
        (heading, [text for text in texts if text]) for heading, texts in found if len(texts) <= _MOST_CHOICES
    ]
    return min(few, key=lambda one: len(one[1]), default=None)
