"""The former names of what is now in `specs`."""

from collections.abc import Sequence

from app.schemas.analyses.options import FitFields
from app.services.models.spec import ModelSpec
from app.workflows.analyses.specs import _without_group, modelled, resolved, simulation_options
from app.workflows.analyses.specs import spec_with as recipe_with

__all__ = ["modelled", "recipe_with", "recipes_for", "resolved", "simulation_options"]


def recipes_for(request: FitFields, names: Sequence[str]) -> list[ModelSpec]:
    return _without_group(request, names)
