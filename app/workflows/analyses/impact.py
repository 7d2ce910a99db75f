"""What the correction does to prices, life expectancy, volatility and the choice of model."""

from typing import Any

import numpy as np

from app.schemas.analyses.impact import Impact, ImpactRequest
from app.services.actuarial.period import period_expectancies
from app.services.diagnostics.improvements import improvements
from app.services.lexis import Notice
from app.services.models.experience import Experience
from app.services.models.windows import analysed
from app.workflows.analyses.budget import check_counts
from app.workflows.analyses.draws import refit_count_notices, require_posterior
from app.workflows.analyses.impact_prices import compare_prices
from app.workflows.analyses.impact_ranking import rank_models
from app.workflows.analyses.specs import simulation_options
from app.workflows.analyses.windows import experience_of, series_of, window_options
from app.workflows.mortality_data import MortalityData


def measure_impact(mortality: MortalityData, request: ImpactRequest) -> Impact:
    check_counts(mortality.limits, paths=request.paths, exposure_draws=request.exposure_draws)
    require_posterior(mortality, request.exposure_draws)
    raw, corrected = _raw_and_corrected(mortality, request)
    grid = corrected.grid
    prices = compare_prices(mortality, request, raw, corrected)
    ranking, notices = rank_models(mortality, request, raw, corrected)
    if np.allclose(raw.exposure, corrected.exposure, rtol=1e-12, atol=0, equal_nan=True):
        message = (
            f"Method {request.method} changes no exposure in this window, so there is no impact to show."
        )
        notices.append(Notice("nothing_corrected", message))
    before, after = improvements(raw.rate), improvements(corrected.rate)
    options: dict[str, Any] = window_options(corrected) | prices.options | simulation_options(request)
    options |= request.model_dump(include={"models", "interest", "exposure_draws"})
    return Impact.model_validate(
        {
            **mortality.about(
                options, [*prices.notices, *notices, *refit_count_notices(request.exposure_draws)]
            ),
            **prices.fields,
            "model": request.model,
            "interest": request.interest,
            "valuation_year": grid.year_span.last + 1,
            "ages": grid.ages.tolist(),
            "years": grid.years.tolist(),
            "life_expectancy": {
                "age": grid.age_span.first,
                "raw": period_expectancies(series_of(mortality, raw=True), mortality.sex, grid),
                "corrected": period_expectancies(series_of(mortality), mortality.sex, grid),
            },
            "improvement_volatility": {
                "raw": before.volatility,
                "corrected": after.volatility,
                "mean_raw": before.mean_volatility,
                "mean_corrected": after.mean_volatility,
            },
            "model_ranking": ranking,
        }
    )


def _raw_and_corrected(mortality: MortalityData, request: ImpactRequest) -> list[Experience]:
    """Both on the cells that have both rates, so that their likelihoods count the same deaths."""
    table = mortality.table()
    corrected = analysed(experience_of(table), request.ages, request.years, adults=True)
    raw = experience_of(table, raw=True).window(corrected.grid.age_span, corrected.grid.year_span)
    deaths = np.where(raw.known & corrected.known, corrected.deaths, np.nan)
    return [Experience(corrected.grid, deaths, window.exposure) for window in (raw, corrected)]
