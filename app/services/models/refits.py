"""The same model fitted again to resampled deaths or redrawn exposures."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from app.errors import BadInput
from app.services.lexis import Floats, Notice
from app.services.models.fit import Experience
from app.services.models.projection import Projection, project
from app.services.models.spec import ModelSpec

_PATIENCE = 20
Recipe = ModelSpec


def refits(
    spec: ModelSpec, base: Projection, exposures: Iterable[Floats], random: np.random.Generator | None
) -> tuple[list[Projection], tuple[Notice, ...]]:
    """One projection for each matrix of exposures. With `random`, deaths are redrawn as Poisson counts
    around the observed ones (the semiparametric bootstrap of Brouhns, Denuit and Van Keilegom 2005)."""
    if not base.fit.converged:
        raise BadInput(
            "refits_failed",
            "The fit itself does not converge, so refits would measure nothing. Leave out bootstrap and "
            "exposure_draws to see why, or choose a simpler model.",
        )
    seen = base.fit.experience
    draws: list[Projection] = []
    tried = 0
    for exposure in exposures:
        if tried >= _PATIENCE and len(draws) < tried / 2:
            break
        tried += 1
        deaths = seen.deaths
        if random is not None:
            deaths = np.where(seen.known, random.poisson(np.where(seen.known, deaths, 0.0)), np.nan)
            if spec.model.least_squares:
                # A cell that had a log rate keeps one.
                deaths = np.maximum(deaths, np.minimum(seen.deaths, 0.5))
        try:
            fit = spec.fit(Experience(seen.grid, deaths, exposure), base.fit)
            if fit.converged:
                draws.append(_slimmed(project(fit, spec.trends, base), base))
        except BadInput:
            continue
    if len(draws) < tried / 2:
        raise BadInput(
            "refits_failed",
            f"Only {len(draws)} of {tried} refits succeeded: the model is too loosely determined. "
            "Choose a simpler model, or ages with more deaths.",
        )
    if len(draws) == tried:
        return draws, ()
    message = (
        f"{tried - len(draws)} of {tried} refits failed and were left out, so the bands may be too narrow."
    )
    return draws, (Notice("refits_failed", message),)


def _slimmed(draw: Projection, base: Projection) -> Projection:
    """Without its own copy of the data, and with as many settled cohorts as `base`, so that draws stack."""
    draw = replace(draw, fit=replace(base.fit, terms=draw.fit.terms))
    if draw.settled is None or draw.cohort is None or base.settled is None:
        return draw
    if (short := len(base.settled) - len(draw.settled)) <= 0:
        return replace(draw, settled=draw.settled[: len(base.settled)])
    settled = np.concatenate([draw.settled, draw.cohort.dynamics.central(short)[0]])
    return replace(
        draw, settled=settled, cohort=replace(draw.cohort, dynamics=draw.cohort.dynamics.after(short))
    )
