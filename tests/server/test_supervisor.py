"""Workers that freeze, die or are merely busy, as real processes."""

import signal
import sys
import time
from pathlib import Path

import psutil
import pytest

from tests.serving import Server, wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells frozen from busy")

STAND_IN = (sys.executable, str(Path(__file__).with_name("stand_in.py")))


def worker(server, path="/"):
    return psutil.Process(int(server.http.get(path).text))


def wait_for_starts(server, count):
    wait_until(lambda: server.log.count("Started server process") == count, f"{count} have started", 30)


def test_no_frozen_worker_holds_up_a_replacement_a_restart_or_the_end():
    with Server("", program=STAND_IN, frozen_seconds=600) as server:
        wait_for_starts(server, 2)
        (frozen := worker(server)).suspend()
        worker(server).kill()
        wait_for_starts(server, 3)
        frozen.kill()
        wait_for_starts(server, 4)
        server.process.send_signal(signal.SIGHUP)
        wait_for_starts(server, 6)
        (frozen := worker(server)).suspend()
        server.process.terminate()
        assert server.process.wait(10) == 0
        assert not frozen.is_running()
        assert f"Worker {frozen.pid} did not stop in time" in server.log


def test_a_deadlocked_worker_is_replaced_and_a_busy_one_is_left_to_work():
    with Server("", program=STAND_IN, frozen_seconds=0.4) as server:
        wait_for_starts(server, 2)
        busy = worker(server, "/busy")
        deadlocked = worker(server, "/deadlock")
        wait_for_starts(server, 3)
        time.sleep(0.4)
        assert not deadlocked.is_running()
        assert busy.is_running()
        busy.kill()


def test_a_worker_that_cannot_start_ends_the_service_as_a_failure(monkeypatch):
    monkeypatch.setenv("FAIL_TO_START", "1")
    server = Server("", program=STAND_IN, frozen_seconds=600)
    try:
        assert server.process.wait(30) == 3
    finally:
        server.__exit__()
