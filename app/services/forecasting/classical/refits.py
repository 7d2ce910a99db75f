"""Refits of a model, each carried forward as the first fit was."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from app.services.forecasting.classical.extrapolation import Extrapolation, extrapolate
from app.services.forecasting.classical.spec import ModelSpec
from app.services.lexis import Floats, Notice
from app.services.models.fit import Fit
from app.services.models.refits import successful_refits


def refits(
    spec: ModelSpec, base: Extrapolation, exposures: Iterable[Floats], random: np.random.Generator | None
) -> tuple[list[Extrapolation], tuple[Notice, ...]]:
    """One extrapolation for each matrix of exposures. With `random`, the deaths are redrawn too."""

    def projected(fit: Fit) -> Extrapolation:
        return _slimmed(extrapolate(fit, spec.trends, base), base)

    return successful_refits(spec.model, spec.fitting, base.fit, exposures, random, projected)


def _slimmed(draw: Extrapolation, base: Extrapolation) -> Extrapolation:
    """The draw sharing `base`'s data, and with as many settled cohorts, so that draws stack in one array."""
    draw = replace(draw, fit=replace(base.fit, terms=draw.fit.terms))
    if draw.settled is None or draw.cohort is None or base.settled is None:
        return draw
    if (short := len(base.settled) - len(draw.settled)) <= 0:
        return replace(draw, settled=draw.settled[: len(base.settled)])
    settled = np.concatenate([draw.settled, draw.cohort.dynamics.central(short)[0]])
    return replace(
        draw, settled=settled, cohort=replace(draw.cohort, dynamics=draw.cohort.dynamics.after(short))
    )
