"""Finds the tables on a page: for each its title, its header, its rows and its notes."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from app.formats.readers.context import unsuitable
from app.formats.readers.files.page import Page
from app.formats.readers.vocabulary.headings import heading_role
from app.formats.readers.vocabulary.labels import read_ages, read_sex
from app.formats.readers.vocabulary.numerals import Kind
from app.formats.readers.vocabulary.periods import LIKELY_YEARS, read_period
from app.formats.readers.vocabulary.words import MEASURES, bare
from app.services.lexis import Integers

_LONGEST_PREAMBLE = 300
_MOST_HEADER_ROWS = 8
_MOST_CANDIDATES = 20_000
_MOST_PROSE_LINES = 80
_CELLS_LOOKED_AT = 300


@dataclass(frozen=True, eq=False)
class Block:
    """`rows` run from under the header to the last row with numbers; `after` are the rows that follow."""

    page: Page
    title: tuple[str, ...]
    header: list[list[str]]
    header_row: int
    rows: Integers
    after: range

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(map(self.page.sentence, self.after[:_MOST_PROSE_LINES]))


def find_blocks(page: Page) -> list[Block]:
    finder = _Finder(page)
    spans = finder.spans()
    if not spans:
        raise unsuitable(
            "no_table",
            f"{page.origin.where}: no table was found. It needs a header row, such as year,age,deaths, "
            "and rows of numbers under it.",
        )
    blocks: list[Block] = []
    start = 0
    for (header, end), following in zip(
        spans, [*(header[0] for header, _ in spans[1:]), len(page.lines)], strict=True
    ):
        own = tuple(map(page.sentence, range(start, header[0])[:_MOST_PROSE_LINES]))
        # A later table's own heading is the line just above it; earlier lines are the last one's notes.
        title = (*own[::-1], *blocks[0].title) if blocks else own
        rows = np.arange(header[-1] + 1, end)
        blocks.append(
            Block(page, title, [page.row(row) for row in header], header[-1], rows, range(end, following))
        )
        start = end
    return blocks


class _Finder:
    def __init__(self, page: Page) -> None:
        self.page, self.kinds = page, page.kinds
        self.filled = (self.kinds != Kind.BLANK.value).sum(axis=0, dtype=np.int32)
        self.numeric = (self.kinds >= Kind.MISSING.value).any(axis=0) & (self.filled > 1)
        self.margin = int(np.argmax(self.kinds.any(axis=1)))

    def spans(self) -> list[tuple[list[int], int]]:
        """Each table's header rows, and the row after its last one with numbers."""
        size = len(self.page.lines)
        if self.page.origin.header_first:
            return [([0], size)] if size > 1 else []
        first = next((row for row in range(min(size, _LONGEST_PREAMBLE)) if self._is_header(row, True)), None)
        marks = self._unknown_header() if first is None else [first, *self._later_headers(first)]
        spans: list[tuple[list[int], int]] = []
        for mark, following in pairwise([*marks, size]):
            rows = np.flatnonzero(self.numeric[mark + 1 : following]) + mark + 1
            if any(self._has_label_and_number(int(row)) for row in rows[:5]):
                floor = spans[-1][1] if spans else 0
                spans.append((self._header_rows(mark, floor, int(rows[0])), int(rows[-1]) + 1))
        return spans

    def _later_headers(self, first: int) -> list[int]:
        """A header has no numbers, or follows a break, or starts as the first one does."""
        after_break = np.append(False, ~self.numeric[:-1] | (np.diff(self.page.lines) > 1))
        corner = self.page.codes[self.margin]
        likely = ~self.numeric | after_break | ((corner == corner[first]) & (corner[first] > 0))
        likely[: first + _MOST_HEADER_ROWS] = True
        likely &= self.kinds[self.margin] != Kind.NUMBER.value
        likely[: first + 1] = False
        return [
            row for row in np.flatnonzero(likely)[:_MOST_CANDIDATES].tolist() if self._is_header(row, False)
        ]

    def _unknown_header(self) -> list[int]:
        """With no word that is known, the header is the row above the first numbers."""
        rows = np.flatnonzero(self.numeric[:_LONGEST_PREAMBLE]).tolist()
        first = next((row for row in rows if self._has_label_and_number(row)), 0)
        return [first - 1] if first else []

    def _cells(self, row: int) -> list[str]:
        return [self.page.cell(column, row) for column in range(min(len(self.kinds), _CELLS_LOOKED_AT))]

    def _has_label_and_number(self, row: int) -> bool:
        cells = zip(self._cells(row), self.kinds[:, row].tolist(), strict=False)
        return (
            sum(kind >= Kind.MISSING or _is_key(cell) or bool(read_sex(cell)) for cell, kind in cells if cell)
            > 1
        )

    def _is_header(self, row: int, is_first: bool) -> bool:
        if row + 1 >= len(self.page.lines):
            return False
        cells = self._cells(row)
        # A word that repeats down its column is a label there, like `Year` in a column of frequencies.
        above, below = self.page.codes[:, max(row - 1, 0)], self.page.codes[:, row + 1]
        own = self.page.codes[:, row]
        differs = ((own != below) & ((own != above) | (row == 0))).tolist()
        if any(
            new and heading_role(cell) not in (None, "area")
            for cell, new in zip(cells, differs, strict=False)
            if len(cell) > 1
        ):
            return not self.numeric[row] or _numbers_are_labels(cells)
        if not self.numeric[row] and {"female", "male"} <= {read_sex(cell) for cell in cells}:
            return self.filled[row] > 2 or not cells[self.margin]
        return _is_axis(cells[self.margin :], is_first)

    def _header_rows(self, mark: int, floor: int, first_numbers: int) -> list[int]:
        top = bottom = mark
        while top > floor and mark - top < _MOST_HEADER_ROWS and self._continues_upward(top - 1):
            top -= 1
        while (
            bottom + 1 < first_numbers
            and bottom - mark < _MOST_HEADER_ROWS
            and self._continues_downward(bottom + 1)
        ):
            bottom += 1
        return list(range(top, bottom + 1))

    def _continues_upward(self, row: int) -> bool:
        cells = self._cells(row)[self.margin :]
        if not cells[0]:
            # A lone cell may be a title that is set in from the margin.
            lone = next(filter(None, cells), "")
            return self.filled[row] > 1 or _is_key(lone) or bool(read_sex(lone)) or bare(lone) in MEASURES
        if self.filled[row] <= 3 and {"female", "male"} <= set(map(read_sex, cells)):
            return True
        adjacent = self.page.lines[row + 1] == self.page.lines[row] + 1
        if heading_role(cells[0]) and adjacent and self.page.origin.separator != " ":
            return bool(self.page.widths[row] >= self.page.widths[row + 1] - 1 or self.filled[row] > 2)
        return bool(self.filled[row] > 2) and _is_axis(cells, False)

    def _continues_downward(self, row: int) -> bool:
        cells = self._cells(row)[self.margin :]
        return bool(self.filled[row] > 1) and not _is_key(cells[0]) and not read_sex(cells[0])


def _is_key(cell: str) -> bool:
    return bool(read_period(cell) or read_ages(cell))


def _numbers_are_labels(cells: list[str]) -> bool:
    """Beside a heading, years or a run of ages; other numbers make it a row of data."""
    numbers = [int(cell) for cell in cells if cell.isascii() and cell.isdigit() and len(cell) < 10]
    steps = {abs(after - before) for before, after in pairwise(numbers)}
    return (
        all(number in LIKELY_YEARS for number in numbers)
        or len(numbers) > 2
        or steps == {1}
        or (not heading_role(cells[-1]) and heading_role(cells[0]) is not None)
    )


def _is_axis(cells: list[str], is_first: bool) -> bool:
    """Whether years, months or ages run across the row."""
    stub = next((at for at, cell in enumerate(cells) if _is_key(cell)), len(cells))
    if stub == 0 and not is_first:
        return False
    labels = [cell for cell in cells[stub:] if cell and not read_sex(cell)]
    periods = [period for period in map(read_period, labels) if period]
    if (
        periods
        and len(periods) >= len(labels) - 1
        and all((p.year or LIKELY_YEARS[0]) in LIKELY_YEARS for p in periods)
    ):
        if _is_key(labels[0]) and not read_period(labels[0]):
            return False
        years = list(dict.fromkeys(period.year for period in periods if period.year))
        if all(period.month or period.quarter for period in periods) and len(periods) > 2:
            return True
        if any(period.year is None for period in periods):
            return False
        steps = {after - before for before, after in pairwise(years)}
        return (
            (len(years) > 2 and steps in ({1}, {-1}))
            or (is_first and stub > 0 and not any(cells[:stub]))
            or (
                steps in ({1}, {-1})
                and stub > 0
                and not any(map(read_sex, cells[:stub]))
                and len(periods) == len(labels)
            )
        )
    ages = [ages.first for ages in map(read_ages, labels) if ages]
    return is_first and len(ages) > 3 and all(after - before == 1 for before, after in pairwise(ages[:-1]))
