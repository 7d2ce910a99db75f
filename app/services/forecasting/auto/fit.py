"""`auto`'s surface in the terms in which every model's fit is given."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from app.services.forecasting.auto.course import COHORT_HALF_LIFE
from app.services.forecasting.auto.surface import FittedSurface
from app.services.lexis import Floats
from app.services.models.experience import Experience
from app.services.models.fit import Fit, Terms
from app.services.models.links import LOG

AUTO_FORMULA = "ax + bx[1] kt[1] + bx[2] kt[2] + w(x) gc"
_CONSTRAINTS = (
    "w(x) rises from 0 at age 30 to 1 at 50, and falls from 1 at 90 to 0 at 110",
    "in `parameters`, bx[1] is the trend, kt[1] the time, and kt[2] has no weighted mean or slope",
    "in `projected`, bx[1] is the population's own trend, bx[2] the usual one, and kt the years of each",
    f"in the forecast, gc is halved for every {COHORT_HALF_LIFE} years after the last year with weight",
    "with both sexes, a narrow gap between them closes more slowly than `projected` says, and the total's "
    "forecast is a mean of theirs",
    "npar is the effective number of parameters, rounded",
)


@dataclass(frozen=True, eq=False)
class _SurfaceFit(Fit):
    """`Terms` cannot weigh a cohort's term by age, so the fitted rates are the surface's own."""

    log_rates: Floats = field(kw_only=True)

    @cached_property
    def fitted(self) -> Floats:
        return np.exp(self.log_rates)


def fit_of(surface: FittedSurface, window: Experience) -> Fit:
    period = np.where(window.known.any(axis=0), surface.terms.period, np.nan)
    terms = Terms(
        ax=surface.terms.level,
        bx=np.array([surface.terms.trend, np.ones(window.grid.age_span.length)]),
        kt=np.array([surface.design.time, period]),
        gc=surface.terms.cohort,
    )
    return _SurfaceFit(
        window,
        LOG,
        terms,
        used=window.known,
        npar=round(surface.design.effective_parameters(surface.precision)),
        constraints=_CONSTRAINTS,
        converged=surface.converged,
        iterations=surface.iterations,
        log_rates=surface.log_rates,
    )
