"""The rates that one cohort meets: observed while the data lasts, then forecast."""

from collections.abc import Mapping

import numpy as np

from app.errors import BadInput
from app.services.actuarial.life_table import Schedule, schedule_of
from app.services.actuarial.period import period_schedule
from app.services.actuarial.survival import OLD_AGE
from app.services.forecasting.classical.extrapolation import Extrapolation
from app.services.lexis import Sex
from app.services.models.fit import Experience
from app.services.spans import Span

_DIAGONAL = "The rates follow the diagonal year - age of the period tables, which are smoothed at old ages."


def observed_schedule(
    series: Mapping[Sex, Experience], sex: Sex, cohort: int, first_age: int, last_year: int
) -> Schedule:
    """The diagonal year - age = cohort through the period tables; NaN after `last_year`."""
    grid = series[sex].grid
    latest = period_schedule(series, sex, Span(last_year, last_year))
    ages = Span(first_age, latest.ages.last)
    m = np.full(ages.length, np.nan)
    for age in range(first_age, min(ages.last, last_year - cohort) + 1):
        row, year = age - grid.age_span.first, cohort + age
        if age < OLD_AGE:
            m[age - first_age] = series[sex].rate[row, year - grid.year_span.first]
        elif age <= (period := period_schedule(series, sex, Span(year, year))).ages.last:
            m[age - first_age] = period.m[row]
    end = f"In the group {ages.last}+, q = 1 and L = l / m." if latest.is_open else latest.closing
    closing = f"{_DIAGONAL} {end}"
    return schedule_of(ages, m, sex, latest.is_open and m[-1] != 0, closing, latest.warnings)


def completed_schedule(observed: Schedule, projection: Extrapolation, sex: Sex, cohort: int) -> Schedule:
    """The ages that the cohort has yet to reach take the central forecast."""
    closure, last_year = projection.closure, projection.fit.grid.year_span.last
    first, future_from = observed.ages.first, max(observed.ages.first, last_year + 1 - cohort)
    if not closure.ages.first <= future_from <= closure.ages.last:
        raise BadInput(
            "window_outside_data",
            f"Cohort {cohort} needs forecast rates from age {future_from}, and the model covers ages "
            f"{closure.ages}. Widen fit_ages, or start ages later.",
        )
    future = np.arange(future_from, closure.ages.last + 1)
    rates = projection.fit.link.central_rate(projection.central(cohort + closure.ages.last - last_year))
    forecast = np.array(closure.rows(rates))[future - closure.ages.first, cohort + future - last_year - 1]
    m = np.concatenate([observed.m[: future_from - first], forecast])
    closing = f"{_DIAGONAL} From age {future_from} the rates are the central forecast. {closure.description}"
    return schedule_of(Span(first, closure.ages.last), m, sex, closure.rule != "truncated", closing)
