"""The paper's inputs (section 3.3): each cohort's mean second differences of the raw rates."""

import numpy as np

from app.services.correction.exposures import raw_exposure
from app.services.lexis import Dataset, Floats, Grid, Sex, quotient
from app.services.spans import Span

AGES = Span(18, 70)
# Beyond these a mean says more about chance, or about a war, than about birthdays. France's 1916, the most
# extreme cohort in the paper, has 0.28.
_LARGEST, _NOISIEST = 0.5, 0.1


def cohort_features(data: Dataset, sex: Sex) -> Floats:
    """`[cohort, 2]`: the means of Phi (over years) and Psi (over ages); NaN where either cannot be used.

    A second difference goes to the cohort of its middle cell. The paper's equations give it to the first
    cell's, which does not reproduce its results.
    """
    grid, deaths = data.grid, data.series[sex].deaths.copy()
    deaths[grid.single_ages.stop :] = np.nan
    rate = quotient(np.where(deaths > 0, deaths, np.nan), raw_exposure(data, sex))
    phi, psi = np.full((2, *grid.size), np.nan)
    phi[:, 1:-1] = np.diff(quotient(rate[:, 1:], rate[:, :-1]), axis=1)
    psi[1:-1] = np.diff(quotient(rate[1:], rate[:-1]), axis=0)
    features = np.stack([_cohort_means(grid, cells, deaths) for cells in (phi, psi)], axis=1)
    features[np.isnan(features).any(axis=1)] = np.nan
    return features


def _cohort_means(grid: Grid, differences: Floats, deaths: Floats) -> Floats:
    used = np.isfinite(differences) & np.isin(grid.ages, AGES.values())[:, None]
    cells = grid.cohort_sums(used.astype(float))
    mean = quotient(grid.cohort_sums(differences * used), cells)
    sd = quotient(np.sqrt(grid.cohort_sums(quotient(np.where(used, 6.0, 0.0), deaths))), cells)
    return np.where((np.abs(mean) <= _LARGEST) & (sd <= _NOISIEST), mean, np.nan)
