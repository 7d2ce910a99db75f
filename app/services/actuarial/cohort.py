"""The rates that one cohort has met in the data."""

from collections.abc import Mapping

import numpy as np

from app.services.actuarial.life_table import Schedule, schedule_of
from app.services.actuarial.period import period_schedule
from app.services.actuarial.survival import OLD_AGE
from app.services.lexis import Sex, age_of, year_of
from app.services.models.fit import Experience
from app.services.spans import Span

DIAGONAL = "The rates follow the diagonal year - age of the period tables, which are smoothed at old ages."


def observed_schedule(
    series: Mapping[Sex, Experience], sex: Sex, cohort: int, first_age: int, last_year: int
) -> Schedule:
    """The diagonal year - age = cohort through the period tables; NaN after `last_year`."""
    grid = series[sex].grid
    latest = period_schedule(series, sex, Span(last_year, last_year))
    ages = Span(first_age, latest.ages.last)
    m = np.full(ages.length, np.nan)
    for age in range(first_age, min(ages.last, age_of(cohort, last_year)) + 1):
        row, year = age - grid.age_span.first, year_of(cohort, age)
        if age < OLD_AGE:
            m[age - first_age] = series[sex].rate[row, year - grid.year_span.first]
        elif age <= (period := period_schedule(series, sex, Span(year, year))).ages.last:
            m[age - first_age] = period.m[row]
    end = f"In the group {ages.last}+, q = 1 and L = l / m." if latest.is_open else latest.closing
    closing = f"{DIAGONAL} {end}"
    return schedule_of(ages, m, sex, latest.is_open and m[-1] != 0, closing, latest.warnings)
