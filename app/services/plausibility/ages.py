"""Rules on how people and deaths are spread over the ages."""

import numpy as np

from app.services.lexis import Dataset, Floats, Mask
from app.services.plausibility.lives import BAND, BAND_STARTS, BEYOND_CHANCE, FEWEST_AGES, Lives
from app.services.spans import Span, describe_runs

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
_ODD_AGE, _ODD_AGE_YEARS = 4.0, 40
_EIGHTIES = Span(80, 89)
_EARLY_CHILDHOOD, _FALLING = Span(0, 5), 1.5
_INFANT_PEAK_SINCE, _INFANT_PEAK = 1960, 2.4

_MATCHED, _FURTHEST_APART, _ALIKE = Span(50, 94), 10, 0.4
# In earlier censuses people rounded their ages, and the dips that this made went on with the cohorts.
_SURE_AGES_SINCE = 1970
_FEWEST_MATCHED = 10


def same_count(lives: Lives) -> str | None:
    if lives.ages.length < FEWEST_AGES:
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
    are_given = np.isfinite(lives.counts.deaths[rows] + lives.counts.mean_population()[rows]).any()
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


def deaths_outrun_people(data: Dataset) -> bool:
    """Whether deaths grow by half through the eighties though the people halve, as when they are rates."""
    if not data.grid.single_age_span.covers(_EIGHTIES):
        return False
    counts = data.series.get("male") or data.series.get("total") or data.series["female"]
    rows = data.grid.age_span.slice_of(_EIGHTIES)
    deaths, people = (np.nansum(cells[rows], axis=1) for cells in (counts.deaths, counts.mean_population()))
    return bool(deaths[-1] > 1.5 * deaths[0] and people[-1] < people[0] / 2)


def odd_age(lives: Lives) -> str | None:
    """An age far above or below both its neighbours. Infants are no one's neighbour, nor is an empty age."""
    ages = lives.ages.values()
    deaths, people = (cells[:, -_ODD_AGE_YEARS:].sum(axis=1) for cells in (lives.deaths, lives.people))
    held = (people > 0) & (ages > 0)
    if held.sum() < FEWEST_AGES:
        return None
    ages, deaths, people = ages[held], deaths[held], people[held]
    rates = deaths / people
    own, older, younger = slice(-1), slice(1, None), np.append(1, np.arange(len(ages) - 2))
    # Chance is judged on the smallest of the three ages.
    basis = np.minimum(people[own], np.minimum(people[older], people[younger]))
    high = lives.surely_more(rates[own] * basis / _ODD_AGE, np.maximum(rates[older], rates[younger]) * basis)
    low = lives.surely_more(np.minimum(rates[older], rates[younger]) * basis / _ODD_AGE, rates[own] * basis)
    if not (high | low).any():
        return None
    at = int((high if high.any() else low).argmax())
    return (
        f"The death rate at {lives.name(Span(int(ages[at]), int(ages[at])))} is {rates[at]:.2g}, against "
        f"{rates[at + 1]:.2g} at the next. No single age stands out like that. Check that the ages of the "
        "deaths and of the population line up, and that no row is a group of ages."
    )


def no_infants(lives: Lives) -> str | None:
    """Rates that fall through early childhood, as real ones do, but without the peak of the first year."""
    if not lives.ages.covers(_EARLY_CHILDHOOD):
        return None
    cells = lives.rows(_EARLY_CHILDHOOD), slice(np.searchsorted(lives.years, _INFANT_PEAK_SINCE), None)
    deaths, people = lives.deaths[cells].sum(axis=1), lives.people[cells].sum(axis=1)
    alike = deaths / people * people.min()
    lacks_peak = lives.surely_more(alike[1], alike[0] / _INFANT_PEAK)
    if lacks_peak and lives.surely_more(alike[0] / _FALLING, alike[-1]):
        return (
            f"The death rate at age 0 is only {alike[0] / alike[1]:.2g} times that at age 1, where "
            "populations have five or more. Check that the deaths' ages are not too low, and that infants "
            "are included."
        )
    return None


def ages_apart(lives: Lives) -> str | None:
    """A small cohort has few deaths, so the two tables dip at the same ages.

    One year between them is left to the test of the population's date, which can name the remedy.
    """
    cells = lives.rows(_MATCHED), slice(np.searchsorted(lives.years, _SURE_AGES_SINCE), None)
    telling = lives.deaths[cells] >= _FEWEST_MATCHED
    deaths, people = (_bends(counts[cells], telling) for counts in (lives.deaths, lives.people))
    if len(deaths) < 3 * _FURTHEST_APART or (in_place := _likeness(deaths, people, 0)) > _ALIKE:
        return None
    likeness = {gap: _likeness(deaths, people, gap) for gap in range(-_FURTHEST_APART, _FURTHEST_APART + 1)}
    gap = max(likeness, key=likeness.__getitem__)
    # Neighbouring bends share their counts, which doubles the variance of a correlation.
    chance = BEYOND_CHANCE * np.sqrt(2 / max(int(np.count_nonzero(deaths[abs(gap) :])), 1))
    if abs(gap) < 2 or not likeness[gap] > max(_ALIKE, abs(in_place) + chance):
        return None
    return (
        f"Large and small cohorts show in the deaths at ages {abs(gap)} years "
        f"{'above' if gap > 0 else 'below'} those at which they show in the population. Check the ages and "
        "the years of both tables."
    )


def _bends(counts: Floats, telling: Mask) -> Floats:
    """How far each age stands from its neighbours, less what it does in every year, as rounded ages do."""
    bends = np.diff(np.log(np.where(telling, counts, np.nan)), n=2, axis=0)
    known = np.isfinite(bends)
    usual = np.where(known, bends, 0).sum(axis=1) / known.sum(axis=1)
    return np.where(known, bends - usual[:, None], 0.0)


def _likeness(deaths: Floats, people: Floats, gap: int) -> float:
    """Their correlation, with the deaths taken `gap` years of age older."""
    older, younger = slice(abs(gap), None), slice(len(deaths) - abs(gap))
    one, other = (deaths[older], people[younger]) if gap >= 0 else (deaths[younger], people[older])
    return float(np.nan_to_num(np.vdot(one, other) / np.sqrt(np.vdot(one, one) * np.vdot(other, other))))
