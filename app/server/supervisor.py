"""Keeps several workers alive on one port. Unlike uvicorn's supervisor, it never waits for one of them."""

import ctypes
import logging
import signal
import time
from contextlib import suppress
from multiprocessing import get_context
from pathlib import Path
from socket import socket

from uvicorn.config import STARTUP_FAILURE, Config

from app.server.metrics import BYTES_A_WORKER
from app.server.worker import Share, run_supervised

_LOOK_SECONDS = 0.25
# A silent worker is killed: soon if it is frozen, and late if it computes or waits for a processor or a disk.
_FROZEN_SECONDS, _BUSY_SECONDS = 10, 180
# After the time that requests get to finish, a worker gets this long to answer the rest and end.
_LAST_SECONDS = 3

_spawn = get_context("spawn")
log = logging.getLogger("app.workers")


class _Worker:
    def __init__(self, config: Config, share: Share, listener: socket) -> None:
        self.share = share
        self._pulse = _spawn.RawValue(ctypes.c_bool, False)
        self._patience = 1.0
        self._time_to_stop = (config.timeout_graceful_shutdown or 0) + _LAST_SECONDS
        self._deadline: float | None = None
        self.process = _spawn.Process(target=run_supervised, args=(config, share, [listener], self._pulse))
        self.process.start()

    def stop(self) -> None:
        if self._deadline is None:
            self._deadline = time.monotonic() + self._time_to_stop
            self.process.terminate()

    def kill_if_stuck(self) -> None:
        """Silence is counted in looks, so a pause of the whole machine does not count."""
        if self._pulse.value:
            self._pulse.value, self._patience = False, 1.0
        else:
            self._patience -= _LOOK_SECONDS / (_BUSY_SECONDS if self._is_busy() else _FROZEN_SECONDS)
        is_late = self._deadline is not None and time.monotonic() > self._deadline
        if is_late or self._patience <= 0:
            fault = "did not stop in time" if is_late else "has stopped answering"
            log.error("Worker %d %s, and is killed.", self.process.pid, fault)
            self.process.kill()

    def _is_busy(self) -> bool:
        """Whether a thread runs, or would if it could. Outside Linux, that has to be assumed."""
        states = []
        for thread in Path(f"/proc/{self.process.pid}/task").glob("*/stat"):
            with suppress(OSError):
                states.append(thread.read_bytes().rpartition(b") ")[2][:1])
        return not states or b"R" in states or b"D" in states


class Supervisor:
    def __init__(self, config: Config, memory_a_worker: float) -> None:
        self._config = config
        self._listener = config.bind_socket()
        metrics = _spawn.RawArray(ctypes.c_char, config.workers * BYTES_A_WORKER)
        self._shares = [Share(memory_a_worker, metrics, number) for number in range(config.workers)]
        self._workers: list[_Worker] = []
        self._is_stopping = False
        self._exit_code = 0

    def run(self) -> int:
        """Returns the exit code, once a signal has stopped the workers or one of them could not start."""
        for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
            if hasattr(signal, name):
                signal.signal(getattr(signal, name), self._note_stop)
        if hasattr(signal, "SIGHUP"):
            signal.signal(signal.SIGHUP, self._restart)
        try:
            self._workers.extend(_Worker(self._config, share, self._listener) for share in self._shares)
            while not self._is_stopping:
                self._look()
        finally:
            self._is_stopping = True
            # Or new clients would wait in its queue for nobody.
            self._listener.close()
            for worker in self._workers:
                worker.stop()
            while self._workers:
                self._look()
        return self._exit_code

    def _note_stop(self, *_: object) -> None:
        self._is_stopping = True

    def _restart(self, *_: object) -> None:
        """The port stays open, so new clients wait for the new workers."""
        for worker in self._workers:
            worker.stop()

    def _look(self) -> None:
        time.sleep(_LOOK_SECONDS)
        for worker in list(self._workers):
            if (code := worker.process.exitcode) is None:
                worker.kill_if_stuck()
                continue
            self._workers.remove(worker)
            if code == STARTUP_FAILURE:
                log.error("Worker %d could not start, so the service stops.", worker.process.pid)
                self._is_stopping, self._exit_code = True, code
            if not self._is_stopping:
                log.warning("Worker %d ended with code %d, and is replaced.", worker.process.pid, code)
                self._workers.append(_Worker(self._config, worker.share, self._listener))
