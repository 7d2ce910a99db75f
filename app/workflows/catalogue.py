"""The correction methods and the mortality models, as their registries describe them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from app.schemas.analyses.fit import FitRequest
from app.schemas.catalogue import Catalogue, CatalogueRequest, MethodEntry, ModelEntry
from app.services.correction.registry import METHODS
from app.services.models.registry import MODELS


@dataclass(frozen=True)
class _Described:
    holdings: list[str]
    exposures_protocol: str


def catalogue(request: CatalogueRequest) -> Catalogue:
    data = (
        None if request.holdings is None else _Described(list(request.holdings), request.exposures_protocol)
    )
    methods = [
        MethodEntry(
            name=method.name,
            summary=method.summary,
            source=method.reference,
            needs=list(method.needs),
            options=_schemas(method.options, method.options.model_fields),
            version=method.version,
            shapes=list(method.shapes),
            obstacle=method.obstacle(data) if data else None,
        )
        for method in METHODS.values()
    ]
    models = [
        ModelEntry(
            name=model.name,
            summary=model.summary,
            source=model.reference,
            needs=["deaths in every cell"] if model.least_squares else [],
            options=_schemas(FitRequest, model.options),
            formula=model.formula,
            links=list(model.links),
            cohort_term=model.cohort_term,
        )
        for model in MODELS.values()
    ]
    return Catalogue(methods=methods, models=models)


def _schemas(options: type[BaseModel], names: Iterable[str]) -> dict[str, dict[str, Any]]:
    described = options.model_json_schema()["properties"]
    return {name: described[name] for name in names}
