"""A process that `mortcorr serve` has started to serve requests."""

import os
import signal
import sys
from dataclasses import dataclass
from functools import partial
from multiprocessing import parent_process
from socket import socket
from threading import Thread
from typing import Any

from uvicorn import Config, Server
from uvicorn.importer import import_from_string

from app.server.memory_budget import tune_allocator

_BEAT_SECONDS = 0.1
# Each thread's stack takes 8 MB of a ulimit. The event loop and Arrow would start some that do nothing.
_NO_IDLE_THREADS = {"UV_THREADPOOL_SIZE": "1", "JE_ARROW_MALLOC_CONF": "background_thread:false"}


@dataclass(frozen=True)
class Share:
    """A worker's part of what the workers of one server have together: a container's memory, and metrics."""

    memory: float
    metrics: Any = None
    number: int = 0


def run_worker(config: Config, share: Share, sockets: list[socket] | None = None) -> None:
    """`config.app` names a function that takes the share and makes the application."""
    tune_allocator()
    _forbid_core_dumps()
    for name, value in _NO_IDLE_THREADS.items():
        os.environ.setdefault(name, value)
    config.app = partial(import_from_string(config.app), share)
    try:
        Server(config).run(sockets)
    except KeyboardInterrupt:
        return


def run_supervised(config: Config, share: Share, sockets: list[socket], pulse: Any) -> None:
    config.configure_logging()
    Thread(target=_beat, args=(pulse,), name="pulse", daemon=True).start()
    run_worker(config, share, sockets)


def _beat(pulse: Any) -> None:
    """If the supervisor is killed, the worker frees the port at once and finishes what it has begun."""
    supervisor = parent_process()
    assert supervisor is not None
    while supervisor.is_alive():
        pulse.value = True
        supervisor.join(_BEAT_SECONDS)
    os.kill(os.getpid(), signal.SIGTERM)


def _forbid_core_dumps() -> None:
    """A dump would put on disk every portfolio that was in memory."""
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, resource.getrlimit(resource.RLIMIT_CORE)[1]))
