"""The rates of a period life table, by the Human Mortality Database's Methods Protocol (v6, section 7.1)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from app.errors import BadInput
from app.services.actuarial.kannisto import kannisto
from app.services.actuarial.life_table import Schedule, truncation_notice
from app.services.actuarial.survival import LAST_AGE, OLD_AGE, infant_share
from app.services.lexis import Floats, Grid, Mask, Notice, Sex, quotient
from app.services.models.fit import Experience
from app.services.spans import Span, describe_runs

_LATEST_SMOOTHING = 95
_FEW_DEATHS = 100


@dataclass(frozen=True, eq=False)
class _Column:
    """Deaths and exposures by age, both 0 where there is no rate."""

    deaths: Floats
    exposure: Floats


def period_schedule(series: Mapping[Sex, Experience], sex: Sex, years: Span) -> Schedule:
    """Several years are pooled. Ages without a rate are NaN, unless smoothing reaches them.

    Each sex in `series` has a say in where smoothing starts; with both, the total is their mixture.
    """
    grid = series[sex].grid
    columns = {name: _pooled(experience.window(None, years)) for name, experience in series.items()}
    both = "female" in columns and "male" in columns
    sexes: tuple[Sex, ...] = ("female", "male") if both else (sex,)
    own = columns[sex]
    m = quotient(own.deaths, own.exposure)
    a0 = _infant_share(columns, sex, both)

    wide_group = grid.is_open and grid.age_span.last < LAST_AGE
    ages = grid.age_span if grid.is_open else Span(grid.age_span.first, max(grid.age_span.last, LAST_AGE))
    old = grid.ages >= OLD_AGE
    old[-1] &= not wide_group
    curve = _old_age_curve(grid, columns, sex, old, ages)
    if curve is None:
        return _unsmoothed(grid, m, a0)

    scarce = np.any([columns[name].deaths <= _FEW_DEATHS for name in sexes], axis=0)
    start = int(min([*grid.ages[old & scarce], max(_LATEST_SMOOTHING, ages.first), grid.age_span.last + 1]))
    smooth = np.where(ages.values() >= start, curve, np.pad(m, (0, ages.length - len(m))))
    closing = (
        f"From age {start}, rates follow a Kannisto curve fitted to ages {describe_runs(grid.ages[old])}."
    )
    if wide_group and m[-1] > 0:
        smooth[-1] = m[-1]
        closing = closing * (start < ages.last) + f" The group {ages.last}+ keeps its observed rate."
    return Schedule(
        ages, smooth, a0, True, f"{closing} In the group {ages.last}+, q = 1 and L = l / m.".strip()
    )


def require_rates(schedule: Schedule) -> Schedule:
    if (missing := np.isnan(schedule.m)).any():
        raise BadInput(
            "missing_rates",
            f"The table has no rate at ages {describe_runs(schedule.ages.values()[missing])}: the data "
            "is missing or nobody is exposed. Start `ages` above them, or choose other years.",
        )
    return schedule


def _pooled(experience: Experience) -> _Column:
    deaths, exposure = experience.counted
    return _Column(deaths.sum(axis=1), exposure.sum(axis=1))


def _infant_share(columns: Mapping[Sex, _Column], sex: Sex, both: bool) -> float:
    sexes: tuple[Sex, ...] = ("female", "male") if both and sex == "total" else (sex,)
    deaths = np.array([columns[name].deaths[0] for name in sexes])
    rates = np.nan_to_num(quotient(deaths, np.array([columns[name].exposure[0] for name in sexes])))
    shares = [infant_share(rate, name) for rate, name in zip(rates, sexes, strict=True)]
    return float(np.average(shares, weights=deaths + 1e-12))


def _unsmoothed(grid: Grid, m: Floats, a0: float) -> Schedule:
    last = grid.age_span.last
    warnings: tuple[Notice, ...] = ()
    if is_open := bool(grid.is_open and m[-1] > 0):
        closing = f"The rates are as observed. In the group {last}+, q = 1 and L = l / m."
    else:
        closing = f"The rates are as observed, and the table stops at exact age {last + 1}."
        warnings = (truncation_notice(last),)
    return Schedule(grid.age_span, m, a0, is_open, closing, warnings)


def _old_age_curve(
    grid: Grid, columns: Mapping[Sex, _Column], sex: Sex, old: Mask, ages: Span
) -> Floats | None:
    def fitted(name: Sex) -> Floats | None:
        if (column := columns.get(name)) is None:
            return None
        return kannisto(grid.ages[old], column.deaths[old], column.exposure[old], ages.values())

    if sex == "total" and (female := fitted("female")) is not None and (male := fitted("male")) is not None:
        share = _female_share(grid, columns, old, ages)
        return share * female + (1 - share) * male
    return fitted(sex)


def _female_share(grid: Grid, columns: Mapping[Sex, _Column], old: Mask, ages: Span) -> Floats:
    """Women's share of the exposure, with a logit that is quadratic in age."""
    female, male = columns["female"].exposure, columns["male"].exposure
    seen = old & (female > 0) & (male > 0)
    root = np.sqrt(female + male)[seen]
    powers = np.vander(grid.ages[seen] - 90.0, 3) * root[:, None]
    parabola = np.linalg.lstsq(powers, np.log(female[seen] / male[seen]) * root)[0]
    return np.asarray(expit(np.polyval(parabola, ages.values() - 90.0)))
