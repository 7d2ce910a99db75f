"""A workbook's first sheet: the verdict, the warnings, and what each other sheet holds."""

from collections.abc import Iterable, Iterator

from app.formats.writers.layout import population_name
from app.schemas.common import About
from app.services.correction.checks.verdict import Checks
from app.services.lexis import Notice
from app.services.notices import by_severity

_SEXES = {"female": "Females", "male": "Males", "total": "Both sexes"}
_SHEETS = {
    "rate": "Corrected central death rates: deaths per person-year.",
    "q": "Probabilities of dying within the year, from the corrected rates.",
    "improvement": "The yearly fall in q at each age: 1 - q over the q of the column before. 0.02 is 2%.",
    "rate_raw": "Death rates before the correction.",
    "q_raw": "Probabilities of dying within the year, before the correction.",
    "indicator": "Corrected over raw exposure. Below 1, the raw death rate was too low.",
    "birthdays": "The part of the indicator that is due to uneven birthdays.",
    "recount": "The part of the indicator that is due to the recount. Below 1, too many had been counted.",
    "annuities": "The value of 1 a year for life, paid in arrears, after each step of the correction.",
    "indicator_sd": "The indicator's standard error.",
    "indicator_low": "The start of the indicator's credible interval.",
    "indicator_high": "The end of the indicator's credible interval.",
    "deaths": "Deaths, in persons. The correction does not change them.",
    "exposure": "Corrected exposure, in person-years.",
    "exposure_raw": "Exposure before the correction, in person-years.",
    "cohorts": "The indicator of each year of birth, what it was estimated from, and its standard error.",
    "basis": "What the forecast assumes.",
    "provenance": "The options, the versions and the hashes of the inputs.",
}


class FoldedRow(tuple[str, ...]):
    """A row that is hidden until its group is unfolded."""


class SeriousRow(tuple[str, ...]):
    """A row that stands out."""


def serious_rows(serious: Iterable[Notice]) -> Iterator[SeriousRow]:
    yield SeriousRow(("Do not price on this until you know why",))
    yield from (SeriousRow((notice.code, notice.message)) for notice in serious)


def in_reading_order(sheets: Iterable[str]) -> list[str]:
    return sorted(sheets, key=list(_SHEETS).index)


def cover_rows(
    about: About, result_id: str, checks: Checks | None, extent: str, sheets: Iterable[str], recount: str = ""
) -> Iterator[tuple[str, ...]]:
    """A row of one cell is a heading. `extent` says what runs down and across the tables."""
    serious, cautions, notes = by_severity(about.warnings)
    yield (population_name(about),)
    if serious:
        yield from serious_rows(serious)
        yield ()
    if checks is None:
        yield "Verdict", "None: this table was stored before corrections were checked."
    else:
        yield "Verdict", f"{checks.verdict.title()}. {checks.summary}"
    if recount:
        yield "Recount", recount
    yield "Table", f"{_SEXES[about.sex]}, by method {about.method}. {extent} An empty cell has no value."
    if about.release is not None:
        yield "Release", f"{about.country}, {about.release}"
    yield "Id", result_id
    yield ()
    if cautions or not about.warnings:
        yield ("Warnings to check once" if cautions else "There are no warnings.",)
        yield from ((notice.code, notice.message) for notice in cautions)
        yield ()
    if notes:
        yield ("Notes on what was done: unfold the rows below",)
        yield from (FoldedRow((notice.code, notice.message)) for notice in notes)
        yield ()
    yield ("Sheets and units",)
    yield from ((name, _SHEETS[name]) for name in sheets)
