"""Cohorts, and ages, whose rates stand apart from their neighbours' year after year.

An error e in one cohort adds e to its own concavity and -e/2 to each neighbour's, so ranking concavities
would accuse the neighbours too. Instead the errors themselves are estimated from the mean concavities, by
generalised least squares, under a prior that most are tiny and a few are large. A real cohort effect spans
many years of birth, bends little from one to the next, and stays in the background.
"""

from dataclasses import dataclass

import numpy as np

from app.services.diagnostics.concavity import Concavity
from app.services.lexis import Floats, Integers, Notice, quotient
from app.services.models.fit import Experience

# With fewer expected deaths a log rate is too far from normal to help.
_LEAST_DEATHS = 10
# Below these ages the true curve bends too sharply for a cohort's error, or an age's, to show.
_COHORTS_FROM, _AGES_FROM = 5, 30
# The usual concavity of an age is followed over time with a kernel this wide, if there are enough years.
_KERNEL_YEARS, _LEAST_YEARS = 8.0, 5
# Standard deviations that sound data shows beyond Poisson noise: in the concavity of one cell, and in
# the mean concavity of a cohort and of an age.
_CELL_SD, _COHORT_SD, _AGE_SD = 0.01, 0.003, 0.001
# Real curvature, which lasts for several cohorts or ages: its size and its reach.
_SMOOTH_SD, _SMOOTH_SPAN = 0.005, 4.0
# The Cauchy prior on errors: its scale, where its EM rounds start, and a cap that keeps a run of huge
# errors from passing for a curve.
_ERROR_SCALE, _FIRST_SD, _LARGEST_SD = 0.003, 0.03, 0.2
_SHRINKINGS = 20
# Neighbours do not average over quite the same years, so this much of their noise is their own.
_UNSHARED = 0.1
_HUBER = 2.5
_MAD_TO_SD = 1.4826
_ROUNDS = 6
# An error of 5% stands four standard errors clear only if the noise in a mean concavity is below this.
_LARGEST_USEFUL_SD = 0.0125


@dataclass(frozen=True)
class Suspect:
    """`size` is the relative error in the rate: -0.07 is 7% too low."""

    label: int
    size: float
    z: float


@dataclass(frozen=True, eq=False)
class Screening:
    """Candidates, the largest first; the caller sets the bar.

    `cohort_concavity` goes by `grid.cohorts`: the weighted mean, less what is usual at each age.
    """

    cohorts: list[Suspect]
    ages: list[Suspect]
    cohort_concavity: Floats
    warnings: tuple[Notice, ...]


def screen(experience: Experience, concavity: Concavity) -> Screening:
    grid = experience.grid
    followed = grid.year_span.length >= _LEAST_YEARS
    expected = _expected_deaths(experience)
    usable = np.isfinite(concavity.value) & (expected >= _LEAST_DEATHS)
    usable &= (grid.ages >= (_COHORTS_FROM if followed else _AGES_FROM))[:, None]
    value = np.where(usable, concavity.value, 0.0)
    variance = np.where(usable, 1.5 / np.maximum(expected, _LEAST_DEATHS) + _CELL_SD**2, np.inf)

    over_years = _kernel(grid.years, _KERNEL_YEARS) * followed
    over_cohorts = _kernel(grid.cohorts, _SMOOTH_SPAN)
    weight, jagged = 1 / variance, np.zeros(grid.size)
    for _ in range(_ROUNDS):
        usual = _mean((weight * (value - jagged)) @ over_years, weight @ over_years)
        total, cohort_weight = grid.cohort_sums(weight * (value - usual)), grid.cohort_sums(weight)
        by_cohort = _mean(total, cohort_weight)
        # What is smooth across cohorts could as well belong to the ages, and is left to them.
        jagged = grid.spread(by_cohort - _mean(total @ over_cohorts, cohort_weight @ over_cohorts))
        surprise = np.abs(value - usual - jagged) / np.sqrt(variance)
        scale = max(1.0, _MAD_TO_SD * float(np.median(surprise[usable]))) if usable.any() else 1.0
        # Wars, epidemics and slips of the pen weigh less.
        weight = 1 / (variance * np.maximum(scale, surprise / _HUBER) ** 2)

    age_weight = weight.sum(axis=1) * (grid.ages >= _AGES_FROM) * followed
    by_age = _mean((weight * (value - jagged)).sum(axis=1), age_weight)
    return Screening(
        cohorts=_spikes(grid.cohorts, by_cohort, cohort_weight, _COHORT_SD),
        ages=_spikes(grid.ages, by_age, age_weight, _AGE_SD),
        cohort_concavity=np.where(cohort_weight > 0, by_cohort, np.nan),
        warnings=_power_notices(cohort_weight),
    )


def _power_notices(cohort_weight: Floats) -> tuple[Notice, ...]:
    """An empty list of suspects must not pass for a clean bill where the data could show nothing."""
    seen = cohort_weight[cohort_weight > 0]
    if len(seen) >= 3 and np.quantile(seen, 0.75) ** -0.5 < _LARGEST_USEFUL_SD:
        return ()
    message = (
        "The window has too few deaths, ages or years to show an error of 5% in a cohort's rates: "
        "a cohort that is not named may still be wrong."
    )
    return (Notice("too_few_deaths_to_tell", message),)


def _expected_deaths(experience: Experience) -> Floats:
    """From the rates nearby. Weighing a cell by its own deaths would favour those that chance made high."""
    grid, known = experience.grid, experience.known.copy()
    known[grid.single_ages.stop :] = False
    deaths, exposure = (np.where(known, cells, 0.0) for cells in experience.counted)
    over_ages, over_years = _kernel(grid.ages, 1.5), _kernel(grid.years, 2.0)
    return exposure * _mean(over_ages @ deaths @ over_years, over_ages @ exposure @ over_years)


def _kernel(labels: Integers, width: float) -> Floats:
    distance = np.abs(labels[:, None] - labels) / width
    return np.where(distance < 7, np.exp(-(np.minimum(distance, 7) ** 2) / 2), 0.0)


def _mean(total: Floats, weight: Floats) -> Floats:
    return quotient(total, weight, 0.0)


def _spikes(labels: Integers, concavity: Floats, weight: Floats, sound_sd: float) -> list[Suspect]:
    """The errors in single labels that explain their mean concavities, whose variance is 1 / weight."""
    seen = np.flatnonzero(weight > 0)
    if len(seen) < 3:
        return []
    distance = np.abs(seen[:, None] - np.arange(-1, len(labels) + 1))
    bend = (distance == 0) - (distance == 1) / 2
    # Neighbouring concavities share cells, so their noise is that of the levels, differenced.
    level_noise = np.interp(np.arange(-1, len(labels) + 1), seen, 1 / (1.5 * weight[seen]))
    background = np.diag(sound_sd**2 + _UNSHARED / weight[seen]) + _SMOOTH_SD**2 * _kernel(seen, _SMOOTH_SPAN)
    root = np.linalg.cholesky((bend * level_noise) @ bend.T + background)
    design = np.linalg.solve(root, bend[:, seen + 1])
    gram, pull = design.T @ design, design.T @ np.linalg.solve(root, concavity[seen])
    prior = np.full(len(seen), _FIRST_SD**2)
    for _ in range(_SHRINKINGS):
        covariance = np.linalg.inv(gram + np.diag(1 / prior))
        errors = covariance @ pull
        prior = np.minimum((errors**2 + covariance.diagonal() + _ERROR_SCALE**2) / 2, _LARGEST_SD**2)
    found = [
        Suspect(int(label), float(np.expm1(error)), float(error / np.sqrt(variance)))
        for label, error, variance in zip(labels[seen], errors, covariance.diagonal(), strict=True)
    ]
    return sorted(found, key=lambda suspect: -abs(suspect.size))
