"""Deaths that come in squares, shared between the two Lexis triangles."""

import numpy as np

from app.services.births import Birthdays
from app.services.lexis import Counts, Dataset, Floats, Grid, Notice, Sex, quotient

# The yearly rise of log mortality with age: falling in childhood, Gompertz, then levelling off.
_SLOPE_AGES = (1, 2, 5, 10, 15, 20, 30, 40, 90, 110)
_SLOPES = (-0.5, -0.3, -0.12, 0.0, 0.2, 0.03, 0.05, 0.1, 0.1, 0.04)
# The mean age at death of infants rises with their death rate (Andreev and Kingkade 2015, both sexes).
_INFANT_RATES = (0.0, 0.02, 0.076)
_INFANT_MEAN_AGES = (0.149, 0.109, 0.307)


def deaths_in_lower_triangle(data: Dataset, sex: Sex, born: Birthdays) -> Floats:
    """The counted deaths where there are any, an estimate elsewhere, and NaN in an open age group."""
    counts = data.series[sex]
    if counts.deaths_lower is None:
        lower = _estimate(data, sex, born)
    elif _unsplit(data.grid, counts).any():
        lower = np.where(np.isnan(counts.deaths_lower), _estimate(data, sex, born), counts.deaths_lower)
    else:
        lower = counts.deaths_lower.copy()
    if data.grid.is_open:
        lower[-1] = np.nan
    return lower


def split_notices(data: Dataset, sex: Sex) -> tuple[Notice, ...]:
    counts = data.series[sex]
    unsplit = _unsplit(data.grid, counts)
    if counts.population_start is None or not unsplit.any():
        return ()
    where = "" if counts.deaths_lower is None else f" in {data.grid.describe(unsplit)}"
    message = (
        f"Deaths came by age and year only{where}, so they were split between the Lexis triangles by "
        "estimate. Period exposures move little; send deaths by triangle (Deaths_lexis.txt) for exact ones."
    )
    return (Notice("deaths_split", message),)


def _unsplit(grid: Grid, counts: Counts) -> np.ndarray:
    unsplit = np.isfinite(counts.deaths)
    if counts.deaths_lower is not None:
        unsplit &= np.isnan(counts.deaths_lower)
    unsplit[grid.single_ages.stop :] = False
    return unsplit


def _estimate(data: Dataset, sex: Sex, born: Birthdays) -> Floats:
    deaths = data.series[sex].deaths
    share = _lower_share(data.grid, data.series[sex], born)
    if sex == "total" and len(data.series) > 1:
        # Going by the sexes keeps the total's exposures equal to their sum.
        sexes = [data.series["female"], data.series["male"]]
        lower = sum(one.deaths * _lower_share(data.grid, one, born) for one in sexes)
        pooled = quotient(np.asarray(lower), sexes[0].deaths + sexes[1].deaths)
        share = np.where(np.isnan(pooled), share, pooled)
    return deaths * share


def _lower_share(grid: Grid, counts: Counts, born: Birthdays) -> Floats:
    """Each triangle's share goes by its exposure times its death rate; the upper's people are older."""
    start, end, deaths = counts.population_start, counts.population_end, counts.deaths
    assert start is not None
    assert end is not None
    b_lower, b_upper = grid.spread_to_triangles(born.mean)
    lower_to_upper = np.exp(-np.interp(grid.ages, _SLOPE_AGES, _SLOPES) / 3)[:, None] * np.ones(grid.size)
    if grid.age_span.first == 0:
        # Of a cohort's infant deaths, the part that falls in the next year is their mean age at death.
        rate = np.nan_to_num(quotient(deaths[0], (start[0] + end[0]) / 2))
        mean_age = np.interp(rate, _INFANT_RATES, _INFANT_MEAN_AGES)
        lower_to_upper[0] = (1 - mean_age) / mean_age
    share = np.full(grid.size, 0.5)
    for _ in range(2):
        lower = ((1 - b_lower) * end + share * deaths / 6) * lower_to_upper
        upper = np.maximum(b_upper * start - (1 - share) * deaths / 6, 0.0)
        share = np.nan_to_num(quotient(lower, lower + upper), nan=0.5)
    return share
