"""The populations that share a trend with the one modelled."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from app.errors import BadInput
from app.services.lexis import Floats, Grid, Notice, Sex
from app.services.models.experience import Experience
from app.services.spans import Span, describe_runs


@dataclass(frozen=True)
class GroupMember:
    country: str | None
    release: str | None
    sex: Sex
    data_sha256: str


@dataclass(frozen=True, eq=False)
class Group:
    """`others` are the whole tables, by name, that are pooled with the one modelled.

    `names` is the option that would give this very group again, and `members` says what it holds.
    """

    others: Mapping[str, Experience]
    names: tuple[str, ...] = ()
    members: tuple[GroupMember, ...] = ()

    def shared_ages(self, grid: Grid) -> Span | None:
        """The rows of `grid` that every member can fill."""
        shared: Span | None = grid.age_span
        for other in self.others.values():
            shared = shared and shared.overlap(_ages_for(other.grid, grid))
        return shared

    def pooled_with(self, own: Experience) -> Experience:
        """The sum of all the members. A cell that any of them lacks is missing in the sum."""
        tables = [own, *(_laid_on(own.grid, name, other) for name, other in self.others.items())]
        deaths = np.sum([table.counted[0] for table in tables], axis=0)
        exposure = np.sum([table.counted[1] for table in tables], axis=0)
        lacking = np.any([table.unreported for table in tables], axis=0)
        return replace(own, deaths=np.where(lacking, np.nan, deaths), exposure=exposure)

    def gap_notices(self, own: Experience) -> tuple[Notice, ...]:
        gaps = []
        for name, other in self.others.items():
            lacking = own.known.any(axis=0) & ~_laid_on(own.grid, name, other).known.any(axis=0)
            if lacking.any():
                gaps.append(f"{name} has no data for {describe_runs(own.grid.years[lacking])}")
        if not gaps:
            return ()
        message = (
            f"In the group, {'; '.join(gaps)}. The common trend needs every member, so those years get "
            "no weight in the fit or the forecast."
        )
        return (Notice("group_lacks_years", message),)

    def redrawn(self, grid: Grid, random: np.random.Generator) -> "Group":
        """On `grid`, with new Poisson deaths around the observed ones."""
        others = {name: _laid_on(grid, name, other).redrawn(random) for name, other in self.others.items()}
        return replace(self, others=others)


def _ages_for(held: Grid, wanted: Grid) -> Span:
    """The ages that a member can supply. Its open group fits only an open group at that age or below."""
    fills_open_group = wanted.is_open and wanted.age_span.last <= held.age_span.last
    if held.is_open and not fills_open_group:
        return Span(held.age_span.first, held.age_span.last - 1)
    if wanted.is_open and not held.is_open:
        return Span(held.age_span.first, min(held.age_span.last, wanted.age_span.last - 1))
    return held.age_span


def _laid_on(grid: Grid, name: str, member: Experience) -> Experience:
    """The member's cells on `grid`, missing in the years that it does not cover."""
    ages, years = _ages_for(member.grid, grid), member.grid.year_span.overlap(grid.year_span)
    if not ages.covers(grid.age_span):
        raise BadInput(
            "window_outside_data",
            f"The model covers ages {grid.age_span}, but in the group {name} has only ages {ages}. "
            "Narrow the ages, or leave it out of the group.",
        )
    if years is None:
        raise BadInput(
            "window_outside_data",
            f"The model covers the years {grid.year_span}, but in the group {name} has only "
            f"{member.grid.year_span}. Change the years, or leave it out of the group.",
        )
    inside = member.window(grid.age_span, years)
    oldest = member.window(Span(grid.age_span.last, member.grid.age_span.last), years)

    def placed(cells: Floats, oldest_cells: Floats) -> Floats:
        result = np.full(grid.size, np.nan)
        columns = grid.year_span.slice_of(years)
        result[:, columns] = cells
        if grid.is_open:
            result[-1, columns] += np.nansum(oldest_cells[1:], axis=0)
        return result

    return Experience(grid, placed(inside.deaths, oldest.deaths), placed(inside.exposure, oldest.exposure))
