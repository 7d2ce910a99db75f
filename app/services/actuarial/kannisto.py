"""Kannisto's logistic curve of old-age mortality (Thatcher, Kannisto and Vaupel 1998)."""

import numpy as np
from scipy.special import expit, logit

from app.services.actuarial.survival import OLD_AGE
from app.services.lexis import Floats, Integers

_LEAST_AGES = 5
_SETTLED = 1e-7


def kannisto(ages: Integers, deaths: Floats, exposure: Floats, wanted: Integers) -> Floats | None:
    """Rates at the `wanted` ages; None if the data cannot fix them.

    logit mu = a + b (x + 1/2 - 80) with b >= 0, by Poisson likelihood.
    """
    if (exposure > 0).sum() < _LEAST_AGES or (deaths > 0).sum() < 2:
        return None
    design = np.column_stack([np.ones(len(ages)), ages + 0.5 - OLD_AGE])

    def loglik(line: Floats) -> float:
        predictor = design @ line
        return float(-deaths @ np.logaddexp(0, -predictor) - exposure @ expit(predictor))

    crude = float(logit(np.clip(deaths.sum() / exposure.sum(), 1e-9, 0.9)))
    line = np.array([crude - 0.1 * np.average(design[:, 1], weights=exposure), 0.1])
    for _ in range(200):
        mu = expit(design @ line)
        information = (design.T * (exposure * mu * (1 - mu) ** 2)) @ design
        step = np.linalg.solve(
            information + (1e-12 * information.trace() + 1e-12) * np.eye(2),
            design.T @ ((deaths - exposure * mu) * (1 - mu)),
        )
        height = loglik(line)
        while np.abs(step).max() > _SETTLED and loglik(line + step) < height:
            step /= 2
        line += step
        if np.abs(step).max() <= _SETTLED:
            break
    if line[1] < 0:
        line = np.array([crude, 0.0])
    return np.asarray(np.maximum(expit(line[0] + line[1] * (wanted + 0.5 - OLD_AGE)), 1e-12))
