"""Every correction ends here, whatever its method: it gets its checks, and warnings of what they find."""

from dataclasses import replace

import numpy as np

from app.services.correction.checks.dating import dating_notices
from app.services.correction.checks.verdict import Checks, check_table
from app.services.correction.contradiction import judge_births
from app.services.correction.inferred.observe import heaped_cohorts
from app.services.correction.method import Estimate, starts_from_exposures
from app.services.lexis import Dataset, Floats, Mask, Notice, Sex, quotient

# A cohort that moves by less than this has been left alone.
_NEGLIGIBLE = 0.001
# The first year of birth that the wars made uneven.
FIRST_SWING = 1915


def review(data: Dataset, sex: Sex, raw: Floats, estimate: Estimate) -> tuple[Checks, tuple[Notice, ...]]:
    deaths, contradicted = data.series[sex].deaths, _on_contradicted_births(data, estimate)
    checks = check_table(data.grid, deaths, raw, estimate.exposure, contradicted, heaped_cohorts(data))
    checks = replace(checks, summary=_nothing_left_to_correct(data, raw, estimate) + checks.summary)
    return checks, dating_notices(data) + _worsening_notices(checks)


def _nothing_left_to_correct(data: Dataset, raw: Floats, estimate: Estimate) -> str:
    """Words for exposures that came corrected, so that a result of no change is not taken for a failure."""
    if not starts_from_exposures(data) or data.exposures_protocol == "v5":
        return ""
    if data.exposures_protocol == "v6" and (estimate.sources == "none").all():
        return ""
    grid = data.grid
    change = quotient(grid.cohort_sums(np.abs(estimate.exposure - raw)), grid.cohort_sums(raw))
    moved = grid.cohorts[change >= _NEGLIGIBLE]
    if (moved >= FIRST_SWING).any():
        return ""
    whom = f" for people born after {moved.max()}" if len(moved) else ""
    return f"{nothing_left_for(whom)} "


def nothing_left_for(whom: str) -> str:
    """`whom` is empty, or such as ` for people born after 1900`."""
    return (
        f"There was nothing left to correct{whom}, because these exposures already allow for uneven births. "
        "To see the effect, send the population on 1 January (HMD's Population.txt) with the deaths."
    )


def _on_contradicted_births(data: Dataset, estimate: Estimate) -> Mask:
    """By `grid.cohorts`: the diagonals whose exposures rest on births that the deaths contradict."""
    rests_on_births = estimate.sources == "births"
    if starts_from_exposures(data) and data.exposures_protocol == "v6":
        rests_on_births = estimate.sources != "inferred"
    if not rests_on_births.any():
        return np.zeros(len(rests_on_births), dtype=bool)
    contradicted = judge_births(data).contradicted
    diagonals: Mask = rests_on_births & (contradicted[1:] | contradicted[:-1])
    return diagonals


def _worsening_notices(checks: Checks) -> tuple[Notice, ...]:
    if checks.verdict != "worse":
        return ()
    message = (
        f"The correction made the table less even: its stripes rose from {checks.stripes_raw:.2%} to "
        f"{checks.stripes:.2%}. Do not price on it before you have checked that the births belong to this "
        "country and that the population is rightly dated. method=none gives the table uncorrected."
    )
    return (Notice("correction_worsens", message),)
