"""Every correction ends here, whatever its method: it gets its checks, and warnings of what they find."""

from dataclasses import replace

import numpy as np

from app.services.correction.checks.dating import dating_notices
from app.services.correction.checks.verdict import Checks, check_table
from app.services.correction.contradiction import judge_births
from app.services.correction.inferred.observe import heaped_cohorts
from app.services.correction.method import Estimate, starts_from_exposures
from app.services.lexis import Dataset, Floats, Mask, Notice, Sex, quotient

# A correction that moves no cohort by this much has found nothing to do.
_NEGLIGIBLE = 0.001
_NOTHING_TO_CORRECT = (
    "There was nothing left to correct, because these exposures already allow for uneven births. To see the "
    "effect of the correction, send the population on 1 January (HMD's Population.txt) with the deaths."
)


def review(data: Dataset, sex: Sex, raw: Floats, estimate: Estimate) -> tuple[Checks, tuple[Notice, ...]]:
    deaths, contradicted = data.series[sex].deaths, _on_contradicted_births(data, estimate)
    checks = check_table(data.grid, deaths, raw, estimate.exposure, contradicted, heaped_cohorts(data))
    if _had_nothing_to_correct(data, raw, estimate):
        checks = replace(checks, summary=f"{_NOTHING_TO_CORRECT} {checks.summary}")
    return checks, dating_notices(data) + _worsening_notices(checks)


def _had_nothing_to_correct(data: Dataset, raw: Floats, estimate: Estimate) -> bool:
    if not starts_from_exposures(data) or data.exposures_protocol == "v5":
        return False
    if data.exposures_protocol == "v6" and (estimate.sources == "none").all():
        return False
    moved = quotient(data.grid.cohort_sums(np.abs(estimate.exposure - raw)), data.grid.cohort_sums(raw))
    return not (moved >= _NEGLIGIBLE).any()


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
