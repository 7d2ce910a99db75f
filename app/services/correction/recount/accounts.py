"""The accounts of each diagonal: by how much its count falls in a year, against how much its deaths explain.

In a closed population the two agree. The exposures allow for birthdays already, so that a diagonal's deaths
and its count are of the same people.
"""

from dataclasses import dataclass, replace

import numpy as np

from app.services.births import Birthdays
from app.services.correction.exposures import even_birthdays, raw_exposure
from app.services.correction.recount.nearby import bell_sums
from app.services.correction.split import deaths_in_lower_triangle
from app.services.lexis import Counts, Dataset, Floats, Grid, Sex, quotient
from app.services.spans import Span

# A death in a square does not say which of two cohorts it left. This is the variance it adds to the accounts.
_NOISE_OF_A_DEATH = 1 / 3
# From this age lives are so short that the deaths of an open group tell how many entered it.
_ENTRANTS_KNOWN_FROM, _ENTRANTS_SD, _ENTRANTS_SMOOTHED_YEARS = 95, 0.07, 4.0
# Rough death rates of open groups, and so how long people stay in them. Only a group's growth needs this.
_OPEN_AGES, _OPEN_RATES = (95, 100, 105), (0.33, 0.47, 0.7)


@dataclass(frozen=True, eq=False)
class Accounts:
    """Matrices on `grid`, which holds single ages only.

    `leak` is the number of people who appear in a cell's diagonal in the year after it, deaths apart, and
    `noise` is the variance that chance gives that. Both are NaN where the next year is not known.
    """

    grid: Grid
    count: Floats
    deaths: Floats
    leak: Floats
    noise: Floats

    def from_here_on(self, cells: Floats) -> Floats:
        """The sum of each cell and the later ones of its diagonal, over those whose leak is known."""
        sums = np.where(np.isfinite(self.leak) & np.isfinite(cells), cells, 0.0)
        for age, next_age in zip(sums[-2::-1, :-1], sums[:0:-1, 1:], strict=True):
            age += next_age
        return sums

    def from_age(self, age: int) -> "Accounts | None":
        """The part from `age` up; None if that has no two ages."""
        ages = Span(max(age, self.grid.age_span.first), self.grid.age_span.last)
        if ages.first >= ages.last:
            return None
        rows = self.grid.age_span.slice_of(ages)
        matrices = (self.count, self.deaths, self.leak, self.noise)
        return Accounts(self.grid.window(ages, None), *(cells[rows] for cells in matrices))


def accounts_from(
    age: int, grid: Grid, counts: Counts, exposure: Floats, born: Birthdays | None
) -> Accounts | None:
    """From `age` up; None if the data has no two such ages and years. `born` is needed for triangles."""
    first, last = max(age, grid.age_span.first), grid.single_age_span.last
    if first >= last or grid.year_span.length < 2:
        return None
    part = grid.window(Span(first, last), None)
    count, deaths = grid.cut(exposure, part), grid.cut(counts.deaths, part)
    leak, noise = np.full(part.size, np.nan), np.full(part.size, np.nan)
    died = (deaths[:-1, :-1] + deaths[1:, 1:]) / 2
    leak[:-1, :-1], noise[:-1, :-1] = count[1:, 1:] - count[:-1, :-1] + died, _NOISE_OF_A_DEATH * died
    if born is not None and counts.deaths_lower is not None:
        exact = _leak_by_triangles(grid, part, counts, born)
        known = np.isfinite(exact)
        np.copyto(leak[:-1, :-1], exact, where=known)
        np.copyto(noise[:-1, :-1], 0.0, where=known)
    if grid.is_open and last + 1 >= _ENTRANTS_KNOWN_FROM:
        entrants, noise[-1, :-1] = _entrants(deaths, counts.deaths[-1], last + 1)
        leak[-1, :-1] = entrants + deaths[-1, :-1] / 2 - count[-1, :-1]
    return Accounts(part, count, deaths, leak, noise)


def under_even_birthdays(accounts: Accounts, data: Dataset, sex: Sex) -> Accounts:
    """The raw exposure's accounts by version 5's formula. They balance if it was built from the deaths."""
    grid, counts = data.grid, data.series[sex]
    count, deaths = grid.cut(raw_exposure(data, sex), accounts.grid), accounts.deaths
    # Deaths must be split as they were for the exposure: halves would make uneven cohorts seem miscounted.
    split = counts.deaths_lower
    if counts.population_start is not None:
        split = deaths_in_lower_triangle(data, sex, even_birthdays(data))
    lower = deaths / 2
    if split is not None:
        lower = np.where(np.isnan(given := grid.cut(split, accounts.grid)), lower, given)
    upper = deaths - lower
    of_cohort, late = upper[:-1] + lower[1:], (lower - upper) / 6
    died = (of_cohort[:, :-1] + of_cohort[:, 1:]) / 2 + late[:-1, :-1] - late[1:, 1:]
    leak = accounts.leak + accounts.count - count
    leak[:-1, :-1] = count[1:, 1:] - count[:-1, :-1] + died
    return replace(accounts, count=count, leak=leak)


def _leak_by_triangles(grid: Grid, part: Grid, counts: Counts, born: Birthdays) -> Floats:
    """Each year of birth's own accounts, which chance does not touch, mixed as the exposure mixes them."""
    assert counts.population_start is not None
    assert counts.population_end is not None
    assert counts.deaths_lower is not None
    start, end, deaths, lower = (
        grid.cut(cells, part)
        for cells in (counts.population_start, counts.population_end, counts.deaths, counts.deaths_lower)
    )
    of_cohort = end[1:] - start[:-1] + (deaths - lower)[:-1] + lower[1:]
    first = part.cohort_span.first - grid.cohort_span.first
    b_lower, b_upper = (cells[:-1, :-1] for cells in part.spread_to_triangles(born.mean[first:]))
    mixed: Floats = b_upper * of_cohort[:, :-1] + (1 - b_lower) * of_cohort[:, 1:]
    return mixed


def _entrants(deaths: Floats, open_deaths: Floats, open_age: int) -> tuple[Floats, Floats]:
    """Those who enter the open group between each year's middle and the next's, and the variance of that.

    Over the years they replace its dead and make it grow, and each cohort's part goes by its own last deaths.
    The group's count is not used, since it is the least sound of all.
    """
    growth = np.diff(open_deaths) / np.interp(open_age, _OPEN_AGES, _OPEN_RATES)
    last_deaths = deaths[-1, :-1].copy()
    last_deaths[1:] += deaths[-2, :-2]
    last_deaths[0] += deaths[-2, 0]
    needed = (open_deaths[:-1] + open_deaths[1:]) / 2 + growth
    per_death = np.maximum(quotient(_local_lines(needed), _local_lines(last_deaths)), 0.0)
    entrants = per_death * last_deaths
    return entrants, (entrants + 1) * (1 + per_death) + (_ENTRANTS_SD * entrants) ** 2


def _local_lines(values: Floats) -> Floats:
    """Each value from a straight line through its neighbours, so that the last ones do not lag."""
    known = np.isfinite(values)
    ones, values = known * 1.0, np.where(known, values, 0.0)
    count, first, second = (bell_sums(ones, _ENTRANTS_SMOOTHED_YEARS, power) for power in range(3))
    total, moment = (bell_sums(values, _ENTRANTS_SMOOTHED_YEARS, power) for power in range(2))
    return np.where(known, quotient(second * total - first * moment, second * count - first**2), np.nan)
