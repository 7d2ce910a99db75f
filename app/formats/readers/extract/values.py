"""Parses the numbers of a table."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.errors import BadInput
from app.formats.files.refusals import quote
from app.formats.files.worksheet import NATIVE, Worksheet, in_rows
from app.formats.readers.layout.columns import Column
from app.formats.vocabulary.numerals import Kind, digits_of, fits, value_of
from app.schemas.layout import DecimalMark
from app.services.lexis import Floats, Integers, Mask, Notice

_LARGEST = 1e15
_FEWEST_ROWS = 8
_SIMPLE = re.compile(r"[0-9]+(?:\.(?:[0-9]{1,2}|[0-9]{4,}))?")


@dataclass(frozen=True, eq=False)
class NumberRange:
    """The cells of some columns in some rows; its matrices are `[column, row]`."""

    sheet: Worksheet
    columns: list[Column]
    rows: Integers

    def cut(self, cells: np.ndarray) -> np.ndarray:
        return in_rows(cells, self.rows)[[column.position for column in self.columns]]

    def at(self, column: int, row: int) -> str:
        return self.sheet.at(int(self.rows[row]), self.columns[column].position, self.columns[column].heading)

    def first(self, cells: Mask) -> str:
        """The place and the text of the first of some cells."""
        row, column = divmod(int(np.argmax(cells.T)), len(self.columns))
        text = self.sheet.cell(self.columns[column].position, int(self.rows[row]))
        return f"{self.at(column, row)}: {quote(text)}"

    @cached_property
    def codes(self) -> Integers:
        return self.cut(self.sheet.codes)

    @cached_property
    def written(self) -> dict[int, str]:
        """The digits of each distinct number that is written as text, by its code."""
        used = np.flatnonzero(np.bincount(self.codes[self.codes > NATIVE])).tolist()
        texts = self.sheet.texts
        return {code: digits for code in used if (digits := digits_of(texts[code]))}

    def first_with(self, codes: list[int]) -> str:
        return self.first(np.isin(self.codes, codes))

    def parsed(self, decimal: DecimalMark) -> Floats:
        """NaN where a cell holds no number that fits the decimal mark."""
        native = self.codes == NATIVE
        values = np.full(native.shape, np.nan) if self.sheet.numbers is None else self.cut(self.sheet.numbers)
        if native.all():
            return values
        by_code = np.full(len(self.sheet.texts), np.nan)
        if "".join(self.written.values()).isdigit():
            by_code[list(self.written)] = list(map(float, self.written.values()))
        else:
            fitting = {code: digits for code, digits in self.written.items() if allows(digits, decimal)}
            by_code[list(fitting)] = [value_of(digits, decimal) for digits in fitting.values()]
        return np.where(native, values, by_code.take(self.codes))


def allows(digits: str, decimal: DecimalMark) -> bool:
    """Whether a number can be read with that decimal mark."""
    if _SIMPLE.fullmatch(digits):
        return decimal == "point" or "." not in digits
    return fits(digits, decimal)


def read_values(area: NumberRange, decimal: DecimalMark) -> Floats:
    """NaN where a cell is empty or marked as missing."""
    kinds = area.cut(area.sheet.kinds)
    if (unread := kinds == Kind.TEXT.value).any():
        raise BadInput("bad_number", f"{area.first(unread)} is not a number.")
    values = area.parsed(decimal)
    if (np.isnan(values) & (kinds == Kind.NUMBER.value) & (area.codes != NATIVE)).any():
        raise _misfit(area, decimal)
    if (negative := values < 0).any():
        raise BadInput("negative_count", f"{area.first(negative)} is negative, which no count can be.")
    if (huge := values > _LARGEST).any():
        raise BadInput("bad_number", f"{area.first(huge)} is too large to be a count.")
    # Adding zero turns -0 into 0.
    values += 0.0
    return values


def _misfit(area: NumberRange, decimal: DecimalMark) -> BadInput:
    other: DecimalMark = "comma" if decimal == "point" else "point"
    misfits = {
        mark: [code for code, digits in area.written.items() if not allows(digits, mark)]
        for mark in (decimal, other)
    }
    if neither := list(set(misfits[decimal]) & set(misfits[other])):
        return BadInput("bad_number", f"{area.first_with(neither)} is not a number.")
    if not misfits[other]:
        said = f"{area.first_with(misfits[decimal])} has a decimal {other}, and the layout says {decimal}."
        return BadInput("layout_mismatch", said)
    usual, rare = sorted(misfits, key=lambda mark: len(misfits[mark]))
    said = f"{area.first_with(misfits[usual])} has a decimal {rare}, where others have a {usual}."
    return BadInput("mixed_decimal_marks", said)


def with_dashes_as_zero(area: NumberRange, values: Floats, ages: Integers, years: Integers) -> Floats:
    """A dash is a zero at ages where counts are small, and a missing value elsewhere."""
    dashes = area.cut(area.sheet.kinds) == Kind.DASH.value
    if not dashes.any():
        return values
    ages, years = (np.broadcast_to(facet, values.shape) for facet in (np.maximum(ages, 0), years))
    known = np.isfinite(values)
    least = np.full(int(ages.max()) + 5, np.inf)
    np.minimum.at(least, ages[known] + 2, values[known])
    nearby = np.lib.stride_tricks.sliding_window_view(least, 5).min(axis=1)
    small = (nearby <= 20) | (np.isinf(nearby) & (np.arange(len(nearby)) > 100))
    return np.where(dashes & small[ages] & np.isin(years, years[known]), 0.0, values)


def check_last_number(area: NumberRange, values: Floats) -> list[Notice]:
    """A file that ends without a line end may have lost the last digits of its last number."""
    sheet, row, column = area.sheet, int(area.rows[-1]), area.columns[-1].position
    if (
        not sheet.origin.ends_mid_line
        or row != len(sheet.lines) - 1
        or column != sheet.widths[row] - 1
        or len(area.rows) < _FEWEST_ROWS
    ):
        return []
    *above, last = (len(sheet.cell(column, at).partition(".")[2]) for at in area.rows[-20:].tolist())
    where = area.at(len(area.columns) - 1, len(area.rows) - 1)
    if sheet.numbers is None and len(set(above)) == 1 and last < above[0] and sheet.origin.separator == " ":
        raise BadInput("file_truncated", f"{where}: the last number stops short. The file is truncated.")
    before = values[-1, -4:-1].min()
    if before > 200 and values[-1, -1] < before / 5:
        return [
            Notice(
                "file_may_be_truncated", f"{where}: the file ends abruptly, on a number far below the others."
            )
        ]
    return []
