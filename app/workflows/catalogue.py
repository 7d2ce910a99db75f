"""The correction methods and the mortality models, as their registries describe them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from app.schemas.analyses.options import TrendFields
from app.schemas.catalogue import Catalogue, CatalogueRequest, MethodEntry, ModelEntry
from app.services.correction.registry import METHODS
from app.services.forecasting.auto.fit import AUTO_FORMULA
from app.services.models.registry import AUTO_MODEL, MODELS

_YEAR_OPTIONS = ("exclude_years", "year_weights", "drift_years")


@dataclass(frozen=True)
class _HeldData:
    holdings: list[str]
    exposures_protocol: str


def catalogue(request: CatalogueRequest) -> Catalogue:
    data = None if request.holdings is None else _HeldData(list(request.holdings), request.exposures_protocol)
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
            options=_schemas(TrendFields, (*model.options, "exclude_years")),
            formula=model.formula,
            links=list(model.links),
            cohort_term=model.cohort_term,
            forecast_only=False,
        )
        for model in MODELS.values()
    ]
    return Catalogue(methods=methods, models=[*models, _auto_model()])


def _auto_model() -> ModelEntry:
    return ModelEntry(
        name=AUTO_MODEL,
        summary="One forecasting basis for all ages, chosen by backtest. It starts from the latest rates and "
        "gives shock years no weight.",
        source="This project's own backtest, in docs/forecasts.md",
        needs=[],
        options=_schemas(TrendFields, _YEAR_OPTIONS),
        formula=AUTO_FORMULA,
        links=["log"],
        cohort_term=True,
        forecast_only=True,
    )


def _schemas(options: type[BaseModel], names: Iterable[str]) -> dict[str, dict[str, Any]]:
    described = options.model_json_schema()["properties"]
    return {name: described[name] for name in names}
