"""The refits that `bootstrap` and `exposure_draws` ask for, and the exposures that they are drawn on."""

from collections.abc import Iterator
from itertools import cycle, islice, repeat
from typing import cast

import numpy as np

from app.errors import BadInput
from app.services.correction.bayesian import BayesianOptions, draw_exposures
from app.services.forecasting.classical.basis import ClassicalBasis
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


def with_refits(
    mortality: MortalityData,
    basis: ClassicalBasis,
    bootstrap: int,
    exposure_draws: int,
    for_deaths: np.random.Generator | None,
    for_exposures: np.random.Generator,
) -> tuple[ClassicalBasis, tuple[Notice, ...]]:
    """As many refits as the larger of the two counts. The notices tell of any that failed."""
    fit, count = basis.fit, max(bootstrap, exposure_draws)
    exposures: Iterator[Floats] = repeat(fit.experience.exposure)
    if exposure_draws:
        exposures = cycle(drawn_exposures(mortality, fit.grid, exposure_draws, for_exposures))
    return basis.with_refits(islice(exposures, count), for_deaths if bootstrap else None)


def refit_count_notices(refits: int) -> tuple[Notice, ...]:
    if not 0 < refits < _LEAST_REFITS:
        return ()
    message = f"{refits} refit(s) show little of the uncertainty. Use {_LEAST_REFITS} at the very least."
    return (Notice("few_refits", message),)
