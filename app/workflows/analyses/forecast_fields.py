"""What `/forecast` says of the model itself: its fit, its future terms, and the data beside them."""

from typing import Any

from app.schemas.analyses.forecast import ForecastRequest
from app.schemas.common import with_nulls
from app.services.actuarial.observed import observed_expectancies
from app.services.forecasting.auto.basis import AutoBasis
from app.services.forecasting.auto.fit import AUTO_FORMULA
from app.services.forecasting.classical.basis import ClassicalBasis
from app.services.forecasting.classical.extrapolation import Extrapolation
from app.services.lexis import Floats
from app.services.models.registry import AUTO_MODEL
from app.services.models.windows import default_years
from app.services.spans import Span
from app.workflows.analyses.fit import fit_fields, parameter_fields


def auto_fields(
    basis: AutoBasis, request: ForecastRequest, ages: Span, at: tuple[int, ...]
) -> tuple[dict[str, Any], Floats]:
    """The fields, and observed life expectancy `[at, year]`."""
    data = basis.series[basis.sex]
    years = request.years or default_years(data)
    estimates = {
        "own_share": basis.course.trend.first_share,
        "yearly_fading": basis.course.trend.yearly_fading,
    }
    estimates |= {f"{name}_variance": value for name, value in vars(basis.course.volatility).items()}
    fields = fit_fields(AUTO_MODEL, AUTO_FORMULA, basis.fit) | {
        "uncertainties": ["period", "drift", "parameters"],
        "observed_years": years.values().tolist(),
        "observed_rate": data.single_age_rates(ages, years),
        "projected": parameter_fields(*basis.future_terms(request.horizon)),
        "time_series": [{"term": "kt", "name": "blended trend", "estimates": estimates}],
    }
    return fields, basis.expectancies(basis.rates(years), at)


def classical_fields(
    basis: ClassicalBasis, request: ForecastRequest, at: tuple[int, ...]
) -> tuple[dict[str, Any], Floats]:
    """The fields, and observed life expectancy `[at, year]`."""
    model, fit, extrapolation = basis.spec.model, basis.fit, basis.extrapolation
    draws = [draw.fit.terms for draw in basis.draws] if request.bootstrap or request.exposure_draws else []
    uncertainties = {
        "period": True,
        "cohort": extrapolation.cohort is not None,
        "drift": request.drift_uncertainty,
        "parameters": request.bootstrap,
        "exposures": request.exposure_draws,
    }
    fields = fit_fields(model.name, model.formula, fit, draws, request.levels) | {
        "uncertainties": [name for name, included in uncertainties.items() if included],
        "observed_years": fit.grid.years.tolist(),
        "observed_rate": fit.observed,
        "projected": parameter_fields(
            extrapolation.grid(request.horizon), extrapolation.terms(request.horizon)
        ),
        "time_series": _time_series(extrapolation),
    }
    return fields, observed_expectancies(fit.experience, basis.sex, at)


def _time_series(extrapolation: Extrapolation) -> list[dict[str, Any]]:
    several = len(extrapolation.period_processes) > 1
    processes = {
        f"kt[{i}]" if several else "kt": process
        for i, process in enumerate(extrapolation.period_processes, 1)
    }
    if extrapolation.cohort is not None:
        processes["gc"] = extrapolation.cohort
    return [
        {
            "term": term,
            "name": process.name,
            "estimates": {n: with_nulls(v) for n, v in process.estimates.items()},
        }
        for term, process in processes.items()
    ]
