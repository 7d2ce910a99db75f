"""What workflows share within a process: the settings, the store, and results recently used."""

from collections.abc import Callable
from copy import copy
from threading import Lock
from typing import TYPE_CHECKING, Any, Self

from app.formats import readers
from app.schemas.reading import Inspection
from app.services.lexis import Dataset
from app.settings import Settings
from app.workflows.memory_cache import MemoryCache

if TYPE_CHECKING:
    from app.store.queries import Store

# Threads that serve quick reads; heavy jobs have their own.
QUICK_THREADS = 4


class NotComputedYet(Exception):
    """The result would have to be computed, and this backend only looks results up."""


class Backend:
    """`result_allowance` is how many results callers like this one may add to a release, if bounded."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.result_cache: MemoryCache[Any] = MemoryCache(settings.cache_bytes)
        self.result_allowance: int | None = None
        self.may_compute = True
        # The library puts in their place two that remember what they have read.
        self.inspect: Callable[..., Inspection] = readers.inspect
        self.read_dataset: Callable[..., Dataset] = readers.read_dataset
        self._lazy_store = _LazyStore(settings)

    def for_read_keys(self) -> Self:
        """The same store and cache, for callers who may add only so many results."""
        bounded = copy(self)
        bounded.result_allowance = self.settings.max_results_per_release
        return bounded

    def without_computing(self) -> Self:
        """The same store and cache, for work that must be quick."""
        looking_up = copy(self)
        looking_up.may_compute = False
        return looking_up

    @property
    def store(self) -> "Store":
        return self._lazy_store.get()

    def migrate(self) -> bool:
        from app.store.migrate import migrate

        return migrate(self.store.database)

    def close(self) -> None:
        self._lazy_store.close()


class _LazyStore:
    """Made on first use: a command that only reads files never loads SQLAlchemy or opens a database."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._store: Store | None = None
        self._opening = Lock()

    def get(self) -> "Store":
        with self._opening:
            if self._store is None:
                from app.store.database import Database
                from app.store.queries import Store

                settings = self._settings
                database = Database(
                    settings.database_url.get_secret_value(),
                    connections=QUICK_THREADS + settings.max_jobs,
                    writers=settings.max_jobs,
                    seconds=settings.database_timeout_seconds,
                )
                self._store = Store(database)
            return self._store

    def close(self) -> None:
        if self._store is not None:
            self._store.database.close()
