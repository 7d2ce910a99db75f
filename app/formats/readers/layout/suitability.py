"""Tells, before any number is parsed, whether a table can be the one looked for."""

from dataclasses import dataclass

from app.formats.readers.context import Measure, Unsuitable, listing, quote, unsuitable
from app.formats.readers.files.own_exports import NEED_PERIOD
from app.formats.readers.layout.ages import not_single, usable_ages
from app.formats.readers.layout.blocks import Block
from app.formats.readers.layout.roles import TIME_ROLES
from app.formats.readers.layout.rows import Body
from app.formats.readers.layout.selection import Chosen, swap_hint
from app.formats.readers.layout.titles import Title
from app.formats.readers.vocabulary.labels import is_total, is_unknown, read_ages, without_code
from app.formats.readers.vocabulary.periods import read_headed_period
from app.formats.readers.vocabulary.words import fold


@dataclass(frozen=True)
class Wanted:
    """With `named`, the file itself must say that it holds the measure. A census needs no year."""

    measure: Measure
    named: bool = False
    needs_year: bool = True


def check_kind(block: Block, title: Title) -> None:
    where = block.page.origin.where
    if title.hmd and "cohort" in title.hmd.shape:
        raise unsuitable("not_a_period_table", f"{where}: this is a cohort table. {NEED_PERIOD}", 3)
    if title.hmd and title.hmd.measure == "other":
        raise unsuitable(
            "wrong_table", f"{where}: this is a life table, with smoothed rates. Send counts.", 3
        )
    if any(fold(cell) in ("ageinterval", "age interval") for cell in block.header[-1]):
        advice = "Send its output, such as Deaths_lexis.txt."
        raise unsuitable("raw_input_file", f"{where}: this is raw input to HMD. {advice}", 3)


def check_measure(where: str, title: Title, wanted: Wanted) -> None:
    """For a table whose headings name no measure."""
    named = title.measures
    if {"deaths", "rate"} <= set(named):
        later = max(("deaths", "rate"), key=named.index)
        named = [measure for measure in named if measure != later]
    if named and wanted.measure not in named:
        held = {"other": "a life table", "rate": "rates"}.get(named[0], named[0])
        said = f"{where}: by its title the table holds {held}, not {wanted.measure}."
        raise unsuitable("wrong_table", f"{said} {swap_hint(named)}", 3)
    if not named and wanted.named:
        raise unsuitable("wrong_table", f"{where}: no title or heading says that it holds {wanted.measure}.")


def check_axes(block: Block, body: Body, chosen: Chosen, wanted: Wanted, title: Title) -> None:
    periods = [said.period for _, said in chosen.columns if said.period]
    timed = [labels for labels in body.labels if labels.role in TIME_ROLES]
    if wanted.measure == "births":
        periods += filter(
            None, (read_headed_period(t, one.role or "") for one in timed for t in one.texts[:200])
        )
        headed = any(labels.role in ("month", "quarter") for labels in timed)
        if not any(period.month or period.quarter for period in periods) and not headed:
            raise _no_column(block, "month", "year and month, or year and quarter")
    else:
        _check_ages(block, body, chosen)
    has_years = any(period.year is not None for period in periods) or any(
        labels.role in ("year", "date") for labels in timed
    )
    if wanted.needs_year and not has_years and title.year is None:
        raise _no_column(block, "year", "years, in a column or across the top")


def _check_ages(block: Block, body: Body, chosen: Chosen) -> None:
    across = [said.ages for _, said in chosen.columns]
    usable_ages(
        across, lambda at: f"{body.page.at(block.header_row)}: {quote(chosen.columns[at][0].heading)}"
    )
    labels = next((labels for labels in body.labels if labels.role == "age"), None)
    if labels is None:
        if not any(across):
            raise _no_column(block, "age", "single years of age")
        return
    read = [read_ages(without_code(text)) for text in labels.texts]
    places = body.places(labels)
    pairs = enumerate(zip(read, labels.texts, strict=True))
    unread = [
        at for at, (ages, text) in pairs if not (ages or is_total(without_code(text)) or is_unknown(text))
    ]
    singles = sum(ages.first == ages.last for ages in usable_ages(read, places) if ages)
    if len(unread) > singles:
        raise unsuitable("bad_label", f"{places(unread[0])} is not an age, such as 65 or 110+.", 2)
    if not singles:
        raise not_single(places(0))


def _no_column(block: Block, axis: str, needed: str) -> Unsuitable:
    headings = listing(filter(None, block.header[-1]), 12) or "the headings"
    said = f"{block.page.at(block.header_row)}: no {axis} column was found among {headings}."
    return unsuitable("column_missing", f"{said} The table needs {needed}.", 1)
