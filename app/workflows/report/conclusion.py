"""The five lines that a report starts with: the verdict, and what it means."""

from app.schemas.report import Finding
from app.services.correction.checks.review import FIRST_SWING, nothing_left_for
from app.services.correction.checks.uneven import UnevenCohort
from app.services.correction.checks.verdict import Checks
from app.services.correction.method import starts_from_exposures
from app.services.correction.stripes import AGES
from app.services.correction.table import CorrectedTable
from app.services.lexis import Dataset
from app.services.spans import describe_runs
from app.workflows.report.tables import NEGLIGIBLE, amount, largest_changes, percent, relative_change, signed
from app.workflows.report.value import ValueEffect

# Cohorts older than this in the last year of the data no longer matter to a price.
_OLDEST_ALIVE = 110
_MOST_NAMED = 3
_UNCORRECTING = ("none", "v5")

_VERDICTS = {
    "improved": "The correction made the table more even. {stripes} fell from {raw} to {corrected}.",
    "worse": "The correction made the table less even. {stripes} rose from {raw} to {corrected}.",
    "unchanged": "The table is about as even as it was. {stripes} were {raw} and are {corrected}.",
    "unknown": f"There are too few deaths at ages {AGES} to tell whether the correction helped.",
}
_STRIPES = (
    "Over all its years the stripes, the typical gap between a cohort's death rates and its neighbours',"
)
_CAUSES = {
    "births_contradicted": "births that the deaths contradict",
    "ages_heaped": "rounded ages",
    "unknown": "cause unknown",
}


def conclude(
    table: CorrectedTable, shown: CorrectedTable, dataset: Dataset, value: ValueEffect
) -> list[Finding]:
    """`shown` is the report's window of `table`."""
    checks = table.checks or Checks("unknown", None, None, (), "")
    first_alive = table.grid.year_span.last - _OLDEST_ALIVE
    alive = [one for one in checks.remaining if one.cohort >= first_alive]
    verdict = _VERDICTS[checks.verdict].format(
        stripes=_STRIPES, raw=percent(checks.stripes_raw), corrected=percent(checks.stripes)
    )
    return [
        Finding(topic="verdict", text=verdict),
        Finding(topic="change", text=_change(shown, dataset) + _contradiction(table)),
        Finding(topic="remaining", text=_remaining(checks, alive, first_alive)),
        Finding(topic="value", text=_value(value)),
        Finding(topic="advice", text=_advice(table, dataset, checks, alive)),
    ]


def _change(shown: CorrectedTable, dataset: Dataset) -> str:
    if shown.method in _UNCORRECTING:
        return (
            f"Method {shown.method} corrects nothing. Choose method auto to see the effect of a correction."
        )
    changes = largest_changes(shown)
    named = [f"{cohort} ({signed(change)})" for cohort, change in changes[:_MOST_NAMED]]
    moved = f"Of the cohorts shown, death rates moved most for those born in {_listed(named)}."
    came_corrected = starts_from_exposures(dataset) and dataset.exposures_protocol != "v5"
    if came_corrected and _leaves_later_cohorts_alone(shown):
        whom = f" for people born since {FIRST_SWING}" if changes else ""
        nothing_left = nothing_left_for(whom)
        return f"{nothing_left} {moved}" if changes else nothing_left
    return moved if changes else f"The death rates of no cohort shown moved by as much as {NEGLIGIBLE:.1%}."


def _leaves_later_cohorts_alone(shown: CorrectedTable) -> bool:
    later = shown.cohort_indicator[shown.grid.cohorts >= FIRST_SWING]
    return not (abs(later - 1) >= NEGLIGIBLE).any()


def _contradiction(table: CorrectedTable) -> str:
    """What the warning found and what was done about it, without its advice on options."""
    messages = [notice.message for notice in table.warnings if notice.code == "births_contradicted"]
    sentences = [sentence for message in messages for sentence in message.removesuffix(".").split(". ")]
    return "".join(f" {sentence}." for sentence in sentences if "=" not in sentence)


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
    if one.cause == "seam":
        return f"{one.cohort} (its rates jump {signed(one.size)} at age {one.age}, at a seam in the counts)"
    return f"{one.cohort} ({signed(one.size)}, {_CAUSES[one.cause]})"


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
        return (
            "Do not price on this table. Check that the births belong to this country, and that the "
            "population is rightly dated."
        )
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
