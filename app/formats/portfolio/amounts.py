"""Yearly amounts, with either decimal mark, thousands separators and a currency's sign."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from app.formats.files.packed_texts import PackedTexts
from app.formats.files.refusals import quote
from app.formats.files.worksheet import Cell
from app.formats.portfolio.columns import PolicyColumns, cell_text
from app.formats.vocabulary.numerals import fits, value_of
from app.formats.vocabulary.policies import CURRENCY
from app.services.lexis import Floats, Notice

_LARGEST = 1e15
_NUMBER = re.compile(r"[-+−]?[.,]?[0-9].{0,40}")
_MARKS = ("point", "comma")


def read_amounts(columns: PolicyColumns, decimal: str | None) -> tuple[Floats, list[Notice]]:
    warnings: list[Notice] = []
    cells = columns.cells("amount")
    amounts = _as_plain_numbers(columns, cells, decimal)
    if amounts is None:
        amounts, warnings = _as_written(columns, cells, decimal)
    if (bad := ~((amounts >= 0) & (amounts <= _LARGEST))).any():
        row = int(np.argmax(bad))
        written = cell_text(cells[row])
        complaint = f"{quote(written)} is not a yearly amount from 0 to {_LARGEST:.0e}."
        raise columns.fault(row, "amount", complaint)
    return amounts + 0.0, warnings


def _as_plain_numbers(columns: PolicyColumns, cells: Sequence[Cell], decimal: str | None) -> Floats | None:
    """The quick way, unless some cell needs more care or a point could be a thousands separator."""
    try:
        amounts = (
            cells.as_numbers() if isinstance(cells, PackedTexts) else np.fromiter(map(float, cells), float)
        )
    except ValueError:
        return None
    if decimal == "point" or (decimal is None and _writes_points(columns)):
        return amounts
    first = next((cell for cell in cells if isinstance(cell, str) and "." in cell), None)
    return amounts if first is None or (decimal is None and not fits(first, "comma")) else None


def _writes_points(columns: PolicyColumns) -> bool:
    return columns.origin.separator == "," or columns.origin.format == "json"


def _as_written(
    columns: PolicyColumns, cells: Sequence[Cell], decimal: str | None
) -> tuple[Floats, list[Notice]]:
    digits = _without_currency(columns, (cell for cell in dict.fromkeys(cells) if isinstance(cell, str)))
    shown: dict[str, str] = {}
    doubtful = None
    for cell, number in digits.items():
        marks = [mark for mark in _MARKS if _NUMBER.fullmatch(number) and fits(number, mark)]
        if not marks or (decimal and decimal not in marks):
            kind = f"a number with a decimal {decimal}" if marks else "a number"
            complaint = f"{quote(cell)} is not {kind}." if number else "the amount is missing."
            raise columns.fault(cells.index(cell), "amount", complaint)
        if len(marks) == 1:
            shown.setdefault(marks[0], cell)
        elif doubtful is None and ("." in number or "," in number):
            doubtful = cell
    decimal, warnings = (decimal, []) if decimal else _decimal_mark(columns, shown, doubtful)
    values: dict[Cell, float] = {cell: value_of(number, decimal) for cell, number in digits.items()}
    return np.array([values.get(cell, cell) for cell in cells], dtype=float), warnings


def _without_currency(columns: PolicyColumns, texts: Iterable[str]) -> dict[str, str]:
    """Each text's number. Amounts in two currencies cannot be added up, so they are refused."""
    digits, currency = {}, None
    for text in texts:
        sign = CURRENCY.search(text)
        if sign and sign[0] != (currency := currency or sign[0]):
            complaint = f"it is in {sign[0]}, and earlier amounts are in {currency}. Use one currency."
            raise columns.fault(columns.cells("amount").index(text), "amount", complaint)
        digits[text] = (text.replace(sign[0], "", 1) if sign else text).strip().removeprefix("'")
    return digits


def _decimal_mark(
    columns: PolicyColumns, shown: dict[str, str], doubtful: str | None
) -> tuple[str, list[Notice]]:
    """`shown` has the first cell that needs each mark, and `doubtful` is the first that either would fit."""
    cells = columns.cells("amount")
    if len(shown) > 1:
        (usual, _), (other, cell) = shown.items()
        complaint = f"{quote(cell)} has a decimal {other}, where earlier amounts have a {usual}."
        raise columns.fault(cells.index(cell), "amount", complaint, "mixed_decimal_marks")
    if shown or doubtful is None:
        return next(iter(shown), "point"), []
    row = cells.index(doubtful)
    if not _writes_points(columns):
        complaint = (
            f"{quote(doubtful)} could have a decimal mark or a thousands separator. "
            "Set decimal to point or comma: the file's decimal mark."
        )
        raise columns.fault(row, "amount", complaint, "ambiguous_number")
    message = (
        f"{columns.place} {columns.line(row)}: the amount is read with a decimal point, and commas as "
        "thousands separators. If that is wrong, set decimal=comma."
    )
    return "point", [Notice("thousands_separator", message)]
