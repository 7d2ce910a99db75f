"""What workflows share within a process: the settings, the store, and results recently used."""

from threading import Lock
from typing import TYPE_CHECKING

from app.schemas.corrections import Result
from app.settings import Settings
from app.workflows.recent import Recent

if TYPE_CHECKING:
    from app.store.queries import Store

# Threads that serve quick reads; heavy jobs have their own.
QUICK_THREADS = 4


def _bytes_held(result: Result) -> int:
    overhead = 16_000
    return overhead + result.table.deaths.nbytes * (3 + len(result.table.cells))


class Backend:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.recent = Recent(settings.cache_bytes, _bytes_held)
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
