"""From a request's options to models that are ready to fit, and back to the options as resolved."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

from app.errors import BadInput
from app.schemas.analyses.options import FitFields, SimulationFields
from app.services.forecasting.classical.extrapolation import TrendOptions
from app.services.forecasting.classical.spec import ModelSpec
from app.services.lexis import Grid
from app.services.models.fit import Experience, FitOptions
from app.services.models.registry import MODELS, Model
from app.services.models.windows import analysed
from app.services.spans import Span
from app.workflows.analyses.groups import group_for
from app.workflows.mortality_data import MortalityData

_LEAST_USUAL_AGES = 10
_FIT_NAMES = tuple(field.name for field in fields(FitOptions))
_TREND_NAMES = tuple(field.name for field in fields(TrendOptions))


def specs_for(
    mortality: MortalityData, request: FitFields, names: Sequence[str], raw: bool = False
) -> list[ModelSpec]:
    """Each model takes the options that it has; one that none of them has is refused.

    `raw` says which exposures will be fitted, so that a group's tables match them.
    """
    if getattr(request, "year_weights", None):
        raise BadInput(
            "option_not_applicable",
            f"year_weights is an option of auto, not of {', '.join(names)}. To give years no weight, use "
            "exclude_years.",
        )
    changed = request.model_dump(include={*_FIT_NAMES, *_TREND_NAMES}, exclude_defaults=True)
    given = {option: getattr(request, option) for option in changed}
    if any("group" in MODELS[name].options for name in names):
        given["group"] = group_for(mortality, request.group, raw)
    specs = [spec_with(MODELS[name], given) for name in names]
    for option in given:
        if not any(option in _taken(spec.model, spec.trends.trend) for spec in specs):
            raise BadInput("option_not_applicable", _why_not_applicable(option, specs))
    return specs


def spec_with(model: Model, given: dict[str, Any]) -> ModelSpec:
    """The model with those of the `given` options that it takes."""
    chosen = {"link": model.links[0], "trend": model.trends[0]} | given
    for option, allowed in (("link", model.links), ("trend", model.trends)):
        if chosen[option] not in allowed:
            raise BadInput(
                "option_not_applicable",
                f"Model {model.name} takes {option}={' or '.join(allowed)}, not {chosen[option]}.",
            )
    taken: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in chosen.items()
        if name in _taken(model, chosen["trend"])
    }
    fitting = {name: value for name, value in taken.items() if name in _FIT_NAMES}
    trends = {name: value for name, value in taken.items() if name in _TREND_NAMES}
    return ModelSpec(model, FitOptions(**fitting), TrendOptions(**trends))


def resolved(request: FitFields, spec: ModelSpec) -> dict[str, Any]:
    """The options that the request has and the model takes, with their values as JSON has them."""
    values = vars(spec.fitting) | vars(spec.trends)
    if spec.fitting.group is not None:
        values["group"] = spec.fitting.group.names
    if isinstance(spec.trends.drift_years, Span):
        values["drift_years"] = str(spec.trends.drift_years)
    names = [name for name in _taken(spec.model, spec.trends.trend) if name in type(request).model_fields]
    return {"model": spec.model.name} | {name: values[name] for name in names}


def group_members(spec: ModelSpec) -> list[dict[str, Any]] | None:
    """The populations that the model pools, each as a `GroupMember`."""
    group = spec.fitting.group
    return None if group is None else [asdict(member) for member in group.members]


def simulation_options(request: SimulationFields) -> dict[str, int]:
    return {"paths": request.paths, "seed": request.seed}


def modelled(
    whole: Experience, ages: Span | None, years: Span | None, specs: Sequence[ModelSpec]
) -> Experience:
    """The window, by default one that suits all the models."""
    adults = any(spec.model.adults_only for spec in specs)
    single_ages = adults or any(spec.model.cohort_term for spec in specs)
    excluded = {year for spec in specs for year in spec.fitting.exclude_years}
    grid = analysed(whole, ages, years, adults, open_group=not single_ages, excluded_years=excluded).grid
    if ages is None:
        for spec in specs:
            grid = grid.window(_suitable_ages(spec, grid), None)
    return whole.window(grid.age_span, grid.year_span)


def _suitable_ages(spec: ModelSpec, grid: Grid) -> Span | None:
    """The part of a default window that the model keeps; None for all of it."""
    if spec.fitting.group is not None:
        return spec.fitting.group.shared_ages(grid)
    usual = spec.model.usual_ages and spec.model.usual_ages.overlap(grid.age_span)
    return usual if usual and usual.length >= _LEAST_USUAL_AGES else None


def _taken(model: Model, trend: str) -> list[str]:
    conditional = {
        "trend_order": trend == "arima",
        "cohort_order": model.cohort_term,
        "drift_uncertainty": trend != "damped",
    }
    trend_options = [name for name in _TREND_NAMES if conditional.get(name, True)]
    return [*model.options, "exclude_years", *trend_options]


def _why_not_applicable(option: str, specs: Sequence[ModelSpec]) -> str:
    if option == "trend_order":
        return "trend_order is an option of trend=arima."
    if option == "drift_uncertainty":
        return "trend=damped has no drift, so drift_uncertainty does not apply."
    owners = ", ".join(model.name for model in MODELS.values() if option in _taken(model, "arima"))
    asked = ", ".join(spec.model.name for spec in specs)
    return f"{option} is an option of {owners}, not of {asked}."
