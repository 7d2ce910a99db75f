"""Brings deaths, population and exposures onto one grid, with one open age group."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from app.errors import BadInput
from app.formats.readers.assemble.surfaces import LAST_AGE_OF_LIFE, Surface
from app.formats.readers.extract.coordinates import NONE
from app.services.lexis import SEXES, Floats, Grid, Integers, Mask, Notice, Sex
from app.services.scopes import Scope
from app.services.spans import Span, describe_runs
from app.services.survivors import FEWEST_YEARS

# Below this age too many people migrate for their deaths to count them.
YOUNGEST_GROUP_TO_SPLIT = 75


@dataclass(frozen=True, eq=False)
class Holding:
    """One of the matrices of `Counts`, before it is cut: the year t is the surface's year t + `ahead`."""

    table: str
    surface: Surface
    values: Floats
    ahead: int = 0

    @property
    def years(self) -> Integers:
        """Those that have a value."""
        return self.surface.years.values()[np.isfinite(self.values).any(axis=(0, 1))] - self.ahead

    def positions(self, years: Integers) -> Integers:
        return years + self.ahead - self.surface.years.first


@dataclass(frozen=True)
class Reach:
    """How far `split_open_age` carries a table, and the ages at which the groups that it shares out begin."""

    last_age: int
    open_age: int | None
    groups: list[int]


def reach_of_split(holdings: list[Holding], years: Span) -> Reach | None:
    """None if no open group could be shared out. The first holding is the deaths."""
    ends = [_ends(holding, years.values()) for holding in holdings]
    opens, top = ends[0]
    open_age = min(opens, default=None)
    last = top if open_age is None else open_age
    singles_end = last + (open_age is None)
    if any(not opens and top < min(last, LAST_AGE_OF_LIFE) for opens, top in ends[1:]):
        return None
    groups = sorted({age for opens, _ in ends[1:] for age in opens if age < singles_end})
    return Reach(last, open_age, groups) if groups else None


def _ends(holding: Holding, years: Integers) -> tuple[set[int], int]:
    """The ages at which the years' open groups begin, and the highest age."""
    starts = holding.surface.open_at[holding.positions(years)]
    return set(starts[starts != NONE].tolist()), int(holding.surface.tops[holding.positions(years)].max())


def common_sexes(surfaces: Mapping[str, Surface]) -> tuple[list[Sex], list[Notice]]:
    shared = [sex for sex in SEXES if all(sex in surface.sexes for surface in surfaces.values())]
    held = "; ".join(f"{table}: {', '.join(surface.sexes)}" for table, surface in surfaces.items())
    if not shared:
        raise BadInput(
            "no_overlap",
            f"The tables have no sex in common ({held}). A sex column says which rows are which.",
        )
    if len(shared) == 2:
        shared = shared[-1:]
    if all(len(surface.sexes) == len(shared) for surface in surfaces.values()):
        return shared, []
    message = f"Only the {shared[0]} series can be used ({held})."
    if shared == ["total"]:
        message += " A table that names no sex is taken for both together; if it is of one, add a sex column."
    return shared, [Notice("sexes_left_out", message)]


def common_grid(holdings: list[Holding]) -> tuple[Grid, list[Notice]]:
    """The first holding is the deaths."""
    by_holding = [holding.years for holding in holdings]
    years = by_holding[0]
    for more in by_holding[1:]:
        years = np.intersect1d(years, more)
    if not len(years):
        needs_ends = any(holding.ahead for holding in holdings)
        needs = " A year needs the population at its start and at its end." if needs_ends else ""
        raise BadInput(
            "no_overlap", f"The tables do not overlap in years ({_coverage(holdings, 'years')}).{needs}"
        )
    notices = []
    if len(lost := np.setdiff1d(by_holding[0], years)):
        message = (
            f"The deaths of {describe_runs(lost)} are left out: "
            "there is no population or exposure for all of the year."
        )
        notices.append(Notice("years_left_out", message))
    span = Span(int(years[0]), int(years[-1]))
    if len(gap := np.setdiff1d(span.values(), years)):
        notices.append(
            Notice("years_missing", f"There is no data for {describe_runs(gap)}.", scope=Scope.of(years=gap))
        )
    ages, open_age, more_notices = _common_ages(holdings, years)
    return Grid(ages, span, open_age), notices + more_notices


def _coverage(holdings: list[Holding], axis: str) -> str:
    def covered(surface: Surface) -> str:
        return (
            str(surface.ages)
            if axis == "ages"
            else describe_runs(surface.years.values()[surface.known.any(axis=0)])
        )

    return "; ".join(
        {holding.table: f"{holding.table}: {covered(holding.surface)}" for holding in holdings}.values()
    )


def _common_ages(holdings: list[Holding], years: Integers) -> tuple[Span, int | None, list[Notice]]:
    first = max(holding.surface.ages.first for holding in holdings)
    opens: dict[str, set[int]] = {}
    closed_at = []
    for holding in holdings:
        starts, top = _ends(holding, years)
        opens.setdefault(holding.table, set()).update(starts)
        if not starts:
            closed_at.append(top)
    every_open = set().union(*opens.values())
    open_age = min(every_open, default=None)
    if open_age is not None and all(top >= max(open_age, LAST_AGE_OF_LIFE) for top in closed_at):
        last = open_age
    else:
        last, open_age = min([*closed_at, *(start - 1 for start in every_open)]), None
    if last < first + (open_age is not None):
        raise BadInput(
            "no_overlap", f"The tables do not overlap in single years of age ({_coverage(holdings, 'ages')})."
        )
    notices, advice = [], _advice_to_split(holdings, Span(int(years[0]), int(years[-1])))
    if open_age is not None and (len(every_open) > 1 or closed_at):
        held = "; ".join(f"{table}: {describe_runs(sorted(ages)) or 'none'}" for table, ages in opens.items())
        message = f"The open ages differ ({held}), so all are closed at {open_age}+."
        notices.append(Notice("open_age_lowered", message + advice))
    if any(
        holding.surface.ages.first < first or (open_age is None and holding.surface.ages.last > last)
        for holding in holdings
    ):
        message = f"Only ages {Span(first, last)} are in every table ({_coverage(holdings, 'ages')})."
        notices.append(Notice("ages_left_out", message + advice * (open_age is None)))
    return Span(first, last), open_age, notices


def _advice_to_split(holdings: list[Holding], years: Span) -> str:
    reach = reach_of_split(holdings, years)
    if reach is None or reach.groups[0] < YOUNGEST_GROUP_TO_SPLIT or years.length < FEWEST_YEARS:
        return ""
    return (
        f" split_open_age=true carries the table on to age {reach.last_age}, by sharing the open group out "
        "according to the deaths."
    )


def cut(holding: Holding, grid: Grid) -> Floats:
    """`[sex, age, year]` on the grid."""
    years = holding.positions(grid.years)
    columns = slice(int(years[0]), int(years[-1]) + 1)
    values = holding.values[:, :, columns]
    cells = values[:, grid.age_span.first : grid.age_span.last + 1].copy()
    if grid.open_age is not None:
        open_at, tops = holding.surface.open_at[columns], holding.surface.tops[columns]
        ends = np.where((open_at == NONE) & (tops >= LAST_AGE_OF_LIFE), tops, open_at)
        inside: Mask = np.arange(grid.open_age, values.shape[1])[:, None] <= ends
        # Added age by age, so that the sum does not depend on how the array lies in memory.
        summed = np.cumsum(np.where(inside, values[:, grid.open_age :], 0.0), axis=1)[:, -1]
        cells[:, -1] = np.where(ends >= grid.open_age, summed, np.nan)
    return cells
