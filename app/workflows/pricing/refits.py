"""The refits that `bootstrap` and `exposure_draws` put behind a table at a quantile."""

from collections.abc import Iterator
from itertools import cycle, islice, repeat

import numpy as np

from app.schemas.projections import BasisFields
from app.services.forecasting.classical.basis import ClassicalBasis
from app.services.forecasting.classical.refits import refits
from app.services.lexis import Floats, Notice
from app.services.pricing.tables import RefittedBasis
from app.workflows.analyses.budget import check_counts, check_fits
from app.workflows.analyses.draws import drawn_exposures, refit_count_notices, require_posterior
from app.workflows.mortality_data import MortalityData


def with_refits(
    mortality: MortalityData, options: BasisFields, basis: ClassicalBasis
) -> tuple[RefittedBasis, tuple[Notice, ...]]:
    fit, count = basis.extrapolation.fit, max(options.bootstrap, options.exposure_draws)
    require_posterior(mortality, options.exposure_draws)
    check_counts(mortality.limits, bootstrap=options.bootstrap, exposure_draws=options.exposure_draws)
    check_fits(mortality.limits, fit.grid, basis.spec, count)
    # Seeded apart from the paths, which take the seed itself.
    for_deaths, for_exposures = np.random.default_rng([options.seed, 1]).spawn(2)
    exposures: Iterator[Floats] = repeat(fit.experience.exposure)
    if options.exposure_draws:
        exposures = cycle(drawn_exposures(mortality, fit.grid, options.exposure_draws, for_exposures))
    draws, notices = refits(
        basis.spec, basis.extrapolation, islice(exposures, count), for_deaths if options.bootstrap else None
    )
    return RefittedBasis(basis, draws), notices + refit_count_notices(count)
