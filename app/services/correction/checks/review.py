"""Every correction ends here, whatever its method: it gets its checks, and warnings of what they find."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from app.services.correction.checks.dating import dating_notices
from app.services.correction.checks.verdict import Checks, check_table
from app.services.correction.checks.wording import (
    IF_WORSE,
    describe_nothing_left,
    describe_verdict,
    summarise,
)
from app.services.correction.contradiction import judge_births
from app.services.correction.inferred.observe import heaped_cohorts
from app.services.correction.method import Estimate, starts_from_exposures
from app.services.lexis import Dataset, Floats, Mask, Notice, Sex, quotient
from app.services.plausibility import findings

# A cohort that moves by less than this has been left alone.
_NEGLIGIBLE = 0.001
# The first year of birth that the wars made uneven.
_FIRST_SWING = 1915


def review(data: Dataset, sex: Sex, raw: Floats, estimate: Estimate) -> tuple[Checks, tuple[Notice, ...]]:
    deaths, contradicted = data.series[sex].deaths, _on_contradicted_births(data, estimate)
    checks = check_table(data.grid, deaths, raw, estimate.exposure, contradicted, heaped_cohorts(data))
    doubts = findings(data)
    if doubts and checks.verdict != "worse":
        # Even cohorts are no comfort in numbers that cannot be right.
        checks = replace(checks, verdict="unknown", stripes_raw=None, stripes=None)
    unmoved = [] if doubts else nothing_left(data, raw, estimate.exposure, estimate.sources)
    notices = (*(doubt.notice for doubt in doubts), *dating_notices(data), *_worsening_notices(checks))
    return replace(checks, summary=" ".join([*unmoved, summarise(checks, doubts)])), notices


def nothing_left(data: Dataset, raw: Floats, corrected: Floats, sources: NDArray[np.str_]) -> list[str]:
    """Words for exposures that came corrected, so that a result of no change is not taken for a failure."""
    if not starts_from_exposures(data) or data.exposures_protocol == "v5":
        return []
    if data.exposures_protocol == "v6" and (sources == "none").all():
        return []
    grid = data.grid
    change = quotient(grid.cohort_sums(np.abs(corrected - raw)), grid.cohort_sums(raw))
    moved = grid.cohorts[change >= _NEGLIGIBLE]
    if (moved >= _FIRST_SWING).any():
        return []
    return [describe_nothing_left(int(moved.max()) if len(moved) else None)]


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
    return (Notice("correction_worsens", f"{describe_verdict(checks)} {IF_WORSE}"),)
