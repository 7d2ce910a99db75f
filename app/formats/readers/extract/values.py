"""Parses the numbers of a table, whose decimal mark is settled by all of them together."""

import re
from dataclasses import dataclass

import numpy as np

from app.errors import BadInput
from app.formats.readers.context import Context, quote
from app.formats.readers.files.page import BLANK, NATIVE, Page
from app.formats.readers.layout.columns import Column
from app.formats.readers.vocabulary.numerals import Kind, digits_of, fits, value_of
from app.services.lexis import Floats, Integers, Mask, Notice

_LARGEST = 1e15
# So many numbers would show one or two decimals somewhere, if the mark were a decimal one.
_TELLING_COUNT = 8
_MARKS = {"point": ".", "comma": ","}
_SIMPLE = re.compile(r"[0-9]+(?:\.(?:[0-9]{1,2}|[0-9]{4,}))?")


@dataclass(frozen=True, eq=False)
class Area:
    """The cells of some columns in some rows; its matrices are `[column, row]`."""

    page: Page
    columns: list[Column]
    rows: Integers

    def cut(self, cells: np.ndarray) -> np.ndarray:
        return cells[[column.position for column in self.columns]].take(self.rows, axis=1)

    def at(self, column: int, row: int) -> str:
        return self.page.at(int(self.rows[row]), self.columns[column].position, self.columns[column].heading)

    def first(self, cells: Mask) -> str:
        """The place and the text of the first of some cells."""
        row, column = divmod(int(np.argmax(cells.T)), len(self.columns))
        text = self.page.cell(self.columns[column].position, int(self.rows[row]))
        return f"{self.at(column, row)}: {quote(text)}"


def read_values(area: Area, measure: str, context: Context) -> tuple[Floats, list[Notice]]:
    """NaN where a cell is empty or marked as missing."""
    page, codes = area.page, area.cut(area.page.codes)
    if (unread := area.cut(page.kinds) == Kind.TEXT.value).any():
        raise BadInput("bad_number", f"{area.first(unread)} is not a number.")
    native = codes == NATIVE
    values = np.full(codes.shape, np.nan) if page.numbers is None else area.cut(page.numbers)
    notices: list[Notice] = []
    if not native.all():
        used = [code for code in np.flatnonzero(np.bincount(codes[~native])).tolist() if code != BLANK]
        by_code = np.full(len(page.texts), np.nan)
        written = {code: digits for code in used if (digits := digits_of(page.texts[code]))}
        marked = {code: digits for code, digits in written.items() if not digits.isdigit()}
        whole = len(marked) < len(written) or bool(native.any())
        decimal, notices = _Marks(area, codes, marked).settle(measure, whole, context)
        by_code[list(written)] = [value_of(digits, decimal) for digits in written.values()]
        values = np.where(native, values, by_code.take(codes))
    if (negative := values < 0).any():
        raise BadInput("negative_count", f"{area.first(negative)} is negative, which no count can be.")
    if (huge := values > _LARGEST).any():
        raise BadInput("bad_number", f"{area.first(huge)} is too large to be a count.")
    # Adding zero turns -0 into 0.
    return values + 0.0, notices


class _Marks:
    def __init__(self, area: Area, codes: Integers, marked: dict[int, str]) -> None:
        self.area, self.codes, self.marked = area, codes, marked
        self.only: dict[str, list[int]] = {"point": [], "comma": []}
        self.either: list[int] = []
        for code, digits in marked.items():
            possible = (
                ["point"] if _SIMPLE.fullmatch(digits) else [mark for mark in _MARKS if fits(digits, mark)]
            )
            if not possible:
                raise BadInput("bad_number", f"{self._first([code])} is not a number.")
            if len(possible) == 1:
                self.only[possible[0]].append(code)
            elif "." in digits or "," in digits:
                self.either.append(code)

    def _first(self, codes: list[int]) -> str:
        return self.area.first(np.isin(self.codes, codes))

    def settle(self, measure: str, has_whole_numbers: bool, context: Context) -> tuple[str, list[Notice]]:
        shown = sorted((mark for mark in _MARKS if self.only[mark]), key=lambda mark: len(self.only[mark]))
        if len(shown) == 2:
            raise BadInput(
                "mixed_decimal_marks",
                f"{self._first(self.only[shown[0]])} has a decimal {shown[0]}, "
                f"where others have a {shown[1]}.",
            )
        if shown or not self.either:
            return (shown or ["point"])[0], []
        if context.options.decimal:
            return context.options.decimal, []
        samples = [self.marked[code] for code in self.either]
        marks = [mark for mark, sign in _MARKS.items() if any(sign in digits for digits in samples)]
        if len(marks) == 1 and (decimal := self._likely(marks[0], samples, measure, has_whole_numbers)):
            if decimal == marks[0]:
                return decimal, []
            message = f"{self._first(self.either)} is read as a whole number; if not, set decimal={marks[0]}."
            return decimal, [Notice("thousands_separator", message)]
        raise BadInput(
            "ambiguous_number",
            f"{self._first(self.either)} could have a decimal mark or a thousands separator. "
            "Set decimal to point or comma: the file's decimal mark.",
        )

    def _likely(self, mark: str, samples: list[str], measure: str, has_whole_numbers: bool) -> str | None:
        """Every number with the mark has three digits after it, and fewer than four before."""
        other = "comma" if mark == "point" else "point"
        page = self.area.page
        if measure == "rate":
            return mark
        if page.numbers is not None and (self.area.cut(page.numbers)[self.codes == NATIVE] % 1).any():
            return "point"
        if any(
            len(page.texts[code]) > 3 and page.texts[code].isdigit()
            for code in np.unique(self.codes).tolist()
        ):
            # Thousands go without a separator elsewhere in the table.
            return mark if mark == "point" and page.origin.separator != ";" else None
        telling = len(samples) >= _TELLING_COUNT or any(digits.endswith("0") for digits in samples)
        if has_whole_numbers and telling and page.origin.format != "json":
            return other
        if measure == "births" and not has_whole_numbers:
            return other
        if page.origin.separator == "," or page.origin.format == "json":
            return "point"
        return "point" if mark == "point" and page.origin.separator == " " else None


def with_dashes_as_zero(area: Area, values: Floats, ages: Integers, years: Integers) -> Floats:
    """A dash is a zero at ages where counts are small, and a missing value elsewhere."""
    dashes = area.cut(area.page.kinds) == Kind.DASH.value
    if not dashes.any():
        return values
    ages, years = (np.broadcast_to(facet, values.shape) for facet in (np.maximum(ages, 0), years))
    known = np.isfinite(values)
    least = np.full(int(ages.max()) + 5, np.inf)
    np.minimum.at(least, ages[known] + 2, values[known])
    nearby = np.lib.stride_tricks.sliding_window_view(least, 5).min(axis=1)
    small = (nearby <= 20) | (np.isinf(nearby) & (np.arange(len(nearby)) > 100))
    return np.where(dashes & small[ages] & np.isin(years, years[known]), 0.0, values)


def check_last_number(area: Area, values: Floats) -> list[Notice]:
    """A file that ends without a line end may have lost the last digits of its last number."""
    page, row, column = area.page, int(area.rows[-1]), area.columns[-1].position
    if (
        not page.origin.ends_mid_line
        or row != len(page.lines) - 1
        or column != page.widths[row] - 1
        or len(area.rows) < _TELLING_COUNT
    ):
        return []
    *above, last = (len(page.cell(column, at).partition(".")[2]) for at in area.rows[-20:].tolist())
    where = area.at(len(area.columns) - 1, len(area.rows) - 1)
    if page.numbers is None and len(set(above)) == 1 and last < above[0] and page.origin.separator == " ":
        raise BadInput("file_truncated", f"{where}: the last number stops short. The file is truncated.")
    before = values[-1, -4:-1].min()
    if before > 200 and values[-1, -1] < before / 5:
        return [
            Notice(
                "file_may_be_truncated", f"{where}: the file ends abruptly, on a number far below the others."
            )
        ]
    return []
