"""The rates of a life table that reaches into a forecast: a future year's, or a cohort's."""

import numpy as np

from app.errors import BadInput
from app.services.actuarial.cohort import DIAGONAL
from app.services.actuarial.life_table import Schedule, schedule_of
from app.services.forecasting.basis import Basis
from app.services.forecasting.outlook import cohort_rates
from app.services.lexis import Floats, Grid, age_of, year_of
from app.services.spans import Span


def future_schedule(basis: Basis, year: int) -> Schedule:
    m = np.ravel(basis.closure.rows(basis.central(year - basis.last_observed_year)[:, -1:]))
    return _schedule(basis, basis.ages.first, m, basis.assumptions.closing)


def cohort_schedule(basis: Basis, cohort: int) -> Schedule:
    """A diagonal of a closed basis's own tables, past and future."""
    ages = Span(max(basis.ages.first, age_of(cohort, basis.observed_years.first)), basis.ages.last)
    years = Span(year_of(cohort, ages.first), year_of(cohort, ages.last))
    m = Grid(ages, years).along_cohorts(basis.rates(years)[-ages.length :], np.array([cohort]))[:, 0]
    return _schedule(basis, ages.first, m, basis.assumptions.closing)


def completed_schedule(observed: Schedule, basis: Basis, cohort: int) -> Schedule:
    """The `observed` rates, and the central forecast at the ages that the cohort has yet to reach."""
    ages, future_from = basis.closure.ages, first_forecast_age(observed, basis, cohort)
    if not ages.first <= future_from <= ages.last:
        raise BadInput(
            "window_outside_data",
            f"Cohort {cohort} needs forecast rates from age {future_from}, and the model covers ages "
            f"{ages}. Widen fit_ages, or start ages later.",
        )
    forecast = cohort_rates(basis, Span(cohort, cohort))[future_from - ages.first :, 0]
    m = np.concatenate([observed.m[: future_from - observed.ages.first], forecast])
    closing = (
        f"{DIAGONAL} From age {future_from} the rates are the central forecast. {basis.assumptions.closing}"
    )
    return _schedule(basis, observed.ages.first, m, closing)


def first_forecast_age(schedule: Schedule, basis: Basis, cohort: int) -> int:
    return max(schedule.ages.first, age_of(cohort, basis.last_observed_year + 1))


def _schedule(basis: Basis, first_age: int, m: Floats, closing: str) -> Schedule:
    closure = basis.closure
    return schedule_of(Span(first_age, closure.ages.last), m, basis.sex, closure.rule != "truncated", closing)
