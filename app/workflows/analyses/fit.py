"""One model fitted to one window."""

from typing import Any

from app.schemas.analyses.fit import FitRequest, ModelFit
from app.services.lexis import Grid
from app.services.models.fit import Fit, Terms
from app.services.models.registry import Model
from app.workflows.analyses.specs import modelled, resolved, specs_for
from app.workflows.analyses.windows import experience_of, window_options
from app.workflows.subject import Subject


def fit_model(subject: Subject, request: FitRequest) -> ModelFit:
    [spec] = specs_for(subject, request, [request.model])
    window = modelled(experience_of(subject.table()), request.ages, request.years, [spec])
    fit = spec.fit(window)
    return ModelFit.model_validate(
        {
            **subject.about(window_options(window) | resolved(request, spec), fit.warnings),
            **fit_fields(spec.model, fit),
            "ages": window.grid.ages.tolist(),
            "years": window.grid.years.tolist(),
            "observed": fit.observed,
            "fitted": fit.fitted,
            "residuals": fit.residuals,
            "residual_type": "log rate" if spec.model.least_squares else "deviance",
        }
    )


def fit_fields(model: Model, fit: Fit) -> dict[str, Any]:
    """What `Fitted` adds to `About`."""
    figures = ("loglik", "deviance", "npar", "nobs", "aic", "bic", "converged", "iterations", "constraints")
    return {
        "model": model.name,
        "formula": model.formula,
        "link": fit.link.name,
        "rate_type": fit.link.rate_type,
        **{name: getattr(fit, name) for name in figures},
        "variance_explained": fit.variance_explained,
        "parameters": parameter_fields(fit.grid, fit.terms),
    }


def parameter_fields(grid: Grid, terms: Terms) -> dict[str, Any]:
    cohorts = None if terms.gc is None else grid.cohorts.tolist()
    return {"ages": grid.ages.tolist(), "years": grid.years.tolist(), "cohorts": cohorts, **vars(terms)}
