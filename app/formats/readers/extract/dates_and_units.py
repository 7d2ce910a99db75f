"""Settles the day of the year that a table's counts refer to, and the unit that they are in."""

from dataclasses import replace

import numpy as np

from app.errors import BadInput
from app.formats.readers.context import Context, quote, unsuitable
from app.formats.readers.extract.cells import Cells
from app.formats.readers.extract.coordinates import BEFORE, NONE
from app.formats.readers.layout.titles import Title
from app.formats.readers.vocabulary.reference_dates import count_days, other_day
from app.schemas.reading import PopulationDate
from app.services.lexis import Mask, Notice

_ASK = "Set population_date to 1-january, mid-year or 31-december."


def dated(cells: Cells, context: Context) -> tuple[Cells, PopulationDate]:
    """A population by year of 1 January, or of mid-year; and the date that the file had."""
    asked, known = context.options.population_date, np.isfinite(cells.values)
    on_day = {date: known & mask for date, mask in _days(cells).items()}
    labelled = [date for date, mask in on_day.items() if mask.any()]
    if not labelled:
        if asked is None and (known & (cells.facet("month") != NONE)).any():
            raise BadInput(
                "population_date_unknown",
                f"{cells.where}: the population is dated neither at the turn nor at the middle "
                f"of the year. {_ASK}",
            )
        date = asked or _date_in_title(cells)
        return _moved(cells, known, date), date
    # Software often writes a plain year as its 1 January.
    if labelled == ["1-january"] and asked:
        return _moved(cells, known, asked), asked
    if asked and asked not in labelled:
        raise BadInput(
            "population_date_conflict",
            f"{cells.where}: population_date is {asked}, but the rows say {labelled[0]}.",
        )
    date = asked or labelled[0]
    if date == "mid-year" or not {"1-january", "31-december"} <= set(labelled):
        return _moved(cells, on_day[date], date), date
    ends = on_day["31-december"]
    facets = cells.facets | {"year": cells.facet("year") + ends, "part": np.where(ends, BEFORE, NONE)}
    return replace(
        cells, values=np.where(ends | on_day["1-january"], cells.values, np.nan), facets=facets
    ), date


def _days(cells: Cells) -> dict[PopulationDate, Mask]:
    month, day, quarter = map(cells.facet, ("month", "day", "quarter"))
    first, undated = np.isin(day, (1, NONE)), month == NONE
    return {
        "1-january": ((month == 1) & first) | (undated & (quarter == 1)),
        "31-december": (month == 12) & np.isin(day, (31, NONE)),
        "mid-year": ((month == 7) & first)
        | ((month == 6) & np.isin(day, (30, NONE)))
        | (undated & (quarter == 3)),
    }


def _date_in_title(cells: Cells) -> PopulationDate:
    title = cells.title
    if title.hmd:
        return "1-january"
    years = np.unique(cells.facet("year")).tolist()
    dates = count_days(title.lines, years)
    if not dates and (day := other_day(title.lines, years)):
        message = (
            f"{cells.where}: the population is of {quote(day)}. {_ASK.rstrip('.')}, whichever is nearest."
        )
        raise BadInput("population_date_unknown", message)
    dates = dates or count_days(title.notes, years)
    if len(dates) > 1:
        raise BadInput(
            "population_date_unknown", f"{cells.where}: the file speaks of {' and '.join(dates)}. {_ASK}"
        )
    if dates and dates != ["1-january"]:
        message = (
            f"{cells.where}: the population is taken as of {dates[0]}, as the file says; "
            "if not, set population_date."
        )
        cells.notices.append(Notice("population_date_from_file", message))
    return dates[0] if dates else "1-january"


def _moved(cells: Cells, kept: Mask, date: PopulationDate) -> Cells:
    """Those aged x on 31 December are aged x on the next 1 January."""
    values = (
        cells.values
        if kept.sum() == np.isfinite(cells.values).sum()
        else np.where(kept, cells.values, np.nan)
    )
    return replace(
        cells, values=values, facets=cells.facets | {"year": cells.facet("year") + (date == "31-december")}
    )


def yearly(cells: Cells) -> Cells:
    """Deaths or exposures of whole years. A year may be written as one of its days."""
    if cells.title.by_age_reached:
        raise unsuitable(
            "age_not_completed",
            f"{cells.where}: the table goes by the age reached during the year; age last birthday is needed.",
            3,
        )
    if cells.facets.keys().isdisjoint({"month", "quarter"}):
        return cells
    known = np.isfinite(cells.values)
    whole = known & (cells.facet("month") == NONE) & (cells.facet("quarter") == NONE)
    if whole.any():
        return replace(cells, values=np.where(whole, cells.values, np.nan))
    months = np.unique(
        np.broadcast_to(np.where(cells.facet("day") == NONE, NONE, cells.facet("month")), known.shape)[known]
    )
    if len(months) != 1 or months[0] == NONE:
        raise unsuitable(
            "not_yearly", f"{cells.where}: the table goes by month or quarter; whole years are needed.", 2
        )
    return cells


def in_persons(cells: Cells, context: Context) -> Cells:
    if cells.measure == "rate":
        return replace(cells, values=cells.values / cells.title.rate_base)
    asked = context.options.population_unit if cells.measure != "deaths" else None
    title = cells.title
    if cells.measure == "deaths" and any(
        column.said and column.said.measure not in (None, "deaths") for column in cells.columns
    ):
        # The title's unit may be that of the other columns.
        title = Title(tuple(column.heading for column in cells.area.columns))
    if asked == "persons" or (asked is None and (title.hmd or not title.in_thousands)):
        return cells
    if asked is None:
        cells.notices.append(
            Notice("in_thousands", f"{cells.where}: the numbers are in thousands, as the file says.")
        )
    return replace(cells, values=np.round(cells.values * 1000, 6))
