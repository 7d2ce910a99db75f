"""`extinct`: the old are counted from their deaths, whatever the evidence for the office's count."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from app.errors import BadInput
from app.services.births import Birthdays
from app.services.correction.auto import AUTO, birthdays_alone
from app.services.correction.exposures import hmd_exposures, next_year
from app.services.correction.method import Estimate, Method, MethodOptions
from app.services.correction.recount.notice import recounted_notice, summarise
from app.services.correction.split import deaths_in_lower_triangle
from app.services.lexis import Counts, Dataset, Floats, Grid, Mask, Sex, quotient
from app.services.survivors import (
    FEWEST_YEARS,
    NEARLY_NOBODY_FROM,
    by_survivor_ratios,
    count_back,
    leaving_by_triangles,
    to_end_of_life,
    without_gaps,
)

# Terblanche and Wilson (2015) found the office's total from 85 a better anchor than its total from 90.
_RATIOS_FROM = 85


class ExtinctOptions(MethodOptions):
    from_age: int = Field(80, ge=0, le=120, description="The first age that is counted from the deaths.")


def _extinct(data: Dataset, sex: Sex, options: ExtinctOptions) -> Estimate:
    grid = data.grid
    _check_possible(grid, options.from_age)
    as_counted = birthdays_alone(data, sex)
    sexes = data.separate_sexes if sex == "total" else [sex]
    rebuilt = sum(
        _rebuilt(data, one, as_counted if one == sex else birthdays_alone(data, one), options.from_age)
        for one in sexes
    )
    changed = (grid.ages >= options.from_age)[:, None] & np.isfinite(rebuilt + as_counted.exposure)
    exposure = np.where(changed, rebuilt, as_counted.exposure)
    recount = np.where(
        changed & (exposure != as_counted.exposure), quotient(exposure, as_counted.exposure), 1.0
    )
    found = summarise(grid, recount, data.series[sex].deaths)
    assumed = (
        f"Method extinct assumes that nobody migrates from age {max(options.from_age, grid.age_span.first)} "
        "on, and replaces even a good count. Method auto recounts only where the evidence asks for it."
    )
    return replace(
        as_counted,
        exposure=exposure,
        recount=recount,
        triangles=None,
        warnings=(*as_counted.warnings, recounted_notice(found, assumed)),
        details={**as_counted.details, "recount": found.details(applied=True)},
    )


def _check_possible(grid: Grid, from_age: int) -> None:
    if from_age > grid.age_span.last:
        lacking = f"ages that reach from_age={from_age}, but the data ends at {grid.age_span.last}"
    elif grid.single_ages.stop < 2:
        lacking = f"two single ages or more to follow a cohort through, but the data has {grid.age_span}"
    elif grid.year_span.length < FEWEST_YEARS:
        lacking = f"the deaths of {FEWEST_YEARS} years or more, but the data has {grid.year_span.length}"
    else:
        return
    raise BadInput("too_little_data", f"Method extinct needs {lacking}.")


def _rebuilt(data: Dataset, sex: Sex, as_counted: Estimate, from_age: int) -> Floats:
    """Exposures at all ages; NaN where the deaths cannot give them."""
    grid, counts = data.grid, data.series[sex]
    deaths = without_gaps(counts.deaths, grid.age_span.first)
    if grid.is_open:
        deaths = to_end_of_life(deaths, grid.age_span.first)
    broken = _breaks(grid, counts)
    first_by_ratio = int(np.clip(max(from_age, _RATIOS_FROM) - grid.age_span.first, 1, len(broken) - 1))
    if counts.deaths_lower is not None and as_counted.birthdays is not None:
        exposure = _by_triangles(data, sex, as_counted.birthdays, deaths, broken, first_by_ratio)
    else:
        exposure = _by_squares(grid, as_counted.exposure, deaths, broken, first_by_ratio)
    return np.where(broken, as_counted.exposure, exposure)


def _breaks(grid: Grid, counts: Counts) -> Mask:
    """The cells that a cohort cannot be followed through: deaths are missing, or a border moves."""
    broken: Mask = np.isnan(counts.deaths) & (grid.ages < NEARLY_NOBODY_FROM)[:, None]
    if counts.population_start is not None and counts.population_end is not None:
        broken |= (np.abs(counts.population_end - next_year(counts.population_start)) > 0).any(axis=0)
    return broken


def _by_squares(grid: Grid, exposure: Floats, deaths: Floats, broken: Mask, first_by_ratio: int) -> Floats:
    """N(x,t) = N(x+1,t+1) + D(x,t) people reach age x in year t, and E = N - D/2."""
    half = _on_grid(grid, deaths) / 2
    counted = np.full((len(exposure) + 1, exposure.shape[1] + 1), np.nan)
    counted[:-1, :-1] = exposure + half
    counted[1:, -1] = exposure[:, -1] - half[:, -1]
    counted = counted if grid.is_open else counted[:-1]
    alive = _alive(grid, deaths, counted, broken, first_by_ratio + 1)
    return _on_grid(grid, alive[:, :-1] - deaths / 2)


def _by_triangles(
    data: Dataset, sex: Sex, born: Birthdays, deaths: Floats, broken: Mask, first_by_ratio: int
) -> Floats:
    """P(x,t) = P(x+1,t+1) + D_U(x,t) + D_L(x+1,t), and then the exposures of `v6`."""
    grid, counts = data.grid, data.series[sex]
    assert counts.population_start is not None
    assert counts.population_end is not None
    lower = deaths_in_lower_triangle(data, sex, born)
    counted = np.hstack([counts.population_start, counts.population_end[:, -1:]])
    people = _on_grid(
        grid, _alive(grid, leaving_by_triangles(deaths, lower), counted, broken, first_by_ratio)
    )
    rebuilt = Counts(counts.deaths, lower, people[:, :-1], people[:, 1:])
    return hmd_exposures(replace(data, series={sex: rebuilt}), sex, born)[0]


def _alive(grid: Grid, leaving: Floats, counted: Floats, broken: Mask, first_by_ratio: int) -> Floats:
    """The office's count anchors the young in the last year, and any cohort whose deaths break off."""
    leaving, singles = leaving.copy(), grid.single_ages
    if not grid.is_open:
        # Those who pass the last age leave the table as if they had died.
        leaving[-1] = np.fmax(counted[-1, :-1], leaving[-1])
    last_count = counted[:, -1].copy()
    blank_for_none = slice(max(NEARLY_NOBODY_FROM - grid.age_span.first, 0), None)
    last_count[blank_for_none] = np.nan_to_num(last_count[blank_for_none])
    total = float(last_count[first_by_ratio:].sum())
    survivors = by_survivor_ratios(leaving, grid.age_span.first, first_by_ratio, total)
    survivors[:first_by_ratio] = np.maximum(counted[:first_by_ratio, -1], 0.0)
    anchors = np.full((len(leaving), counted.shape[1]), np.nan)
    anchors[singles] = counted[singles]
    leaving[singles][broken[singles]] = np.nan
    return count_back(leaving, survivors, anchors)


def _on_grid(grid: Grid, cells: Floats) -> Floats:
    """The ages beyond the grid's last are added to it."""
    last = grid.age_span.length - 1
    return np.vstack([cells[:last], cells[last:].sum(axis=0)])


EXTINCT = Method(
    name="extinct",
    version=1 + AUTO.version,
    summary="Birthdays as in auto; the old are recounted by extinct cohorts and survivor ratios.",
    reference="Thatcher, Kannisto and Andreev (2002)",
    estimate=_extinct,
    options=ExtinctOptions,
)
