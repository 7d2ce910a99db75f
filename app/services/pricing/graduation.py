"""Past rates without the chance in their counts."""

import numpy as np

from app.services.actuarial.open_group import in_single_ages
from app.services.actuarial.period import yearly_rates
from app.services.actuarial.survival import OLDEST_AGE
from app.services.forecasting.basis import Basis
from app.services.lexis import Floats
from app.services.models.experience import Experience
from app.services.models.smoothing import smooth_log_rates
from app.services.spans import Span

DESCRIPTION = (
    "Each past year's rates are graduated over the ages by a penalised spline, which keeps that year's "
    "level of mortality."
)

# Rates may fall with age until here, as they do after the accidents of youth.
_RISING_FROM = 50
_LEAST_AGES = 3
# Far below any real rate. It stands where a year has no deaths over a long run of ages.
_LEAST_RATE = 1e-6
# The last ages at which both a past year and the forecast rest on many deaths.
_LAST_COUNTED = Span(85, 89)
_RECENT_YEARS, _TREND_YEARS = 5, 10


def graduated_past(basis: Basis) -> Floats:
    """As `basis.past`. Years are graduated one by one, so that a war or an epidemic stays in its own."""
    series = {sex: in_single_ages(experience) for sex, experience in basis.series.items()}
    series[basis.sex] = _graduated(series[basis.sex])
    rates = np.maximum(yearly_rates(series, basis.sex, OLDEST_AGE)[-basis.ages.length :], _LEAST_RATE)
    return rates * np.exp(_shape_of_forecast(basis, rates))[:, None]


def _shape_of_forecast(basis: Basis, rates: Floats) -> Floats:
    """What gives the oldest ages the forecast's curve, in logs.

    Both are extrapolated there, each in its own way, and a scale would take their gap for a year's change.
    """
    ages, recent = basis.ages.values(), np.log(rates[:, -_RECENT_YEARS:])
    forecast = np.log(basis.central(_TREND_YEARS + 1))
    yearly_fall = (forecast[:, 0] - forecast[:, -1]) / _TREND_YEARS
    gap = forecast[:, 0] + yearly_fall * (recent.shape[1] + 1) / 2 - recent.mean(axis=1)
    counted = (ages >= _LAST_COUNTED.first) & (ages <= _LAST_COUNTED.last)
    if not counted.any():
        return np.zeros(len(ages))
    # What the years' own level explains fades with age, as the rates level off.
    level = gap[counted].mean() * np.clip((1 - rates[:, -1]) / (1 - rates[counted, -1]).mean(), 0.0, 1.0)
    shape: Floats = (gap - level) * (ages > _LAST_COUNTED.last)
    return np.nan_to_num(shape)


def _graduated(experience: Experience) -> Experience:
    """With the deaths that the smooth rates expect. An open group stays as given."""
    single = experience.window(experience.grid.single_age_span, None)
    has_enough = single.known.sum(axis=0) >= _LEAST_AGES
    if not has_enough.any():
        return experience
    # Every year must have rates to be smoothed, so those without borrow some, which are then dropped.
    years = np.where(has_enough, np.arange(len(has_enough)), np.argmax(has_enough))
    filled = Experience(single.grid, single.deaths[:, years], single.exposure[:, years])
    expected = np.exp(smooth_log_rates(filled, _RISING_FROM)) * single.exposure
    deaths = experience.deaths.copy()
    deaths[: len(expected)] = np.where(single.known & has_enough, expected, single.deaths)
    return Experience(experience.grid, deaths, experience.exposure, experience.excluded_years)
