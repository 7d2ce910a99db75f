"""Shares a population's open age group, such as 85+, out among single ages, by deaths that go on beyond it.

The result carries on the office's own count: each year keeps its total, and each cohort keeps the ratio of
count to deaths that it had when it was last counted. That ratio holds the cohort's error from uneven
birthdays, so a correction afterwards finds at 90 what it finds at 84, and nothing is corrected twice.
"""

from dataclasses import dataclass

import numpy as np

from app.services.lexis import Floats, Mask, quotient
from app.services.survivors import by_survivor_ratios, count_back, leaving_by_triangles

# The ratio of two small counts is drawn towards 1 by adding this many people to both.
_FEW_PEOPLE = 20
# What survivor ratios miss besides chance, as a share of the survivors.
_RATIO_SD = 0.02
# This many years after its last count, a cohort's deaths are enough to judge that count.
_YEARS_TO_JUDGE = 10
_FEWEST_JUDGED = 4
_SD_PER_MEDIAN_DEVIATION = 1.48
# Each round splits the deaths by the cohorts' sizes from the one before. More would magnify chance.
_SPLIT_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class OpenCount:
    """People by age and year: `counted` is NaN in the `hidden` cells, which each year's `total` covers."""

    counted: Floats
    hidden: Mask
    total: Floats

    def shared(self, weights: Floats) -> Floats:
        """With as many rows as the weights."""
        # A trace keeps the total of a year in which the deaths show nobody.
        trace = 1e-9 * 0.5 ** np.cumsum(self.hidden, axis=0)
        inside = np.where(self.hidden, np.maximum(weights, 0.0) + trace, 0.0)
        return np.where(self.hidden, inside * quotient(self.total, inside.sum(axis=0)), self.counted)


def weights_through_year(deaths: Floats, first_age: int, people: OpenCount) -> Floats:
    """For exposures or a mid-year population."""
    return _weights(deaths, first_age, people, deaths / 2)


def weights_on_1_january(deaths: Floats, lower: Floats | None, first_age: int, people: OpenCount) -> Floats:
    """`people` has a column more than the deaths. A square without its triangles is split by cohort size."""
    given = np.full(deaths.shape, np.nan)
    if lower is not None:
        given[: len(lower)] = lower
    split = deaths / 2
    for _ in range(_SPLIT_ROUNDS):
        split = np.where(np.isnan(given), split, given)
        weights = _weights(leaving_by_triangles(deaths, split), first_age, people, None)
        alive = np.where(np.isnan(people.counted), weights, people.counted)
        below = alive[:, 1:] + split / 3
        above = np.maximum(alive[:, :-1] - (deaths - split) / 3, 0.0)
        split = deaths * quotient(below, below + above, 0.5)
    return weights


def _weights(leaving: Floats, first_age: int, people: OpenCount, gone: Floats | None) -> Floats:
    """`gone` have died by the time of a count that stands for the whole year; None for 1 January."""
    step = int(gone is not None)
    gone_last = np.zeros(len(leaving)) if gone is None else gone[:, -1]

    def rebuilt(survivors: Floats) -> Floats:
        alive = count_back(leaving, np.append(np.zeros(step), survivors[: len(survivors) - step]))
        return alive if gone is None else alive[:, :-1] - gone

    # Survivors go by their row in the last count.
    unknown = people.hidden[:, -1]
    first = int(unknown.argmax()) if unknown.any() else len(leaving) - 2
    total = people.total[-1] - gone_last[first:].sum()
    survivors = np.append(by_survivor_ratios(leaving, first_age, first + step, total)[step:], np.zeros(step))
    by_ratios = np.isfinite(survivors)
    counted = people.counted[:, -1] - gone_last
    if np.isnan(counted[:first]).any():
        lacking = by_survivor_ratios(leaving, first_age, 1, np.nan)
        counted = np.where(np.isnan(counted), np.append(lacking[step:], np.zeros(step)), counted)
    survivors = np.where(by_ratios, survivors, np.maximum(np.nan_to_num(counted), 0.0))

    seen = np.isfinite(people.counted)
    last_count = _carried(people.counted, seen)
    by_deaths = _carried(rebuilt(survivors), seen)[:, -1]
    survivors[first:] = _weighed(survivors[first:], last_count[first:, -1], by_deaths[first:])
    alive = rebuilt(survivors)
    ratio = (last_count + _FEW_PEOPLE) / (_carried(alive, seen) + _FEW_PEOPLE)
    return alive * np.where(np.isnan(ratio), _earliest(ratio, people.hidden), ratio)


def _carried(cells: Floats, seen: Mask) -> Floats:
    """Each cohort's value when it was last seen, or NaN if it never was."""
    carried = np.where(seen, cells, np.nan)
    for row in range(1, len(carried)):
        np.copyto(carried[row, 1:], carried[row - 1, :-1], where=~seen[row, 1:])
    return carried


def _earliest(ratio: Floats, hidden: Mask) -> float:
    """What stands in for the ratios of cohorts that were in the open group before the data began."""
    ratios = ratio.T[(hidden & np.isfinite(ratio)).T][: _YEARS_TO_JUDGE + 5]
    return float(np.median(ratios)) if len(ratios) else 1.0


def _weighed(survivors: Floats, last_count: Floats, by_deaths: Floats) -> Floats:
    """Survivors by ratios, moved towards each cohort's last count less its deaths since.

    They move as far as that count has proved right for the older cohorts: all the way for a register, and
    hardly at all for a count that rests on censuses.
    """
    excess = quotient(last_count - by_deaths, by_deaths)
    judged = excess[np.isfinite(excess)]
    if len(judged) >= _YEARS_TO_JUDGE + _FEWEST_JUDGED:
        judged = judged[_YEARS_TO_JUDGE:]
    if len(judged) < _FEWEST_JUDGED:
        return survivors
    usual = np.median(judged)
    count_sd = _SD_PER_MEDIAN_DEVIATION * np.median(np.abs(judged - usual)) * by_deaths
    difference = (excess - usual) * by_deaths
    ratio_variance = 2 * survivors + (_RATIO_SD * survivors) ** 2
    # A cohort that is more than two standard errors out is taken to be miscounted.
    count_variance = np.maximum(count_sd**2, difference**2 / 4 - ratio_variance)
    move = quotient(ratio_variance, ratio_variance + count_variance) * difference
    return np.asarray(np.maximum(survivors + np.nan_to_num(move), 0.0))
