"""What workflows share within a process: the settings, the store, and results recently used."""

from threading import Lock
from typing import TYPE_CHECKING

from cachetools import LRUCache

from app.schemas.corrections import Result
from app.settings import Settings

if TYPE_CHECKING:
    from app.store.queries import Store

# Threads that serve quick reads; heavy jobs have their own.
QUICK_THREADS = 4


class RecentResults:
    """Decoded results by their release's row id, which a caller has just looked up, so none is ever stale."""

    def __init__(self, capacity_bytes: int) -> None:
        self._results: LRUCache[tuple[int, str], Result] = LRUCache(capacity_bytes, getsizeof=_bytes_held)
        self._lock = Lock()

    def get(self, release_id: int, key: str) -> Result | None:
        with self._lock:
            return self._results.get((release_id, key))

    def keep(self, release_id: int, result: Result) -> None:
        if _bytes_held(result) <= self._results.maxsize:
            with self._lock:
                self._results[release_id, result.key] = result


def _bytes_held(result: Result) -> int:
    overhead = 16_000
    return overhead + result.table.deaths.nbytes * (3 + len(result.table.cells))


class Backend:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.recent = RecentResults(settings.cache_bytes)
        self._store: Store | None = None
        self._opening = Lock()

    @property
    def store(self) -> "Store":
        """Made on first use: a command that only reads files never loads SQLAlchemy or opens a database."""
        with self._opening:
            if self._store is None:
                from app.store.database import Database
                from app.store.queries import Store

                url = self.settings.database_url.get_secret_value()
                self._store = Store(Database(url, connections=QUICK_THREADS + self.settings.max_jobs))
            return self._store

    def migrate(self) -> bool:
        from app.store.migrate import migrate

        return migrate(self.store.database)

    def close(self) -> None:
        if self._store is not None:
            self._store.database.close()
