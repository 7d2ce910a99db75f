"""How well a model fits its own years (D'Amato, Piscopo and Russolillo 2011, Tables 1 and 2)."""

from dataclasses import dataclass

import numpy as np

from app.services.lexis import Floats, quotient
from app.services.models.fit import Fit

# Shapiro and Wilk's p-value is known for samples of these sizes.
_LEAST_TESTED, _MOST_SHAPIRO = 3, 5000


@dataclass(frozen=True)
class MeanErrors:
    """Of observed less predicted values. The percentage errors are fractions of the observed value."""

    me: float
    mse: float
    mpe: float
    mape: float


@dataclass(frozen=True)
class InSampleErrors:
    """In log m: the mean over cells, and the mean over years of the integral over age."""

    across_ages: MeanErrors
    across_years: MeanErrors


@dataclass(frozen=True)
class ResidualTests:
    cells: int
    mean: float
    sd: float
    t_statistic: float
    t_p_value: float
    shapiro_statistic: float
    shapiro_p_value: float
    next_age_correlation: float
    next_year_correlation: float
    cohort_correlation: float


def known_mean(values: Floats, axis: int | None = None, spent: int = 0) -> Floats:
    """The mean of what is not NaN, with `spent` degrees of freedom taken from the count."""
    count = np.isfinite(values).sum(axis=axis) - float(spent)
    return quotient(np.asarray(np.nansum(values, axis=axis)), count)


def mean_errors(observed: Floats, predicted: Floats) -> MeanErrors:
    return MeanErrors(*(float(known_mean(cells)) for cells in _cell_errors(observed, predicted)))


def in_sample_errors(fit: Fit) -> InSampleErrors:
    """In the cells that had weight."""
    observed = np.where(fit.used, fit.experience.log_rate, np.nan)
    fitted = np.log(fit.link.central_rate(fit.fitted))
    integrals = (_integral_over_age(cells) for cells in _cell_errors(observed, fitted))
    return InSampleErrors(
        mean_errors(observed, fitted), MeanErrors(*(float(known_mean(i)) for i in integrals))
    )


def residual_tests(residuals: Floats) -> ResidualTests | None:
    """None where too few residuals, or a perfect fit, leave nothing to test."""
    from scipy import stats  # Half a second to import, and only /fit needs it.

    values = residuals[np.isfinite(residuals)]
    if len(values) < _LEAST_TESTED or values.std() < 1e-5:
        return None
    zero_mean = stats.ttest_1samp(values, 0.0)
    evenly_spaced = np.linspace(0, len(values) - 1, min(len(values), _MOST_SHAPIRO)).round().astype(int)
    normality = stats.shapiro(values[evenly_spaced])
    return ResidualTests(
        cells=len(values),
        mean=float(values.mean()),
        sd=float(values.std(ddof=1)),
        t_statistic=float(zero_mean.statistic),
        t_p_value=float(zero_mean.pvalue),
        shapiro_statistic=float(normality.statistic),
        shapiro_p_value=float(normality.pvalue),
        next_age_correlation=_correlation(residuals[:-1], residuals[1:]),
        next_year_correlation=_correlation(residuals[:, :-1], residuals[:, 1:]),
        cohort_correlation=_correlation(residuals[:-1, :-1], residuals[1:, 1:]),
    )


def _cell_errors(observed: Floats, predicted: Floats) -> tuple[Floats, ...]:
    """What each of `MeanErrors` averages."""
    error = observed - predicted
    relative = quotient(error * np.sign(observed), np.abs(observed))
    return error, error**2, relative, np.abs(relative)


def _integral_over_age(cells: Floats) -> Floats:
    """By year, by the trapezium rule. An unknown cell counts as the mean of the year's others."""
    weight = np.ones((len(cells), 1))
    weight[[0, -1]] = 0.5
    mean = quotient(np.nansum(weight * cells, axis=0), (weight * np.isfinite(cells)).sum(axis=0))
    return mean * (len(cells) - 1)


def _correlation(first: Floats, second: Floats) -> float:
    both = np.isfinite(first) & np.isfinite(second)
    if both.sum() < _LEAST_TESTED or min(first[both].std(), second[both].std()) < 1e-12:
        return np.nan
    return float(np.corrcoef(first[both], second[both])[0, 1])
