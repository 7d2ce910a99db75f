"""Rows that add up other rows, and so must not be valued again.

A row is left out only if it looks like a total and its amount is the sum of the rows that it stands for.
With just one of those signs it is valued, and is warned of where chance would hardly give that sign.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from app.formats.portfolio.columns import PolicyColumns
from app.formats.vocabulary.numerals import Kind, kind_of
from app.formats.vocabulary.policies import names_a_total
from app.services.lexis import Floats, Integers, Mask

# Totals are among the largest rows, or at an end. If none of those has a mark, the others need no look.
_LARGEST_ROWS = 20
# However the parts were rounded, their total is no further than this share from their sum.
_WIDEST_ROUNDING = 1e-3
# One row is hardly by chance the sum of this many others, or a sum with this many digits.
_MANY_PARTS, _MANY_DIGITS = 10, 4
_MOST_COLUMNS = 40


@dataclass(frozen=True, eq=False)
class Totals:
    """Positions among the rows."""

    certain: Integers
    suspected: Integers


def find_totals(columns: PolicyColumns, amounts: Floats) -> Totals:
    certain, suspected = np.zeros((2, len(amounts)), dtype=bool)
    if marks := _marks(columns, amounts):
        certain, suspected = _judged(columns, amounts, marks)
    kept = np.flatnonzero(~certain)
    suspected[kept[_sum_of_the_rest(amounts[kept])]] = True
    return Totals(np.flatnonzero(certain), np.flatnonzero(suspected & ~certain))


def _marks(columns: PolicyColumns, amounts: Floats) -> dict[int, Mask]:
    """By column, the rows that have a word for a total there, or that lack the others' id or age."""
    count = min(_LARGEST_ROWS, len(amounts))
    likeliest = columns.rows[[0, -1, *np.argpartition(amounts, -count)[-count:]]]
    marks = {}
    for column in _label_columns(columns):
        if _marked(columns, column, likeliest).any():
            marked = _marked(columns, column, columns.rows)
            if not marked.all():
                marks[column] = marked
    return marks


def _label_columns(columns: PolicyColumns) -> list[int]:
    numbers = (columns.positions["amount"], columns.positions.get("mortality_factor"))
    first = range(min(len(columns.sheet.codes), _MOST_COLUMNS))
    return [column for column in sorted({*first, *columns.positions.values()}) if column not in numbers]


def _marked(columns: PolicyColumns, column: int, rows: Integers) -> Mask:
    labels, index = columns.sheet.labels(column, rows)
    is_needed = column in (columns.positions["age"], columns.positions.get("id"))
    return np.array([names_a_total(label) if label else is_needed for label in labels]).take(index)


def _judged(columns: PolicyColumns, amounts: Floats, marks: dict[int, Mask]) -> tuple[Mask, Mask]:
    """The marked rows that are totals, and those that may be."""
    certain, suspected = np.zeros((2, len(amounts)), dtype=bool)
    ages, ids = columns.positions["age"], columns.positions.get("id")
    # Marks that ordinary policies share, such as Annual in a column of frequencies, must not hide them.
    for tried in [marks, *({column: marks[column]} for column in marks if len(marks) > 1)]:
        parts = _parts_summed(columns, amounts, tried, certain)
        for column, marked in tried.items():
            adds_up = marked & (parts > 0)
            if column == ages or (column == ids and _have_words(columns, column, marked)):
                certain |= adds_up
            elif np.count_nonzero(marked) == 1:
                lone = int(np.argmax(marked))
                is_likely = parts[lone] > 1 and _is_beyond_chance(amounts[lone], parts[lone])
                # A policy with an id of its own may just happen to be as large as some others.
                certain[lone] |= is_likely and ids in (None, *(at for at in marks if marks[at][lone]))
                suspected[lone] |= is_likely or (parts[lone] > 1 and _shares_its_age(columns, lone))
            elif (parts[marked] > 1).any() and (adds_up | certain)[marked].all():
                certain |= marked
            elif 2 * np.count_nonzero(parts[marked] > 1) > np.count_nonzero(marked):
                suspected |= marked
    if ids is not None and ids in marks and _have_words(columns, ids, marks[ids]):
        suspected |= marks[ids] & (amounts > amounts[~marks[ids]].max())
    return certain, suspected


def _shares_its_age(columns: PolicyColumns, row: int) -> bool:
    """With two other rows, as the sum of a man's and a woman's does."""
    ages = columns.labels("age")[1]
    return bool(np.count_nonzero(ages == ages[row]) > 2)


def _have_words(columns: PolicyColumns, column: int, marked: Mask) -> bool:
    return all(columns.sheet.labels(column, columns.rows[marked])[0])


def _parts_summed(columns: PolicyColumns, amounts: Floats, marks: dict[int, Mask], known: Mask) -> Integers:
    """For each marked row, of how many unmarked ones it is the sum; 0 if of none."""
    is_part = ~np.any([known, *marks.values()], axis=0)
    rounding = 0.01 if (amounts % 1).any() else 1.0
    found = np.zeros(len(amounts), dtype=np.int64)
    for rows, group in _groupings(columns, marks, ~is_part):
        sums = np.bincount(group, amounts * is_part).take(group)
        counts = np.bincount(group[is_part], minlength=group.max() + 1).take(group)
        allowed = np.minimum(rounding * (counts + 1) / 2, _WIDEST_ROUNDING * amounts)
        found = np.where(rows & (np.abs(amounts - sums) <= allowed), np.maximum(found, counts), found)
    return found


def _groupings(
    columns: PolicyColumns, marks: dict[int, Mask], marked: Mask
) -> Iterator[tuple[Mask, Integers]]:
    """The ways in which some marked rows could stand for others: each row's group."""
    yield marked, np.zeros(len(marked), dtype=np.int64)
    heading_a_run = np.cumsum(marked.astype(np.int64))
    yield marked, heading_a_run
    yield marked, heading_a_run - marked
    # The margins of a pivot table stand for the rows that have the labels which they still show.
    keys = _key_columns(columns, marks, marked)
    if not keys:
        return
    shown = np.array([is_shown for _, is_shown in keys])
    for pattern in np.unique(shown[:, marked], axis=1).T[:_MOST_COLUMNS]:
        group = np.zeros(len(marked), dtype=np.int64)
        for (index, _), is_key in zip(keys, pattern, strict=True):
            if is_key:
                group = np.unique(group * len(marked) + index, return_inverse=True)[1]
        yield marked & (shown == pattern[:, None]).all(axis=0), group


def _key_columns(columns: PolicyColumns, marks: dict[int, Mask], marked: Mask) -> list[tuple[Integers, Mask]]:
    """Of each column that sorts rows into kinds: each row's label, and whether it names one kind."""
    keys = []
    for column in _label_columns(columns):
        if column == columns.positions.get("id"):
            continue
        labels, index = columns.sheet.labels(column, columns.rows)
        on_marked = [labels[at] for at in np.unique(index[marked])]
        # Other numbers, such as a count of lives, are added up like the amounts.
        if column in columns.positions.values() or Kind.NUMBER not in map(kind_of, on_marked):
            is_shown = np.array([bool(label) for label in labels]).take(index)
            keys.append((index, is_shown & ~marks[column] if column in marks else is_shown))
    return keys


def _sum_of_the_rest(amounts: Floats) -> list[int]:
    """The first or last row, if it is the sum of all the others and that is too much to be chance."""
    half = amounts.sum() / 2
    ends = [row for row in (0, len(amounts) - 1) if len(amounts) > 2 and abs(amounts[row] - half) < 0.005]
    return ends if ends and _is_beyond_chance(half, int(np.count_nonzero(amounts)) - 1) else []


def _is_beyond_chance(total: float, parts: int) -> bool:
    """A few round amounts often add up to another."""
    digits = len(f"{total:.2f}".replace(".", "").strip("0"))
    return parts >= _MANY_PARTS or (parts > 1 and digits >= _MANY_DIGITS)
