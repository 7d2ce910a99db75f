"""Guesses a table's decimal mark from all its numbers together, and whether its dates put the day first."""

import numpy as np

from app.errors import BadInput
from app.formats.files.worksheet import NATIVE
from app.formats.readers.context import Context
from app.formats.readers.extract.values import NumberRange, allows
from app.formats.readers.layout.meanings import TIME_ROLES
from app.formats.readers.layout.tables import SheetTable
from app.formats.vocabulary.periods import Period, period_reader
from app.schemas.layout import DateOrder, DecimalMark
from app.services.lexis import Notice

# So many numbers would show one or two decimals somewhere, if the mark were a decimal one.
_TELLING_COUNT = 8
_SIGNS: dict[DecimalMark, str] = {"point": ".", "comma": ","}


def shown_mark(area: NumberRange) -> DecimalMark | None:
    """The mark of the first number that can be read with one only."""
    for digits in area.written.values():
        if not digits.isdigit() and len(marks := [mark for mark in _SIGNS if allows(digits, mark)]) == 1:
            return marks[0]
    return None


def guess_decimal(
    table: SheetTable, area: NumberRange, measure: str, context: Context
) -> tuple[DecimalMark | None, list[Notice]]:
    """None where no number has a mark."""
    if shown := shown_mark(area):
        return shown, []
    either = {
        code: digits
        for code, digits in area.written.items()
        if ("." in digits or "," in digits) and allows(digits, "point")
    }
    if not either or context.options.decimal:
        return context.options.decimal if either else None, []
    samples = list(either.values())
    marks = [mark for mark, sign in _SIGNS.items() if any(sign in digits for digits in samples)]
    first = area.first_with(list(either))
    if (
        len(marks) == 1
        and not table.layout.is_pinned
        and (decimal := _likely(area, marks[0], samples, measure))
    ):
        message = f"{first} is read as a whole number; if it is not one, set decimal={marks[0]}."
        return decimal, [] if decimal == marks[0] else [Notice("thousands_separator", message)]
    raise BadInput("ambiguous_number", f"{first} could have a decimal mark or a thousands separator.")


def _likely(area: NumberRange, mark: DecimalMark, samples: list[str], measure: str) -> DecimalMark | None:
    """Every number with the mark has three digits after it, and fewer than four before."""
    other: DecimalMark = "comma" if mark == "point" else "point"
    sheet, native = area.sheet, area.codes == NATIVE
    separator = sheet.origin.separator
    if measure == "rate":
        return mark
    if sheet.numbers is not None and np.any(area.cut(sheet.numbers)[native] % 1):
        return "point"
    whole = [digits for digits in area.written.values() if digits.isdigit()]
    if any(len(digits) > 3 for digits in whole):
        # Thousands go without a separator elsewhere in the table.
        return mark if mark == "point" and separator != ";" else None
    has_whole_numbers = bool(whole) or bool(native.any())
    telling = len(samples) >= _TELLING_COUNT or any(digits.endswith("0") for digits in samples)
    if has_whole_numbers and telling and not sheet.origin.header_first:
        return other
    if measure == "births" and not has_whole_numbers:
        return other
    if separator == "," or sheet.origin.header_first:
        return "point"
    return "point" if mark == "point" and separator == " " else None


def guess_date_order(table: SheetTable, context: Context) -> DateOrder | None:
    """Whichever order makes every date valid and, if both do, puts it at the start or end of a month."""
    read = [heading.period for heading in table.headings]
    for labels in table.body.with_role(*TIME_ROLES):
        read += map(period_reader(labels.role or ""), table.meant(labels))
    dates = [date for date in read if date and date.swappable]
    swapped = [date.swapped() for date in dates]
    if dates == swapped:
        return None
    orders: dict[DateOrder, list[Period]] = {"day-first": dates, "month-first": swapped}
    valid = [order for order in orders if all(date.is_valid for date in orders[order])]
    if context.options.date_order in valid:
        return context.options.date_order
    if not valid:
        raise BadInput(
            "ambiguous_date", f"{table.where}: some dates have their day first, and some their month."
        )
    likely = (
        valid
        if len(valid) == 1
        else [order for order in valid if all(date.marks_a_month for date in orders[order])]
    )
    return likely[0] if len(likely) == 1 else None
