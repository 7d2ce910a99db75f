"""`mortcorr serve`."""

import logging
import os
from typing import Annotated

import typer

from app.cli.commands import open_backend
from app.errors import BadInput
from app.limits import MEGABYTE
from app.settings import load_settings
from app.workflows.demo import store_demo

# Longer than the 60 seconds for which common load balancers keep an idle connection.
_KEEP_ALIVE_SECONDS = 75


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535)] = 8000,
    workers: Annotated[int, typer.Option(min=1, help="Processes; one a core is plenty.")] = 1,
    demo: Annotated[bool, typer.Option("--demo", help="Store the synthetic country DEMO first.")] = False,
    allow_open_access: Annotated[
        bool, typer.Option("--allow-open-access", help="Listen beyond loopback although no API key is set.")
    ] = False,
) -> None:
    """Migrate the database, then serve."""
    # Imported here, since they would slow the start of every other command.
    import uvicorn

    from app.server.access import is_loopback
    from app.server.logs import log_config
    from app.server.memory_budget import share_of_container
    from app.server.supervisor import Supervisor
    from app.server.worker import Share, run_worker

    if allow_open_access:
        # Workers are new processes, and read their settings from the environment.
        os.environ["MORTCORR_ALLOW_OPEN_ACCESS"] = "true"
    settings = load_settings()
    if not (settings.roles or settings.allow_open_access or is_loopback(host)):
        raise BadInput(
            "open_access_refused",
            f"With no API keys, anyone who can reach {host} could store and delete. Set MORTCORR_API_KEYS, "
            "or pass --allow-open-access.",
        )
    config = uvicorn.Config(
        "app.main:create_worker_app",
        factory=True,
        host=host,
        port=port,
        workers=workers,
        log_config=log_config(settings.log_level),
        access_log=False,
        server_header=False,
        http="app.server.connections:WatchedConnection",
        ws="none",
        timeout_keep_alive=_KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=settings.shutdown_seconds,
    )
    # After the Config, which sets up the log that a waiting migration writes to.
    with open_backend(migrate=True) as backend:
        if demo:
            store_demo(backend)
    memory = share_of_container(workers)
    if memory < settings.max_memory_bytes:
        logging.getLogger("app.workers").warning(
            "The container's limit leaves each worker %d MB, which is less than MORTCORR_MAX_MEMORY_BYTES. "
            "Requests that need more get a 503. Raise the limit, or run fewer workers.",
            memory // MEGABYTE,
        )
    if workers > 1:
        raise typer.Exit(Supervisor(config, memory).run())
    run_worker(config, Share(memory))
