"""The five lines that a report starts with: the verdict, and what it means."""

from app.schemas.report import Advice, Finding
from app.services.correction.checks.review import nothing_left
from app.services.correction.checks.uneven import Cause, UnevenCohort
from app.services.correction.checks.verdict import Checks
from app.services.correction.checks.wording import CAUSES, describe_recount, describe_verdict
from app.services.correction.table import CorrectedTable
from app.services.lexis import Dataset
from app.services.plausibility import findings
from app.services.spans import describe_runs
from app.workflows.report.advice import UNCHECKED, UNCORRECTING, describe_advice
from app.workflows.report.tables import (
    NEGLIGIBLE,
    amount,
    changes_by_step,
    largest_changes,
    relative_change,
    signed,
    size_of,
)
from app.workflows.report.value import ValueEffect

# Cohorts older than this in the last year of the data no longer matter to a price.
_OLDEST_ALIVE = 110
_MOST_NAMED = 3


def conclude(
    table: CorrectedTable, shown: CorrectedTable, dataset: Dataset, value: ValueEffect, advice: Advice
) -> list[Finding]:
    """`shown` is the report's window of `table`."""
    checks = table.checks or UNCHECKED
    first_alive = table.grid.year_span.last - _OLDEST_ALIVE
    alive = [one for one in checks.remaining if one.cohort >= first_alive]
    changes = [*_change(table, shown, dataset), *_contradiction(table), *_recount(table)]
    return [
        Finding(topic="verdict", text=describe_verdict(checks, findings(dataset))),
        Finding(topic="change", text=" ".join(changes)),
        Finding(topic="remaining", text=_remaining(checks, alive, first_alive)),
        Finding(topic="value", text=_value(value)),
        Finding(topic="advice", text=describe_advice(advice, [one.cohort for one in alive])),
    ]


def _change(table: CorrectedTable, shown: CorrectedTable, dataset: Dataset) -> list[str]:
    if table.method in UNCORRECTING:
        return [f"Method {table.method} corrects nothing. Choose method auto to see a correction."]
    said = nothing_left(dataset, table.exposure_raw, table.exposure, table.cohort_source)
    if changes := largest_changes(shown)[:_MOST_NAMED]:
        named = _listed([f"{cohort} ({signed(change)})" for cohort, change in changes])
        return [
            *said,
            f"Of the cohorts shown, birthdays moved the rates most for those born in {named}.",
        ]
    return said or [f"Birthdays moved the death rates of no cohort shown by as much as {NEGLIGIBLE:.1%}."]


def _contradiction(table: CorrectedTable) -> list[str]:
    if (births := table.details.get("births")) is None:
        return []
    fate = "were set aside" if births["set_aside"] else "were used all the same"
    return [f"The deaths contradict the births of {describe_runs(births['contradicted'])}, which {fate}."]


def _recount(table: CorrectedTable) -> list[str]:
    return [describe_recount(table.details["recount"])] if "recount" in table.details else []


def _remaining(checks: Checks, alive: list[UnevenCohort], first_alive: int) -> str:
    if not checks.remaining:
        if checks.verdict == "unknown":
            return "No cohort can be shown to be uneven, but in such data an error could go unseen."
        return "No cohort still stands out from its neighbours by more than chance allows."
    earlier = [one.cohort for one in checks.remaining if one.cohort < first_alive]
    said = f"No cohort born since {first_alive} is still uneven."
    if alive:
        largest = sorted(alive, key=lambda one: -abs(one.size))[:_MOST_NAMED]
        said = " ".join(
            _of_one_cause(cause, largest) for cause in dict.fromkeys(one.cause for one in largest)
        )
        if more := len(alive) - len(largest):
            said += f" Of those born since {first_alive}, {more} more {'is' if more == 1 else 'are'} uneven."
    if len(earlier) == 1:
        return f"{said} One earlier cohort is uneven, that of {earlier[0]}."
    if earlier:
        return f"{said} Of the earlier cohorts {len(earlier)} are uneven, the latest born in {earlier[-1]}."
    return said


def _of_one_cause(cause: Cause, uneven: list[UnevenCohort]) -> str:
    named = sorted(f"{one.cohort} ({size_of(one)})" for one in uneven if one.cause == cause)
    return f"Still uneven: {_listed(named)}; {CAUSES[cause]}."


def _value(effect: ValueEffect) -> str:
    valuation = effect.valuation
    if valuation is None:
        reason = effect.omitted.get("valuation")
        return f"No value could be computed. {reason}" if reason else "No value was asked for."
    whose = "a model portfolio of annuities" if effect.is_model_portfolio else "the portfolio"
    value, capital = valuation.value, valuation.capital
    if amount(value.raw) == amount(value.corrected):
        said = f"The value of {whose} stays at {amount(value.raw)}"
    else:
        said = f"The value of {whose} goes from {amount(value.raw)} to {amount(value.corrected)}"
        said += f" ({relative_change(value)})"
    if effect.birthdays_only is not None:
        by_birthdays, by_recount = changes_by_step(value, effect.birthdays_only.value.corrected)
        said += f", of which {by_birthdays} is from birthdays and {by_recount} from the recount"
    if capital is None:
        return f"{said}. Its capital could not be computed."
    if amount(capital.raw) == amount(capital.corrected):
        return f"{said}. Its one-year capital stays at {amount(capital.raw)}."
    moved = f"from {amount(capital.raw)} to {amount(capital.corrected)} ({relative_change(capital)})"
    return f"{said}. Its one-year capital goes {moved}."


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
