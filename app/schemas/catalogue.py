"""What `/methods` takes and returns."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from app.schemas.common import CommaSeparated, Options
from app.services.lexis import Protocol, Shape

Holding = Literal["triangles", "population", "mid-year population", "exposures", "births"]


class CatalogueRequest(Options):
    holdings: Annotated[list[Holding], CommaSeparated] | None = Field(
        None, description="A result's `provenance.holdings`; each method then says whether it can run."
    )
    exposures_protocol: Protocol = Field("v5", description="A result's `provenance.exposures_protocol`.")


class Entry(BaseModel):
    name: str
    summary: str
    source: str = Field(description="Where it was published.")
    needs: list[str] = Field(description="The data it needs besides deaths and population or exposures.")
    options: dict[str, dict[str, Any]] = Field(description="Its own options, each as a JSON Schema.")


class MethodEntry(Entry):
    version: int = Field(description="Changes whenever the method's numbers do.")
    shapes: list[Shape]
    obstacle: str | None = Field(description="Why it cannot run on the `holdings` given; null if it can.")


class ModelEntry(Entry):
    formula: str
    links: list[str] = Field(description="The first is the default.")
    cohort_term: bool
    forecast_only: bool = Field(
        description="Whether only the routes that forecast take it, and /fit does not."
    )


class Catalogue(BaseModel):
    methods: list[MethodEntry]
    models: list[ModelEntry]
