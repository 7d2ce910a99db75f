"""Names a table's columns by their headings: which hold labels, and of what, and which hold numbers."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from app.formats.readers.layout.blocks import Block
from app.formats.readers.vocabulary.headings import Heading, heading_role, read_heading
from app.formats.readers.vocabulary.labels import read_ages, spanish_letters
from app.formats.readers.vocabulary.numerals import Kind
from app.formats.readers.vocabulary.periods import Period
from app.formats.readers.vocabulary.words import bare

_SAMPLE = 100


@dataclass
class Column:
    """A column holds numbers if it has `said`; else labels, which place a cell if it has a `role`."""

    position: int
    heading: str
    is_numeric: bool
    role: str | None = None
    said: Heading | None = None


def name_columns(block: Block, of_births: bool) -> list[Column]:
    kinds = block.page.kinds[:, block.rows[0] : block.rows[-1] + 1]
    numbers = [int(np.count_nonzero(column >= Kind.MISSING.value)) for column in kinds]
    texts = [int(np.count_nonzero(column == Kind.TEXT.value)) for column in kinds]
    named = (_name(at, labels, numbers[at], texts[at]) for at, labels in enumerate(_headers(block)))
    columns = [one for one in named if one.said or numbers[one.position] + texts[one.position]]
    _number_the_axis([column.said for column in columns if column.said], of_births)
    by_age = [column for column in columns if column.said and column.said.ages]
    if len(by_age) == 1:
        by_age[0].said = None
    return columns


def _name(position: int, labels: list[str], numbers: int, texts: int) -> Column:
    column = Column(position, " ".join(labels), numbers > texts)
    if labels and (role := heading_role(labels[-1])):
        return replace(column, role=role)
    said = read_heading(labels)
    placed = said.period or said.ages or said.sex or said.number is not None
    if (role := next(filter(None, map(heading_role, labels)), None)) and not (placed and column.is_numeric):
        return replace(column, role=role)
    holds_numbers = column.is_numeric if said.rest else numbers > 0 or not texts
    holds_numbers |= said.measure in ("deaths", "exposures", "births") and not said.rest
    return replace(column, said=said) if said.is_understood and holds_numbers else column


def _headers(block: Block) -> list[list[str]]:
    """Each column's headings from top to bottom. One that spans several stands only over the first."""
    rows = [list(row) for row in block.header]
    if len(rows) == 1 and _lacks_a_corner(block):
        rows = [["", *rows[0][:-1]]]
    for depth, row in enumerate(rows[:-1]):
        _uncentre(row, rows[depth + 1])
        for position in range(1, len(row)):
            headed_below = any(lower[position] for lower in rows[depth + 1 :])
            starts_anew = any(upper[position] != upper[position - 1] for upper in rows[:depth])
            if not row[position] and headed_below and not starts_anew and not heading_role(row[position - 1]):
                row[position] = row[position - 1]
    letters = spanish_letters({bare(cell) for row in rows for cell in row})
    rows = [_with_month_names([letters.get(bare(cell), cell) for cell in row]) for row in rows]
    return [[label for label in labels if label] for labels in zip(*rows, strict=True)]


def _uncentre(row: list[str], below: list[str]) -> None:
    """Where the headings below repeat in groups, moves each group's one heading to its first column."""
    counts = Counter(filter(None, below))
    opening = next((cell for cell in below if counts[cell] > 1), None)
    starts = [at for at, cell in enumerate(below) if cell == opening]
    groups = [slice(start, end) for start, end in pairwise([*starts, len(row)])]
    if all(sum(map(bool, row[group])) == 1 for group in groups):
        for group in groups:
            row[group] = sorted(row[group], key=bool, reverse=True)


def _with_month_names(row: list[str]) -> list[str]:
    """In place of twelve initials."""
    start = "".join(cell.lower() if len(cell) == 1 else " " for cell in row).find("jfmamjjasond")
    return (
        row if start < 0 else [*row[:start], *(f"M{month:02}" for month in range(1, 13)), *row[start + 12 :]]
    )


def _lacks_a_corner(block: Block) -> bool:
    """R writes no heading over its row names."""
    page, rows, first = block.page, block.rows[:_SAMPLE], block.header[0][0]
    written = int(page.widths[block.header_row])
    if page.origin.separator is None or not first or (page.widths[rows] != written + 1).any():
        return False
    if not page.codes[written, rows].any():
        return False
    names = [page.cell(0, row) for row in rows.tolist()]
    if names == [str(number + 1) for number in range(len(rows))]:
        return True
    return not heading_role(first) and not read_heading([first]).rest


def _number_the_axis(headings: list[Heading], of_births: bool) -> None:
    """Bare numbers across the top are months or quarters for births, and otherwise ages."""
    numbered = [heading for heading in headings if heading.number is not None]
    numbers = {heading.number or 0 for heading in numbered}
    for heading in numbered:
        if not of_births:
            heading.ages = read_ages(str(heading.number))
        elif numbers == {1, 2, 3, 4}:
            heading.period = replace(heading.period or Period(), quarter=heading.number)
        elif numbers <= set(range(1, 13)):
            heading.period = replace(heading.period or Period(), month=heading.number)
        else:
            heading.rest.append(str(heading.number))
