"""One model fitted to one window."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from app.schemas.analyses.fit import FitRequest, ModelFit
from app.services.forecasting.classical.period import TrendOptions
from app.services.forecasting.classical.spec import ModelSpec
from app.services.forecasting.quantiles import draws_needed
from app.services.lexis import Grid, Notice
from app.services.models.fit import Fit, Terms
from app.services.models.goodness import in_sample_errors, residual_tests
from app.services.models.refits import bootstrapped_terms, term_quantiles
from app.workflows.analyses.budget import check_counts, check_fits
from app.workflows.analyses.specs import group_members, modelled, resolved, specs_for
from app.workflows.analyses.windows import experience_of, window_options
from app.workflows.mortality_data import MortalityData

# With fewer refits than this beyond a quantile, it is mostly chance.
_LEAST_IN_TAIL = 2.5
# What is costed for refits that make no forecast.
_NO_TIME_SERIES = TrendOptions(cohort_order=(0, 0, 0))


def fit_model(mortality: MortalityData, request: FitRequest) -> ModelFit:
    check_counts(mortality.limits, bootstrap=request.bootstrap)
    [spec] = specs_for(mortality, request, [request.model])
    window = modelled(experience_of(mortality.table()), request.ages, request.years, [spec])
    if request.bootstrap:
        check_fits(mortality.limits, window.grid, replace(spec, trends=_NO_TIME_SERIES), request.bootstrap)
    fit = spec.fit(window)
    draws, notices = _bootstrap(spec, fit, request)
    options = window_options(window) | resolved(request, spec)
    if request.bootstrap:
        options |= request.model_dump(include={"bootstrap", "levels", "seed"})
    residuals = fit.residuals
    tests = residual_tests(residuals)
    return ModelFit.model_validate(
        {
            **mortality.about(options, fit.warnings + notices),
            **fit_fields(spec.model.name, spec.model.formula, fit, draws, request.levels),
            "group": group_members(spec),
            "ages": window.grid.ages.tolist(),
            "years": window.grid.years.tolist(),
            "observed": fit.observed,
            "fitted": fit.fitted,
            "residuals": residuals,
            "residual_type": "log rate" if spec.model.least_squares else "deviance",
            "errors": asdict(in_sample_errors(fit)),
            "residual_tests": tests and asdict(tests),
        }
    )


def fit_fields(
    model: str, formula: str, fit: Fit, draws: Sequence[Terms] = (), levels: Sequence[float] = ()
) -> dict[str, Any]:
    """What `Fitted` adds to `About`. `draws` are the terms of any refits, and `levels` their quantiles."""
    figures = ("loglik", "deviance", "npar", "nobs", "aic", "bic", "converged", "iterations", "constraints")
    quantiles = None
    if draws:
        by_level = zip(levels, term_quantiles(fit, draws, levels), strict=True)
        quantiles = {str(level): parameter_fields(fit.grid, terms) for level, terms in by_level}
    return {
        "model": model,
        "formula": formula,
        "link": fit.link.name,
        "rate_type": fit.link.rate_type,
        **{name: getattr(fit, name) for name in figures},
        "variance_explained": fit.variance_explained,
        "parameters": parameter_fields(fit.grid, fit.terms),
        "parameter_quantiles": quantiles,
    }


def parameter_fields(grid: Grid, terms: Terms) -> dict[str, Any]:
    cohorts = None if terms.gc is None else grid.cohorts.tolist()
    return {"ages": grid.ages.tolist(), "years": grid.years.tolist(), "cohorts": cohorts, **vars(terms)}


def _bootstrap(spec: ModelSpec, fit: Fit, request: FitRequest) -> tuple[list[Terms], tuple[Notice, ...]]:
    if not request.bootstrap:
        return [], ()
    draws, notices = bootstrapped_terms(
        spec.model, spec.fitting, fit, request.bootstrap, np.random.default_rng(request.seed)
    )
    needed = round(draws_needed(request.levels, _LEAST_IN_TAIL))
    if request.bootstrap < needed:
        message = (
            f"With {request.bootstrap} refit(s) the outer quantiles of the parameters are mostly chance. "
            f"They need {needed} or more."
        )
        notices += (Notice("few_refits", message),)
    return draws, notices
