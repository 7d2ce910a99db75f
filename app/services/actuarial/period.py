"""The rates of a period life table, by the Human Mortality Database's Methods Protocol (v6, section 7.1)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from app.errors import BadInput
from app.services.actuarial.kannisto import kannisto_curves
from app.services.actuarial.life_table import Schedule, life_table, old_age_notices, truncation_notice
from app.services.actuarial.survival import LAST_AGE, OLD_AGE, infant_share
from app.services.lexis import Floats, Grid, Integers, Mask, Notice, Sex, quotient
from app.services.models.fit import Experience
from app.services.spans import Span, describe_runs

_LATEST_SMOOTHING = 95
_FEW_DEATHS = 100


@dataclass(frozen=True, eq=False)
class _Counts:
    """Deaths and exposures `[age, table]`, both 0 where there is no rate."""

    deaths: Floats
    exposure: Floats


def period_schedule(series: Mapping[Sex, Experience], sex: Sex, years: Span) -> Schedule:
    """Several years are pooled. Ages without a rate are NaN, unless smoothing reaches them.

    Each sex in `series` has a say in where smoothing starts; with both, the total is their mixture.
    """
    grid = series[sex].grid
    counts = {name: _pooled(experience.window(None, years)) for name, experience in series.items()}
    m = quotient(counts[sex].deaths, counts[sex].exposure)[:, 0]
    a0 = _infant_share(counts, sex)

    ages = grid.age_span if grid.is_open else Span(grid.age_span.first, max(grid.age_span.last, LAST_AGE))
    curve = _old_age_curves(grid, counts, sex, ages)[:, 0]
    if np.isnan(curve).any():
        return _unsmoothed(grid, m, a0)

    start = int(_smoothing_starts(grid, counts, sex)[0])
    smooth = np.where(ages.values() >= start, curve, np.pad(m, (0, ages.length - len(m))))
    fitted_ages = describe_runs(grid.ages[_old_ages(grid)])
    sentences = [f"From age {start}, rates follow a Kannisto curve fitted to ages {fitted_ages}."]
    if _group_below_last_age(grid) and m[-1] > 0:
        smooth[-1] = m[-1]
        if start >= ages.last:
            sentences.clear()
        sentences.append(f"The group {ages.last}+ keeps its observed rate.")
    sentences.append(f"In the group {ages.last}+, q = 1 and L = l / m.")
    warnings = old_age_notices(ages, smooth, f"the table of {years}")
    return Schedule(ages, smooth, a0, True, " ".join(sentences), warnings)


def period_expectancies(series: Mapping[Sex, Experience], sex: Sex, window: Grid) -> list[float]:
    """Life expectancy at the window's first age, from the period table of each of its years."""
    schedules = (period_schedule(series, sex, Span(year, year)) for year in window.years.tolist())
    return [life_table(schedule.from_age(window.age_span.first))["ex"][0] for schedule in schedules]


def yearly_rates(series: Mapping[Sex, Experience], sex: Sex, last_age: int) -> Floats:
    """`[age, year]`: every year's period table at once, with the curve carried on to `last_age`."""
    grid = series[sex].grid
    ages = Span(grid.age_span.first, last_age)
    counts = {name: _Counts(*experience.counted) for name, experience in series.items()}
    observed = np.full((ages.length, grid.year_span.length), np.nan)
    single_ages = series[sex].rate[grid.single_ages][: ages.length]
    observed[: len(single_ages)] = single_ages
    curves = _old_age_curves(grid, counts, sex, ages)
    smoothed = ages.values()[:, None] >= _smoothing_starts(grid, counts, sex)
    return np.where(smoothed & np.isfinite(curves), curves, observed)


def require_rates(schedule: Schedule) -> Schedule:
    if (missing := np.isnan(schedule.m)).any():
        raise BadInput(
            "missing_rates",
            f"The table has no rate at ages {describe_runs(schedule.ages.values()[missing])}: the data "
            "is missing or nobody is exposed. Start `ages` above them, or choose other years.",
        )
    return schedule


def _pooled(experience: Experience) -> _Counts:
    deaths, exposure = experience.counted
    return _Counts(deaths.sum(axis=1, keepdims=True), exposure.sum(axis=1, keepdims=True))


def _group_below_last_age(grid: Grid) -> bool:
    return grid.is_open and grid.age_span.last < LAST_AGE


def _old_ages(grid: Grid) -> Mask:
    """The ages that the curve is fitted to."""
    old = grid.ages >= OLD_AGE
    old[-1] &= not _group_below_last_age(grid)
    return old


def _both_or_own(counts: Mapping[Sex, _Counts], sex: Sex) -> tuple[Sex, ...]:
    return ("female", "male") if "female" in counts and "male" in counts else (sex,)


def _smoothing_starts(grid: Grid, counts: Mapping[Sex, _Counts], sex: Sex) -> Integers:
    scarce = np.any([counts[name].deaths <= _FEW_DEATHS for name in _both_or_own(counts, sex)], axis=0)
    latest = min(max(_LATEST_SMOOTHING, grid.age_span.first), grid.age_span.last + 1)
    first_scarce = np.where(scarce & _old_ages(grid)[:, None], grid.ages[:, None], latest).min(axis=0)
    return np.asarray(np.minimum(first_scarce, latest))


def _infant_share(counts: Mapping[Sex, _Counts], sex: Sex) -> float:
    sexes = _both_or_own(counts, sex) if sex == "total" else (sex,)
    deaths = np.array([counts[name].deaths[0, 0] for name in sexes])
    rates = quotient(deaths, np.array([counts[name].exposure[0, 0] for name in sexes]), 0.0)
    shares = [infant_share(rate, name) for rate, name in zip(rates, sexes, strict=True)]
    return float(np.average(shares, weights=deaths + 1e-12))


def _unsmoothed(grid: Grid, m: Floats, a0: float) -> Schedule:
    last = grid.age_span.last
    warnings: tuple[Notice, ...] = ()
    if is_open := bool(grid.is_open and m[-1] > 0):
        closing = f"The rates are as observed. In the group {last}+, q = 1 and L = l / m."
        warnings = old_age_notices(grid.age_span, m, "this table")
    else:
        closing = f"The rates are as observed, and the table stops at exact age {last + 1}."
        warnings = (truncation_notice(last),)
    return Schedule(grid.age_span, m, a0, is_open, closing, warnings)


def _old_age_curves(grid: Grid, counts: Mapping[Sex, _Counts], sex: Sex, ages: Span) -> Floats:
    """`[age, table]`; NaN for a table whose data cannot fix a curve."""
    old = _old_ages(grid)

    def fitted(name: Sex) -> Floats:
        return kannisto_curves(
            grid.ages[old], counts[name].deaths[old], counts[name].exposure[old], ages.values()
        )

    if sex != "total" or _both_or_own(counts, sex) == (sex,):
        return fitted(sex)
    share = _female_shares(grid.ages[old], counts["female"].exposure[old], counts["male"].exposure[old], ages)
    mixed = share * fitted("female") + (1 - share) * fitted("male")
    return np.where(np.isnan(mixed), fitted(sex), mixed) if np.isnan(mixed).any() else mixed


def _female_shares(old_ages: Integers, female: Floats, male: Floats, ages: Span) -> Floats:
    """Women's share of the exposure, with a logit that is quadratic in age."""
    seen = (female > 0) & (male > 0)
    root = np.where(seen, np.sqrt(female + male), 0.0)
    log_ratio = np.log(np.where(seen, quotient(female, male), 1.0))
    powers = np.vander(old_ages - 90.0, 3) * root.T[:, :, None]
    parabolas = (np.linalg.pinv(powers, rtol=1e-14) @ (log_ratio * root).T[:, :, None])[:, :, 0]
    return np.asarray(expit(np.vander(ages.values() - 90.0, 3) @ parabolas.T))
