"""A real PostgreSQL on loopback, from the programs installed on this machine."""

import os
import shutil
import socket
import subprocess
import tempfile
import uuid
from contextlib import contextmanager
from pathlib import Path

import psutil
import psycopg
from sqlalchemy import make_url

from tests.realdata import require


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def program(name):
    """Debian keeps the server's programs off the PATH."""
    in_debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True)
    initdb = shutil.which("initdb") or next(iter(in_debian), None)
    require(initdb, "PostgreSQL's initdb is not on the PATH")
    return Path(initdb).resolve().parent / name


class Postgres:
    def __init__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="mortcorr-postgres-"))
        self.port = free_port()
        self.url = f"postgresql://postgres@127.0.0.1:{self.port}/postgres"
        self._as_user = {}
        if os.geteuid() == 0:
            # PostgreSQL will not run as root.
            shutil.chown(self.folder, "nobody")
            self._as_user = {"user": "nobody"}
        self.run(
            "initdb", "-D", "data", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"
        )

    def run(self, name, *arguments):
        command = [program(name), *arguments]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, **self._as_user)
        if done.returncode:
            raise RuntimeError(f"{name} failed: {done.stdout}{done.stderr}")

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k '' -c fsync=off -c timezone=Asia/Tokyo"
        self.run("pg_ctl", "-D", "data", "-l", "log", "-o", options, "-w", "start")

    def stop(self):
        self.run("pg_ctl", "-D", "data", "-m", "fast", "-w", "stop")

    @contextmanager
    def frozen(self):
        """SIGSTOP for every process of this server: connections are accepted, and nothing answers."""
        postmaster = psutil.Process(int((self.folder / "data" / "postmaster.pid").read_text().split()[0]))
        postmaster.suspend()
        processes = [postmaster, *postmaster.children()]
        try:
            for process in processes:
                process.suspend()
            yield
        finally:
            for process in processes:
                process.resume()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_error):
        if (self.folder / "data" / "postmaster.pid").exists():
            self.stop()
        shutil.rmtree(self.folder)


@contextmanager
def new_database(server_url):
    """The URL of an empty database on that server, dropped afterwards."""
    name = f"mortcorr_test_{uuid.uuid4().hex}"
    with psycopg.connect(server_url, autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name}")
    try:
        yield make_url(server_url).set(database=name).render_as_string(hide_password=False)
    finally:
        with psycopg.connect(server_url, autocommit=True) as admin:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")
