"""A portfolio sent as row objects in a JSON body."""

from itertools import chain
from typing import Any

import numpy as np

from app.errors import BadInput
from app.formats.files.json_rows import sheet_of_rows
from app.formats.files.worksheet import BLANK, SheetOrigin
from app.formats.portfolio.columns import PolicyColumns, bad_row
from app.formats.portfolio.headings import missing_columns, read_header
from app.formats.portfolio.sheets import check_policies
from app.limits import Limits

_ORIGIN = SheetOrigin("portfolio", "json")


def json_columns(rows: list[Any], limits: Limits) -> PolicyColumns:
    check_policies(len(rows), limits)
    if not rows:
        raise BadInput("file_empty", "portfolio: there are no rows.", table="portfolio")
    for number, row in enumerate(rows, 1):
        if not isinstance(row, dict):
            raise bad_row(_ORIGIN, number, 'a row is an object, such as {"age": 65, "amount": 1000}.')
    headings = [str(key) for key in dict.fromkeys(chain.from_iterable(rows))]
    header = read_header(headings, _ORIGIN.where)
    if header is None:
        raise missing_columns(headings, _ORIGIN.where)
    sheet = sheet_of_rows(rows, _ORIGIN.where, limits)
    if sheet.numbers is not None:
        # A data frame's records have NaN for an empty cell.
        sheet.codes[np.isnan(sheet.numbers)] = BLANK
    numbers = np.arange(1, len(rows) + 1)
    if len(sheet.lines) <= len(rows):
        raise bad_row(_ORIGIN, int(np.setdiff1d(numbers, sheet.lines)[0]), "the age is missing.")
    return PolicyColumns(sheet, 0, numbers, header.positions, header.unused)
