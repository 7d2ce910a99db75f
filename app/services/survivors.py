"""Counts the old from their deaths: extinct cohorts, and survivor ratios for those who are still alive.

Row r is the age `first_age` + r. `alive[r, t]` people start year t, `leaving[r, t]` of them die in it, and
the rest are `alive[r + 1, t + 1]`, so `alive` has one column more. With deaths by triangle these are people
on 1 January. With deaths by square they are those who reach the age during the year.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import expit

from app.errors import BadInput
from app.services.lexis import Floats
from app.services.spans import describe_runs

FEWEST_YEARS = 3
NEARLY_NOBODY_FROM = 100

# Thatcher, Kannisto and Andreev (2002): five years of deaths, and the five cohorts before.
_YEARS = _COHORTS = 5
_ALWAYS_DEATHS_FROM, _LAST_AGE = 75, 120
# A Kannisto curve typical of recent national tables, and shifts of its logit that span all others.
_LOGIT_AT_100, _SLOPE = -0.2, 0.125
_SHIFTS = np.linspace(1.0, -1.0, 21)
# A ratio that rests on fewer deaths is so unsure that the typical curve does better.
_FEWEST_DEATHS = 20
_LARGEST_FACTOR = 4.0
_HALVINGS = 40


def _typical_survival(ages: Floats, shift: float = 0.0) -> Floats:
    """The share of those at the first age who reach each of the ages."""
    hazard = expit(_LOGIT_AT_100 + shift + _SLOPE * (ages[:-1] - 100))
    return np.asarray(np.exp(-np.append(0.0, np.cumsum(hazard))))


def without_gaps(deaths: Floats, first_age: int) -> Floats:
    """A blank at the highest ages is no death. Any other is filled in from the years around it."""
    ages = first_age + np.arange(len(deaths))
    oldest = ages[:, None] >= NEARLY_NOBODY_FROM
    filled = np.where(oldest & np.isfinite(deaths).any(axis=0), np.nan_to_num(deaths), deaths)
    if (absent := np.isnan(filled).all(axis=1) & (ages >= _ALWAYS_DEATHS_FROM)).any():
        raise BadInput(
            "too_little_data",
            "Counting the old from their deaths needs the deaths at every age, but no year has them all at "
            f"age {describe_runs(ages[absent])}. Where nobody died, write 0.",
        )
    years = np.arange(deaths.shape[1])
    for row in filled:
        known = np.isfinite(row)
        row[:] = np.interp(years, years[known], row[known]) if known.any() else 0.0
    return filled


def to_end_of_life(deaths: Floats, first_age: int, is_open: bool = True) -> Floats:
    """The deaths, carried on by single age to an age that nobody passes.

    Each cohort takes a part of the open group by its deaths just before it, and by the Kannisto curve that
    explains the group's deaths over all years. Without an open group, the curve is the one that explains how
    fast the cohorts' deaths fall off at the last ages.
    """
    singles = deaths[: len(deaths) - is_open]
    open_age, seen = first_age + len(singles), min(_YEARS, len(singles))
    ages = np.arange(open_age - seen, max(_LAST_AGE, open_age) + 2, dtype=np.float64)
    width, years = len(ages) - 1 - seen, deaths.shape[1]
    # The first year stands in for those before it, and a trace keeps a group of deaths from having no cohort.
    earlier = np.pad(singles[-seen:] + 1e-6, ((0, 0), (seen + width, 0)), mode="edge")
    entering = sum(earlier[row, row : row + width + years] for row in range(seen))
    sizes = sliding_window_view(entering, years)[:0:-1]

    def dying(shift: float) -> Floats:
        return -np.diff(_typical_survival(ages, shift))

    def expected(shift: float) -> Floats:
        return np.asarray(sizes * (dying(shift)[seen:] / dying(shift)[:seen].sum())[:, None])

    if is_open:
        totals = [expected(shift).sum() for shift in _SHIFTS]
        spread = expected(float(np.interp(deaths[-1].sum(), totals, _SHIFTS)))
        return np.vstack([singles, spread * deaths[-1] / spread.sum(axis=0)])
    steps = min(seen, years) - 1
    fall = singles[-1, steps:].sum() / max(singles[-1 - steps, : years - steps].sum(), 1.0)
    falls = [dying(shift)[seen - 1] / dying(shift)[seen - 1 - steps] for shift in _SHIFTS]
    return np.vstack([singles, expected(float(np.interp(fall, falls, _SHIFTS)))])


def leaving_by_triangles(deaths: Floats, lower: Floats) -> Floats:
    """Each 1 January cohort's deaths. Where `lower` ends or is NaN, a square's deaths are halved."""
    in_lower = deaths / 2
    np.copyto(in_lower[: len(lower)], lower, where=np.isfinite(lower))
    leaving: Floats = deaths - in_lower
    leaving[:-1] += in_lower[1:]
    return leaving


def count_back(leaving: Floats, survivors: Floats, counted: Floats | None = None) -> Floats:
    """`alive`, from the `survivors` of the last year. `counted` takes over where deaths are NaN."""
    alive = np.zeros((len(leaving) + 1, leaving.shape[1] + 1))
    alive[:-1, -1] = survivors
    for row in reversed(range(len(leaving))):
        alive[row, :-1] = alive[row + 1, 1:] + leaving[row]
        if counted is not None:
            np.copyto(alive[row], counted[row], where=np.isnan(alive[row]))
    return alive[:-1]


def by_survivor_ratios(leaving: Floats, first_age: int, from_row: int, total: float) -> Floats:
    """The survivors of the last year, from a row after the first; NaN in the rows before it.

    They are a cohort's recent deaths, times the ratio of survivors to such deaths in the cohorts before it,
    times the one factor that makes them add up to `total`. If that is NaN, the factor is 1.
    """
    rows, years = leaving.shape
    span = min(_YEARS, (years + 1) // 2, from_row)
    cohorts = min(_COHORTS, years - span)
    typical = _typical_survival(first_age + np.arange(float(rows)))
    padded = np.vstack([leaving, np.zeros((cohorts, years))])
    terms = []
    for row in reversed(range(from_row, rows)):
        recent = [
            sum(padded[row - back, years - lag - back] for back in range(1, span + 1))
            for lag in range(cohorts + 1)
        ]
        died_since = sum(
            padded[row + step, years - lag + step] for lag in range(1, cohorts + 1) for step in range(lag)
        )
        terms.append((row, recent[0], sum(recent[1:]), died_since))

    def survivors(factor: float) -> Floats:
        alive = np.zeros(rows + cohorts)
        for row, own, theirs, died_since in terms:
            if theirs >= _FEWEST_DEATHS:
                ratio = (alive[row + 1 : row + 1 + cohorts].sum() + died_since) / theirs
            else:
                ratio = typical[row] / (typical[row - span] - typical[row])
            alive[row] = factor * ratio * own
        return alive[:rows]

    found = survivors(1.0)
    if total > 0 and found.sum() > 0:
        low, high = 1 / _LARGEST_FACTOR, _LARGEST_FACTOR
        for _ in range(_HALVINGS):
            factor = (low * high) ** 0.5
            found = survivors(factor)
            low, high = (factor, high) if found.sum() < total else (low, factor)
    found[:from_row] = np.nan
    return found
