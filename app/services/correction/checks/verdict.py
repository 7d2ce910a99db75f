"""Whether a correction made a table's cohorts more even, and what is left."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from app.services.correction.checks.uneven import UnevenCohort, find_seams, uneven_cohorts
from app.services.correction.stripes import SHARED_NOISE, Kinks, bends, kinks_of
from app.services.lexis import Floats, Grid, Mask

# Raise it whenever the checks of the same table come out otherwise: it is part of every result's key.
CHECKS_VERSION = 3

Verdict = Literal["improved", "unchanged", "worse", "unknown"]

_FEWEST_COHORTS = 5
# The stripes have changed if they move by this much, and by this many standard errors.
_SMALLEST_CHANGE, _SIGNIFICANT = 0.0005, 2.0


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


def check_table(
    grid: Grid, deaths: Floats, raw: Floats, corrected: Floats, contradicted: Mask, heaped: Mask
) -> Checks:
    """The masks go by `grid.cohorts`, and only serve to name causes. `review` adds the summary."""
    (bend_raw, weight_raw), (bend, weight) = bends(grid, deaths, raw), bends(grid, deaths, corrected)
    weight = np.minimum(weight, weight_raw)
    before, after = kinks_of(grid, bend_raw, weight), kinks_of(grid, bend, weight)
    remaining = uneven_cohorts(after, find_seams(grid, deaths, corrected, bend, weight), contradicted, heaped)
    stripes_raw, stripes = before.stripes(), after.stripes()
    if stripes_raw is None or stripes is None or after.precise.sum() < _FEWEST_COHORTS:
        return Checks("unknown", None, None, remaining, "")
    verdict: Verdict = "unchanged"
    if abs(stripes - stripes_raw) >= _SMALLEST_CHANGE and _is_beyond_chance(before, after):
        verdict = "improved" if stripes < stripes_raw else "worse"
    return Checks(verdict, stripes_raw, stripes, remaining, "")


def _is_beyond_chance(before: Kinks, after: Kinks) -> bool:
    counted = after.precise
    change = np.sum(after.size[counted] ** 2 - before.size[counted] ** 2)
    moved = (after.size - before.size)[counted]
    variance = SHARED_NOISE * np.sum((2 * moved * after.sd[counted]) ** 2)
    return bool(abs(change) > _SIGNIFICANT * np.sqrt(variance))
