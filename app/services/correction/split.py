"""Deaths that come in squares, shared between the two Lexis triangles."""

import numpy as np

from app.services.births import Birthdays
from app.services.lexis import Counts, Dataset, Floats, Grid, Mask, Notice, Sex, quotient

# Log of the lower triangle's death rate over the upper's, whose people are a third of a year older and
# meet more of January. Rounded means of nine European countries since 1950.
_ODDS_AGES = (1, 2, 5, 10, 30, 60, 70, 80, 90)
_LOG_ODDS = (0.2, 0.1, 0.07, 0.045, 0.045, 0.01, -0.015, -0.045, -0.06)
# The mean age at death of infants rises with their death rate (Andreev and Kingkade 2015, both sexes).
_INFANT_RATES = (0.0, 0.02, 0.076)
_INFANT_MEAN_AGES = (0.149, 0.109, 0.307)
# From this age HMD rebuilds populations from deaths, so they hold the split.
_CLOSED_FROM = 80
# An epidemic moves all of a year's shares together, by up to this much.
_LARGEST_SHIFT = 0.08
# How far one age's share strays besides, and the number of such deviations believed.
_SHARE_SD, _MOST_DEVIATIONS = 0.02, 3.5
# Migration shows only after it has added up over a few ages, so those are not trusted either.
_AGES_DISTRUSTED = 5
_NEARLY_EXTINCT = 0.1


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
        f"The deaths were given by age and year only{where}, so their split between the two years of birth "
        "(the Lexis triangles) was estimated. That moves period exposures little. For exact ones, send the "
        "deaths by triangle (HMD's Deaths_lexis.txt)."
    )
    return (Notice("deaths_split", message),)


def _unsplit(grid: Grid, counts: Counts) -> Mask:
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
    share = _modelled_share(grid, counts, born)
    old = slice(max(_CLOSED_FROM - grid.age_span.first, 0), grid.single_ages.stop)
    if len(share[old]) > 1:
        assert counts.population_start is not None
        assert counts.population_end is not None
        share[old] = _accounted_share(
            counts.deaths[old], counts.population_start[old], counts.population_end[old], share[old]
        )
    return share


def _accounted_share(deaths: Floats, start: Floats, end: Floats, modelled: Floats) -> Floats:
    """The share that the fall in each cohort's size implies, where the population seems closed.

    With no migration P(x,t) - P(x+1,t+1) = D_U(x,t) + D_L(x+1,t), which gives every triangle of a year
    from the oldest one down. The model stays wherever that leads to an unlikely share.
    """
    guess = deaths * modelled
    unexplained = start[:-1] - end[1:] - (deaths - guess)[:-1] - guess[1:]
    excess = np.zeros_like(deaths)
    excess[:-1] = -np.cumsum(unexplained[::-1], axis=0)[::-1]
    oldest = slice(len(deaths) // 3, None)
    shift = quotient(excess[oldest].sum(axis=0), deaths[oldest].sum(axis=0), 0.0)
    stray = excess - np.clip(shift, -_LARGEST_SHIFT, _LARGEST_SHIFT) * deaths
    likely = np.abs(stray) <= _MOST_DEVIATIONS * np.sqrt(1 + deaths / 4 + (_SHARE_SD * deaths) ** 2)
    # The oldest triangle is only modelled, and its error runs through all the others.
    likely &= deaths[-1] <= _NEARLY_EXTINCT * deaths.max(axis=0)
    run = np.logical_and.accumulate(likely[::-1], axis=0)[::-1]
    trusted = run[np.maximum(np.arange(len(run)) - _AGES_DISTRUSTED, 0)] & (deaths > 0)
    return np.where(trusted, np.clip(quotient(guess + excess, deaths), 0.0, 1.0), modelled)


def _modelled_share(grid: Grid, counts: Counts, born: Birthdays) -> Floats:
    """Each triangle's share goes by its exposure times its death rate."""
    start, end, deaths = counts.population_start, counts.population_end, counts.deaths
    assert start is not None
    assert end is not None
    b_lower, b_upper = grid.spread_to_triangles(born.mean)
    lower_to_upper = np.exp(np.interp(grid.ages, _ODDS_AGES, _LOG_ODDS))[:, None] * np.ones(grid.size)
    if grid.age_span.first == 0:
        # Of a cohort's infant deaths, the part that falls in the next year is their mean age at death.
        rate = quotient(deaths[0], (start[0] + end[0]) / 2, 0.0)
        mean_age = np.interp(rate, _INFANT_RATES, _INFANT_MEAN_AGES)
        lower_to_upper[0] = (1 - mean_age) / mean_age
    share = np.full(grid.size, 0.5)
    for _ in range(2):
        lower = ((1 - b_lower) * end + share * deaths / 6) * lower_to_upper
        upper = np.maximum(b_upper * start - (1 - share) * deaths / 6, 0.0)
        share = quotient(lower, lower + upper, 0.5)
    return share
