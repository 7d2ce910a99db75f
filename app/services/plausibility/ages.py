"""Rules on how people and deaths are spread over the ages."""

import numpy as np

from app.services.plausibility.lives import BAND, BAND_STARTS, Lives, people_of
from app.services.spans import Span, describe_runs

_FEWEST_AGES = 10
# Counts as small as this can be equal by chance.
_FEWEST_ALIKE = 5
# At most half of those aged 60 have ever lived to 95, so no pyramid is this flat over those ages.
_THINNING, _FLAT = Span(60, 95), 1.2

_CHILDREN, _YOUTHS, _ADULTS = Span(0, 14), Span(15, 24), Span(25, 54)
# For each adult of one age. The oldest nations have 0.4 children, and those of migrant workers 0.15.
_FEWEST_CHILDREN, _NATION_OF_YOUTHS = 0.02, 0.5
_FEWEST_CHILD_DEATHS = 10

# Tables of fertility begin between the first ages, and end between the second.
_MOTHERS_FROM, _MOTHERS_TO = Span(10, 15), Span(44, 55)

# Over 20 years of adult age a death rate grows two to ten times.
_AGEING_FROM, _AGEING_YEARS, _LEAST_AGEING = 45, 20, 1.3
# Age 1 has had three times the rate of age 2, and where people round their ages so has 70 that of 71.
_ODD_AGE = 4.0


def same_count(lives: Lives) -> str | None:
    if lives.ages.length < _FEWEST_AGES:
        return None
    flat = _FLAT if lives.ages.covers(_THINNING) else 1 + 1e-9
    for name, cells, spread in (("population", lives.people, flat), ("deaths", lives.deaths, 1 + 1e-9)):
        # Two ages settle it for nearly all data.
        if not (cells[0] <= spread * cells[-1]).any():
            continue
        least = cells.min(axis=0)
        if (alike := (least >= _FEWEST_ALIKE) & (cells.max(axis=0) <= spread * least)).any():
            return (
                f"The count of {name} is much the same at all {lives.name(lives.ages)} in "
                f"{describe_runs(lives.years[alike])}, which is true of no population. Check that the right "
                "column was read."
            )
    return None


def no_children(lives: Lives) -> str | None:
    """A portfolio has none either, but nor has it their deaths, or as many youths as a nation."""
    if lives.ages.first > _CHILDREN.last - BAND or lives.ages.last < _ADULTS.first:
        return None
    deaths, people = lives.by_age
    children, youths, adults = (people[lives.rows(ages)].mean() for ages in (_CHILDREN, _YOUTHS, _ADULTS))
    if not children < _FEWEST_CHILDREN * adults:
        return None
    rows = lives.rows(_CHILDREN)
    have_died = deaths[rows].sum() > max(_FEWEST_CHILD_DEATHS, 0.01 * people[rows].sum())
    are_given = np.isfinite(lives.counts.deaths[rows] + people_of(lives.counts)[rows]).any()
    if not (have_died or (are_given and youths > _NATION_OF_YOUTHS * adults)):
        return None
    return (
        f"The population has next to no children: at {lives.name(_CHILDREN)} there are "
        f"{children / adults:.1%} as many people of each age as among adults. Check that it is the whole "
        "population, and not a part such as the married or the employed."
    )


def childbearing_only(lives: Lives) -> str | None:
    dying = lives.ages.values()[lives.by_age[0] > 0]
    if not len(dying):
        return None
    first, last = (Span(age, age) for age in (int(dying[0]), int(dying[-1])))
    if not (_MOTHERS_FROM.covers(first) and _MOTHERS_TO.covers(last)):
        return None
    return (
        f"There are deaths only at {lives.name(Span(first.first, last.last))}, the ages of childbearing. "
        "Check that the table is not one of births or fertility."
    )


def no_ageing(lives: Lives) -> str | None:
    deaths, people = (cells.sum(axis=1) for cells in lives.by_band)
    younger = np.flatnonzero(BAND_STARTS[: -_AGEING_YEARS // BAND] >= _AGEING_FROM)
    older = younger + _AGEING_YEARS // BAND
    growth = deaths[older] / people[older] / (deaths[younger] / people[younger])
    # Chance is judged on the smaller of the two counts.
    basis = np.minimum(deaths[younger], deaths[younger] / people[younger] * people[older])
    if not (flat := lives.surely_more(_LEAST_AGEING * basis, growth * basis)).any():
        return None
    first = int(flat.argmax())
    young, old = (Span(int(age), int(age) + BAND - 1) for age in BAND_STARTS[[younger[first], older[first]]])
    return (
        f"Death rates do not rise with age: at {lives.name(old)} they are {growth[first]:.2g} times those at "
        f"{young}, where any population has about twice or more. Check that the deaths are deaths, and that "
        "both tables have their ages right."
    )


def odd_age(lives: Lives) -> str | None:
    """An age far above or below both its neighbours. The first age has one, and is special if it is 0."""
    if lives.ages.length < _FEWEST_AGES:
        return None
    deaths, people = lives.by_age
    ages, rates = lives.ages.values()[:-1], deaths / people
    own, above, below = rates[:-1], rates[1:], np.append(rates[1], rates[:-2])
    below[ages == 1] = above[ages == 1]
    highest, lowest = np.maximum(below, above), np.minimum(below, above)
    # Chance is judged on the smallest of the three ages.
    basis = np.minimum(people[:-1], np.minimum(people[1:], np.append(people[1], people[:-2])))
    high = lives.surely_more(own * basis / _ODD_AGE, highest * basis)
    low = lives.surely_more(lowest * basis / _ODD_AGE, own * basis)
    if not (odd := (high | low) & (ages > 0)).any():
        return None
    at = int((high & odd if (high & odd).any() else odd).argmax())
    return (
        f"The death rate at {lives.name(Span(int(ages[at]), int(ages[at])))} is {own[at]:.2g}, against "
        f"{above[at]:.2g} a year older. No single age stands out like that. Check that the ages of the "
        "deaths and of the population line up, and that no row is a group of ages."
    )
