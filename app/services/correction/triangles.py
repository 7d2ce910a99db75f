"""`triangles`: death rates constant on Lexis triangles (Boumezoued, Hoffmann and Jeunesse 2018, algorithm 1).

Equations 8 and 9 say one thing: of the people who enter a triangle, the share who leave it alive is the mean
of exp(-mu * time spent in it) over their birthdays v, whose density is that of births tilted by exp(-H v).
"""

from dataclasses import dataclass

import numpy as np

from app.services.births import birthdays, month_edges
from app.services.correction.contradiction import judge_births
from app.services.correction.coverage import triangle_notices
from app.services.correction.exposures import hmd_exposures, next_year, territory_ratio
from app.services.correction.method import ALL_SHAPES, Estimate, Method, MethodOptions, Triangles
from app.services.lexis import Dataset, Floats, Grid, Mask, Notice, Sex, quotient
from app.services.scopes import Scope
from app.services.spans import describe_runs

# Births are even within a month, which two Gauss points integrate to 1e-8 at any human death rate.
_GAUSS_POINTS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
_MOST_STEPS = 30
# Newton's next step would be about the square of this.
_LAST_STEP = 1e-6
# Beyond this hazard the equation is that of a triangle which nobody leaves alive.
_LARGEST_HAZARD = 50.0
# A gap from version 6 of this size, in a quarter of the years, is warned of.
_LARGEST_DRIFT = 0.05
_FEWEST_DEATHS = 10


@dataclass(frozen=True, eq=False)
class _Solved:
    """NaN where a triangle has no data or no solution; `stuck` marks those where Newton ran out of steps."""

    hazard: Floats
    exposure: Floats
    stuck: Mask


def _solve(
    born: Floats, birthday: Floats, tilt: Floats, spent: Floats, entering: Floats, deaths: Floats
) -> _Solved:
    """A row of triangles. `born`, `birthday` and the time `spent` are `[triangle, date of birth]`."""
    unknown = np.full(len(deaths), np.nan)
    solved = _Solved(unknown, unknown.copy(), np.zeros(len(deaths), dtype=bool))
    solved.exposure[(entering == 0) & (deaths == 0)] = 0.0
    live = np.flatnonzero((entering > deaths) & np.isfinite(born[:, 0]))
    spent, dying = spent[live], deaths[live] / entering[live]
    share = born[live] * np.exp(-np.clip(tilt[live, None], -300, 300) * birthday[live])
    share /= share.sum(axis=1, keepdims=True)
    timed = share * spent
    mean_time, wanted = timed.sum(axis=1), np.log1p(-np.minimum(dying, 1 - 1e-15))
    # Log survival is convex in the hazard, so from this start Newton climbs to the root and never passes it.
    hazard = np.minimum(-wanted / mean_time, _LARGEST_HAZARD)
    unsettled = np.ones(len(live), dtype=bool)
    for _ in range(_MOST_STEPS):
        lost = np.expm1(-hazard[:, None] * spent)
        died = np.maximum(np.vecdot(share, lost), 1e-15 - 1)
        step = (np.log1p(died) - wanted) * (1 + died) / np.maximum(mean_time + np.vecdot(timed, lost), 1e-15)
        hazard = np.clip(hazard + step, 0.0, _LARGEST_HAZARD)
        unsettled = (np.abs(step) > _LAST_STEP * (1 + hazard)) & (hazard < _LARGEST_HAZARD)
        if not unsettled.any():
            break
    found = ~unsettled & (hazard < _LARGEST_HAZARD)
    time_each = np.divide(dying, hazard, out=mean_time, where=hazard > 0)
    solved.hazard[live[found]] = hazard[found]
    solved.exposure[live[found]] = (entering[live] * time_each)[found]
    solved.stuck[live] = unsettled
    return solved


def _recurse(data: Dataset, sex: Sex, deaths: Triangles) -> tuple[Floats, Floats, Mask]:
    """The exposures of lower and upper triangles, NaN where they are not solved, and the cells left stuck."""
    grid, counts = data.grid, data.series[sex]
    assert data.births is not None
    assert counts.population_start is not None
    assert counts.population_end is not None
    edges = month_edges(grid.birth_years)
    birthday = (edges[:, :-1, None] + np.diff(edges)[:, :, None] * _GAUSS_POINTS).reshape(len(edges), -1)
    born = np.repeat(data.births.of(grid.birth_years), len(_GAUSS_POINTS), axis=1)
    lower, upper = np.full((2, *grid.size), np.nan)
    stuck = np.zeros(grid.size, dtype=bool)
    tilt, years = np.zeros(len(born)), grid.year_span.length
    for row in range(grid.single_ages.stop):
        first = int(grid.cohort_index[row, 0])
        older, younger = slice(first, first + years), slice(first + 1, first + years + 1)
        d_lower, v = deaths.deaths_lower[row], birthday[younger]
        below = _solve(born[younger], v, tilt[younger], 1 - v, counts.population_end[row] + d_lower, d_lower)
        # A cohort that was not seen the year before is taken to have met this year's lower hazard.
        earlier = np.append(np.nan, below.hazard[:-1])
        earlier = np.nan_to_num(np.where(np.isnan(earlier), below.hazard, earlier))
        v, start = birthday[older], counts.population_start[row]
        above = _solve(born[older], v, tilt[older] - earlier, v, start, deaths.deaths_upper[row])
        tilt[older] += np.nan_to_num(above.hazard - earlier)
        lower[row], upper[row], stuck[row] = below.exposure, above.exposure, below.stuck | above.stuck
    return lower, upper, stuck


def _triangles(data: Dataset, sex: Sex, _options: MethodOptions) -> Estimate:
    grid = data.grid
    born = birthdays(data.births, grid.birth_years)
    period, v6 = hmd_exposures(data, sex, born)
    lower, upper, stuck = _recurse(data, sex, v6)
    cohort = lower + next_year(upper) * territory_ratio(data, sex)
    has_lower, has_upper = grid.spread(born.counted[1:]), grid.spread(born.counted[:-1])
    unsolved = has_lower & np.isnan(lower) & np.isfinite(v6.exposure_lower)
    unsolved |= has_upper & np.isnan(upper) & np.isfinite(v6.exposure_upper)
    lower, upper, cohort = (
        np.where(np.isnan(exact), formula, exact)
        for exact, formula in (
            (lower, v6.exposure_lower),
            (upper, v6.exposure_upper),
            (cohort, v6.exposure_cohort()),
        )
    )
    period[grid.single_ages] = (lower + upper)[grid.single_ages]
    return Estimate(
        period,
        np.where(born.counted[1:], "births", "none"),
        triangles=Triangles(v6.deaths_lower, v6.deaths_upper, lower, upper, lambda: cohort),
        birthdays=born,
        warnings=judge_births(data).notices_used()
        + triangle_notices(grid, born)
        + _notices(grid, unsolved & ~stuck, stuck)
        + _drift_notices(grid, np.where(has_upper, upper, np.nan), v6),
        details={"converged": not stuck.any()} | judge_births(data).of_sent_births().details(set_aside=False),
    )


def _notices(grid: Grid, extinct: Mask, stuck: Mask) -> tuple[Notice, ...]:
    causes = (
        ("no_survivors", "No finite death rate fits a triangle that nobody leaves alive, as", extinct),
        ("not_converged", "The equation for the death rate did not converge", stuck),
    )
    return tuple(
        Notice(
            code,
            f"{cause} in {grid.describe(cells)}. Those triangles have the v6 exposure.",
            scope=grid.scope_of(cells),
        )
        for code, cause, cells in causes
        if cells.any()
    )


def _drift_notices(grid: Grid, upper: Floats, v6: Triangles) -> tuple[Notice, ...]:
    """The tilt H adds up every gap between the two triangles' hazards, real or not, so it runs away."""
    gap = np.where(v6.deaths_upper >= _FEWEST_DEATHS, quotient(v6.exposure_upper, upper) - 1, np.nan)
    seen = np.isfinite(gap).any(axis=1)
    typical = np.nanquantile(np.abs(gap[seen]), 0.75, axis=1) if seen.any() else np.zeros(0)
    drifted = typical > _LARGEST_DRIFT
    if not drifted.any():
        return ()
    ages, widest = describe_runs(grid.ages[seen][drifted]), typical.max()
    message = (
        f"At ages {ages} the two Lexis triangles drift apart. In a quarter of the years, the upper one's "
        f"death rate differs from that of method v6 by over {_LARGEST_DRIFT:.0%} ({widest:.0%} at the worst "
        "age), and the lower one's the other way. Period rates are hardly affected. For triangles at those "
        "ages, use method=v6."
    )
    return (Notice("triangles_drift", message, scope=Scope.of(ages=grid.ages[seen][drifted])),)


TRIANGLES = Method(
    name="triangles",
    version=1,
    summary="Solves, age by age, for death rates that are constant on Lexis triangles.",
    reference="Boumezoued, Hoffmann and Jeunesse (2018), proposition 1 and algorithm 1",
    estimate=_triangles,
    needs=("triangles", "population", "births"),
    shapes=ALL_SHAPES,
)
