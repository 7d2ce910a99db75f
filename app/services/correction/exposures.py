"""HMD's exposures from 1 January populations (Methods Protocol v6, which is v5 for even birthdays)."""

from dataclasses import replace

import numpy as np

from app.services.births import EVEN_MEAN, Birthdays, birthdays
from app.services.correction.method import Triangles
from app.services.correction.split import deaths_in_lower_triangle
from app.services.lexis import Dataset, Floats, Sex, quotient


def raw_exposure(data: Dataset, sex: Sex) -> Floats:
    """What a correction starts from: the v5 exposure, else the mid-year population, else the upload."""
    counts = data.series[sex]
    if counts.population_start is not None:
        return hmd_exposures(data, sex, even_birthdays(data))[0]
    given = counts.exposure if counts.population_mid is None else counts.population_mid
    assert given is not None
    return given


def even_birthdays(data: Dataset) -> Birthdays:
    return birthdays(None, data.grid.birth_years)


def hmd_exposures(data: Dataset, sex: Sex, born: Birthdays) -> tuple[Floats, Triangles]:
    """Period exposures and their triangles. Nearly empty cells can come out negative.

    Each triangle takes the birthdays of its own cohort; equation 19 of Boumezoued and Elfassihi (2020)
    gives both the same cohort's, and does not reproduce HMD.
    """
    grid, counts = data.grid, data.series[sex]
    start, end = counts.population_start, counts.population_end
    assert start is not None
    assert end is not None
    # By year of birth: the time that a death spends in a triangle, and a term for the spread of birthdays.
    b_lower, b_upper = born.mean[1:], born.mean[:-1]
    rest, rest_spread = (1 - b_lower) / 2, born.variance[1:] / (2 * (1 - b_lower))
    elapsed, elapsed_spread = b_upper / 2, born.variance[:-1] / (2 * b_upper)

    d_lower = deaths_in_lower_triangle(data, sex, born)
    d_upper = counts.deaths - d_lower
    lower = grid.spread(1 - b_lower) * end + grid.spread(rest - rest_spread) * d_lower
    upper = grid.spread(b_upper) * start - grid.spread(elapsed - elapsed_spread) * d_upper
    # A copy, since what is remembered of a dataset must not keep that dataset alive.
    copy = replace(data)

    def cohort() -> Floats:
        later = next_year(grid.spread(elapsed + elapsed_spread) * d_upper) * territory_ratio(copy, sex)
        exposure: Floats = end + grid.spread(rest + rest_spread) * d_lower - later
        return exposure

    period = lower + upper
    if grid.is_open:
        period[-1] = (start[-1] + end[-1]) / 2
        if len(period) > 1:
            # Only the cohort that enters the open group during the year has birthdays that matter to it.
            entrants = np.nan_to_num(np.maximum(start[-2] - d_upper[-2], 0.0))
            period[-1] += (EVEN_MEAN - b_lower[grid.cohort_index[-1]]) * entrants
    return period, Triangles(d_lower, d_upper, lower, upper, cohort)


def next_year(cells: Floats) -> Floats:
    """Cell (x,t+1) in the place of (x,t)."""
    return np.hstack([cells[:, 1:], np.full((len(cells), 1), np.nan)])


def territory_ratio(data: Dataset, sex: Sex) -> Floats:
    """What brings upper-triangle deaths of year t+1 back to year t's territory: 1 unless a border moved."""
    counts = data.series[sex]
    assert counts.population_start is not None
    assert counts.population_end is not None
    ratio = quotient(counts.population_end, next_year(counts.population_start), 1.0)
    if sex != "total" or len(data.series) == 1 or (ratio == 1).all():
        return ratio
    # HMD scales each sex on its own, and the total is their sum.
    even, scaled, unscaled = even_birthdays(data), np.zeros_like(ratio), np.zeros_like(ratio)
    for one in ("female", "male"):
        deaths = next_year(data.series[one].deaths - deaths_in_lower_triangle(data, one, even))
        scaled += deaths * territory_ratio(data, one)
        unscaled += deaths
    return np.where(unscaled > 0, quotient(scaled, unscaled), ratio)
