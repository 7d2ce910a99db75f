"""The models ranked by BIC, on the raw and on the corrected exposures."""

from typing import Any

from app.cancellation import stop_if_abandoned
from app.errors import BadInput
from app.schemas.analyses.impact import ImpactRequest
from app.services.forecasting.classical.spec import ModelSpec
from app.services.lexis import Notice
from app.services.models.experience import Experience
from app.services.models.fit import Fit
from app.services.models.registry import MODELS
from app.workflows.analyses.groups import group_for
from app.workflows.analyses.specs import spec_with
from app.workflows.mortality_data import MortalityData


def rank_models(
    mortality: MortalityData, request: ImpactRequest, raw: Experience, corrected: Experience
) -> tuple[list[dict[str, Any]], list[Notice]]:
    fits: dict[str, list[Fit]] = {}
    notices = []
    for name in request.models:
        stop_if_abandoned()
        if MODELS[name].least_squares:
            raise BadInput("bad_option", f"BIC ranks maximum-likelihood fits; take {name} out of models.")
        on_raw, on_corrected = (_spec(mortality, request, name, is_raw) for is_raw in (True, False))
        try:
            fits[name] = [on_raw.fit(raw), on_corrected.fit(corrected)]
        except BadInput as error:
            notices.append(Notice("model_left_out", f"{name} is not in the ranking. {error.detail}"))
    if len({pair[1].nobs for pair in fits.values()}) > 1:
        message = (
            "Some years have too few cells for the larger models, so the BICs do not count the same cells."
        )
        notices.append(Notice("ranking_unequal_cells", message))
    if stalled := [name for name, pair in fits.items() if not all(fit.converged for fit in pair)]:
        message = (
            f"In the ranking, {', '.join(stalled)} stopped short of a maximum: the true BIC may be lower."
        )
        notices.append(Notice("not_converged", message))
    return _ranked(fits), notices


def _spec(mortality: MortalityData, request: ImpactRequest, name: str, raw: bool) -> ModelSpec:
    given: dict[str, Any] = {
        "link": request.link or "log",
        "clip": request.clip,
        "cohort_trend": request.cohort_trend,
        "exclude_years": request.exclude_years or [],
    }
    if "group" in MODELS[name].options:
        given["group"] = group_for(mortality, request.group, raw=raw)
    return spec_with(MODELS[name], given)


def _ranked(fits: dict[str, list[Fit]]) -> list[dict[str, Any]]:
    on_raw = sorted(fits, key=lambda name: fits[name][0].bic)
    return [
        {
            "model": name,
            "npar": corrected.npar,
            "bic_raw": raw.bic,
            "bic_corrected": corrected.bic,
            "rank_raw": on_raw.index(name) + 1,
            "rank_corrected": rank,
            "converged_raw": raw.converged,
            "converged_corrected": corrected.converged,
        }
        for rank, (name, (raw, corrected)) in enumerate(
            sorted(fits.items(), key=lambda item: item[1][1].bic), 1
        )
    ]
