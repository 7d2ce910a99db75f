"""The birthdays that HMD used, read back from its published exposures and the population beside them."""

import numpy as np

from app.services.births import EVEN_MEAN, EVEN_VARIANCE, Birthdays
from app.services.correction.exposures import even_birthdays, hmd_exposures
from app.services.lexis import Dataset, Floats, Grid, Mask, Sex, choose_sex, per_dataset, quotient

_ROUNDING = 0.01  # HMD prints two decimals
_SIGNIFICANT = 4.0
_SHARE_THAT_DIFFERS = 0.2
# Loose priors on the mean and the variance of birthdays, for cohorts that hardly appear in the data.
_PRIOR_SD = np.array([0.1, 0.01])
_FARTHEST = np.array([0.3, 0.04])
_WIDEST_MEAN_SD = 0.003
_STEPS = 3


@per_dataset
def published_birthdays(data: Dataset) -> Birthdays:
    """`counted` marks the cohorts that HMD corrected.

    There are none unless the data holds both a 1 January population and exposures which the version 6
    formula reproduces from it.
    """
    born = even = even_birthdays(data)
    if not {"population", "exposures"} <= data.holdings or data.exposures_protocol != "v6":
        return even
    grid, sex = data.grid, choose_sex(None, tuple(data.series))
    slopes, misfit = _linearise(data, sex, even)
    cells = grid.cohort_sums((slopes[0] != 0).astype(float))
    differs = grid.cohort_sums((np.abs(misfit) > _SIGNIFICANT).astype(float)) > _SHARE_THAT_DIFFERS * cells
    if not differs.any():
        return even
    # A small correction hides in the error of split deaths, so every later cohort is a candidate too.
    candidates = _on_both_diagonals(np.logical_or.accumulate(differs))
    free = np.repeat(candidates, 2)
    prior = np.tile(_PRIOR_SD**-2, candidates.sum())
    departure = np.zeros((len(candidates), 2))
    for _ in range(_STEPS):
        covariance = _inverse(_precision(grid, slopes)[np.ix_(free, free)] + np.diag(prior))
        step = covariance @ (_pull(grid, slopes, misfit)[free] - prior * departure[candidates].ravel())
        departure[candidates] = np.clip(departure[candidates] + step.reshape(-1, 2), -_FARTHEST, _FARTHEST)
        born = Birthdays(EVEN_MEAN + departure[:, 0], EVEN_VARIANCE + departure[:, 1], candidates)
        slopes, misfit = _linearise(data, sex, born)

    sd = np.full(len(candidates), np.inf)
    sd[candidates] = np.sqrt(np.abs(np.diag(covariance)[::2]))
    reproduced = grid.cohort_sums(misfit**2) <= _SIGNIFICANT**2 * cells
    counted = (np.abs(departure[:, 0]) > _SIGNIFICANT * sd) & (sd < _WIDEST_MEAN_SD)
    counted &= _on_both_diagonals(reproduced)
    return Birthdays(
        np.where(counted, born.mean, EVEN_MEAN), np.where(counted, born.variance, EVEN_VARIANCE), counted
    )


def _on_both_diagonals(holds: Mask) -> Mask:
    """From `grid.cohorts` to `grid.birth_years`: a year's people cross its own diagonal and the next."""
    both: Mask = np.append(holds, True) & np.append(True, holds)
    return both


def _linearise(data: Dataset, sex: Sex, born: Birthdays) -> tuple[Floats, Floats]:
    """Slopes `[4, age, year]` in the upper and the lower cohort's mean and variance, and what is left to
    explain; both in units of each cell's error, and 0 in a cell that cannot be used."""
    counts = data.series[sex]
    assert counts.exposure is not None
    assert counts.population_start is not None
    assert counts.population_end is not None
    exposure, triangles = hmd_exposures(data, sex, born)
    b_lower, b_upper = data.grid.spread_to_triangles(born.mean)
    s2_lower, s2_upper = data.grid.spread_to_triangles(born.variance)
    d_lower, d_upper = triangles.deaths_lower, triangles.deaths_upper
    slopes = np.array(
        [
            counts.population_start - (1 + s2_upper / b_upper**2) * d_upper / 2,
            d_upper / (2 * b_upper),
            -counts.population_end - (1 + s2_lower / (1 - b_lower) ** 2) * d_lower / 2,
            -d_lower / (2 * (1 - b_lower)),
        ]
    )
    estimated = True if counts.deaths_lower is None else np.isnan(counts.deaths_lower)
    # A death put in the wrong triangle moves the exposure by a third of a year.
    split_error = (0.05 * counts.deaths + 0.5 * np.sqrt(counts.deaths)) / 3
    error = _ROUNDING + 1e-7 * np.abs(exposure) + split_error * estimated
    misfit = quotient(counts.exposure - exposure, error)
    usable = np.isfinite(misfit) & np.isfinite(d_lower) & (counts.exposure > 0)
    return np.where(usable, quotient(slopes, error), 0.0), np.where(usable, misfit, 0.0)


def _precision(grid: Grid, slopes: Floats) -> Floats:
    """For the unknowns mean, variance, mean, variance, ... in order of `grid.birth_years`."""
    size = 2 * len(grid.birth_years)
    first = np.arange(0, size - 2, 2)
    precision = np.zeros((size, size))
    for row, column in np.ndindex(4, 4):
        precision[first + row, first + column] += grid.cohort_sums(slopes[row] * slopes[column])
    return precision


def _pull(grid: Grid, slopes: Floats, misfit: Floats) -> Floats:
    pull = np.zeros(2 * len(grid.birth_years))
    for row, slope in enumerate(slopes):
        pull[row : len(pull) - 2 + row : 2] += grid.cohort_sums(slope * misfit)
    return pull


def _inverse(precision: Floats) -> Floats:
    """Scaled first: means are determined many orders of magnitude better than variances."""
    scale = np.outer(*[np.diag(precision) ** -0.5] * 2)
    inverse: Floats = np.linalg.inv(precision * scale + 1e-13 * np.eye(len(scale))) * scale
    return inverse
