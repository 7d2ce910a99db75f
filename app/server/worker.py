"""Sets up a process that `mortcorr serve` has started to serve requests."""

import os
import signal
from multiprocessing import parent_process
from multiprocessing.process import BaseProcess
from threading import Thread

from app.server.memory_budget import tune_allocator


def prepare_worker() -> None:
    tune_allocator()
    if (parent := parent_process()) is not None:
        Thread(target=_stop_with, args=(parent,), name="parent-watch", daemon=True).start()


def _stop_with(parent: BaseProcess) -> None:
    """If the parent is killed, the worker frees the port at once and finishes what it has begun."""
    parent.join()
    os.kill(os.getpid(), signal.SIGTERM)
