"""The cohorts whose death rates still stand apart from their neighbours', and the likely cause of each."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from app.services.correction.stripes import AGES, Kinks
from app.services.lexis import Floats, Grid, Mask, quotient

Cause = Literal["ages_heaped", "seam", "births_contradicted", "unknown"]

# A kink or a seam is named if it is this large, and this many standard errors from none.
_SMALLEST, _SIGNIFICANT = 0.015, 4.0
# The part of a cohort that must appear or vanish at a seam, beyond what its neighbours gain or lose.
_SMALLEST_LEAK = 0.01
_DECADE = 10


@dataclass(frozen=True)
class UnevenCohort:
    """`size` is how far its rates lie above its neighbours': -0.04 is 4% below.

    At a seam it is how far they jump, and `age` is where.
    """

    cohort: int
    size: float
    cause: Cause
    age: int | None = None


@dataclass(frozen=True)
class Seam:
    age: int
    jump: float


def uneven_cohorts(
    kinks: Kinks, seams: dict[int, Seam], contradicted: Mask, heaped: Mask
) -> tuple[UnevenCohort, ...]:
    """`seams` are by position in `kinks.cohorts`, and so are the two masks."""
    found = []
    kinked = kinked_positions(kinks)
    for position in sorted(kinked | set(seams)):
        cohort, size, seam = int(kinks.cohorts[position]), float(kinks.size[position]), seams.get(position)
        if position in kinked and contradicted[position]:
            found.append(UnevenCohort(cohort, size, "births_contradicted"))
        elif position in kinked and (heaped[position] or _recurs_by_decade(kinks, position)):
            found.append(UnevenCohort(cohort, size, "ages_heaped"))
        elif seam is not None:
            found.append(UnevenCohort(cohort, seam.jump, "seam", seam.age))
        elif _is_round_year_after_heaping(cohort, found):
            found.append(UnevenCohort(cohort, size, "ages_heaped"))
        else:
            found.append(UnevenCohort(cohort, size, "unknown"))
    return tuple(found)


def kinked_positions(kinks: Kinks) -> set[int]:
    """An error in one cohort bends each neighbour half as far the other way. Those echoes are left out."""
    size = np.nan_to_num(kinks.size)
    bar = np.maximum(_SMALLEST, _SIGNIFICANT * np.nan_to_num(kinks.sd, nan=np.inf))
    unexplained, kinked = np.pad(size, 1), set()
    for position in sorted(np.flatnonzero(np.abs(size) > bar).tolist(), key=lambda at: -abs(size[at])):
        if unexplained[position + 1] * np.sign(size[position]) > bar[position]:
            kinked.add(position)
            unexplained[[position, position + 2]] += unexplained[position + 1] / 2
    return kinked


def _recurs_by_decade(kinks: Kinks, position: int) -> bool:
    """Rounded ages bend every tenth cohort alike, for as long as people round."""
    decades = [at for at in position + _DECADE * np.array([-2, -1, 1, 2]) if 0 <= at < len(kinks.size)]
    along = kinks.size[decades] * np.sign(kinks.size[position])
    bar = np.maximum(abs(kinks.size[position]) / 3, _SIGNIFICANT * kinks.sd[decades])
    return bool((along > bar).sum() >= 2)


def _is_round_year_after_heaping(cohort: int, earlier: list[UnevenCohort]) -> bool:
    """Rounding dies out last at the roundest years of birth."""
    lately = [one for one in earlier if one.cause == "ages_heaped" and one.cohort >= cohort - 2 * _DECADE]
    return cohort % _DECADE == 0 and len(lately) >= 2


def find_seams(grid: Grid, deaths: Floats, exposure: Floats, bend: Floats, weight: Floats) -> dict[int, Seam]:
    """Where a cohort's count changes by more than its deaths, and its rates jump there to match.

    That happens where the counts pass from one source to another, such as from censuses to the deaths of
    extinct cohorts at age 80. Migrants also change a count, but they bring their deaths with them.
    """
    ages = grid.age_span.overlap(AGES)
    if ages is None:
        return {}
    rows = grid.age_span.slice_of(ages)
    leak = grid.by_cohort(_leaks(deaths, exposure))[rows]
    # Few cohorts leak at all.
    leaking = np.flatnonzero((np.abs(leak) > _SMALLEST_LEAK).any(axis=0))
    leak = leak.take(leaking, axis=1)
    total, weights = (
        grid.by_cohort(cells, 0.0)[rows].take(leaking, axis=1) for cells in (bend * weight, weight)
    )
    weight_before, total_before = np.cumsum(weights, axis=0) - weights, np.cumsum(total, axis=0) - total
    weight_after, total_after = weights.sum(axis=0) - weight_before, total.sum(axis=0) - total_before
    with np.errstate(divide="ignore", invalid="ignore"):
        jump = total_after / weight_after - total_before / weight_before
        sd = np.sqrt(1 / np.abs(weight_before) + 1 / np.abs(weight_after))
        matched = (np.abs(jump) > np.maximum(_SMALLEST, _SIGNIFICANT * sd)) & (jump * leak < 0)
    evidence = np.where(matched & (np.abs(leak) > _SMALLEST_LEAK), np.abs(leak), 0.0)
    seams: dict[int, Seam] = {}
    for column in sorted(
        np.flatnonzero(evidence.any(axis=0)).tolist(), key=lambda at: -evidence[:, at].max()
    ):
        row, position = int(evidence[:, column].argmax()), int(leaking[column])
        seam = Seam(ages.first + row, float(jump[row, column]))
        beside = [seams[at] for at in (position - 1, position + 1) if at in seams]
        if not any(other.jump * seam.jump < 0 for other in beside):
            seams[position] = seam
    return seams


def _leaks(deaths: Floats, exposure: Floats) -> Floats:
    """The share by which each cell's cohort grew in the year before, deaths apart, less its neighbours'."""
    growth = np.full(exposure.shape, np.nan)
    died = (deaths[1:, 1:] + deaths[:-1, :-1]) / 2
    growth[1:, 1:] = quotient(exposure[1:, 1:] + died, exposure[:-1, :-1]) - 1
    leak = np.full(exposure.shape, np.nan)
    leak[1:-1] = growth[1:-1] - (growth[:-2] + growth[2:]) / 2
    return leak
