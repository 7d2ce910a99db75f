"""Each year's log rates as a penalised spline in age (Eilers and Marx 1996; Hyndman and Ullah 2007)."""

import numpy as np

from app.services.lexis import Floats, Integers
from app.services.models.fit import Experience

# Knots are even in age ** 0.4, which crowds them into childhood, where the curve bends most.
_POWER = 0.4
_MOST_SPLINES = 30
_PENALTIES = np.logspace(-3, 7, 41)
# Cross-validation alone tends to undersmooth; the usual remedy counts each degree of freedom 1.4 times.
_DEGREE_COST = 1.4
_REWEIGHTINGS = 5


def smooth_log_rates(experience: Experience, monotone_from: int) -> Floats:
    """Smooth log rates `[age, year]` that never fall from age `monotone_from` on.

    A cell weighs as much as its deaths. After a first pass these are the expected deaths, which makes
    the fit a penalised Poisson one, so that zero deaths pull the curve down as they should. Every year
    needs three known cells.
    """
    ages = experience.grid.ages
    basis = _cubic_splines(ages)
    bends = np.diff(np.eye(basis.shape[1]), 2, axis=0)
    roughness = bends.T @ bends
    known = experience.known.T.astype(np.float64)
    deaths = np.where(known, experience.deaths.T, 0.0)
    log_exposure = np.log(np.where(known, experience.exposure.T, 1.0))

    weight, target = known * (deaths + 0.5), np.log(deaths + 0.5) - log_exposure
    penalty = _cross_validated(basis, roughness, weight, target)[:, None, None] * roughness
    for _ in range(_REWEIGHTINGS):
        information = (basis.T * weight[:, None, :]) @ basis + penalty
        coefficients = np.linalg.solve(information, ((weight * target) @ basis)[:, :, None])[:, :, 0]
        smooth = coefficients @ basis.T
        expected = np.exp(np.clip(smooth + log_exposure, -12, 30))
        weight, target = known * expected, smooth + np.minimum(deaths / expected - 1, 10)

    rises = np.diff(basis[ages >= monotone_from], axis=0)
    for year in np.flatnonzero((coefficients @ rises.T < 0).any(axis=1)):
        smooth[year] = basis @ _nearest_rising(coefficients[year], information[year], rises)
    return np.ascontiguousarray(smooth.T)


def _cubic_splines(ages: Integers) -> Floats:
    """B-splines on even knots, `[age, spline]`."""
    count = min(_MOST_SPLINES, max(4, len(ages) // 2))
    stretched = ages**_POWER
    position = (stretched - stretched[0]) / (stretched[-1] - stretched[0]) * (count - 3)
    distance = np.abs(position[:, None] - np.arange(-1, count - 1))
    splines: Floats = (np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6
    return splines


def _cross_validated(basis: Floats, roughness: Floats, weight: Floats, target: Floats) -> Floats:
    """Each year's penalty by generalised cross-validation; one eigendecomposition serves all candidates."""
    unit = weight.mean(axis=1) / 100
    rough = unit[:, None, None] * roughness
    whiten = np.linalg.inv(np.linalg.cholesky((basis.T * weight[:, None, :]) @ basis + rough))
    share, vectors = np.linalg.eigh(whiten @ rough @ whiten.transpose(0, 2, 1))
    rotated = basis @ whiten.transpose(0, 2, 1) @ vectors
    share = np.clip(share, 0, 1)[:, :, None]
    shrink = 1 / (1 - share + share * _PENALTIES)
    smooth = rotated @ (shrink * (rotated.transpose(0, 2, 1) @ (weight * target)[:, :, None]))
    misfit = (weight[:, :, None] * (target[:, :, None] - smooth) ** 2).sum(axis=1)
    freedom = (weight > 0).sum(axis=1)[:, None] - _DEGREE_COST * ((1 - share) * shrink).sum(axis=1)
    chosen: Floats = unit * _PENALTIES[np.argmin(misfit / np.maximum(freedom, 1e-3) ** 2, axis=1)]
    return chosen


def _nearest_rising(coefficients: Floats, information: Floats, rises: Floats) -> Floats:
    """The best fit with `rises @ coefficients >= 0`, through the dual, a non-negative least squares."""
    from scipy.optimize import nnls  # A quarter of a second to import, and most requests never get here.

    root = np.linalg.cholesky(information)
    normals = np.linalg.solve(root, rises.T)
    normals /= np.linalg.norm(normals, axis=0)
    pull = nnls(normals, -root.T @ coefficients, maxiter=100 * len(rises))[0]
    return coefficients + np.linalg.solve(root.T, normals @ pull)
