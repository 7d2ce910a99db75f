"""The ages and years that are analysed when a request gives none."""

from collections.abc import Iterable

from app.services.lexis import Mask
from app.services.models.experience import Experience
from app.services.models.weights import FEW_DEATHS
from app.services.spans import Span

# Earlier years hold the wars, which no trend should be learnt from.
_FIRST_YEAR, _LEAST_YEARS = 1950, 20
_OLDEST = 100
_ADULT_AGES, _YOUNGEST_ADULT, _LEAST_ADULT_AGES = Span(55, 95), 40, 10


def analysed(
    whole: Experience,
    ages: Span | None,
    years: Span | None,
    adults: bool = False,
    open_group: bool = False,
    excluded_years: Iterable[int] = (),
) -> Experience:
    """The window asked for. The last three arguments choose its ages if none were asked for."""
    in_years = whole.window(None, years or default_years(whole.window(ages, None)))
    return in_years.window(
        ages or _default_ages(in_years.without_years(excluded_years), adults, open_group), None
    )


def default_years(whole: Experience) -> Span:
    held = _trimmed(whole.grid.year_span, whole.known.sum(axis=0) > 0)
    recent = held.overlap(Span(_FIRST_YEAR, held.last))
    return recent if recent and recent.length >= _LEAST_YEARS else held


def _default_ages(experience: Experience, adults: bool, open_group: bool) -> Span:
    grid = experience.grid
    usable = experience.known.any(axis=1) & (grid.ages <= _OLDEST)
    usable[-1] &= open_group or not grid.is_open
    ages = _trimmed(grid.age_span, usable)
    enough = usable & (experience.counted[0].sum(axis=1) >= FEW_DEATHS)
    if enough.sum() >= usable.sum() / 4:
        ages = Span(ages.first, _trimmed(grid.age_span, enough).last)
    adult = ages.overlap(_ADULT_AGES)
    if adults and ages.first < _YOUNGEST_ADULT and adult and adult.length >= _LEAST_ADULT_AGES:
        return adult
    return ages


def _trimmed(span: Span, kept: Mask) -> Span:
    """From the first that is kept to the last; all of the span if none is."""
    values = span.values()[kept]
    return Span(int(values[0]), int(values[-1])) if values.size else span
