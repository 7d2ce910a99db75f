"""Whether a correction made a table's cohorts more even, and what is left, in figures and in words."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from app.services.correction.checks.uneven import Cause, UnevenCohort, find_seams, uneven_cohorts
from app.services.correction.stripes import AGES, SHARED_NOISE, Kinks, bends, kinks_of
from app.services.lexis import Floats, Grid, Mask
from app.services.spans import describe_runs

# Raise it whenever the checks of the same table come out otherwise: it is part of every result's key.
CHECKS_VERSION = 1

Verdict = Literal["improved", "unchanged", "worse", "unknown"]

_FEWEST_COHORTS = 5
# The stripes have changed if they move by this much, and by this many standard errors.
_SMALLEST_CHANGE, _SIGNIFICANT = 0.0005, 2.0

_CAUSES: dict[Cause, str] = {
    "births_contradicted": "the deaths contradict the births that were used",
    "seam": "the population count jumps at a seam between two sources",
    "ages_heaped": "people seem to have rounded their ages",
    "unknown": "the cause is unknown, and may be a census error or a real effect",
}


@dataclass(frozen=True)
class Checks:
    """What the deaths say of the whole period table, whatever part of it is shown.

    `stripes_raw` and `stripes` are the typical gap between a cohort's death rates and its neighbours', before
    and after the correction: 0.02 is 2%. `remaining` lists the cohorts that are still uneven.
    """

    verdict: Verdict
    stripes_raw: float | None
    stripes: float | None
    remaining: tuple[UnevenCohort, ...]
    summary: str

    @classmethod
    def from_json(cls, members: dict[str, Any]) -> "Checks":
        others = {name: value for name, value in members.items() if name != "remaining"}
        return cls(remaining=tuple(UnevenCohort(**cohort) for cohort in members["remaining"]), **others)


def check_table(
    grid: Grid, deaths: Floats, raw: Floats, corrected: Floats, contradicted: Mask, heaped: Mask
) -> Checks:
    """The masks go by `grid.cohorts`, and only serve to name causes."""
    (bend_raw, weight_raw), (bend, weight) = bends(grid, deaths, raw), bends(grid, deaths, corrected)
    weight = np.minimum(weight, weight_raw)
    before, after = kinks_of(grid, bend_raw, weight), kinks_of(grid, bend, weight)
    remaining = uneven_cohorts(after, find_seams(grid, deaths, corrected, bend, weight), contradicted, heaped)
    stripes_raw, stripes = before.stripes(), after.stripes()
    if stripes_raw is None or stripes is None or after.precise.sum() < _FEWEST_COHORTS:
        said = (
            f"There are too few deaths at ages {AGES} to tell whether the correction made the table better."
        )
        return Checks("unknown", None, None, remaining, said + _describe_remaining(remaining))
    verdict: Verdict = "unchanged"
    if abs(stripes - stripes_raw) >= _SMALLEST_CHANGE and _is_beyond_chance(before, after):
        verdict = "improved" if stripes < stripes_raw else "worse"
    summary = _describe_change(verdict, stripes_raw, stripes) + _describe_remaining(remaining)
    return Checks(verdict, stripes_raw, stripes, remaining, summary)


def _is_beyond_chance(before: Kinks, after: Kinks) -> bool:
    counted = after.precise
    change = np.sum(after.size[counted] ** 2 - before.size[counted] ** 2)
    moved = (after.size - before.size)[counted]
    variance = SHARED_NOISE * np.sum((2 * moved * after.sd[counted]) ** 2)
    return bool(abs(change) > _SIGNIFICANT * np.sqrt(variance))


def _describe_change(verdict: Verdict, before: float, after: float) -> str:
    stripes = "Its stripes, the typical gap between a cohort's death rates and its neighbours',"
    if verdict == "improved":
        return f"The correction made the table more even. {stripes} fell from {before:.2%} to {after:.2%}."
    if verdict == "worse":
        return f"The correction made the table less even. {stripes} rose from {before:.2%} to {after:.2%}."
    return f"The table is about as even as it was. {stripes} were {before:.2%} and are {after:.2%}."


def _describe_remaining(remaining: tuple[UnevenCohort, ...]) -> str:
    sentences = []
    for cause, words in _CAUSES.items():
        if cohorts := [one.cohort for one in remaining if one.cause == cause]:
            subject = "Cohort {} remains" if len(cohorts) == 1 else "Cohorts {} remain"
            sentences.append(f" {subject.format(_latest(cohorts))} uneven: {words}.")
    return "".join(sentences)


def _latest(cohorts: list[int]) -> str:
    """The latest matter most to a price, so it is the earliest that are only counted."""
    shown = 5
    if len(cohorts) <= shown + 1:
        return describe_runs(cohorts)
    return f"{describe_runs(cohorts[-shown:])} and {len(cohorts) - shown} earlier ones"
