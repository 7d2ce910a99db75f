"""Shares a worker's memory among its jobs, by what they say they need and what the process really holds."""

import ctypes
import mmap
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Lock

from app.errors import OutOfMemory
from app.limits import MEGABYTE
from app.server.container import container_limit

# What a job may take in steps that are too small to announce.
_UNANNOUNCED = 40 * MEGABYTE
# A worker at rest holds less than this. Anything more belongs to a program that has the service inside it.
_MOST_AT_REST = 300 * MEGABYTE
# Freed memory is left with the allocator, which makes the next job faster, until there is this much of it.
_MOST_KEPT = 100 * MEGABYTE
# A container also pays for the code that its processes share, the kernel's buffers and the health check.
_CONTAINER_OVERHEAD = 64 * MEGABYTE
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


@dataclass(eq=False)
class Reservation:
    """`announced` adds up all that a job has asked for; `peak` is the most that it can hold at one time."""

    announced: int = 0
    peak: int = 0


@dataclass(frozen=True)
class _Usage:
    """`most_resident` is as far as `resident` can grow before a ulimit makes an allocation fail.

    `shared` is the part of `resident` that is backed by files, mostly code, which a container holds once.
    """

    resident: int
    most_resident: float
    shared: int = 0


class MemoryBudget:
    def __init__(self, limit: int, container_share: float = float("inf")) -> None:
        self._limit, self._container_share = limit, container_share
        self._reservations: set[Reservation] = set()
        self._at_rest = self._after_trim = _usage().resident
        self._sending = 0
        self._lock = Lock()

    def admit(self, reservation: Reservation) -> bool:
        """Whether a job can start now. One that has no company always can."""
        with self._lock:
            if not self._reservations:
                self._at_rest = _usage().resident - self._sending
            elif self._shortfall(_usage(), _UNANNOUNCED + reservation.peak, 0) > 0:
                return False
            self._reservations.add(reservation)
            return True

    def extend(self, reservation: Reservation, more: int) -> None:
        """Makes room for a job's next step, or raises `OutOfMemory`."""
        with self._lock:
            for is_last_try in (False, True):
                usage = _usage()
                # What it holds is no more than it has announced, nor than the whole process has gained.
                held = min(reservation.announced, max(0, usage.resident - self._at_rest - self._sending))
                peak = max(reservation.peak, held + more)
                if (shortfall := self._shortfall(usage, peak - reservation.peak, more)) <= 0:
                    reservation.announced, reservation.peak = reservation.announced + more, peak
                    return
                if not is_last_try:
                    self._trim()
        raise OutOfMemory(
            f"This request needs about {shortfall / MEGABYTE + 1:,.0f} MB more memory than a worker has free "
            "(MORTCORR_MAX_MEMORY_BYTES, its share of a container's limit, or a ulimit). The data is not at "
            "fault. Send less of it, ask for less, or give the service more memory."
        )

    def release(self, reservation: Reservation) -> None:
        with self._lock:
            self._reservations.discard(reservation)
            if _usage().resident > self._after_trim + _MOST_KEPT:
                self._trim()

    def start_sending(self, size: int) -> bool:
        """Whether an answer may wait for its client. Together such answers get an eighth of the memory."""
        if self._sending and self._sending + size > min(self._limit, self._container_share) / 8:
            return False
        self._sending += size
        return True

    def end_sending(self, size: int) -> None:
        self._sending -= size

    def _shortfall(self, usage: _Usage, more_reserved: int, next_step: int) -> float:
        reserved = sum(_UNANNOUNCED + reservation.peak for reservation in self._reservations) + more_reserved
        highest = max(self._at_rest + self._sending + reserved, usage.resident + next_step + _UNANNOUNCED)
        by_setting = self._limit + max(0, self._at_rest - _MOST_AT_REST)
        return highest - min(by_setting, self._container_share + usage.shared, usage.most_resident)

    def _trim(self) -> None:
        """Gives back to the system what the allocator has kept."""
        if _GLIBC is not None:
            _GLIBC.malloc_trim(0)
        self._after_trim = _usage().resident
        self._at_rest = min(self._at_rest, self._after_trim)


def share_of_container(workers: int) -> float:
    """What each worker may hold of its own. With several, the caller is their supervisor, and counts too."""
    usage = _usage()
    supervisor = usage.resident - usage.shared if workers > 1 else 0
    return max(container_limit() - _CONTAINER_OVERHEAD - supervisor, 0) / workers


def tune_allocator() -> None:
    """For a process that is ours alone, before it starts threads."""
    if _GLIBC is not None:
        # By default each thread gets an arena, whose freed memory no other thread can use.
        _GLIBC.mallopt(_M_ARENA_MAX, 1)
        # A country's arrays and answers then reuse pages, rather than fault in new ones on every request.
        _GLIBC.mallopt(_M_MMAP_THRESHOLD, 8 * MEGABYTE)
        _GLIBC.mallopt(_M_TRIM_THRESHOLD, 64 * MEGABYTE)


def _usage() -> _Usage:
    try:
        pages = Path("/proc/self/statm").read_bytes().split()
    except OSError:
        # Outside Linux, what the jobs announce is all there is to go by.
        return _Usage(_MOST_AT_REST, float("inf"))
    import resource

    mapped, resident, shared, data = (int(pages[column]) * mmap.PAGESIZE for column in (0, 1, 2, 5))
    room = float("inf")
    for kind, used in ((resource.RLIMIT_AS, mapped), (resource.RLIMIT_DATA, data)):
        if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            room = min(room, cap - used)
    return _Usage(resident, resident + room, shared)


def _find_glibc() -> ctypes.CDLL | None:
    with suppress(OSError, TypeError):
        if hasattr(library := ctypes.CDLL(None), "malloc_trim"):
            return library
    return None


_GLIBC = _find_glibc()
