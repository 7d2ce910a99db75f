"""The part of the data that an analysis rests on. It gets no warning about any other."""

from collections.abc import Mapping
from typing import Any

from app.services.actuarial.survival import OLDEST_AGE
from app.services.lexis import Grid, cohort_of
from app.services.models.registry import AUTO_MODEL
from app.services.scopes import Scope
from app.services.spans import Span


def scope_analysed(data: Grid, options: Mapping[str, Any]) -> Scope:
    """From an answer's resolved options. `auto` reads every age, but forecasts from the living cohorts."""
    ages, years = _named(options, "ages", data.age_span), _named(options, "years", data.year_span)
    if options.get("model") != AUTO_MODEL:
        return Grid(ages, years).scope
    living = Span(cohort_of(years.last, OLDEST_AGE), years.last)
    return Scope.of(years=years.values(), cohorts=living.values())


def scope_of_life_table(data: Grid, options: Mapping[str, Any]) -> Scope:
    """A life expectancy rests on all the older ages, and a forecast on those that were fitted too."""
    if (cohort := options.get("cohort")) is not None:
        return Scope.of(cohorts=[cohort - 1, cohort])
    first = min(Span.parse(options[name]).first for name in ("ages", "fit_ages") if options.get(name))
    return scope_analysed(data, {**options, "ages": Span(first, max(first, data.age_span.last))})


def _named(options: Mapping[str, Any], name: str, held: Span) -> Span:
    return Span.parse(options.get(name) or held)
