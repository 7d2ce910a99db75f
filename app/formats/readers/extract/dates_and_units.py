"""Brings a table's counts to persons, ages last birthday, and 1 January or mid-year, as its layout says."""

from dataclasses import replace

import numpy as np

from app.errors import BadInput
from app.formats.files.refusals import unsuitable
from app.formats.readers.extract.cells import Cells
from app.formats.readers.extract.coordinates import BEFORE, NONE
from app.formats.readers.extract.sums import by_month, by_year, with_series_summed
from app.schemas.layout import UNITS, PopulationDate
from app.services.lexis import Mask


def converted(cells: Cells, needs_year: bool) -> Cells:
    """A census, which needs no year, keeps its date."""
    cells = with_series_summed(cells)
    if cells.measure == "births":
        cells = by_month(cells)
    elif cells.measure != "population":
        cells = by_year(_by_age_last_birthday(cells))
    else:
        cells = _by_age_last_birthday(cells)
        cells = _dated(cells) if needs_year else cells
    return _in_persons(cells)


def labelled_dates(cells: Cells) -> dict[PopulationDate, Mask]:
    """The cells that their own labels date to the turn or the middle of the year."""
    month, day, quarter = map(cells.facet, ("month", "day", "quarter"))
    if month.max() == NONE and quarter.max() == NONE:
        return {}
    first, no_month = np.isin(day, (1, NONE)), month == NONE
    on_day: dict[PopulationDate, Mask]
    if cells.layout.counted_at == "period-end":
        # Spreadsheets write a month as its first day.
        on_day = {
            "31-december": ((month == 12) & (first | (day == 31))) | (no_month & (quarter == 4)),
            "mid-year": ((month == 6) & (first | (day == 30))) | (no_month & (quarter == 2)),
        }
    else:
        end_of_june = (month == 6) & np.isin(day, (30, NONE))
        on_day = {
            "1-january": ((month == 1) & first) | (no_month & (quarter == 1)),
            "31-december": (month == 12) & np.isin(day, (31, NONE)),
            "mid-year": ((month == 7) & first) | end_of_june | (no_month & (quarter == 3)),
        }
    known = np.isfinite(cells.values)
    return {date: dated for date, mask in on_day.items() if (dated := known & mask).any()}


def _dated(cells: Cells) -> Cells:
    """A population by year of 1 January, or of mid-year."""
    date, on_day = cells.layout.population_date or "1-january", labelled_dates(cells)
    year = cells.facet("year")
    if {"1-january", "31-december"} <= set(on_day) and date != "mid-year":
        ends = on_day["31-december"]
        cells = cells.without(~(ends | on_day["1-january"]), "populations of other days of the year")
        return replace(
            cells, facets=cells.facets | {"year": year + ends, "part": np.where(ends, BEFORE, NONE)}
        )
    # Software often writes a plain year as its 1 January.
    is_plain_year = (
        list(on_day) == ["1-january"] and cells.facet("month").max() <= 1 >= cells.facet("quarter").max()
    )
    if on_day and date not in on_day and not is_plain_year:
        labelled = next(iter(on_day))
        said = f"{cells.where}: population_date is {date}, but the rows say {labelled}."
        raise BadInput("population_date_conflict", said)
    if on_day:
        cells = cells.without(
            ~on_day.get(date, next(iter(on_day.values()))), "populations of other days of the year"
        )
    # Those aged x on 31 December are aged x on the next 1 January.
    return replace(cells, facets=cells.facets | {"year": year + (date == "31-december")})


def _by_age_last_birthday(cells: Cells) -> Cells:
    """On 31 December everybody has had the year's birthday, and on 1 January nobody has."""
    date = cells.layout.population_date if cells.measure == "population" else None
    if cells.layout.ages != "reached-in-year" or date == "31-december":
        return cells
    if date != "1-january":
        raise unsuitable(
            "age_not_completed",
            f"{cells.where}: the table goes by year of birth, or by the age reached during the year. "
            "It cannot be turned into one by age last birthday, which is needed.",
            3,
        )
    age = cells.facet("age")
    cells = cells.without(age == 0, "those not yet born on 1 January")
    return replace(cells, facets=cells.facets | {"age": np.where(age >= 0, age - 1, age)})


def _in_persons(cells: Cells) -> Cells:
    unit = cells.layout.unit or "persons"
    if unit in ("persons", "per 1"):
        return cells
    if (cells.measure == "rate") == (unit in UNITS):
        raise BadInput(
            "layout_mismatch", f"{cells.where}: the layout's unit, {unit}, is not one of {cells.measure}."
        )
    if cells.measure == "rate":
        return replace(cells, values=cells.values / int(unit.removeprefix("per ")))
    return replace(cells, values=np.round(cells.values * UNITS[unit], 6))
