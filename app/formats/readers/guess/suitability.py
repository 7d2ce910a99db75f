"""Tells, before any number is parsed, whether a table can be the one looked for."""

from dataclasses import dataclass

import numpy as np

from app.formats.files.own_exports import NEED_PERIOD
from app.formats.files.refusals import Unsuitable, listing, quote, unsuitable
from app.formats.readers.extract.cells import Cells
from app.formats.readers.extract.coordinates import unread_labels
from app.formats.readers.guess.headings import hinted_role
from app.formats.readers.guess.spellings import has_lost_letters
from app.formats.readers.guess.titles import measures_of
from app.formats.readers.guess.value_columns import wrong_table
from app.formats.readers.layout.ages import not_single, usable_ages
from app.formats.readers.layout.blocks import Block
from app.formats.readers.layout.columns import read_meaning
from app.formats.readers.layout.meanings import TIME_ROLES, is_aside
from app.formats.readers.layout.tables import SheetTable, own_title
from app.formats.readers.layout.titles import Title
from app.formats.vocabulary.headings import heading_role
from app.formats.vocabulary.labels import read_ages
from app.formats.vocabulary.periods import read_headed_period
from app.formats.vocabulary.words import fold
from app.schemas.layout import Measure
from app.services.lexis import SEXES, Notice

_MOST_HEADINGS = 40
_YOUNGEST_LAST_AGE = 44
_STEADY_RISE, _ERRATIC = 1.05, 0.35


@dataclass(frozen=True)
class Wanted:
    """With `named`, the file itself must say that it holds the measure. A census needs no year."""

    measure: Measure
    named: bool = False
    needs_year: bool = True


class LikeRates:
    """The evidence of a refusal of deaths that may be death rates."""


def check_kind(block: Block) -> None:
    where, hmd = block.sheet.origin.where, own_title(block).hmd
    if hmd and "cohort" in hmd.shape:
        raise unsuitable("not_a_period_table", f"{where}: this is a cohort table. {NEED_PERIOD}", 3)
    if hmd and hmd.measure == "other":
        raise life_table(block)
    if any(fold(cell) in ("ageinterval", "age interval") for cell in block.header[-1]):
        advice = "Send its output, such as Deaths_lexis.txt."
        raise unsuitable("raw_input_file", f"{where}: this is raw input to HMD. {advice}", 3)


def life_table(block: Block) -> Unsuitable:
    said = f"{block.sheet.origin.where}: this is a life table, whose rates are smoothed. Send counts."
    return unsuitable("wrong_table", said, 4)


def check_measure(table: SheetTable, title: Title, wanted: Wanted) -> None:
    """For a table whose headings name no measure."""
    named = measures_of(title)
    if {"deaths", "rate"} <= set(named):
        later = max(("deaths", "rate"), key=named.index)
        named = [measure for measure in named if measure != later]
    if named and wanted.measure not in named:
        held = {"other": "a life table", "rate": "rates"}.get(named[0], named[0])
        raise wrong_table(table.header, f"by its title the table holds {held}", named, wanted.measure)
    if not named and wanted.named:
        raise unsuitable(
            "wrong_table", f"{table.where}: no title or heading says that it holds {wanted.measure}."
        )


def check_death_pattern(cells: Cells) -> list[Notice]:
    """Death rates rise with age to the last; counts of deaths stop rising in the eighties.

    Expected deaths and a portfolio's can look like rates. So they are refused only under headings such as
    `Dra65`, whose unknown word may well say that they are rates.
    """
    ages, known = cells.spread("age"), np.isfinite(cells.values)
    counts = cells.values[known & (cells.values > 0)]
    if cells.measure == "deaths":
        # In a few countries women's deaths do rise so.
        known &= cells.facet("sex") != SEXES.index("female")
    known &= ages >= 0
    means = np.bincount(ages[known], cells.values[known], 90) / np.bincount(ages[known], minlength=90).clip(1)
    if cells.measure == "rate":
        oldest = int(ages[known].max(initial=0))
        if (
            _YOUNGEST_LAST_AGE <= oldest <= 60
            and not means[:10].any()
            and 10 * means[oldest] < means[:40].max()
        ):
            said = f"{cells.where}: the rates peak before age 40 and then vanish, as fertility does."
            raise unsuitable("wrong_table", f"{said} Send deaths or death rates.", 1)
        return []
    if cells.layout.unit == "persons" and len(counts) > 10 and np.quantile(counts, 0.9) < 1:
        said = f"{cells.where}: nearly all the numbers are below 1, as death rates are and counts are not."
    elif (means[81:90] > _STEADY_RISE * means[80:89]).all() and means[80] > 0:
        said = f"{cells.where}: the numbers rise steadily to age 90, as death rates do and counts do not."
    else:
        return []
    headed = zip(cells.table.values, cells.table.headings, strict=True)
    if any(meant.ages and not read_meaning(column.cells, False).ages for column, meant in headed):
        raise unsuitable("wrong_table", said, 4).about(LikeRates())
    advice = "They are read as counts. If they are rates, state `holds` and `unit` in the layout."
    return [Notice("implausible_data", f"{said} {advice}")]


def check_unnamed_ages(cells: Cells) -> None:
    """Counts change little from one age to the next, and much from one numbered region to the next."""
    column = next((one for one in cells.table.columns if one.role == "age"), None)
    if (
        column is None
        or not column.cells
        or column.texts
        or heading_role(column.heading)
        or hinted_role(column)
    ):
        return
    ages = cells.spread("age")
    adult = np.isfinite(cells.values) & (ages >= 40) & (ages < 85)
    sums = np.bincount(ages[adult], cells.values[adult])
    steps = np.abs(np.diff(np.log(sums[sums > 0])))
    if len(steps) > 10 and np.median(steps) > _ERRATIC:
        said = f"{cells.where}: {quote(column.heading)} counts up, but its numbers do not follow ages."
        raise unsuitable("column_missing", f"{said} The table needs single years of age.", 1)


def check_axes(table: SheetTable, wanted: Wanted) -> None:
    periods = [said.period for said in table.headings if said.period]
    timed = table.body.with_role(*TIME_ROLES)
    if wanted.measure == "births":
        for labels in timed:
            periods += filter(
                None, (read_headed_period(text, labels.role or "") for text in table.meant(labels)[:200])
            )
        by_month = table.body.with_role("month", "quarter") or any(
            one.month or one.quarter for one in periods
        )
        if not by_month:
            raise _no_column(table, "month", "year and month, or year and quarter")
    else:
        _check_ages(table, wanted)
    has_years = table.body.with_role("year", "date") or any(period.year is not None for period in periods)
    if wanted.needs_year and not has_years and not table.layout.year and table.title_year is None:
        raise _no_column(table, "year", "years, in a column or across the top")


def _check_ages(table: SheetTable, wanted: Wanted) -> None:
    across = [said.ages for said in table.headings]
    usable_ages(across, lambda at: f"{table.block.at_header}: {quote(table.values[at].heading)}")
    labels = next(iter(table.body.with_role("age")), None)
    if labels is None:
        by_cohort = wanted.measure == "population" and wanted.needs_year and table.body.with_role("cohort")
        if not any(across) and not by_cohort:
            raise _no_column(table, "age", "single years of age")
        return
    meant, places = table.meant(labels), table.body.places(labels)
    read = [read_ages(text) for text in meant]
    unread = [at for at, text in enumerate(meant) if not read[at] and not is_aside(text)]
    singles = sum(ages.first == ages.last for ages in usable_ages(read, places) if ages)
    if len(unread) > singles:
        said = f"{places(unread[0])} is not an age, such as 65 or 110+."
        raise unsuitable("bad_label", said, 2, unread_labels=unread_labels(labels, unread))
    if not singles:
        raise not_single(places(0))


def _no_column(table: SheetTable, axis: str, needed: str) -> Unsuitable:
    block = table.block
    headings = listing(filter(None, block.header[-1]), 12) or "the headings"
    said = f"{block.at_header}: no {axis} column was found among {headings}. The table needs {needed}."
    if any(map(has_lost_letters, block.sheet.texts[:500])):
        said += " Some of its letters were lost when it was saved: download it again."
    return unsuitable("column_missing", said, 1, headings=block.header[-1][:_MOST_HEADINGS])
