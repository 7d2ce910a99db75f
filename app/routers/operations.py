"""For load balancers and monitoring. These routes need no key."""

from typing import Literal

from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from pydantic import BaseModel

from app import __version__
from app.server.handling import backend_of, jobs_of
from app.server.openapi import problems

router = APIRouter(tags=["operations"], responses=problems(403))


class Status(BaseModel):
    status: Literal["ok"]
    version: str


@router.get("/health", summary="The process is alive")
async def health() -> Status:
    return Status(status="ok", version=__version__)


@router.get("/ready", summary="The database answers", responses=problems(503))
async def ready(request: Request) -> Status:
    await jobs_of(request).quick(backend_of(request).store.check)
    return await health()


@router.get("/metrics", summary="Prometheus metrics of all workers", response_class=PlainTextResponse)
def metrics(request: Request) -> PlainTextResponse:
    return PlainTextResponse(request.app.state.metrics.exposition(), media_type=CONTENT_TYPE_PLAIN_0_0_4)
