"""One check of a finished forecast, whatever its model, against the past that it was fitted to."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from app.errors import BadInput
from app.services.actuarial.life_table import old_age_notices
from app.services.actuarial.observed import observed_expectancies
from app.services.actuarial.survival import Closure
from app.services.forecasting.basis import Basis
from app.services.forecasting.outlook import simulated_outlook
from app.services.lexis import Floats, Integers, Notice, Sex
from app.services.models.experience import Experience
from app.services.models.registry import AUTO_MODEL
from app.services.spans import Span, describe_runs

# How far ahead a forecast is looked at, and the year at which its band is.
CHECKED_YEARS, BAND_YEAR = 30, 10
RETIREMENT = 65

# Limits are in years of life, as a + b x the life expectancy, so that they suit any age.
_JUMP, _YEARLY_GAIN, _FALL = (0.4, 0.004), (0.2, 0.0025), (0.05, 0.001)
_NOISE_MULTIPLE = 3
# A band's standard deviation over that of the past's changes.
_NARROW, _WIDE = 0.4, 4.0
_LEAST_WIDE_SD, _LEAST_YEARS_FOR_BAND = 0.5, 15
_HIGHEST_MEAN_AGE, _HIGHEST_IN_BAND = 125, 150
_ENDS_OF_WINDOW = 3
_BAND_PATHS = 400
_ONE_SD_EITHER_WAY = np.array([0.1587, 0.8413])


@dataclass(frozen=True, eq=False)
class _Forecast:
    """`past` holds only the years with weight. `rates` are central, `[closure.ages, year]`."""

    model: str
    sex: Sex
    past: Experience
    closure: Closure
    first_year: int
    rates: Floats

    @property
    def ages(self) -> tuple[int, ...]:
        """Those whose life expectancy is checked."""
        held = self.past.grid.age_span
        return (held.first, RETIREMENT) if held.first < RETIREMENT < held.last else (held.first,)

    @property
    def advice(self) -> str:
        return "" if self.model == AUTO_MODEL else " model=auto is the safer choice."


@dataclass(frozen=True, eq=False)
class _Series:
    """Life expectancy at one age. `noise` is the sampling error of an observed year's."""

    age: int
    years: Integers
    observed: Floats
    noise: float
    forecast: Floats

    def limit(self, line: tuple[float, float]) -> float:
        return line[0] + line[1] * float(self.forecast[0])


def check_forecast(basis: Basis, horizon: int = CHECKED_YEARS, with_band: bool = False) -> tuple[Notice, ...]:
    """The model's own warnings, and then the checks', each kind at most once. Impossible numbers are refused.

    Only a classical model is followed to a far `horizon` or has its band checked: `auto`'s trend fades,
    and its band was tuned on backtests.
    """
    model = basis.assumptions.model
    is_classical = model != AUTO_MODEL
    years = max(horizon, CHECKED_YEARS) if is_classical else CHECKED_YEARS
    rates = np.array(basis.closure.rows(basis.central(years)))
    forecast = _Forecast(model, basis.sex, basis.window, basis.closure, basis.last_observed_year + 1, rates)
    band = _band_deviation(basis, forecast.ages) if with_band and is_classical else None
    found: dict[str, Notice] = {}
    for row, series in enumerate(_expectancies(forecast)):
        _refuse_impossible(forecast, series)
        notices = [_jump(forecast, series), _pace(forecast, series)]
        if band is not None:
            notices.append(_band(forecast, series, float(band[row])))
        for notice in notices:
            if notice is not None:
                found.setdefault(notice.code, notice)
    for column in (0, CHECKED_YEARS - 1):
        year = f"the forecast for {forecast.first_year + column}"
        for notice in old_age_notices(forecast.closure.ages, forecast.rates[:, column], year):
            found.setdefault(notice.code, notice)
    return (*basis.notices, *found.values())


def check_quantiles(model: str, ages: Collection[int], central: Floats, quantiles: Floats) -> None:
    """Refuses a band of life expectancy, `[level, age, year]`, that no population could reach."""
    for age, middle, band in zip(ages, central, quantiles.transpose(1, 0, 2), strict=True):
        highest = float(band.max())
        if not highest <= max(_HIGHEST_IN_BAND - age, 2 * middle[0]):
            raise _impossible(model, f"a band for life expectancy at age {age} that reaches {highest:.3g}")


def shock_notices(shocks: Collection[int], weighted: Integers, drift_years: Span) -> tuple[Notice, ...]:
    """For a model that takes shock years as any other. `weighted` are the years that it gave weight."""
    counted = weighted[weighted >= drift_years.first]
    if not (bending := [year for year in counted.tolist() if year in shocks]):
        return ()
    if bending[-1] in counted[-_ENDS_OF_WINDOW:]:
        effect = "They set where this forecast starts, and slow its trend."
    elif bending[0] in counted[:_ENDS_OF_WINDOW]:
        effect = "This forecast's trend starts from them, so it is too fast."
    elif len(bending) > 1:
        effect = "They bend this fit, and widen the forecast's band."
    else:
        return ()
    years = describe_runs(bending)
    message = (
        f"Mortality in {years} stood well above its trend, as in a war or an epidemic. {effect} "
        f"Use model=auto, or exclude_years={years.replace(' ', '')}."
    )
    return (Notice("shock_years", message),)


def _band_deviation(basis: Basis, ages: tuple[int, ...]) -> Floats:
    """The standard deviation of life expectancy at each of `ages` in year `BAND_YEAR`."""
    outlook = simulated_outlook(
        basis, BAND_YEAR, ages, _ONE_SD_EITHER_WAY, _BAND_PATHS, np.random.default_rng(0)
    )
    low, high = outlook.life_expectancy[:, :, -1]
    return np.asarray((high - low) / 2)


def _expectancies(forecast: _Forecast) -> list[_Series]:
    past, ages = forecast.past, forecast.ages
    observed = observed_expectancies(past, forecast.sex, ages)
    with np.errstate(all="ignore"):
        future = forecast.closure.expectancies(list(forecast.rates), forecast.sex, ages)
    found = []
    for age, before, after in zip(ages, observed, future, strict=True):
        known = np.isfinite(before)
        deaths = past.counted[0][age - past.grid.age_span.first :].sum(axis=0)[known][-1:].sum()
        # The standard deviation of the age at death is about 14 years from birth, and 8 from age 65.
        noise = (6 + 0.1 * float(before[known][-1:].sum())) / np.sqrt(max(deaths, 1.0))
        found.append(_Series(age, past.grid.years[known], before[known], noise, after))
    return found


def _refuse_impossible(forecast: _Forecast, series: _Series) -> None:
    highest, lowest = _HIGHEST_MEAN_AGE - series.age, 0.0
    if len(series.observed):
        highest, lowest = max(highest, 1.5 * series.observed.max()), series.observed.min() / 10
    wrong = ~((series.forecast > lowest) & (series.forecast <= highest))
    if wrong.any():
        first = int(wrong.argmax())
        value, year = series.forecast[first], forecast.first_year + first
        raise _impossible(forecast.model, f"a life expectancy at age {series.age} of {value:.3g} in {year}")


def _impossible(model: str, what: str) -> BadInput:
    remedy = "Give it other years" if model == AUTO_MODEL else "Use model=auto, or other ages and years"
    return BadInput(
        "impossible_forecast",
        f"Model {model} gives {what}, which cannot be right. {remedy}, or look less far ahead.",
    )


def _jump(forecast: _Forecast, series: _Series) -> Notice | None:
    if not len(series.observed):
        return None
    last_year, last, first = int(series.years[-1]), series.observed[-1], series.forecast[0]
    skipped = forecast.first_year - last_year - 1
    jump = first - skipped * (series.forecast[1] - first) - last
    if abs(jump) <= max(series.limit(_JUMP), _NOISE_MULTIPLE * series.noise):
        return None
    message = (
        f"The forecast does not start where mortality is: life expectancy at age {series.age} was "
        f"{last:.2f} in {last_year}, and is forecast as {first:.2f} for {forecast.first_year}."
    )
    if forecast.model != AUTO_MODEL:
        message += " Use model=auto, or jump_off=observed."
    return Notice("forecast_jumps", message)


def _pace(forecast: _Forecast, series: _Series) -> Notice | None:
    future = series.forecast[:CHECKED_YEARS]
    peak = np.maximum.accumulate(future)
    if (peak - future).max() > series.limit(_FALL):
        end = int((peak - future).argmax())
        code, verb, start = "life_expectancy_falls", "fall", int(future[: end + 1].argmax())
        reason = "Few populations have lost ground for long."
    elif (gains := future[BAND_YEAR:] - future[:-BAND_YEAR]).max() > BAND_YEAR * series.limit(_YEARLY_GAIN):
        code, verb, start = "life_expectancy_leaps", "leap", int(gains.argmax())
        end, reason = start + BAND_YEAR, "Few populations have kept up such a pace."
    else:
        return None
    message = (
        f"Life expectancy at age {series.age} is forecast to {verb} from {future[start]:.2f} in "
        f"{forecast.first_year + start} to {future[end]:.2f} in {forecast.first_year + end}. {reason}"
    )
    return Notice(code, message + forecast.advice)


def _band(forecast: _Forecast, series: _Series, band: float) -> Notice | None:
    if len(series.years) < _LEAST_YEARS_FOR_BAND:
        return None
    _, earlier, later = np.intersect1d(series.years + BAND_YEAR, series.years, return_indices=True)
    if len(later) < _LEAST_YEARS_FOR_BAND - BAND_YEAR:
        return None
    spread = float(np.std(series.observed[later] - series.observed[earlier]))
    real = np.sqrt(max(spread**2 - 2 * (1.5 * series.noise) ** 2, 0.0))
    if band < _NARROW * real and real > series.limit(_FALL):
        code, verdict = "band_too_narrow", "far narrower"
    elif band > max(_WIDE * spread, _LEAST_WIDE_SD):
        code, verdict = "band_too_wide", "far wider"
    else:
        return None
    message = (
        f"The band is {verdict} than the past suggests. For life expectancy at age {series.age} it has a "
        f"standard deviation of {band:.2f} years after {BAND_YEAR} years, while past changes over "
        f"{BAND_YEAR} years had one of {spread:.2f}."
    )
    return Notice(code, message + forecast.advice)
