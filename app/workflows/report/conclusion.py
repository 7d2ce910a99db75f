"""The five lines that a report starts with: the verdict, and what it means."""

from app.schemas.report import Finding
from app.services.correction.checks.review import nothing_left
from app.services.correction.checks.uneven import UnevenCohort
from app.services.correction.checks.verdict import Checks
from app.services.correction.checks.wording import CAUSES, IF_WORSE, describe_verdict
from app.services.correction.table import CorrectedTable
from app.services.lexis import Dataset
from app.services.spans import describe_runs
from app.workflows.report.tables import NEGLIGIBLE, amount, largest_changes, relative_change, signed
from app.workflows.report.value import ValueEffect

# Cohorts older than this in the last year of the data no longer matter to a price.
_OLDEST_ALIVE = 110
_MOST_NAMED = 3
_UNCORRECTING = ("none", "v5")


def conclude(
    table: CorrectedTable, shown: CorrectedTable, dataset: Dataset, value: ValueEffect
) -> list[Finding]:
    """`shown` is the report's window of `table`."""
    checks = table.checks or Checks("unknown", None, None, (), "")
    first_alive = table.grid.year_span.last - _OLDEST_ALIVE
    alive = [one for one in checks.remaining if one.cohort >= first_alive]
    return [
        Finding(topic="verdict", text=describe_verdict(checks)),
        Finding(topic="change", text=" ".join(_change(table, shown, dataset) + _contradiction(table))),
        Finding(topic="remaining", text=_remaining(checks, alive, first_alive)),
        Finding(topic="value", text=_value(value)),
        Finding(topic="advice", text=_advice(table, dataset, checks, alive)),
    ]


def _change(table: CorrectedTable, shown: CorrectedTable, dataset: Dataset) -> list[str]:
    if table.method in _UNCORRECTING:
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


def _remaining(checks: Checks, alive: list[UnevenCohort], first_alive: int) -> str:
    if not checks.remaining:
        if checks.verdict == "unknown":
            return "No cohort can be shown to be uneven, but with so few deaths an error could go unseen."
        return "No cohort still stands out from its neighbours by more than chance allows."
    earlier = [one.cohort for one in checks.remaining if one.cohort < first_alive]
    said = f"No cohort born since {first_alive} is still uneven."
    if alive:
        largest = sorted(alive, key=lambda one: -abs(one.size))[:_MOST_NAMED]
        named = [_named(one) for one in alive if one in largest]
        if more := len(alive) - len(named):
            named.append(f"{more} more born since {first_alive}")
        said = f"Still uneven: {_listed(named)}."
    if len(earlier) == 1:
        return f"{said} One earlier cohort is uneven, that of {earlier[0]}."
    if earlier:
        return f"{said} Of the earlier cohorts {len(earlier)} are uneven, the latest born in {earlier[-1]}."
    return said


def _named(one: UnevenCohort) -> str:
    where = "" if one.age is None else f" at age {one.age}"
    return f"{one.cohort} ({signed(one.size)}{where}: {CAUSES[one.cause]})"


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
    if capital is None:
        return f"{said}. Its capital could not be computed."
    if amount(capital.raw) == amount(capital.corrected):
        return f"{said}, and its one-year capital stays at {amount(capital.raw)}."
    moved = f"from {amount(capital.raw)} to {amount(capital.corrected)} ({relative_change(capital)})"
    return f"{said}, and its one-year capital goes {moved}."


def _advice(table: CorrectedTable, dataset: Dataset, checks: Checks, alive: list[UnevenCohort]) -> str:
    codes = {notice.code for notice in table.warnings}
    if checks.verdict == "worse":
        return f"The table is worse than the raw one. {IF_WORSE}"
    if "population_misdated" in codes:
        return "Do not price on this table yet: the deaths fit the population better at another date."
    if dataset.synthetic:
        return "This data is synthetic. It shows how the correction works, and is not for pricing."
    if table.method in _UNCORRECTING:
        return "This is the raw table. Correct it before pricing on it."
    if any(one.cause == "births_contradicted" for one in checks.remaining):
        return "Correct the table again with method auto, which sets contradicted births aside by default."
    if checks.verdict == "unknown":
        return "The deaths cannot confirm this correction, so it is only as sound as the inputs."
    if checks.verdict == "improved":
        said = "The checks support using the corrected table in place of the raw one."
    else:
        said = "The checks find the corrected table no better and no worse than the raw one."
    if alive:
        return f"{said} Take care with those born in {describe_runs([one.cohort for one in alive])}."
    return said


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
