"""Completes a table's layout, and has the table read by it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from app.errors import BadInput
from app.formats.readers.context import Context
from app.formats.readers.extract.cells import Cells, number_range, read_cells
from app.formats.readers.extract.dates_and_units import converted
from app.formats.readers.guess.birth_counts import check_monthly_counts
from app.formats.readers.guess.dates import (
    check_calendar_years,
    guess_ages,
    guess_counted_at,
    guess_population_date,
)
from app.formats.readers.guess.marks import guess_date_order, guess_decimal
from app.formats.readers.guess.series import is_same_area
from app.formats.readers.guess.structure import guess_structure, pinned
from app.formats.readers.guess.suitability import Wanted, check_death_pattern, check_unnamed_ages
from app.formats.readers.guess.titles import guess_sex, guess_unit
from app.formats.readers.guess.value_columns import series_name
from app.formats.readers.layout.blocks import Block
from app.formats.readers.layout.columns import read_meaning
from app.formats.readers.layout.tables import SheetTable, TableOpener
from app.formats.vocabulary.periods import read_headed_period
from app.schemas.layout import Part
from app.services.lexis import SEXES, Notice

# In nearly every population the old women outnumber the old men.
_OLD_AGE, _TOO_MANY_MEN, _FEWEST_OLD = 85, 1.3, 1000


def read_table(block: Block, stated: Part, wanted: Wanted, context: Context) -> Cells:
    """Each step guesses only what the layout does not yet state. The cells carry the complete layout."""
    opener = TableOpener(block, context.table, wanted.measure == "births")
    layout = _with_options(stated, wanted, context)
    notices: list[Notice] = []
    if not layout.is_pinned:
        layout, notices = guess_structure(opener, layout, wanted, context)
    table = opener.open(layout)
    _mark_pickers(table, context)
    area = number_range(table)

    layout = pinned(opener.header, layout).stating(holds=wanted.measure)
    if layout.decimal is None:
        decimal, more = guess_decimal(table, area, wanted.measure, context)
        layout, notices = layout.stating(decimal=decimal), notices + more
    if layout.date_order is None:
        layout = layout.stating(date_order=guess_date_order(table, context))
    layout, more = _with_missing_axes(table, layout, wanted)

    cells = read_cells(replace(table, layout=layout), area, wanted.measure, wanted.needs_year, context.limits)
    cells = _with_conventions(cells.warning(*notices, *more), wanted)
    if stated.holds is None and wanted.measure in ("deaths", "rate", "exposures"):
        check_calendar_years(cells)
    if stated.holds is None and (
        wanted.measure == "rate" or (wanted.measure == "deaths" and not wanted.named)
    ):
        cells = cells.warning(*check_death_pattern(cells))
    if not (stated.columns and stated.columns.age):
        check_unnamed_ages(cells)
    if stated.holds is None and wanted.measure == "births":
        check_monthly_counts(cells)
    _check_sex_codes(cells)
    return converted(cells, wanted.needs_year)


def _with_options(layout: Part, wanted: Wanted, context: Context) -> Part:
    """The request's options hold for every table, and must agree with its layout."""
    options = context.options
    if layout.two_digit_years_from is None:
        layout = layout.stating(two_digit_years_from=options.two_digit_years_from)
    given: dict[str, tuple[str, object]] = {}
    if wanted.measure == "population":
        given["population_date"] = "population_date", options.population_date
    if wanted.measure in ("population", "exposures"):
        given["unit"] = "population_unit", options.population_unit
    for member, (option, value) in given.items():
        if value is not None and getattr(layout, member) not in (None, value):
            raise BadInput(
                "layout_mismatch",
                f"{context.table}: {option} is {value}, but the layout's {member} is "
                f"{getattr(layout, member)}. Leave out one of the two.",
            )
    return layout.stating(**{member: value for member, (_, value) in given.items() if value is not None})


def _mark_pickers(table: SheetTable, context: Context) -> None:
    """An `area` or a `series` that names what is read has been of use, even if the layout chose it."""
    if not context.options.area and not context.options.series:
        return
    for labels in table.body.with_role(None):
        if len(labels.texts) == 1:
            context.picked("area", labels.texts, is_same_area)
        if table.name_of(labels) in (table.layout.select or ()):
            context.picked("series", [*labels.texts, *(f"{labels.heading}={text}" for text in labels.texts)])
    for column in table.values:
        name = series_name(read_meaning(column.cells, False))
        context.picked("series", [name, column.heading])
        context.picked("area", [name], is_same_area)


def _with_missing_axes(table: SheetTable, layout: Part, wanted: Wanted) -> tuple[Part, list[Notice]]:
    """The sex, the year and the ages of a table whose rows and columns give none."""
    notices: list[Notice] = []
    headings = table.headings
    if (
        layout.sex is None
        and not table.body.with_role("sex")
        and all(one.sex in (None, "total") for one in headings)
    ):
        sex, notices = guess_sex(table, wanted.measure)
        layout = layout.stating(sex=sex)
    has_years = table.body.with_role("year", "date") or any(
        one.period and one.period.year is not None for one in headings
    )
    has_years = has_years or any(_names_years(table, role) for role in ("month", "quarter"))
    if layout.year is None and not has_years and wanted.needs_year and table.title_year:
        layout = layout.stating(year="title")
        message = f"{table.where}: the year, {table.title_year}, is taken from the title."
        # A sheet's name, or the line above one of its several tables, says it plainly.
        if table.block.number == 1 and str(table.title_year) not in table.block.sheet.origin.name:
            notices.append(Notice("year_from_title", message))
    by_cohort = (
        table.body.with_role("cohort")
        and not table.body.with_role("age")
        and not any(one.ages for one in headings)
    )
    if layout.ages is None and by_cohort:
        layout = layout.stating(ages="reached-in-year")
    return layout, notices


def _names_years(table: SheetTable, role: str) -> bool:
    periods = (
        read_headed_period(text, role)
        for labels in table.body.with_role(role)
        for text in table.meant(labels)
    )
    return any(period and period.year is not None for period in periods)


def _with_conventions(cells: Cells, wanted: Wanted) -> Cells:
    """The date, the kind of age and the unit, for which the numbers themselves are evidence."""
    steps: dict[str, Callable[[Cells], tuple[object, list[Notice]]]] = {}
    if wanted.measure == "population" and wanted.needs_year:
        steps |= {"counted_at": guess_counted_at, "population_date": guess_population_date}
    if wanted.measure != "births":
        steps["ages"] = guess_ages
    steps["unit"] = guess_unit
    for member, guess in steps.items():
        if getattr(cells.layout, member) is None:
            value, notices = guess(cells)
            cells = replace(cells, layout=cells.layout.stating(**{member: value})).warning(*notices)
    return cells


def _check_sex_codes(cells: Cells) -> None:
    """Refuses the guess that 1 is male where the numbers say otherwise."""
    if cells.measure in ("rate", "births") or all(one.code != "sex_codes_assumed" for one in cells.notices):
        return
    old = np.isfinite(cells.values) & (cells.facet("age") >= _OLD_AGE + 5 * (cells.measure == "deaths"))
    middle = np.isfinite(cells.values) & (cells.facet("age") >= 40) & (cells.facet("age") < 70)
    (women, men), (younger_women, younger_men) = (
        [cells.values[among & (cells.facet("sex") == SEXES.index(sex))].sum() for sex in ("female", "male")]
        for among in (old, middle)
    )
    men_die_sooner = cells.measure == "deaths" and younger_men > younger_women
    if women >= _FEWEST_OLD and men > _TOO_MANY_MEN * women and not men_die_sooner:
        raise BadInput(
            "bad_label",
            f"{cells.where}: if sex 1 is male, as is usual, the oldest men far outnumber the oldest women.",
            unread_labels={"sex": ["1", "2"]},
        )
