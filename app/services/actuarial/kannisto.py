"""Kannisto's logistic curve of old-age mortality (Thatcher, Kannisto and Vaupel 1998)."""

import numpy as np
from scipy.special import expit, logit

from app.services.actuarial.survival import OLD_AGE
from app.services.lexis import Floats, Integers

_LEAST_AGES = 5
_SETTLED = 1e-7


def kannisto_curves(ages: Integers, deaths: Floats, exposure: Floats, wanted: Integers) -> Floats:
    """Rates `[wanted age, column]`, a curve for each column; NaN where the data cannot fix one.

    logit mu = a + b (x + 1/2 - 80) with b >= 0, by Poisson likelihood.
    """
    curves = np.full((len(wanted), deaths.shape[1]), np.nan)
    fixed = ((exposure > 0).sum(axis=0) >= _LEAST_AGES) & ((deaths > 0).sum(axis=0) >= 2)
    if fixed.any():
        a, b = _lines(ages + 0.5 - OLD_AGE, deaths[:, fixed], exposure[:, fixed])
        curves[:, fixed] = np.maximum(expit(a + b * (wanted[:, None] + 0.5 - OLD_AGE)), 1e-12)
    return curves


def _lines(z: Floats, deaths: Floats, exposure: Floats) -> Floats:
    """`[a or b, column]`, by Fisher scoring with halved steps."""
    design = np.column_stack([np.ones(len(z)), z])
    products = np.column_stack([np.ones(len(z)), z, z, z**2])

    def loglik(lines: Floats) -> Floats:
        predictor = design @ lines
        return np.asarray(-(deaths * np.logaddexp(0, -predictor) + exposure * expit(predictor)).sum(axis=0))

    at_risk = exposure.sum(axis=0)
    crude = logit(np.clip(deaths.sum(axis=0) / at_risk, 1e-9, 0.9))
    lines = np.array([crude - 0.1 * (z @ exposure) / at_risk, np.full(len(crude), 0.1)])
    moving = np.arange(len(crude))
    found = lines.copy()
    height = loglik(lines)
    for _ in range(200):
        mu = expit(design @ lines)
        information = ((exposure * mu * (1 - mu) ** 2).T @ products).reshape(-1, 2, 2)
        information += (1e-12 * np.trace(information, axis1=1, axis2=2) + 1e-12)[:, None, None] * np.eye(2)
        score = ((deaths - exposure * mu) * (1 - mu)).T @ design
        step = np.linalg.solve(information, score[:, :, None])[:, :, 0].T
        while True:
            unsettled, reached = np.abs(step).max(axis=0) > _SETTLED, loglik(lines + step)
            if not (overshot := unsettled & (reached < height)).any():
                break
            step[:, overshot] /= 2
        found[:, moving] = lines + step
        if not unsettled.any():
            break
        moving, height = moving[unsettled], reached[unsettled]
        lines, deaths, exposure = found[:, moving], deaths[:, unsettled], exposure[:, unsettled]
    return np.where(found[1] < 0, np.array([crude, np.zeros(len(crude))]), found)
