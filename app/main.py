"""Puts the service together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException
from threadpoolctl import threadpool_limits

from app import __version__
from app.errors import MortcorrError
from app.routers import (
    analyses,
    catalogue,
    census,
    corrections,
    inspection,
    operations,
    page,
    pricing,
    releases,
)
from app.server import problems
from app.server.access import BrowserGuard, KeyGuard
from app.server.addressing import Addressing
from app.server.delivery import Delivery
from app.server.jobs import Jobs
from app.server.memory_budget import MemoryBudget, share_of_container
from app.server.metrics import Metrics
from app.server.observer import Observer
from app.server.openapi import complete
from app.server.worker import Share
from app.settings import Settings, load_settings
from app.workflows.backend import Backend
from app.workflows.memory_cache import MemoryCache

_DESCRIPTION = (
    "Removes false cohort effects from national mortality tables. A POST takes a form (tables as files) or "
    "JSON (tables as lists of rows). The examples use the synthetic country `DEMO`, which "
    "`mortcorr serve --demo` stores."
)


def create_app(settings: Settings | None = None) -> FastAPI:
    """The ASGI application. It expects a migrated database; `mortcorr serve` sees to that."""
    return _create_app(settings or load_settings(), Share(share_of_container(workers=1)))


def create_worker_app(share: Share) -> FastAPI:
    """The application in a process of `mortcorr serve`."""
    return _create_app(load_settings(), share)


def _create_app(settings: Settings, share: Share) -> FastAPI:
    app = FastAPIOffline(
        title="mortcorr",
        version=__version__,
        description=_DESCRIPTION,
        redoc_url=None,
        lifespan=_lifespan,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers={MortcorrError: problems.handle, HTTPException: problems.handle},
        swagger_ui_parameters={"validatorUrl": None},
        redirect_slashes=False,
    )
    app.state.backend = Backend(settings)
    app.state.replies = MemoryCache(settings.cache_bytes // 8)
    app.state.metrics = Metrics(share.metrics, share.number)
    app.state.memory = MemoryBudget(settings.max_memory_bytes, share.memory)
    app.state.bodies = set()
    for module in (operations, corrections, catalogue, inspection, census, releases, analyses, pricing, page):
        app.include_router(module.router)
    # The last one added is the first that a request meets.
    app.add_middleware(Delivery, app.state.memory)
    if settings.roles:
        app.add_middleware(KeyGuard, settings.roles)
    else:
        app.add_middleware(BrowserGuard, settings)
    app.add_middleware(Addressing, settings.root_path)
    app.add_middleware(Observer, app.state.metrics)
    generate = app.openapi
    app.openapi = lambda: complete(generate())  # type: ignore[method-assign]
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    backend: Backend = app.state.backend
    app.state.jobs = Jobs(backend.settings, app.state.memory)
    # The matrices are small, and BLAS threads only slow them.
    with threadpool_limits(1):
        yield
    app.state.jobs.close()
    backend.close()
