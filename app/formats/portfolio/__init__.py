"""From an uploaded file or JSON rows to a checked Portfolio."""

import numpy as np

from app.errors import BadInput, TooLarge
from app.formats.files.detect import sheets_of
from app.formats.files.refusals import listing
from app.formats.files.unpack import TableInput, Unpacker
from app.formats.portfolio.amounts import read_amounts
from app.formats.portfolio.columns import PolicyColumns
from app.formats.portfolio.fields import check_ids, read_ages, read_factors, read_start_ages
from app.formats.portfolio.json_rows import json_columns
from app.formats.portfolio.sexes import read_sexes
from app.formats.portfolio.sheets import sheet_columns
from app.formats.portfolio.totals import find_totals
from app.formats.portfolio.units import unit_warnings
from app.limits import Limits
from app.services.lexis import SEXES, Integers, Notice, Sex
from app.services.pricing.portfolio import Portfolio
from app.services.spans import describe_runs

__all__ = ["read_portfolio"]

_TABLE = "portfolio"


def read_portfolio(
    source: TableInput,
    limits: Limits,
    sex: Sex | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    mortality_factor: float = 1.0,
) -> Portfolio:
    """`sex` and `mortality_factor` are those of the policies which give none.

    Every refusal names the table in its `context`.
    """
    try:
        return _read(_columns(source, limits, sheet), sex, decimal, mortality_factor)
    except (BadInput, TooLarge) as refusal:
        refusal.context.setdefault("table", _TABLE)
        raise


def _read(columns: PolicyColumns, sex: Sex | None, decimal: str | None, factor: float) -> Portfolio:
    try:
        amounts, about_amounts = read_amounts(columns, decimal)
    except BadInput:
        # A row that was cut short is better described by the first cell that it lacks.
        read_ages(columns)
        _sex_codes(columns, sex)
        raise
    totals = find_totals(columns, amounts)
    about_totals = _suspected_totals(columns, totals.suspected)
    if totals.certain.size:
        columns, amounts = columns.without(totals.certain), np.delete(amounts, totals.certain)
    ages = read_ages(columns)
    sex_codes, about_sexes = _sex_codes(columns, sex)
    start_ages = read_start_ages(columns, ages)
    has_factors = "mortality_factor" in columns.positions
    factors = read_factors(columns, factor) if has_factors else np.broadcast_to(factor, len(ages))
    ids = columns.texts("id") if "id" in columns.positions else None
    warnings = (
        *about_totals,
        *unit_warnings(columns),
        *about_sexes,
        *_rows_left_out(columns),
        *about_amounts,
        *check_ids(columns, ids or []),
        *_columns_left_out(columns),
    )
    lines = columns.sheet.lines[columns.rows]
    return Portfolio(ages, sex_codes, amounts, start_ages, factors, ids, lines, columns.place, warnings)


def _suspected_totals(columns: PolicyColumns, rows: Integers) -> list[Notice]:
    if not rows.size:
        return []
    message = (
        f"{columns.place} {describe_runs(columns.sheet.lines[columns.rows[rows]])}: valued, though it looks "
        "like a total of other rows. If it is one, those rows are counted twice, so remove it."
    )
    return [Notice("total_suspected", message)]


def _rows_left_out(columns: PolicyColumns) -> list[Notice]:
    if not columns.left_out:
        return []
    where = f"{columns.place} {describe_runs(columns.left_out)}"
    return [Notice("rows_ignored", f"{where}: taken for a total or a note, and not valued.")]


def _columns_left_out(columns: PolicyColumns) -> list[Notice]:
    if not columns.unused:
        return []
    message = (
        f"The portfolio's column(s) {listing(columns.unused, most=12)} played no part. Only age, sex, "
        "amount, start_age and mortality_factor decide a value."
    )
    return [Notice("columns_ignored", message)]


def _columns(source: TableInput, limits: Limits, sheet: str | None) -> PolicyColumns:
    if isinstance(source, list):
        return json_columns(source, limits)
    members = Unpacker(_TABLE, limits).members(source.content)
    return sheet_columns([each for one in members for each in sheets_of(one, _TABLE, limits)], sheet, limits)


def _sex_codes(columns: PolicyColumns, usual: Sex | None) -> tuple[Integers, list[Notice]]:
    if "sex" in columns.positions:
        return read_sexes(columns, usual)
    if usual is None:
        raise BadInput(
            "missing_column",
            f"{columns.origin.where}: no column is headed sex. Add one, or give every policy's sex with "
            "the option sex; sex=total values them all on a unisex table.",
            table=_TABLE,
        )
    return np.full(len(columns.rows), SEXES.index(usual)), []
