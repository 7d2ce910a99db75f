"""From a request's options to models that are ready to fit, and back to the options as resolved."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

from app.errors import BadInput
from app.schemas.analyses.options import FitFields, SimulationFields
from app.services.models.fit import Experience, FitOptions
from app.services.models.projection import TrendOptions
from app.services.models.refits import Recipe
from app.services.models.registry import MODELS, Model
from app.services.spans import Span
from app.workflows.analyses.windows import analysed

_FIT_NAMES = tuple(field.name for field in fields(FitOptions))
_TREND_NAMES = tuple(field.name for field in fields(TrendOptions))


def recipes_for(request: FitFields, names: Sequence[str]) -> list[Recipe]:
    """Each model takes the options that it has; one that none of them has is refused."""
    given = request.model_dump(include={*_FIT_NAMES, *_TREND_NAMES}, exclude_defaults=True)
    recipes = [recipe_with(MODELS[name], given) for name in names]
    for option in given:
        if not any(option in _taken(recipe.model, recipe.trends.trend) for recipe in recipes):
            raise BadInput("option_not_applicable", _misplaced(option, recipes))
    return recipes


def recipe_with(model: Model, given: dict[str, Any]) -> Recipe:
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
    fitting, trends = ({n: taken[n] for n in names if n in taken} for names in (_FIT_NAMES, _TREND_NAMES))
    return Recipe(model, FitOptions(**fitting), TrendOptions(**trends))


def resolved(request: FitFields, recipe: Recipe) -> dict[str, Any]:
    """The options that the request has and the model takes, with their values."""
    values = asdict(recipe.fitting) | asdict(recipe.trends)
    names = _taken(recipe.model, recipe.trends.trend)
    return {"model": recipe.model.name} | {n: values[n] for n in names if n in type(request).model_fields}


def simulation_options(request: SimulationFields) -> dict[str, int]:
    return {"paths": request.paths, "seed": request.seed}


def modelled(
    whole: Experience, ages: Span | None, years: Span | None, recipes: Sequence[Recipe]
) -> Experience:
    """The window, by default one that suits all the models."""
    adults = any(recipe.model.adults_only for recipe in recipes)
    single_ages = adults or any(recipe.model.cohort_term for recipe in recipes)
    return analysed(whole, ages, years, adults, open_group=not single_ages)


def _taken(model: Model, trend: str) -> list[str]:
    conditional = {
        "trend_order": trend == "arima",
        "cohort_order": model.cohort_term,
        "drift_uncertainty": trend != "damped",
    }
    return [*model.options, *(name for name in _TREND_NAMES if conditional.get(name, True))]


def _misplaced(option: str, recipes: Sequence[Recipe]) -> str:
    if option == "trend_order":
        return "trend_order is an option of trend=arima."
    if option == "drift_uncertainty":
        return "trend=damped has no drift, so drift_uncertainty does not apply."
    owners = ", ".join(model.name for model in MODELS.values() if option in _taken(model, "arima"))
    return f"{option} is an option of {owners}, not of {', '.join(r.model.name for r in recipes)}."
