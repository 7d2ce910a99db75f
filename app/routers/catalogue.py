"""What the service can compute."""

from fastapi import APIRouter, Request

from app.schemas.catalogue import Catalogue, CatalogueRequest
from app.server.calls import from_query
from app.server.openapi import described_get
from app.workflows.catalogue import catalogue

router = APIRouter(tags=["corrections"])


@router.get(
    "/methods",
    summary="List the correction methods and the mortality models",
    **described_get(CatalogueRequest, Catalogue),
)
def list_methods(request: Request) -> Catalogue:
    asked = from_query(request).parse(CatalogueRequest, has_format=False).options
    return catalogue(asked)
