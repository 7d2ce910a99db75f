"""No upload or export outlives its request, however that ends."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import httpx
import psutil
import pytest

from app.formats.writers import DOCUMENT_FORMATS
from app.server.logs import JsonFormatter
from tests.samples import ok, refused
from tests.serving import MORTCORR, Server, in_process, wait_until

SECRET = "MRS-QUIBBLE"
VALUE = "/value?country=DEMO&method=v5&model=lc&ages=60-90&format=xlsx"


def portfolio(size):
    rows = "".join(f"{SECRET}-{number},70,F,1000\n" for number in range(size))
    return {"portfolio": f"id,age,sex,amount\n{rows}".encode()}


def test_no_policy_is_ever_in_a_file_with_a_name(sqlite_url, tmp_path, monkeypatch):
    folder = tmp_path / "temporary"
    folder.mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    with_core_dumps = ("sh", "-c", 'ulimit -S -c "$(ulimit -H -c)"; exec "$0" "$@"', MORTCORR)
    with Server(sqlite_url, "--demo", program=with_core_dumps) as server, ThreadPoolExecutor(1) as client:
        process = psutil.Process(server.process.pid)
        if hasattr(psutil, "RLIMIT_CORE"):
            assert process.rlimit(psutil.RLIMIT_CORE)[0] == 0
        ok(server.http.post(VALUE, files=portfolio(1)))
        # Python tries the folder with a named file, once. After that, any name would change its time.
        server.http.post("/correct", files={"deaths": bytes(2 << 20)})
        os.utime(folder, (0, 0))
        ok(server.http.post(VALUE, files=portfolio(1)))

        before = sum(process.cpu_times()[:2])
        export = client.submit(server.http.post, VALUE, files=portfolio(100_000))
        wait_until(lambda: sum(process.cpu_times()[:2]) > before + 1, "the workbook is being written")
        process.kill()
        with pytest.raises(httpx.TransportError):
            export.result()
        assert SECRET not in server.log
    assert list(folder.iterdir()) == []
    if hasattr(os, "O_TMPFILE"):
        assert folder.stat().st_mtime == 0


def test_a_fault_in_writing_the_answer_logs_no_policy(sqlite_url, caplog, monkeypatch):
    def fails(valuation):
        return float(valuation.sheets()["by_policy"]["id"][0])

    monkeypatch.setitem(DOCUMENT_FORMATS, "xlsx", replace(DOCUMENT_FORMATS["xlsx"], write_document=fails))
    with in_process(sqlite_url, demo=True) as client:
        refused(client.post(VALUE, files=portfolio(1)), 500)
    log = "\n".join(map(JsonFormatter().format, caplog.records))
    assert "ValueError" in log
    assert SECRET not in log
