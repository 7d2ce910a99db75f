"""`split_open_age`: carries a population that ends in a wide open group on to the deaths' last age."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from app.errors import BadInput
from app.formats.readers.assemble.common_grid import (
    YOUNGEST_GROUP_TO_SPLIT,
    Holding,
    cut,
    reach_of_split,
)
from app.formats.readers.assemble.surfaces import BOTH, FEMALE, LAST_AGE_OF_LIFE, MALE
from app.formats.readers.extract.coordinates import NONE
from app.services.lexis import SEXES, Floats, Grid, Notice, Sex
from app.services.open_population import (
    OpenCount,
    weights_on_1_january,
    weights_through_year,
)
from app.services.spans import Span, describe_runs
from app.services.survivors import FEWEST_YEARS, to_end_of_life, without_gaps

# With fewer years, survivor ratios cannot take their full span.
_AMPLE_YEARS = 10
# Rounding keeps a release's digest the same on every machine.
_DECIMALS = 3

_NOTHING_TO_SPLIT = Notice(
    "open_age_not_split",
    "split_open_age changed nothing: it needs a population or exposures that end in an open age group, "
    "and deaths by single age beyond the start of that group.",
)


def split_open_ages(
    holdings: Mapping[str, Holding], grid: Grid, sexes: list[Sex]
) -> tuple[dict[str, Holding], Notice]:
    """The holdings with their open groups shared out. `grid` is the one that they have in common."""
    reach = reach_of_split(list(holdings.values()), grid.year_span)
    if reach is None:
        return dict(holdings), _NOTHING_TO_SPLIT
    first_age = grid.age_span.first
    wide = replace(grid, age_span=Span(first_age, reach.last_age), open_age=reach.open_age)
    deaths = cut(holdings["deaths"], wide)
    years = int(np.isfinite(deaths).any(axis=(0, 1)).sum())
    _check_possible(reach.groups[0], years)
    lower = holdings["deaths"].surface.extra
    if lower is not None:
        lower = cut(replace(holdings["deaths"], values=lower), wide)[:, wide.single_ages]

    people = {name: holding for name, holding in holdings.items() if name != "deaths"}
    shared: dict[str, dict[int, Floats]] = {name: {} for name in people}
    for sex in map(SEXES.index, sexes):
        complete = to_end_of_life(without_gaps(deaths[sex], first_age), first_age, wide.is_open)
        counts = {name: _open_count(one, sex, wide, len(complete)) for name, one in people.items()}
        if sex == BOTH and len(sexes) > 1:
            weights = {name: np.nan_to_num(by_sex[FEMALE] + by_sex[MALE]) for name, by_sex in shared.items()}
        else:
            weights = _weights(counts, complete, None if lower is None else lower[sex], first_age)
        for name, count in counts.items():
            shared[name][sex] = count.shared(weights[name])
    split = {name: _holding(one, shared[name], wide) for name, one in people.items()}
    return {**holdings, **split}, _notice(reach.groups, wide, years)


def _check_possible(youngest: int, years: int) -> None:
    if youngest < YOUNGEST_GROUP_TO_SPLIT:
        raise BadInput(
            "option_not_applicable",
            f"split_open_age cannot share out the group {youngest}+: below age {YOUNGEST_GROUP_TO_SPLIT} "
            "too many people migrate for their deaths to count them. Leave out the years that end so young, "
            "or the option.",
        )
    if years < FEWEST_YEARS:
        raise BadInput(
            "too_little_data",
            f"split_open_age follows cohorts through the deaths of at least {FEWEST_YEARS} years, and the "
            f"data has {years}. Send more years, or leave the option out.",
        )


def _columns(holding: Holding, grid: Grid) -> slice:
    positions = holding.positions(grid.years)
    return slice(int(positions[0]), int(positions[-1]) + 1)


def _open_count(holding: Holding, sex: int, grid: Grid, rows: int) -> OpenCount:
    columns, first = _columns(holding, grid), grid.age_span.first
    given = holding.values[sex, first : first + rows, columns]
    cells = np.pad(given, ((0, rows - len(given)), (0, 0)), constant_values=np.nan)
    open_at, ages = holding.surface.open_at[columns], first + np.arange(rows)[:, None]
    hidden = (open_at != NONE) & (ages >= open_at)
    total = np.where(ages == open_at, cells, 0.0).sum(axis=0)
    return OpenCount(np.where(hidden, np.nan, cells), hidden, total)


def _weights(
    counts: Mapping[str, OpenCount], deaths: Floats, lower: Floats | None, first_age: int
) -> dict[str, Floats]:
    weights = {
        name: weights_through_year(deaths, first_age, counts[name])
        for name in ("population_mid", "exposure")
        if name in counts
    }
    if "population_start" in counts:
        start, end = counts["population_start"], counts["population_end"]
        every_january = OpenCount(
            np.hstack([start.counted, end.counted[:, -1:]]),
            np.hstack([start.hidden, end.hidden[:, -1:]]),
            np.append(start.total, end.total[-1]),
        )
        found = weights_on_1_january(deaths, lower, first_age, every_january)
        weights |= {"population_start": found[:, :-1], "population_end": found[:, 1:]}
    return weights


def _holding(holding: Holding, shared: Mapping[int, Floats], grid: Grid) -> Holding:
    """The years whose group began before the grid's last age now end as the grid does."""
    columns, ages, surface = _columns(holding, grid), grid.age_span, holding.surface
    more = max(ages.last + 1 - holding.values.shape[1], 0)
    values = np.pad(holding.values, ((0, 0), (0, more), (0, 0)), constant_values=np.nan)
    open_at = surface.open_at.copy()
    changed = (open_at[columns] != NONE) & (open_at[columns] < ages.last + (not grid.is_open))
    was_hidden = changed & (ages.values()[:, None] >= open_at[columns])
    for sex, cells in shared.items():
        on_grid = cells[: ages.length].copy()
        if grid.is_open:
            on_grid[-1] = cells[ages.length - 1 :].sum(axis=0)
        np.copyto(
            values[sex, ages.first : ages.last + 1, columns], on_grid.round(_DECIMALS), where=was_hidden
        )
    open_at[columns][changed] = ages.last if grid.is_open else NONE
    return replace(holding, surface=replace(surface, values=values, open_at=open_at), values=values)


def _notice(groups: list[int], grid: Grid, years: int) -> Notice:
    last = f"{grid.age_span.last}{'+' * grid.is_open}"
    ends = f"{groups[0]}+" if len(groups) == 1 else f"open groups from ages {describe_runs(groups)}"
    message = (
        f"The people of {ends} were shared out among single ages up to {last}, by each cohort's later deaths "
        "(extinct cohorts and survivor ratios). Each year keeps its total. The numbers at those ages are "
        "estimates, which assume that nobody migrates so old, and are least sure in the last years."
    )
    if years < _AMPLE_YEARS:
        message += f" With only {years} years of deaths, expect errors of several percent."
    if not grid.is_open and grid.age_span.last < LAST_AGE_OF_LIFE:
        message += (
            f" The deaths stop at age {last} with no open group, so those who live longer were estimated "
            "from a curve: expect errors of several percent."
        )
    return Notice("open_age_split", message)
