"""Closes connections whose client has stalled. Uvicorn would keep them for ever."""

import asyncio
from typing import Any

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from app.settings import load_settings

_LOOKS_PER_TIMEOUT = 4


class WatchedConnection(HttpToolsProtocol):
    """Watches headers that never end and answers that are not read. A body is watched as it is taken in."""

    patience: float | None = None

    def connection_made(self, transport: Any) -> None:
        super().connection_made(transport)
        if WatchedConnection.patience is None:
            WatchedConnection.patience = load_settings().client_timeout_seconds
        self._progress: object = None
        self._idle_looks = 0
        self._look_later()

    def connection_lost(self, exc: Exception | None) -> None:
        self._next_look.cancel()
        super().connection_lost(exc)

    def _look_later(self) -> None:
        assert self.patience is not None
        self._next_look: asyncio.TimerHandle = self.loop.call_later(
            self.patience / _LOOKS_PER_TIMEOUT, self._look
        )

    def _look(self) -> None:
        unsent = self.transport.get_write_buffer_size()
        is_working = self.cycle is not None and not self.cycle.response_complete
        is_between_requests = self.timeout_keep_alive_task is not None
        waits_for_client = unsent > 0 or not (is_working or is_between_requests)
        progress = (self.cycle, unsent)
        self._idle_looks = self._idle_looks + 1 if waits_for_client and progress == self._progress else 0
        self._progress = progress
        if self._idle_looks < _LOOKS_PER_TIMEOUT:
            self._look_later()
        else:
            self.transport.abort()
