"""From an uploaded file or JSON rows to a checked Portfolio."""

import numpy as np

from app.errors import BadInput, TooLarge
from app.formats.files.detect import sheets_of
from app.formats.files.refusals import listing
from app.formats.files.unpack import TableInput, Unpacker
from app.formats.portfolio.amounts import read_amounts
from app.formats.portfolio.columns import PolicyColumns
from app.formats.portfolio.fields import check_ids, read_ages, read_sexes, read_start_ages
from app.formats.portfolio.json_rows import json_columns
from app.formats.portfolio.sheets import sheet_columns
from app.limits import Limits
from app.services.lexis import SEXES, Integers, Notice, Sex
from app.services.pricing.portfolio import Portfolio

__all__ = ["read_portfolio"]

_TABLE = "portfolio"


def read_portfolio(
    source: TableInput,
    limits: Limits,
    sex: Sex | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Portfolio:
    """`sex` is that of the policies which give none. Every refusal names the table in its `context`."""
    try:
        return _read(source, limits, sex, decimal, sheet)
    except (BadInput, TooLarge) as refusal:
        refusal.context.setdefault("table", _TABLE)
        raise


def _read(
    source: TableInput, limits: Limits, sex: Sex | None, decimal: str | None, sheet: str | None
) -> Portfolio:
    columns = _columns(source, limits, sheet)
    ages = read_ages(columns)
    sex_codes = _sex_codes(columns, sex)
    amounts, about_amounts = read_amounts(columns, decimal)
    start_ages = read_start_ages(columns, ages)
    ids = columns.texts("id") if "id" in columns.positions else None
    warnings = [*columns.warnings, *about_amounts, *check_ids(columns, ids or [])]
    if columns.unused:
        message = (
            f"The portfolio's column(s) {listing(columns.unused, most=12)} played no part. Only age, sex, "
            "amount and start_age decide a value."
        )
        warnings.append(Notice("columns_ignored", message))
    lines = columns.sheet.lines[columns.rows]
    return Portfolio(ages, sex_codes, amounts, start_ages, ids, lines, columns.place, tuple(warnings))


def _columns(source: TableInput, limits: Limits, sheet: str | None) -> PolicyColumns:
    if isinstance(source, list):
        return json_columns(source, limits)
    members = Unpacker(_TABLE, limits).members(source.content)
    return sheet_columns([each for one in members for each in sheets_of(one, _TABLE, limits)], sheet, limits)


def _sex_codes(columns: PolicyColumns, usual: Sex | None) -> Integers:
    if "sex" in columns.positions:
        return read_sexes(columns, usual)
    if usual is None:
        raise BadInput(
            "missing_column",
            f"{columns.origin.where}: no column is headed sex. Add one, or give every policy's sex with "
            "the option sex; sex=total values them all on a unisex table.",
            table=_TABLE,
        )
    return np.full(len(columns.rows), SEXES.index(usual))
