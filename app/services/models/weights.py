"""Which cells a likelihood counts, and what keeps its maximum finite where deaths are few."""

from dataclasses import dataclass

import numpy as np

from app.services.lexis import Floats, Grid, Mask, Notice, quotient
from app.services.models.fit import Experience, Terms
from app.services.spans import describe_runs

# Deaths lent to an age, year or cohort whose term would otherwise be minus infinity.
_TRACE = 1e-3
# Deaths lent to an age whose free loading would otherwise hang on a single year.
_HALF = 0.5
# With fewer deaths than this, an age's trend has a standard error above a fifth of its level.
FEW_DEATHS = 25


@dataclass(frozen=True, eq=False)
class PaddedDeaths:
    """`years` marks those whose terms rest on lent deaths."""

    deaths: Floats
    years: Mask
    warnings: tuple[Notice, ...]


def cohort_totals(grid: Grid, cells: Floats | Mask) -> Floats:
    """Sums along the diagonals; to a model an open age group is one more age."""
    return np.asarray(np.bincount(grid.cohort_index.ravel(), cells.ravel()), dtype=np.float64)


def weighted_cells(experience: Experience, clip: int, indexes: int) -> tuple[Mask, tuple[Notice, ...]]:
    """The cells with a rate, outside the `clip` first and last cohorts, in years that fix their indexes."""
    grid = experience.grid
    # Cohorts are counted from the first year with data to the last: a year left out must not use up `clip`.
    cohorts = grid.cohort_index[:, experience.known.any(axis=0)]
    first, last = cohorts.min(initial=grid.cohort_span.length), cohorts.max(initial=0)
    inside = (grid.cohort_index >= first + clip) & (grid.cohort_index <= last - clip)
    used = inside & experience.known
    used &= used.sum(axis=0) >= indexes
    clipped = ~inside & experience.known.any(axis=0)
    lost = ~used & ~clipped & experience.included
    if not lost.any():
        return used, ()
    message = f"The fit gives no weight to {grid.describe(lost)}: the data there is missing or empty."
    return used, (Notice("cells_left_out", message),)


def padded_deaths(grid: Grid, deaths: Floats, at_risk: Floats, shape: Terms, free: bool) -> PaddedDeaths:
    """The deaths to maximise on. They are the real ones unless a whole age, year or cohort lacks any."""
    dying, alive = deaths > 0, at_risk > 0
    years_with_deaths = dying.sum(axis=1)
    ages = np.zeros(grid.age_span.length)
    if shape.ax is not None:
        ages[alive.any(axis=1) & (years_with_deaths == 0)] = _TRACE
    if free:
        ages[years_with_deaths == 1] = _HALF
    years = alive.any(axis=0) & (dying.sum(axis=0) < len(shape.kt))
    cohorts = np.zeros(grid.cohort_span.length, dtype=bool)
    if shape.gc is not None:
        cohorts = (cohort_totals(grid, dying) == 0) & (cohort_totals(grid, alive) > 0)

    warnings = []
    if free and (thin := alive.any(axis=1) & (deaths.sum(axis=1) < FEW_DEATHS)).any():
        message = (
            f"Ages {describe_runs(grid.ages[thin])} have under {FEW_DEATHS} deaths in all, so their rates "
            "of improvement (bx), and any forecast for them, are mostly noise."
        )
        warnings.append(Notice("few_deaths", message))
    lacking = {"ages": grid.ages[ages > 0], "years": grid.years[years], "cohorts": grid.cohorts[cohorts]}
    if named := [f"{name} {describe_runs(values)}" for name, values in lacking.items() if values.size]:
        lent = (
            quotient(ages, at_risk.sum(axis=1))[:, None]
            + quotient(_TRACE * years, at_risk.sum(axis=0))
            + grid.spread(quotient(_TRACE * cohorts, cohort_totals(grid, at_risk)))
        )
        deaths = _lending(deaths, at_risk, np.nan_to_num(lent))
        message = (
            f"There are too few deaths to estimate a term for {'; '.join(named)}. Each was lent a fraction "
            "of a death to keep its term finite. The likelihood reported is that of the real deaths."
        )
        warnings.append(Notice("terms_without_deaths", message))
    return PaddedDeaths(deaths, years, tuple(warnings))


def steadied_deaths(grid: Grid, padded: PaddedDeaths, at_risk: Floats) -> PaddedDeaths | None:
    """For a free loading that runs away by driving empty cells to a rate of 0. With some deaths in every
    cell the maximum is finite, so each age with an empty cell is lent half a death, spread over its years."""
    sparse = ((padded.deaths == 0) & (at_risk > 0)).any(axis=1)
    if not sparse.any():
        return None
    lent = quotient(_HALF * sparse, at_risk.sum(axis=1), 0.0)[:, None]
    message = (
        f"Deaths are so sparse at ages {describe_runs(grid.ages[sparse])} that no maximum of the likelihood "
        "was found. Each of those ages was lent half a death, and the fit then converged. The likelihood "
        "reported is that of the real deaths."
    )
    warnings = (*padded.warnings, Notice("sparse_deaths", message))
    return PaddedDeaths(_lending(padded.deaths, at_risk, lent), padded.years, warnings)


def _lending(deaths: Floats, at_risk: Floats, rate: Floats) -> Floats:
    more: Floats = deaths + np.minimum(rate, 0.1) * np.maximum(at_risk - deaths, 0.0)
    return more
