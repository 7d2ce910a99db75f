"""Keeps work off the event loop: a few heavy jobs at a time, and other threads for quick reads."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

from app.errors import Unavailable
from app.settings import Settings
from app.workflows.backend import QUICK_THREADS

T = TypeVar("T")


class Jobs:
    def __init__(self, settings: Settings) -> None:
        self._heavy = ThreadPoolExecutor(settings.max_jobs, "job")
        self._quick = ThreadPoolExecutor(QUICK_THREADS, "read")
        self._places = settings.max_jobs + settings.max_queued_jobs

    async def heavy(self, work: Callable[[], T]) -> T:
        if self._places == 0:
            raise Unavailable("busy", "The service is working on as much as it can queue; try again shortly.")
        self._places -= 1
        try:
            return await _run(self._heavy, work)
        finally:
            self._places += 1

    async def quick(self, work: Callable[[], T]) -> T:
        return await _run(self._quick, work)

    def close(self) -> None:
        self._heavy.shutdown()
        self._quick.shutdown()


async def _run(threads: ThreadPoolExecutor, work: Callable[[], T]) -> T:
    return await asyncio.get_running_loop().run_in_executor(threads, copy_context().run, work)
