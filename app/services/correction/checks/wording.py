"""The findings of the checks in words. Whatever shows a finding takes its sentence from here."""

from collections.abc import Mapping, Sequence
from typing import Any

from app.services.correction.checks.uneven import Cause, UnevenCohort
from app.services.correction.checks.verdict import Checks
from app.services.correction.stripes import AGES
from app.services.plausibility import Finding
from app.services.spans import Span, describe_runs

CAUSES: dict[Cause, str] = {
    "births_contradicted": "the deaths contradict the births that were used",
    "seam": "the population count jumps at a seam between two sources",
    "ages_heaped": "people seem to have rounded their ages",
    "unknown": "the cause is unknown, and may be a census error or a real effect",
}
IF_WORSE = (
    "Do not price on it before you have checked that the births belong to this country and that the "
    "population is rightly dated. method=none gives the table uncorrected."
)

_CHANGES = {
    "improved": ("The correction made the table more even.", "fell from {:.2%} to {:.2%}"),
    "worse": ("The correction made the table less even.", "rose from {:.2%} to {:.2%}"),
    "unchanged": ("The table is about as even as it was.", "were {:.2%} and are {:.2%}"),
}
_MOST_NAMED = 5


def summarise(checks: Checks, doubts: Sequence[Finding] = ()) -> str:
    return " ".join([describe_verdict(checks, doubts), *_describe_remaining(checks.remaining)])


def describe_verdict(checks: Checks, doubts: Sequence[Finding] = ()) -> str:
    """`doubts` are what was found implausible in the data. Their own warnings give the particulars."""
    if doubts:
        rest = describe_verdict(checks) if checks.verdict == "worse" else "The correction cannot be judged."
        return " ".join([*map(_describe_doubt, doubts), rest])
    if checks.verdict == "unknown":
        return (
            f"There are too few deaths at ages {AGES} to tell whether the correction made the table better."
        )
    outcome, movement = _CHANGES[checks.verdict]
    stripes = "Its stripes, the typical gap between a cohort's death rates and its neighbours',"
    return f"{outcome} {stripes} {movement.format(checks.stripes_raw, checks.stripes)}."


def _describe_doubt(doubt: Finding) -> str:
    if doubt.code == "incomplete_year":
        return f"The deaths of {describe_runs(doubt.years)} look incomplete."
    return "The data is implausible: its numbers are not those of a real population."


def verdict_in_brief(checks: Checks) -> str:
    if checks.verdict == "unknown":
        return checks.verdict
    return f"{checks.verdict} (stripes {checks.stripes_raw:.2%} before, {checks.stripes:.2%} after)"


def describe_nothing_left(last_moved: int | None) -> str:
    """For exposures that came corrected. `last_moved` is the latest cohort that moved all the same."""
    whom = "" if last_moved is None else f" for people born after {last_moved}"
    return (
        f"There was nothing left to correct{whom}, because these exposures already allow for uneven births. "
        "To see the effect, send the population on 1 January (HMD's Population.txt) with the deaths."
    )


def describe_recount(recount: Mapping[str, Any]) -> str:
    """From `details["recount"]`."""
    population = f"The population at ages {Span(*recount['ages'])}"
    size = f"by at most {abs(recount['largest']):.1%} at any one age and year"
    if recount["applied"]:
        return f"{population} was recounted from the deaths, which changed it {size}."
    return f"{population} was not recounted, though the deaths contradict it, {size}."


def _describe_remaining(remaining: tuple[UnevenCohort, ...]) -> list[str]:
    sentences = []
    for cause, words in CAUSES.items():
        if cohorts := [one.cohort for one in remaining if one.cause == cause]:
            subject = "Cohort {} remains" if len(cohorts) == 1 else "Cohorts {} remain"
            sentences.append(f"{subject.format(_latest(cohorts))} uneven: {words}.")
    return sentences


def _latest(cohorts: list[int]) -> str:
    """The latest matter most to a price, so it is the earliest that are only counted."""
    if len(cohorts) <= _MOST_NAMED + 1:
        return describe_runs(cohorts)
    return f"{describe_runs(cohorts[-_MOST_NAMED:])} and {len(cohorts) - _MOST_NAMED} earlier ones"
