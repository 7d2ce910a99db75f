"""The service in the test's own process, and as real processes on loopback."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import closing, contextmanager
from pathlib import Path

import httpx
from fastapi.testclient import TestClient

from app.main import create_app
from app.settings import Settings
from app.workflows.backend import Backend
from app.workflows.demo import store_demo
from tests.postgres import free_port

MORTCORR = str(Path(sys.executable).with_name("mortcorr"))


@contextmanager
def in_process(database_url, demo=False, **settings):
    chosen = Settings(database_url=database_url, **settings)
    with closing(Backend(chosen)) as backend:
        backend.migrate()
        if demo:
            store_demo(backend)
    with TestClient(create_app(chosen), base_url="http://localhost") as client:
        yield client


def environment(**settings):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("MORTCORR_")}
    return inherited | {f"MORTCORR_{name.upper()}": str(value) for name, value in settings.items()}


def mortcorr(*arguments, cwd=None, **settings):
    """Runs the installed command to its end."""
    command = [MORTCORR, *map(str, arguments)]
    return subprocess.run(
        command, cwd=cwd, env=environment(**settings), capture_output=True, text=True, timeout=300
    )


def wait_until(condition, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.02)


class Server:
    """`mortcorr serve`, started at once; entering it waits until it answers."""

    def __init__(self, database_url, *flags, program=(MORTCORR,), **settings):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self._folder = tempfile.TemporaryDirectory(prefix="mortcorr-server-")
        self._log = Path(self._folder.name) / "log"
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [*program, "serve", "--port", str(self.port), *flags],
                cwd=self._folder.name,
                env=environment(database_url=database_url, **settings),
                stdout=log,
                stderr=log,
            )
        self.http = httpx.Client(base_url=self.url, timeout=120, trust_env=False)

    @property
    def log(self):
        return self._log.read_text()

    def answers(self):
        assert self.process.poll() is None, f"the server ended:\n{self.log}"
        try:
            return self.http.get("/health").is_success
        except httpx.TransportError:
            return False

    def __enter__(self):
        try:
            wait_until(self.answers, "the server answers")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_error):
        self.http.close()
        self.process.terminate()
        try:
            self.process.wait(30)
        finally:
            self.process.kill()
            self._folder.cleanup()
