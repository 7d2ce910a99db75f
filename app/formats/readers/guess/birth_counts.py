"""Refuses births that look like each calendar month's count and are not."""

import re

import numpy as np

from app.formats.files.refusals import quote, unsuitable
from app.formats.readers.extract.cells import Cells
from app.formats.readers.extract.coordinates import NONE
from app.services.lexis import Floats

_MONTHS = 12
_NOT_COUNTS = re.compile(
    r"\b(?:average|mean) daily|daily (?:average|mean)|\b(?:per|a) day\b|par jour|quotidien|(?:pro|je) tag"
    r"|por dia|al giorno|per dag|\b(?:12|twelve)[ -]months? (?:end|to\b|total|rolling|moving)"
    r"|\b(?:rolling|moving) (?:12|twelve|annual|year|total|sum)"
)
_CUMULATIVE = re.compile(r"[ck]umul|year[ -]to[ -]date|(?:from|since) the (?:beginning|start) of the year")
# In counts, short February has about 0.92 of the births of the months on either side.
_NO_SHORT_FEBRUARY = 0.96
# In a running total, December has about twelve times January's.
_RUNNING_TOTAL = 6


def check_monthly_counts(cells: Cells) -> None:
    year, month = (np.broadcast_to(cells.facet(name), cells.values.shape) for name in ("year", "month"))
    counted = np.isfinite(cells.values) & (month != NONE) & (year != NONE)
    if not counted.any():
        return
    # In the order of the file: along each row, then down.
    year, month, values = (part.T[counted.T] for part in (year, month, cells.values))
    by_month = np.bincount((year - year.min()) * _MONTHS + month - 1, values, (np.ptp(year) + 1) * _MONTHS)
    years = by_month.astype(np.float64).reshape(-1, _MONTHS)
    order = list(dict.fromkeys(month[year == year[0]].tolist()))
    if fault := _financial_years(order) or _no_counts(cells, years[(years > 0).all(axis=1)]):
        raise unsuitable("not_monthly_counts", f"{cells.where}: {fault}", 3)


def _financial_years(order: list[int]) -> str | None:
    """`order` is that of one year's months."""
    if len(order) < _MONTHS or order[0] == 1 or (np.diff(order) % _MONTHS != 1).any():
        return None
    return (
        f"a year's months run from month {order[0]} round to month {order[-1]}, so its years are not "
        "calendar years. Send the births of each month under the calendar year in which it falls."
    )


def _no_counts(cells: Cells, whole_years: Floats) -> str | None:
    if not len(whole_years):
        return None
    january, february, march, *_, december = whole_years.T
    if cells.table.title.says(_CUMULATIVE) and (december > _RUNNING_TOTAL * january).all():
        return "the births are running totals from the start of each year. Send each month's own count."
    said = cells.table.title.says(_NOT_COUNTS)
    if said and np.median(2 * february / (january + march)) > _NO_SHORT_FEBRUARY:
        return (
            f"by its title ({quote(said[0])}) the table holds averages or totals over other periods. Send "
            "each month's own count."
        )
    return None
