"""Finds the tables on a sheet: for each its title, its header, its rows and its notes."""

from dataclasses import dataclass, field

import numpy as np

from app.formats.files.refusals import Unsuitable, unsuitable
from app.formats.files.worksheet import Worksheet
from app.formats.readers.layout.headers import HeaderFinder, Span, numbers_the_columns
from app.formats.vocabulary.numerals import Kind
from app.schemas.layout import Part
from app.services.lexis import Integers

_MOST_PROSE_LINES = 80


@dataclass(frozen=True, eq=False)
class Block:
    """`rows` run from under the header to the last row with numbers; `after` are the rows that follow.

    `number` counts the tables of the sheet from 1, and `outside` are rows of numbers that are in none.
    """

    sheet: Worksheet
    number: int
    title: tuple[str, ...]
    header_rows: list[int]
    rows: Integers
    after: range
    outside: Integers
    _labels: dict[int, tuple[list[str], Integers]] = field(default_factory=dict, init=False, repr=False)

    def labels(self, column: int) -> tuple[list[str], Integers]:
        """`Worksheet.labels` in all the rows. It is kept, so it is only for the columns that place cells."""
        if column not in self._labels:
            self._labels[column] = self.sheet.labels(column, self.rows)
        return self._labels[column]

    @property
    def left_out(self) -> tuple[str, ...]:
        return (f"{some_rows(self.sheet, self.outside)}: outside the table",) if len(self.outside) else ()

    @property
    def header(self) -> list[list[str]]:
        return [self.sheet.row(row) for row in self.header_rows] or [[""] * len(self.sheet.codes)]

    @property
    def header_row(self) -> int:
        return self.header_rows[-1] if self.header_rows else 0

    @property
    def at_header(self) -> str:
        """The start of a message about the header."""
        return self.sheet.origin.where if self.sheet.origin.header_first else self.sheet.at(self.header_row)

    @property
    def notes(self) -> tuple[str, ...]:
        return (*map(self.sheet.sentence, self.after[:_MOST_PROSE_LINES]), *self.sheet.notes)


def find_blocks(sheet: Worksheet, layout: Part) -> list[Block]:
    size = len(sheet.lines)
    if sheet.origin.header_first:
        if size < 2:
            raise _no_table(sheet, layout)
        return [Block(sheet, 1, (), [0], np.arange(1, size), range(0), np.arange(0))]
    finder = HeaderFinder(sheet)
    header = _stated_header(sheet, layout)
    if header is None:
        header = finder.first_header(_stated_headings(layout))
    spans = [] if header is None else finder.spans(header)
    if not spans:
        raise _no_table(sheet, layout)
    if layout.last_row is not None:
        spans = [(spans[0][0], int(np.searchsorted(sheet.lines, layout.last_row, side="right")))]
    return _blocks(sheet, spans, layout, finder.series_facts)


def _blocks(sheet: Worksheet, spans: list[Span], layout: Part, series_facts: list[int]) -> list[Block]:
    blocks: list[Block] = []
    start = 0
    followers = [*(header[0] for header, _ in spans[1:]), len(sheet.lines)]
    for (header, end), following in zip(spans, followers, strict=True):
        first = max([-1, *header, *series_facts]) + 1
        below_header = first
        first += bool(header) and first + 1 < end and numbers_the_columns(sheet.row(first))
        if layout.first_row is not None and not blocks:
            first = max(first, int(np.searchsorted(sheet.lines, layout.first_row)))
        if first >= end:
            raise unsuitable(
                "layout_mismatch", f"{sheet.origin.where}: the layout leaves no rows to read.", 4
            )
        above = range(start, header[0] if header else first)
        own = tuple(map(sheet.sentence, above[:_MOST_PROSE_LINES]))
        if blocks:
            # A later table's own heading is the line just above it; earlier lines are the last one's notes.
            title = (*own[::-1], *blocks[0].title)
        else:
            title = (*own, *(f"{sheet.cell(0, row)}: {sheet.cell(1, row)}" for row in series_facts[:1]))
        outside = [range(0) if blocks else above, range(below_header, first), range(end, following)]
        strays = np.concatenate([_rows_of_numbers(sheet, rows) for rows in outside])
        after = range(end, following) if layout.last_row is None else range(0)
        blocks.append(Block(sheet, len(blocks) + 1, title, header, np.arange(first, end), after, strays))
        start = end
    return blocks


def _rows_of_numbers(sheet: Worksheet, rows: range) -> Integers:
    kinds = sheet.kinds[:, rows.start : rows.stop]
    found = np.flatnonzero((kinds == Kind.NUMBER.value).any(axis=0) & (np.count_nonzero(kinds, axis=0) > 1))
    return found + rows.start


def some_rows(sheet: Worksheet, rows: Integers) -> str:
    """Such as `line 14 and 2 more`."""
    first = sheet.place(int(rows[0]))
    return first if len(rows) == 1 else f"{first} and {len(rows) - 1} more"


def _stated_header(sheet: Worksheet, layout: Part) -> list[int] | None:
    if layout.header_row is None:
        return None
    lines = {layout.header_row} if isinstance(layout.header_row, int) else set(layout.header_row)
    rows: list[int] = np.flatnonzero(np.isin(sheet.lines, list(lines))).tolist()
    if len(rows) < len(lines - {0}):
        said = f"{sheet.origin.where}: the layout's header_row is {layout.header_row}, but that row is empty."
        raise unsuitable("layout_mismatch", said, 4)
    return rows


def _stated_headings(layout: Part) -> list[str]:
    """Of the columns of labels; a heading of numbers may well be a word such as `Total`."""
    return [name for role, name in layout.columns or () if role != "value" and name]


def _no_table(sheet: Worksheet, layout: Part) -> Unsuitable:
    how = f" with the layout's separator, {layout.separator!r}" if layout.separator else ""
    return unsuitable(
        "no_table",
        f"{sheet.origin.where}: no table was found{how}. It needs a header row, such as "
        "year,age,deaths, and rows of numbers under it.",
    )
