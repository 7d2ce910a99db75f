"""Exposures drawn from the posterior of method `bayesian`, for a model to be refitted to."""

from collections.abc import Iterator
from typing import cast

import numpy as np

from app.errors import BadInput
from app.services.correction.bayesian import BayesianOptions, draw_exposures
from app.services.lexis import Floats, Grid, Notice
from app.workflows.mortality_data import MortalityData

_LEAST_REFITS = 20


def require_posterior(mortality: MortalityData, exposure_draws: int) -> None:
    if exposure_draws and mortality.selection.method != "bayesian":
        raise BadInput("option_not_applicable", "exposure_draws come from a posterior: add method=bayesian.")


def drawn_exposures(
    mortality: MortalityData, grid: Grid, count: int, random: np.random.Generator
) -> Iterator[Floats]:
    data, options = mortality.dataset, cast(BayesianOptions, mortality.method_options)
    for exposure in draw_exposures(data, mortality.sex, options, random, count):
        yield data.grid.cut(exposure, grid).copy()


def refit_count_notices(refits: int) -> tuple[Notice, ...]:
    if not 0 < refits < _LEAST_REFITS:
        return ()
    message = f"{refits} refit(s) show little of the uncertainty. Use {_LEAST_REFITS} at the very least."
    return (Notice("few_refits", message),)
