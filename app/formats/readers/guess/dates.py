"""Guesses the day on which a population was counted, and whether ages are those reached in the year."""

import re

import numpy as np

from app.errors import BadInput
from app.formats.files.refusals import quote, unsuitable
from app.formats.readers.context import layout_text
from app.formats.readers.extract.cells import Cells
from app.formats.readers.extract.coordinates import NONE
from app.formats.readers.extract.dates_and_units import labelled_dates
from app.formats.readers.guess.evidence import NO_INFANTS, infant_ratios
from app.formats.readers.guess.headings import numbers_its_dates
from app.formats.readers.guess.publishers import publisher_of
from app.formats.vocabulary.reference_dates import count_days, other_day
from app.formats.vocabulary.words import MONTHS, fold
from app.schemas.layout import PopulationDate
from app.services.lexis import Notice

_ASK = "Set population_date to 1-january, mid-year or 31-december"
_PERIOD_END = re.compile(
    r"end of (?:the |each )?(?:quarter|month|period)|(?:quarter|month)[ -]end|last day of|mar/jun/sep/dec"
    r"|(?:quartals|monats)ende|fin d[eu] (?:trimestre|mois)|fine (?:trimestre|mese|periodo)"
)
_PERIOD_START = re.compile(
    r"(?:first day|start|beginning) of (?:the |each )?(?:quarter|month|period)"
    r"|(?:quartals|monats)(?:anfang|beginn)|\bprimo\b|d\. 1\. i kvartalet|^tid$"
)
_MEAN_OVER_YEAR = re.compile(
    r"\b(?:mean|average)\b[a-z ,]{0,30}\byear end(?:ed|ing)(?: 31)?(?: dec\w*)?(?: 31)?"
)
_YEAR_TO = re.compile(r"(?:\(annual-|\byear end(?:ed|ing) (?:3[01] )?|\byear to )(mar|jun|sep|dec)")
_AGE_REACHED = re.compile(
    r"\bage (?:reached|atteint)|^reach$|\bage (?:at|on) (?:the )?(?:end of|31)|leeftijd \(?op 31"
    r"|alder vid arets slut|erreichte[sn] alter|difference de millesime"
)
# The only 31st on which offices count is December's, and the only 30th is June's.
_DAY_OF_UNKNOWN_MONTH = re.compile(r"(?<![-\d] )(?<![-.\d])(3[01])\.? ([^\W\d]{4,12}) [12][0-9]{3}\b")
_BY_YEAR_OF_BIRTH = re.compile(r"\b(?:by|nach|efter) (?:year of birth|geburtsjahr\w*|fodelsear)")
# Those who reach age 0 in a year have lived half of it.
_HALF_A_YEAR = (0.42, 0.58)
_FEWEST_HALVES = 10


def guess_counted_at(cells: Cells) -> tuple[str | None, list[Notice]]:
    """For a population whose labels name a quarter or a month, and not its day."""
    has_quarters, day = cells.facet("quarter").max() != NONE, cells.facet("day")
    if not has_quarters and (cells.facet("month").max() == NONE or day.max() > 1):
        return None, []
    title, publisher = cells.table.title, publisher_of(cells.table)
    is_end = title.says(_PERIOD_END) or (publisher and publisher.at_period_end)
    if is_end and (cells.facet("month").max() > 1 or has_quarters):
        piece = layout_text(cells.table.name, {"counted_at": "period-start"})
        message = (
            f"{cells.where}: each count is taken to be of the last day of its quarter or month. If it is of "
            f"the first, send {piece}."
        )
        return "period-end", [Notice("population_date_from_file", message)]
    if not has_quarters or title.says(_PERIOD_START):
        return "period-start", []
    if cells.layout.population_date:
        return "period-end" if cells.layout.population_date == "31-december" else "period-start", []
    piece = layout_text(cells.table.name, {"counted_at": "period-end"})
    message = (
        f"{cells.where}: the first quarter's count is taken to be of 1 January. If counts are of their "
        f"quarters' last days, send {piece}."
    )
    return "period-start", [Notice("population_date_assumed", message)]


def guess_population_date(cells: Cells) -> tuple[PopulationDate, list[Notice]]:
    """By the table's own labels, or else its headings, its title, its notes or its publisher's habit."""
    table = cells.table
    labelled = list(labelled_dates(cells))
    if labelled:
        return labelled[0], []
    if (
        np.isfinite(cells.values) & ((cells.facet("month") != NONE) | (cells.facet("quarter") != NONE))
    ).any():
        raise _unknown(cells, "the population is dated neither at the turn nor at the middle of the year")
    if table.title.hmd or numbers_its_dates(table.columns):
        return "1-january", []
    years = np.unique(cells.facet("year")).tolist()
    if len(in_columns := _dates_in(cells, table.column_lines, years)) == 1 and in_columns != ["31-december"]:
        return in_columns[0], []
    if _has_halves(cells):
        message = (
            f"{cells.where}: about half the counts end in .5, so they are taken to be means of two turns of "
            "the year, which stand for mid-year. If they are not, set population_date."
        )
        return "mid-year", [Notice("population_date_from_file", message)]
    dates = _dates_in(cells, [*table.title.lines], years)
    if not dates and (day := other_day(table.title.lines, years)):
        raise _unknown(cells, f"the population is of {quote(day)}")
    dates = (in_columns if len(in_columns) == 1 else dates) or count_days(table.title.notes, years)
    if len(dates) > 1:
        raise _unknown(cells, f"the file speaks of {' and '.join(dates)}")
    if dates:
        message = (
            f"{cells.where}: the population is taken to be of {dates[0]}, as the file says. If it is not, "
            "set population_date."
        )
        return dates[0], [Notice("population_date_from_file", message)]
    date, reason = _customary_date(cells)
    message = (
        f"{cells.where}: neither the file nor the request says when the population was counted, so it is "
        f"taken to be of {date}{reason}. {_ASK}."
    )
    return date, [Notice("population_date_assumed", message)]


def _has_halves(cells: Cells) -> bool:
    """Means of two whole numbers end in .5 about as often as not."""
    fractions = cells.values[cells.values > 0] % 1
    halves = np.count_nonzero(fractions == 0.5)
    are_half = max(_FEWEST_HALVES, len(fractions) / 4) <= halves <= len(fractions) * 3 / 4
    return bool(are_half and halves == np.count_nonzero(fractions))


def _customary_date(cells: Cells) -> tuple[PopulationDate, str]:
    table = cells.table
    lines = [*table.title.folded, *(fold(one.texts[0]) for one in table.body.with_role("year", "date"))]
    days = map(_DAY_OF_UNKNOWN_MONTH.search, lines)
    if day := next((one for one in days if one and one[2] not in MONTHS), None):
        return "31-december" if day[1] == "31" else "mid-year", f", from {quote(day[0])}"
    publisher = publisher_of(table)
    date = publisher.population_date if publisher else None
    for column in table.header.matching("MidPeriod"):
        is_half = table.block.sheet.cell(column.position, int(table.body.rows[0])).endswith(".5")
        date = "mid-year" if is_half else "1-january"
    return (date, f", as in other tables of {publisher.name}") if date and publisher else ("1-january", "")


def _dates_in(cells: Cells, lines: list[str], years: list[int]) -> list[PopulationDate]:
    """A mean over the calendar year is a population of its middle, whenever that year ends."""
    folded = [fold(line) for line in lines]
    ending = next((match[1] for line in cells.table.title.folded if (match := _YEAR_TO.search(line))), None)
    if any(_MEAN_OVER_YEAR.search(line) for line in folded):
        if ending not in (None, "dec"):
            raise _unknown(cells, "the population is a mean over a year that is not the calendar year")
        return ["mid-year"]
    dates = count_days(lines, years)
    if not dates and ending and any(_YEAR_TO.search(line) for line in folded):
        if ending not in ("jun", "dec"):
            raise _unknown(cells, "the population is of the end of March or September")
        return ["mid-year" if ending == "jun" else "31-december"]
    return dates


def _unknown(cells: Cells, said: str) -> BadInput:
    return BadInput("population_date_unknown", f"{cells.where}: {said}.")


def check_calendar_years(cells: Cells) -> None:
    ending = cells.table.title.says(_YEAR_TO)
    if ending and ending[1] != "dec":
        said = (
            f"{cells.where}: by its title ({quote(ending[0])}) the table's years are not calendar years, "
            "which are needed."
        )
        raise unsuitable("not_yearly", said, 2)


def guess_ages(cells: Cells) -> tuple[str, list[Notice]]:
    """For a population, the count at age 0 tells more than any words."""
    title, date = cells.table.title, cells.layout.population_date
    if title.hmd or (cells.measure == "population" and date in (None, "31-december")):
        return "last-birthday", []
    if cells.measure != "population":
        return "reached-in-year" if title.says(_AGE_REACHED) else "last-birthday", []
    ratios = infant_ratios(cells)
    said = title.says(_AGE_REACHED) or title.says(_BY_YEAR_OF_BIRTH)
    if date == "mid-year":
        halved = (_HALF_A_YEAR[0] < ratios) & (ratios < _HALF_A_YEAR[1])
        is_reached = halved.all() and (said or len(ratios) > 1) if len(ratios) else title.says(_AGE_REACHED)
        return "reached-in-year" if is_reached else "last-birthday", []
    starts_at_one = not len(ratios) and title.says(_AGE_REACHED) and not (cells.facet("age") == 0).any()
    if starts_at_one or (len(ratios) and (ratios < NO_INFANTS).all()):
        piece = layout_text(cells.table.name, {"ages": "last-birthday"})
        message = (
            f"{cells.where}: nobody is aged 0 on 1 January, so the ages are taken to be those reached during "
            f"the year, and are lowered by one. If they are not, send {piece}."
        )
        return "reached-in-year", [Notice("ages_lowered", message)]
    return "last-birthday", []
