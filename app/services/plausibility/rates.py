"""Rules on the level of death rates: against the records of their time, and one sex against the other."""

import numpy as np

from app.services.lexis import Floats, Integers
from app.services.plausibility.lives import BAND_STARTS, Lives, bands
from app.services.spans import Span, describe_runs

# Yearly death rates by era, rounded outwards from the extremes of national populations in ordinary years.
# Before the first era and after the last they stay as they are. The lowest of 2100 are for projected data.
_ERAS = (1900, 1950, 1980, 2020, 2100)
_AGES = (2, 7, 12, 17, 42, 52, 62, 72, 82, 92, 97)
_LOWEST = np.array([
    (0, 0, 0, 0, 0, 0.0070, 0.0150, 0.0380, 0.095, 0.18, 0.20),
    (0, 0, 0, 0, 0, 0.0040, 0.0100, 0.0280, 0.075, 0.15, 0.19),
    (0, 0, 0, 0, 0, 0.0026, 0.0065, 0.0180, 0.055, 0.14, 0.19),
    (0, 0, 0, 0, 0, 0.0013, 0.0030, 0.0070, 0.025, 0.10, 0.17),
    (0, 0, 0, 0, 0, 0.0002, 0.0005, 0.0012, 0.005, 0.04, 0.10),
])  # fmt: skip
_HIGHEST = np.array([
    (0.20, 0.04, 0.03, 0.05, 0.05, 0.06, 0.09, 0.17, 0.32, 0.60, 0.90),
    (0.15, 0.03, 0.02, 0.05, 0.05, 0.06, 0.08, 0.15, 0.30, 0.60, 0.90),
    (0.09, 0.02, 0.01, 0.02, 0.04, 0.05, 0.07, 0.13, 0.26, 0.50, 0.70),
    (0.05, 0.01, 0.01, 0.02, 0.04, 0.05, 0.07, 0.12, 0.24, 0.46, 0.62),
    (0.05, 0.01, 0.01, 0.02, 0.04, 0.05, 0.07, 0.12, 0.24, 0.46, 0.62),
])  # fmt: skip
_GROUPS = (Span(0, 14), Span(15, 49), Span(50, 69), Span(70, 84), Span(85, 99))
_IN_GROUP = np.array([(ages.first <= BAND_STARTS) & (ages.last >= BAND_STARTS) for ages in _GROUPS], float)
# By group: how far below the lowest insured lives can be, and how far above the highest a crisis goes.
_SELECTED = np.array([[0], [0], [0.25], [0.35], [0.5]])
_CRISIS = np.array([[4], [4], [3], [2.5], [2]])
# No crisis fills this share of the years.
_NEARLY_ALWAYS = 0.75

# Women's rates over men's. Nations have had 0.3 to 1.0 at the first ages, and 0.55 to 1.2 at the second.
_SEX_RATIOS = {Span(45, 69): (0.15, 1.1), Span(80, 94): (0.4, 1.25)}
# Before this, a single year's count of the old is too unsure to be judged alone.
_SURE_YEARS_SINCE = 1950
# Where men of working age outnumber women like this they are migrants, picked for their health.
_WORKERS, _MOSTLY_MEN = Span(25, 44), 1.5
# Below this many deaths, two sexes' tables can be equal by chance or by rounding.
_FEWEST_ALIKE = 1000


def beyond_record(lives: Lives) -> str | None:
    deaths, people = lives.by_band
    died, lived = _IN_GROUP @ deaths, _IN_GROUP @ people
    in_era = _interpolation(lives.years, _ERAS)
    at_age = _interpolation(lives.band_ages, _AGES)
    fewest, most = (_IN_GROUP @ (at_age @ record.T @ in_era.T * people) for record in (_LOWEST, _HIGHEST))
    fewest *= _SELECTED
    for is_high, bound in ((True, most), (False, fewest)):
        more, fewer = (died, most) if is_high else (fewest, died)
        beyond = more > fewer
        if not beyond.any():
            continue
        lasting = beyond.sum(axis=1) > _NEARLY_ALWAYS * (died + lived > 0).sum(axis=1)
        lasting &= lives.surely_more(more.sum(axis=1), fewer.sum(axis=1))
        wrong = lives.surely_more(more, fewer * _CRISIS if is_high else fewer) | (beyond & lasting[:, None])
        if wrong.any():
            # Of the groups most often wrong, the oldest.
            group = len(_GROUPS) - 1 - int(wrong.sum(axis=1)[::-1].argmax())
            sums = [float(cells[group, wrong[group]].sum()) for cells in (died, bound, lived)]
            return _describe(lives, _GROUPS[group], describe_runs(lives.years[wrong[group]]), *sums)
    return None


def _interpolation(points: Floats | Integers, knots: tuple[int, ...]) -> Floats:
    """`[point, knot]`: the weights of linear interpolation."""
    position = np.interp(points, knots, np.arange(len(knots)))
    return np.asarray(np.maximum(1 - np.abs(position[:, None] - np.arange(len(knots))), 0))


def _describe(lives: Lives, ages: Span, years: str, died: float, bound: float, lived: float) -> str:
    advice = (
        "Check the units of both tables, that they were not swapped, and that they count the same people."
    )
    if not lived:
        return f"There are deaths but no people at {lives.name(ages)} in {years}. {advice}"
    side = "above" if died > bound else "below"
    return (
        f"The death rate at {lives.name(ages)} is {died / lived:.2g} in {years}. No population of that time "
        f"has stayed {side} {bound / lived:.2g} at those ages. {advice}"
    )


def sexes_confused(women: Lives, men: Lives) -> str | None:
    (her_deaths, her_people), (his_deaths, his_people) = women.by_band, men.by_band
    if her_deaths.sum() > _FEWEST_ALIKE and np.array_equal(her_deaths, his_deaths):
        return "Women and men have the very same deaths. Check that each sex was read from its own column."
    if his_people[bands(_WORKERS)].sum() > _MOSTLY_MEN * her_people[bands(_WORKERS)].sum():
        return None
    # Each cell counts by the harmonic mean of its people, so a sex that has few there adds little noise.
    both = np.where(her_people * his_people > 0, 1 / (her_people + his_people), 0.0)
    hers, his = her_deaths * his_people * both, his_deaths * her_people * both
    for ages, (lowest, highest) in _SEX_RATIOS.items():
        her, him = hers[bands(ages)].sum(axis=0), his[bands(ages)].sum(axis=0)
        # Each year, and last all of them together, which is all that a small population can show.
        her, him = np.append(her, her.sum()), np.append(him, him.sum())
        wrong = women.surely_more(her, highest * him) | men.surely_more(lowest * him, her)
        wrong[:-1] &= (women.years >= _SURE_YEARS_SINCE) & (np.minimum(her, him)[:-1] > 0)
        if wrong.any() and him[-1] > 0:
            years = women.years if wrong[-1] else women.years[wrong[:-1]]
            ratio = her[-1] / him[-1] if wrong[-1] else her[wrong].sum() / him[wrong].sum()
            return (
                f"In {describe_runs(years)} women aged {women.ages.overlap(ages)} die at {ratio:.2f} times "
                f"the rate of men, where every population lies between {lowest} and {highest}. Check that "
                "the sexes were not swapped, in one table or in both, and that neither is the total."
            )
    return None
