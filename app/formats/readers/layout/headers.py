"""Tells the header rows of a sheet from its titles, data and notes."""

from collections import Counter
from collections.abc import Collection
from itertools import dropwhile, pairwise

import numpy as np

from app.formats.files.worksheet import Worksheet
from app.formats.vocabulary.headings import heading_role
from app.formats.vocabulary.labels import read_ages, read_sex
from app.formats.vocabulary.numerals import Kind
from app.formats.vocabulary.periods import LIKELY_YEARS, read_period
from app.formats.vocabulary.runs import numbered, years_with_marks, years_with_words
from app.formats.vocabulary.words import MEASURES, bare, fold, word_set

_LONGEST_PREAMBLE = 300
_MOST_HEADER_ROWS = 8
_MOST_CANDIDATES = 20_000
_CELLS_LOOKED_AT = 300
_MOST_ROWS_ABOVE = 10
# A workbook of time series describes each series in such rows, between its heading and its numbers.
_SERIES_FACTS = word_set(
    "unit, series type, data type, frequency, collection month, series start, series end, no. obs, series id"
)

# A table's header rows, and the row after its last one with numbers.
Span = tuple[list[int], int]


class HeaderFinder:
    def __init__(self, sheet: Worksheet) -> None:
        self.sheet, self.kinds = sheet, sheet.kinds
        self.filled = sheet.filled
        self.numeric = (self.kinds >= Kind.MISSING.value).any(axis=0) & (self.filled > 1)
        self.margin = int(np.argmax(self.kinds.any(axis=1)))
        stubs = range(1, min(len(sheet.lines), 2 * len(_SERIES_FACTS)))
        facts = [row for row in stubs if fold(sheet.cell(self.margin, row)) in _SERIES_FACTS]
        self.series_facts = facts if len({sheet.cell(self.margin, row) for row in facts}) > 3 else []
        self.numeric[self.series_facts] = False

    def first_header(self, names: Collection[str]) -> list[int] | None:
        """The rows of the first table's header. `names` are headings that it is known to have."""
        preamble = range(min(len(self.sheet.lines), _LONGEST_PREAMBLE))
        marks = (row for row in preamble if self._is_header(row, True) and not self._is_note(row))
        header = self._header_at(next(marks, None)) or self._header_at(self._above_first_numbers())
        wanted = set(map(fold, names))

        def has_a_name(row: int) -> bool:
            return not wanted.isdisjoint(map(fold, self._cells(row)))

        if (
            header is None
            and not wanted
            and len(self.numeric) > _LONGEST_PREAMBLE // 10
            and self.numeric.all()
        ):
            return []
        if wanted and not any(map(has_a_name, header or ())):
            named = next(filter(has_a_name, preamble), None)
            return header if named is None else [named]
        return header

    def spans(self, header: list[int]) -> list[Span]:
        """The table under `header`, and those that follow it. No rows stand for no header."""
        start = header[-1] + 1 if header else 0
        if not self.numeric[start:].any():
            return []
        first_numbers = start + int(np.argmax(self.numeric[start:]))
        later = self._later_headers(header, first_numbers) if header else []
        end = later[0] if later else len(self.sheet.lines)
        first = header, int(np.flatnonzero(self.numeric[:end])[-1]) + 1
        return [first, *self._spans_under(later, first[1])]

    def _header_at(self, mark: int | None) -> list[int] | None:
        """A row that looks like a header may be one of several, or head no numbers."""
        if mark is None:
            return None
        spans = self._spans_under([mark, *self._later_headers([mark], mark)], 0, most=1)
        return spans[0][0] if spans else None

    def _spans_under(self, marks: list[int], floor: int, most: int | None = None) -> list[Span]:
        spans: list[Span] = []
        for mark, following in pairwise([*marks, len(self.sheet.lines)]):
            rows = np.flatnonzero(self.numeric[mark + 1 : following]) + mark + 1
            if len(spans) != most and any(self._has_label_and_number(int(row)) for row in rows[:5]):
                spans.append((self._header_rows(mark, floor, int(rows[0])), int(rows[-1]) + 1))
                floor = spans[-1][1]
        return spans

    def _later_headers(self, header: list[int], after: int) -> list[int]:
        """A header has no numbers, or follows a break, or starts as the first one does or as few rows do."""
        after_break = np.append(False, ~self.numeric[:-1] | (np.diff(self.sheet.lines) > 1))
        likely = ~self.numeric | after_break
        corner = self.sheet.codes[self.margin]
        for code in set(corner[header].tolist()) - {0}:
            likely |= corner == code
        opening = self.sheet.codes[np.argmax(self.sheet.codes[:, header[-1]] != 0)]
        if 20 * np.count_nonzero(opening) < len(opening):
            likely |= opening != 0
        likely[: header[0] + _MOST_HEADER_ROWS] = True
        likely &= self.kinds[self.margin] != Kind.NUMBER.value
        likely[: after + 1] = False
        candidates = np.flatnonzero(likely)[:_MOST_CANDIDATES].tolist()
        first = self._cells(header[-1])
        return [
            row
            for row in candidates
            if self._cells(row) == first
            or (self._is_header(row, False) and not self._is_like_its_neighbours(row))
        ]

    def _is_like_its_neighbours(self, row: int) -> bool:
        """A row of data may hold a word that is a heading too, as `Mon` is."""
        numbers = [cell for cell in self._cells(row) if cell.isascii() and cell.isdigit() and len(cell) < 10]
        if all(int(number) in LIKELY_YEARS for number in numbers) or len(numbers) > _MOST_HEADER_ROWS:
            return False
        return bool((self.kinds[:, row - 1 : row + 2] == self.kinds[:, [row]]).all())

    def _is_note(self, row: int) -> bool:
        """A lone cell under many rows of numbers, such as `Reference period:`."""
        return bool(self.filled[row] == 1 and self.numeric[:row].sum() > _MOST_ROWS_ABOVE)

    def _above_first_numbers(self) -> int | None:
        """With no word that is known, the header is the last row of several cells above the numbers."""
        rows = np.flatnonzero(self.numeric[:_LONGEST_PREAMBLE]).tolist()
        with_numbers = (row for row in rows if Kind.NUMBER in self.kinds[:, row])
        first = next(filter(self._has_label_and_number, with_numbers), 0)
        above = [row for row in range(first) if row not in self.series_facts]
        if (
            len(above) > 1
            and self.filled[above[-1]] == 1
            and self.filled[above[-2]] >= self.filled[first] - 1 > 1
        ):
            return above[-2]
        return above[-1] if above else None

    def _cells(self, row: int) -> list[str]:
        return [self.sheet.cell(column, row) for column in range(min(len(self.kinds), _CELLS_LOOKED_AT))]

    def _has_label_and_number(self, row: int) -> bool:
        cells = zip(self._cells(row), self.kinds[:, row].tolist(), strict=False)
        labelled = (
            kind >= Kind.MISSING or _is_key(cell) or read_sex(cell) or (len(cell) < 9 and numbered([cell]))
            for cell, kind in cells
            if cell
        )
        return sum(map(bool, labelled)) > 1

    def _is_header(self, row: int, is_first: bool) -> bool:
        if row + 1 >= len(self.sheet.lines) or row in self.series_facts:
            return False
        cells = self._cells(row)
        # A word that repeats down its column is a label there, like `Year` in a column of frequencies.
        above, below = self.sheet.codes[:, max(row - 1, 0)], self.sheet.codes[:, row + 1]
        own = self.sheet.codes[:, row]
        differs = ((own != below) & ((own != above) | (row == 0))).tolist()
        if any(
            new and heading_role(cell) not in (None, "area")
            for cell, new in zip(cells, differs, strict=False)
            if len(cell) > 1
        ):
            return not self.numeric[row] or _numbers_are_labels(cells)
        if not self.numeric[row] and {"female", "male"} <= {read_sex(cell) for cell in cells}:
            return self.filled[row] > 2 or not cells[self.margin]
        # Under labels that are written once, a row may hold only a year and its count.
        numbers = self.kinds[:, row] == Kind.NUMBER
        goes_on = (
            is_first and row > 0 and numbers.any() and (self.kinds[numbers, row - 1] == Kind.NUMBER).all()
        )
        return not (goes_on and numbers.sum() > 1) and _is_axis(cells[self.margin :], is_first)

    def _header_rows(self, mark: int, floor: int, first_numbers: int) -> list[int]:
        top = bottom = mark
        while top > floor and mark - top < _MOST_HEADER_ROWS and self._continues_upward(top - 1):
            top -= 1
        while (
            bottom + 1 < first_numbers
            and bottom + 1 not in self.series_facts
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
        adjacent = self.sheet.lines[row + 1] == self.sheet.lines[row] + 1
        if heading_role(cells[0]) and adjacent and self.sheet.origin.separator != " ":
            return bool(self.sheet.widths[row] >= self.sheet.widths[row + 1] - 1 or self.filled[row] > 2)
        if adjacent and self.filled[row] > 2 and not self.numeric[row] and self.sheet.origin.separator != " ":
            # The same headings in another language.
            same_places = (self.kinds[:, row] == self.kinds[:, row + 1]).all()
            below = self._cells(row + 1)[self.margin :]
            # Or words that each span a group of the headings below.
            spans = not below[0] and max(Counter(filter(None, below)).values()) == self.filled[row] - 1
            if spans or (same_places and len(set(cells)) > 2):
                return True
        return bool(self.filled[row] > 2) and _is_axis(cells, False)

    def _continues_downward(self, row: int) -> bool:
        cells = self._cells(row)[self.margin :]
        if numbers_the_columns(cells):
            return False
        return bool(self.filled[row] > 1) and not _is_key(cells[0]) and not read_sex(cells[0])


def numbers_the_columns(cells: list[str]) -> bool:
    """As yearbooks do under their headings: `1, 2, 3, 4`, or `A, (1), (2), (3)`."""
    marks = [cell.strip("()") for cell in cells if cell]
    numbers = list(dropwhile(lambda mark: len(mark) == 1 and mark.isalpha(), marks))
    return len(marks) > 3 and len(numbers) > 2 and numbers == [str(at + 1) for at in range(len(numbers))]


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
    worded = years_with_words(list(filter(None, cells))) if is_first else {}
    years_in = years_with_marks(cells) | (worded if len(worded) > 2 else {})
    cells = [years_in.get(cell, cell) for cell in cells]
    stub = next((at for at, cell in enumerate(cells) if _is_key(cell)), len(cells))
    if stub == 0 and not is_first:
        return False
    labels = [cell for cell in cells[stub:] if cell and not read_sex(cell)]
    periods = [period for period in map(read_period, labels) if period]
    nearly_all = periods and len(periods) >= len(labels) - 1
    if nearly_all and all(period.year is None or period.year in LIKELY_YEARS for period in periods):
        if _is_key(labels[0]) and not read_period(labels[0]):
            return False
        if all(period.month or period.quarter for period in periods) and len(periods) > 2:
            return True
        if any(period.year is None for period in periods):
            return False
        if is_first and stub > 0 and not any(cells[:stub]):
            return True
        years = list(dict.fromkeys(period.year for period in periods if period.year))
        if {after - before for before, after in pairwise(years)} not in ({1}, {-1}):
            return False
        has_stub_headings = stub > 0 and not any(map(read_sex, cells[:stub]))
        return len(years) > 2 or (has_stub_headings and len(periods) == len(labels))
    ages = [ages.first for ages in map(read_ages, labels) if ages]
    return is_first and len(ages) > 3 and all(after - before == 1 for before, after in pairwise(ages[:-1]))
