"""A portfolio sent as row objects in a JSON body."""

import math
from itertools import chain
from typing import Any

import numpy as np

from app.errors import BadInput
from app.formats.portfolio.columns import PolicyColumn, PolicyColumns, bad_row, check_policies
from app.formats.portfolio.headings import missing_columns, read_header
from app.formats.readers.files.worksheet import Cell, Origin
from app.limits import Limits

_ORIGIN = Origin("portfolio", "json")


def json_columns(rows: list[Any], limits: Limits) -> PolicyColumns:
    check_policies(len(rows), limits)
    if not rows:
        raise BadInput("file_empty", "portfolio: there are no rows.", table="portfolio")
    for number, row in enumerate(rows, 1):
        if not isinstance(row, dict):
            raise bad_row(_ORIGIN, number, 'a row is an object, such as {"age": 65, "amount": 1000}.')
    keys = list(dict.fromkeys(chain.from_iterable(rows)))
    headings = [str(key) for key in keys]
    header = read_header(headings, _ORIGIN.where)
    if header is None:
        raise missing_columns(headings, _ORIGIN.where)
    by_role = {
        role: PolicyColumn([_cell(row.get(keys[at])) for row in rows])
        for role, at in header.positions.items()
    }
    return PolicyColumns(_ORIGIN, by_role, np.arange(1, len(rows) + 1), header.unused)


def _cell(value: Any) -> Cell:
    """A whole number becomes text, so that a long policy number keeps all its digits."""
    if isinstance(value, float):
        return "" if math.isnan(value) else float(value)
    return "" if value is None else str(value)
