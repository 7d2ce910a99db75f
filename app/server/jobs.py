"""Keeps work off the event loop, in three lanes so that nothing short waits behind something long.

Heavy jobs compute, exports write out what was computed before, and quick reads only look things up.
"""

import asyncio
import time
import traceback
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, field
from threading import Event
from typing import Any, TypeVar

from starlette.requests import ClientDisconnect
from starlette.types import Receive

from app.cancellation import DatabaseWait, client_gone, database_wait, stop_if_abandoned
from app.errors import OutOfMemory, Unavailable
from app.memory import memory_check
from app.server.memory_budget import MemoryBudget, Reservation
from app.settings import Settings
from app.workflows.backend import QUICK_THREADS

T = TypeVar("T")

_EXPORT_THREADS = 2
# Exports are short, and many clients may well ask for theirs at the same moment.
_QUEUED_EXPORTS = 128
# A job that has waited this long for the database uses no processor, so another may start in its place.
_STUCK_SECONDS = 0.1


@dataclass(eq=False)
class _Job:
    """A job that is `alone` has run out of memory beside others, and now runs beside no other heavy job."""

    alone: bool = False
    ran_concurrently: bool = False
    is_short_of_room: bool = False
    turn: asyncio.Future[None] = field(default_factory=asyncio.Future)
    abandoned: Event = field(default_factory=Event)
    wait: DatabaseWait = field(default_factory=DatabaseWait)
    reservation: Reservation = field(default_factory=Reservation)

    @property
    def is_stuck(self) -> bool:
        since = self.wait.since
        return since is not None and time.monotonic() - since > _STUCK_SECONDS


class _Lane:
    def __init__(self, name: str, width: int, most_queued: int) -> None:
        self.width = width
        self.places = width + most_queued
        self.queue: deque[_Job] = deque()
        self.running: set[_Job] = set()
        # Threads start only when needed, which beyond `width` is when the database hangs.
        self.threads = ThreadPoolExecutor(self.places, name)


class Jobs:
    """All but `_work` and `_make_room` runs on the event loop, so the queues need no lock."""

    def __init__(self, settings: Settings, memory: MemoryBudget) -> None:
        self.heavy = _Lane("job", settings.max_jobs, settings.max_queued_jobs)
        self.exports = _Lane("export", _EXPORT_THREADS, _QUEUED_EXPORTS)
        self.quick = ThreadPoolExecutor(QUICK_THREADS, "read")
        self._memory = memory
        self._next_look: asyncio.TimerHandle | None = None

    async def run(self, lane: _Lane, work: Callable[[], T], receive: Receive) -> T:
        """`work` may be run twice, so it must leave nothing half done when it fails."""
        if len(lane.queue) + len(lane.running) >= lane.places:
            raise Unavailable("busy", "The service has as much work as it can queue; try again shortly.")
        client_left = asyncio.ensure_future(_until_disconnect(receive))
        try:
            job = _Job()
            lane.queue.append(job)
            try:
                return await self._attempt(lane, job, work, client_left)
            except (OutOfMemory, MemoryError):
                if not job.ran_concurrently:
                    raise
            job = _Job(alone=True)
            self.heavy.queue.appendleft(job)
            return await self._attempt(self.heavy, job, work, client_left)
        finally:
            client_left.cancel()

    def close(self) -> None:
        """Whatever still runs has lost its client, and stops at its next step."""
        for threads in (self.heavy.threads, self.exports.threads, self.quick):
            threads.shutdown(wait=False, cancel_futures=True)

    async def _attempt(
        self, lane: _Lane, job: _Job, work: Callable[[], T], client_left: asyncio.Future[None]
    ) -> T:
        outcome: asyncio.Future[T] | None = None
        try:
            self._start_jobs()
            if not job.turn.done():
                await _unless_left(job.turn, client_left)
            loop = asyncio.get_running_loop()
            outcome = loop.run_in_executor(lane.threads, copy_context().run, self._work, job, work)
            outcome.add_done_callback(lambda ended: self._end(lane, job, ended))
            return await _unless_left(outcome, client_left)
        finally:
            job.abandoned.set()
            if outcome is None:
                self._end(lane, job, None)
            # A failure's traceback holds this frame, and would otherwise keep the job's memory in a cycle.
            del outcome

    def _work(self, job: _Job, work: Callable[[], T]) -> T:
        client_gone.set(job.abandoned)
        database_wait.set(job.wait)
        memory_check.set(lambda more: self._make_room(job, more))
        try:
            return work()
        except Exception as error:
            _drop_frames(error)
            raise

    def _make_room(self, job: _Job, more: int) -> None:
        while True:
            stop_if_abandoned()
            exports_may_end = job.alone and bool(self.exports.running)
            try:
                self._memory.extend(job.reservation, more)
            except OutOfMemory:
                if not exports_may_end:
                    raise
                job.is_short_of_room = True
                time.sleep(_STUCK_SECONDS)
            else:
                job.is_short_of_room = False
                return

    def _end(self, lane: _Lane, job: _Job, outcome: asyncio.Future[Any] | None) -> None:
        if outcome is not None and not outcome.cancelled():
            # Marks it as seen: an abandoned job's failure is of no interest.
            outcome.exception()
        if job in lane.queue:
            lane.queue.remove(job)
        lane.running.discard(job)
        self._memory.release(job.reservation)
        # Soon rather than now, so that a job which must run again alone gets to the head of the queue first.
        asyncio.get_running_loop().call_soon(self._start_jobs)

    def _start_jobs(self) -> None:
        for lane in (self.heavy, self.exports):
            while lane.queue and self._may_start(lane, lane.queue[0]):
                job = lane.queue.popleft()
                lane.running.add(job)
                if len(everyone := self.heavy.running | self.exports.running) > 1:
                    for one in everyone:
                        one.ran_concurrently = True
                job.turn.set_result(None)
        if self._next_look is None and (self.heavy.queue or self.exports.queue):
            self._next_look = asyncio.get_running_loop().call_later(_STUCK_SECONDS, self._look_again)

    def _look_again(self) -> None:
        self._next_look = None
        self._start_jobs()

    def _may_start(self, lane: _Lane, job: _Job) -> bool:
        heavy = self.heavy.running
        if lane is self.heavy and heavy and any(one.alone for one in (job, *heavy)):
            return False
        if any(one.is_short_of_room for one in heavy):
            return False
        working = sum(not other.is_stuck for other in lane.running)
        return working < lane.width and self._memory.admit(job.reservation)


class JobsOfRequest:
    """Runs work for one client, and drops it if that client leaves. The body must have been received."""

    def __init__(self, jobs: Jobs, receive: Receive) -> None:
        self._jobs = jobs
        self._receive = receive

    async def heavy(self, work: Callable[[], T]) -> T:
        return await self._jobs.run(self._jobs.heavy, work, self._receive)

    async def export(self, work: Callable[[], T]) -> T:
        return await self._jobs.run(self._jobs.exports, work, self._receive)

    async def quick(self, work: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._jobs.quick, copy_context().run, work)


async def _until_disconnect(receive: Receive) -> None:
    while (await receive())["type"] != "http.disconnect":
        # A server makes this call wait. A stand-in that does not must not starve the loop.
        await asyncio.sleep(0)


async def _unless_left(awaited: asyncio.Future[T], client_left: asyncio.Future[None]) -> T:
    either: list[asyncio.Future[Any]] = [awaited, client_left]
    await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
    if not awaited.done():
        raise ClientDisconnect
    return awaited.result()


def _drop_frames(error: BaseException | None) -> None:
    """A traceback keeps every variable of the failed work alive, the whole upload among them."""
    while error is not None:
        traceback.clear_frames(error.__traceback__)
        error = error.__context__
