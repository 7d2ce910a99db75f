"""`auto`'s fit and forecast in the terms that `/forecast` gives for every model."""

from dataclasses import replace
from typing import Any

import numpy as np

from app.services.forecasting.auto.basis import AutoBasis
from app.services.models.fit import Terms
from app.services.models.links import LOG
from app.services.models.registry import AUTO_MODEL
from app.services.spans import Span
from app.workflows.analyses.fit import parameter_fields

AUTO_FORMULA = "ax + bx[1] kt[1] + bx[2] kt[2] + w(x) gc"
_CONSTRAINTS = (
    "w(x) rises from 0 at age 30 to 1 at 50, and falls from 1 at 90 to 0 at 110",
    "in `parameters`, bx[1] is the trend, kt[1] the time, and kt[2] has no weighted mean or slope",
    "in `projected`, bx[1] is the population's own trend, bx[2] the usual one, and kt the years of each",
    "npar is the effective number of parameters, rounded",
)


def auto_fields(basis: AutoBasis, horizon: int) -> dict[str, Any]:
    surface, window, grid = basis.surface, basis.window, basis.grid
    deaths, exposure = (cells[window.known] for cells in window.counted)
    fitted = np.exp(surface.log_rates[window.known])
    loglik = float(LOG.loglik(deaths, exposure, fitted).sum())
    npar = round(surface.design.effective_parameters(surface.precision))
    period = np.where(window.known.any(axis=0), surface.terms.period, np.nan)
    terms = Terms(
        ax=surface.terms.level,
        bx=np.array([surface.terms.trend, np.ones(grid.age_span.length)]),
        kt=np.array([surface.design.time, period]),
        gc=surface.terms.cohort,
    )
    volatility = {f"{name}_variance": value for name, value in vars(basis.volatility).items()}
    estimates = {"own_share": basis.trend.first_share, "yearly_fading": basis.trend.yearly_fading}
    return {
        "model": AUTO_MODEL,
        "formula": AUTO_FORMULA,
        "link": LOG.name,
        "rate_type": LOG.rate_type,
        "loglik": loglik,
        "deviance": float(LOG.deviance(deaths, exposure, fitted).sum()),
        "npar": npar,
        "nobs": len(deaths),
        "aic": 2 * npar - 2 * loglik,
        "bic": npar * np.log(len(deaths)) - 2 * loglik,
        "converged": surface.converged,
        "iterations": surface.iterations,
        "constraints": _CONSTRAINTS,
        "variance_explained": None,
        "parameters": parameter_fields(grid, terms),
        "projected": _projected(basis, horizon),
        "time_series": [{"term": "kt", "name": "blended trend", "estimates": estimates | volatility}],
    }


def _projected(basis: AutoBasis, horizon: int) -> dict[str, Any]:
    first = basis.last_observed_year + 1
    grid = replace(basis.grid, age_span=basis.ages, year_span=Span(first, first + horizon - 1), open_age=None)
    steps, trend = basis.steps(horizon), basis.trend
    own = trend.own_years(steps)
    bx, kt = np.array([trend.own, trend.usual]), np.array([own, steps - own])
    return parameter_fields(grid, Terms(basis.start, bx, kt, basis.cohort_terms(grid.cohorts)))
