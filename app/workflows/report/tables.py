"""The report's tables as they are printed, so that the page and the report show a figure in one way."""

from collections.abc import Mapping

import numpy as np

from app.schemas.analyses.diagnose import Diagnosis
from app.schemas.report import TextTable
from app.schemas.values import RawAndCorrected
from app.services.correction.checks.uneven import UnevenCohort
from app.services.correction.checks.wording import CAUSES
from app.services.correction.stripes import AGES
from app.services.correction.table import CorrectedTable
from app.services.lexis import Grid
from app.workflows.report.value import ValueEffect

# A cohort whose rates move by less than this has been left alone.
NEGLIGIBLE = 0.001

_MOST_CHANGES = 8
_Z_95 = 1.96
_SOURCES = {"births": "Births", "inferred": "The deaths", "model": "A model", "none": "Neighbours' births"}


def percent(share: float | None) -> str:
    return "none" if share is None else f"{share:.2%}"


def signed(share: float, digits: int = 1) -> str:
    written = f"{share:+.{digits}%}".replace("-", "−")
    return written if round(100 * share, digits) else f"{0:.{digits}%}"


def amount(money: float) -> str:
    return f"{money:,.0f}" if abs(money) >= 1000 else f"{money:,.2f}"


def largest_changes(shown: CorrectedTable) -> list[tuple[int, float]]:
    """Cohorts with the change in their death rates, largest first."""
    with np.errstate(divide="ignore", invalid="ignore"):
        changes = np.nan_to_num(1 / shown.cohort_indicator - 1, posinf=0.0)
    order = np.argsort(-np.abs(changes), kind="stable")[:_MOST_CHANGES]
    return [
        (int(shown.grid.cohorts[at]), float(changes[at])) for at in order if abs(changes[at]) >= NEGLIGIBLE
    ]


def text_tables(
    table: CorrectedTable,
    shown: CorrectedTable,
    diagnoses: Mapping[str, Diagnosis] | None,
    value: ValueEffect,
) -> dict[str, TextTable]:
    """Those that have any rows."""
    remaining = table.checks.remaining if table.checks else ()
    tables = {
        "before_and_after": _before_and_after(table, shown.grid, diagnoses),
        "largest_changes": _largest_changes(shown),
        "remaining": TextTable(
            headings=["Born", "Size", "Likely cause"], rows=[_uneven(one) for one in reversed(remaining)]
        ),
        "value": _value(value),
    }
    return {name: one for name, one in tables.items() if one.rows}


def _before_and_after(
    table: CorrectedTable, window: Grid, diagnoses: Mapping[str, Diagnosis] | None
) -> TextTable:
    rows, checks = [], table.checks
    if checks is not None and checks.stripes is not None:
        whole = f"ages {table.grid.age_span.overlap(AGES)}, {table.grid.year_span}"
        rows.append(["Stripes", percent(checks.stripes_raw), percent(checks.stripes), whole])
    if diagnoses is not None:
        sides, shown = (
            (diagnoses["raw"], diagnoses["corrected"]),
            f"ages {window.age_span}, {window.year_span}",
        )
        rows.append(["Volatility of yearly changes", *(percent(one.mean_volatility) for one in sides), shown])
        rows.append(["Suspect cohorts", *(str(len(one.suspect_cohorts)) for one in sides), shown])
    return TextTable(headings=["Measure", "Raw", "Corrected", "Measured on"], rows=rows)


def _largest_changes(shown: CorrectedTable) -> TextTable:
    rows = []
    for cohort, change in sorted(largest_changes(shown)):
        at = cohort - shown.grid.cohort_span.first
        margin = _Z_95 * shown.cohort_sd[at] / shown.cohort_indicator[at] ** 2
        interval = f"± {margin:.1%}" if np.isfinite(margin) else ""
        rows.append([str(cohort), signed(change), interval, _SOURCES[str(shown.cohort_source[at])]])
    return TextTable(headings=["Born", "Change in death rates", "95% interval", "Estimated from"], rows=rows)


def size_of(one: UnevenCohort) -> str:
    return signed(one.size) if one.age is None else f"{signed(one.size)} at age {one.age}"


def _uneven(one: UnevenCohort) -> list[str]:
    return [str(one.cohort), size_of(one), f"{CAUSES[one.cause].capitalize()}."]


def relative_change(pair: RawAndCorrected) -> str:
    return signed(pair.corrected / pair.raw - 1, 2) if pair.raw else "none"


def changes_by_step(value: RawAndCorrected, birthdays_only: float) -> tuple[str, str]:
    """By birthdays and by the recount, both as shares of the raw value, so that they add up."""
    raw = value.raw or 1.0
    return signed((birthdays_only - value.raw) / raw, 2), signed((value.corrected - birthdays_only) / raw, 2)


def _value(effect: ValueEffect) -> TextTable:
    figures, valuation = {}, effect.valuation
    if valuation is not None:
        figures = {
            "Value": valuation.value,
            "One-year capital at 99.5%": valuation.capital,
            "Standard formula: every q 20% lower": valuation.standard_formula,
        }
    rows = [
        [name, amount(pair.raw), amount(pair.corrected), relative_change(pair)]
        for name, pair in figures.items()
        if pair is not None
    ]
    if valuation is not None and effect.birthdays_only is not None:
        between = effect.birthdays_only.value.corrected
        by_birthdays, by_recount = changes_by_step(valuation.value, between)
        rows[1:1] = [
            ["Step 1: birthdays only", amount(valuation.value.raw), amount(between), by_birthdays],
            ["Step 2: the recount", amount(between), amount(valuation.value.corrected), by_recount],
        ]
        return TextTable(headings=["Figure", "Before", "After", "Change"], rows=rows)
    return TextTable(headings=["Figure", "Raw", "Corrected", "Change"], rows=rows)
