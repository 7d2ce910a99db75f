"""Principal components of log rates: Lee and Carter (1992), the same on smoothed rates (D'Amato, Piscopo
and Russolillo 2011), and the functional demographic model (Hyndman and Ullah 2007)."""

from dataclasses import replace

import numpy as np

from app.errors import BadInput
from app.services.lexis import Floats, Integers, Mask, Notice
from app.services.models.family import summing_to_one
from app.services.models.fit import Experience, Fit, FitOptions, Terms
from app.services.models.links import LOG
from app.services.models.smoothing import smooth_log_rates
from app.services.spans import describe_runs

_LEAST_SMOOTHED_AGES = 4
# With less than this share of the usual ages, a year's smooth curve would be invention rather than data.
_LEAST_REPORTED = 0.85
# A year is an outlier when its misfit is this many times that of a typical year.
_OUTLYING = 3.0
_NEAREST_YEARS = 25


def fit_lc_svd(experience: Experience, options: FitOptions, start: Fit | None = None) -> Fit:
    has_year = experience.known.sum(axis=0) > 0
    _check_size(experience, has_year, least_ages=1)
    if (unusable := np.isnan(experience.log_rate) & has_year).any():
        raise BadInput(
            "no_log_rate",
            f"lc-svd takes the log of every rate, and there are no deaths or no exposure in "
            f"{experience.grid.describe(unusable)}. Leave those out with ages and years, or use model=lc, "
            "to which zero deaths are data.",
        )
    warnings = _skipped_years(experience, has_year, "have no data")
    return _lee_carter(experience, experience.log_rate, experience.known, options, warnings)


def fit_lcs(experience: Experience, options: FitOptions, start: Fit | None = None) -> Fit:
    curves, used, warnings = _smoothed(experience, options)
    return _lee_carter(experience, curves, used, options, warnings)


def fit_fdm(experience: Experience, options: FitOptions, start: Fit | None = None) -> Fit:
    """A refit keeps the outliers of `start`."""
    curves, used, warnings = _smoothed(experience, options)
    years, has_year = experience.grid.years, used.sum(axis=0) > 0
    ordinary = has_year.copy()
    if start is not None:
        ordinary &= ~np.isin(years, start.odd_years)
    elif options.robust:
        ordinary[has_year] = _ordinary_years(curves[:, has_year], years[has_year])
    count = min(options.components, len(curves), int(ordinary.sum()) - 1)
    if count < options.components:
        message = (
            f"The window has only enough ages and years for {count} of the {options.components} components."
        )
        warnings += (Notice("fewer_components", message),)
    if (outliers := years[has_year & ~ordinary]).size:
        message = (
            f"Years {describe_runs(outliers)} are outliers, so the components and the forecast ignore them."
        )
        warnings += (Notice("outlying_years", message),)
    ax, bx, shares = _principal_components(curves[:, ordinary], count)
    return Fit(
        experience=experience,
        link=LOG,
        terms=Terms(ax, bx, bx @ (curves - ax[:, None])),
        used=used,
        npar=len(ax) + count * (len(ax) + int(has_year.sum()) - count - 1),
        constraints=("the bx are orthonormal, each with a positive sum", "each kt sums to 0, outliers aside"),
        variance_explained=shares,
        odd_years=tuple(outliers.tolist()),
        warnings=warnings,
        has_unit_components=True,
    )


def _lee_carter(
    experience: Experience, curves: Floats, used: Mask, options: FitOptions, warnings: tuple[Notice, ...]
) -> Fit:
    has_year = used.any(axis=0)
    ax, bx, shares = _principal_components(curves[:, has_year], 1)
    fit = Fit(
        experience=experience,
        link=LOG,
        terms=Terms(ax, *summing_to_one(bx, bx @ (curves - ax[:, None]))),
        used=used,
        npar=2 * len(ax) + int(has_year.sum()) - 2,
        constraints=("sum bx = 1", "sum kt = 0"),
        variance_explained=shares,
        warnings=warnings,
    )
    return _matching_deaths(fit) if options.adjust == "deaths" else fit


def _matching_deaths(fit: Fit) -> Fit:
    """Lee and Carter's second stage: each kt moves until its year's fitted deaths are the observed."""
    has_year = fit.used.any(axis=0)
    exposure = np.where(fit.used, fit.experience.exposure, 0.0)[:, has_year]
    deaths = np.where(fit.used, fit.experience.deaths, 0.0)[:, has_year].sum(axis=0)
    terms = replace(fit.terms, kt=fit.terms.kt.copy())
    for _ in range(50):
        expected = exposure * LOG.rate(terms.predictor(fit.grid)[:, has_year])
        excess = np.log(expected.sum(axis=0) / deaths)
        slope = terms.bx[0] @ expected / expected.sum(axis=0)
        if np.abs(excess).max() < 1e-12:
            return replace(fit, terms=terms, constraints=("sum bx = 1", "each year's deaths are matched"))
        if np.abs(slope).min() < 1e-12:
            break
        terms.kt[0, has_year] -= excess / slope
    raise BadInput(
        "no_common_trend",
        "adjust=deaths cannot match every year's deaths, because mortality rises at some of these ages "
        "while it falls at others. Use adjust=none.",
    )


def _principal_components(curves: Floats, count: int) -> tuple[Floats, Floats, Floats]:
    """The mean curve, the leading components `[count, age]`, and their shares of the variance."""
    mean = curves.mean(axis=1)
    vectors, values, _ = np.linalg.svd(curves - mean[:, None], full_matrices=False)
    components = vectors[:, :count].T
    components = components * np.where(components.sum(axis=1) < 0, -1, 1)[:, None]
    total = values @ values
    return mean, components, values[:count] ** 2 / total if total > 0 else np.full(count, np.nan)


def _ordinary_years(curves: Floats, years: Integers) -> Mask:
    """The years whose curve lies near the Theil-Sen line, age by age, through the nearest years.

    Hyndman and Ullah screen by the misfit to robust components. On national data that also rejects the
    latest years of a changing trend, which a forecast needs most, and lets a long war claim a component.
    """
    width = min(_NEAREST_YEARS, len(years))
    earlier, later = np.triu_indices(width, 1)
    misfit = np.empty(len(years))
    for position, year in enumerate(years):
        first = min(max(position - width // 2, 0), len(years) - width)
        near, time = curves[:, first : first + width], years[first : first + width] - year
        slope = np.median((near[:, later] - near[:, earlier]) / (time[later] - time[earlier]), axis=1)
        misfit[position] = np.linalg.norm(
            curves[:, position] - np.median(near - np.outer(slope, time), axis=1)
        )
    return np.asarray(misfit <= _OUTLYING * np.median(misfit) + 1e-9)


def _smoothed(experience: Experience, options: FitOptions) -> tuple[Floats, Mask, tuple[Notice, ...]]:
    """Smooth curves, NaN in years with too little to smooth, and the cells that they rest on."""
    grid, lacking = experience.grid, np.isnan(experience.log_rate)
    reported = (~experience.unreported).sum(axis=0)
    usual = np.median(reported[reported > 0]) if reported.any() else 0
    has_year = ((~lacking).sum(axis=0) >= _LEAST_SMOOTHED_AGES) & (reported >= _LEAST_REPORTED * usual)
    _check_size(experience, has_year, _LEAST_SMOOTHED_AGES)
    kept = Experience(grid, experience.deaths[:, has_year], experience.exposure[:, has_year])
    curves = np.full(grid.size, np.nan)
    curves[:, has_year] = smooth_log_rates(kept, options.monotone_from)
    warnings = []
    if (bridged := lacking & has_year).any():
        message = (
            f"There is no log rate in {grid.describe(bridged)}, for lack of deaths or exposure. "
            "The smooth curve of each year runs across them."
        )
        warnings.append(Notice("no_log_rate", message))
    warnings += _skipped_years(experience, has_year, "have deaths at too few ages to be smoothed")
    return curves, experience.known & has_year, tuple(warnings)


def _skipped_years(experience: Experience, has_year: Mask, reason: str) -> tuple[Notice, ...]:
    skipped = experience.grid.years[~has_year & experience.included]
    if not skipped.size:
        return ()
    return (Notice("cells_left_out", f"Years {describe_runs(skipped)} {reason}, so they get no weight."),)


def _check_size(experience: Experience, has_year: Mask, least_ages: int) -> None:
    if experience.grid.age_span.length < least_ages or has_year.sum() < 2:
        raise BadInput(
            "too_little_data",
            f"This model needs two years with deaths at {least_ages} or more age(s), which "
            f"{experience.description} do not give. Widen the window.",
        )
