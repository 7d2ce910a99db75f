"""Every limit, against a real server whose memory is capped well below what ignoring it would take."""

import gzip
import io
import zipfile

import psutil
import pytest

from tests.realdata import require
from tests.samples import as_files, ok, refused, tables
from tests.serving import Server

MEGABYTE = 1024 * 1024
JSON = {"Content-Type": "application/json"}


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    require(hasattr(psutil, "RLIMIT_DATA"), "this system cannot cap another process's memory")
    with Server(f"sqlite:///{tmp_path_factory.mktemp('capped')}/mortcorr.db", "--demo") as server:
        ok(server.http.post("/correct", json=tables()))
        process = psutil.Process(server.process.pid)
        cap = process.memory_info().data + 450 * MEGABYTE
        process.rlimit(psutil.RLIMIT_DATA, (cap, cap))
        yield server.http
        ok(server.http.post("/correct", json=tables()))


def chunks(opening):
    yield opening
    for _ in range(80):
        yield b" " * MEGABYTE


def zipped(member):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as files:
        files.writestr("xl/workbook.xml" if member.startswith("xl/") else "readme", "")
        with files.open(member, "w") as file:
            for _ in range(600):
                file.write(b"0" * MEGABYTE)
    return archive.getvalue()


def test_body_size(capped):
    part = b'--x\r\nContent-Disposition: form-data; name="deaths"; filename="d"\r\n\r\n'
    form = {"Content-Type": "multipart/form-data; boundary=x"}
    refused(capped.post("/correct", content=b" " * (64 * MEGABYTE + 1), headers=JSON), 413, "MAX_BODY_BYTES")
    refused(capped.post("/correct", content=chunks(b"{"), headers=JSON), 413, "MAX_BODY_BYTES")
    refused(capped.post("/correct", content=chunks(part), headers=form), 413, "MAX_BODY_BYTES")


def test_unpacked_size(capped):
    others = as_files(tables())
    refused(capped.post("/correct", files={**others, "deaths": gzip.compress(b"0" * MEGABYTE) * 2000}), 413)
    refused(capped.post("/correct", files={"archive": zipped("Deaths_lexis.txt")}), 413)
    refused(capped.post("/correct", files={**others, "deaths": zipped("xl/worksheets/sheet1.xml")}), 413)


def test_rows(capped):
    lines = b"year,age,deaths\n" + b"2000,1,1\n" * 6_000_000
    refused(capped.post("/correct", files={**as_files(tables()), "deaths": lines}), 413, "rows")
    for filling in (b"{},", b"0,", b'"",'):
        body = b'{"deaths": [' + filling * 20_000_000 + b"0]}"
        refused(capped.post("/correct", content=body, headers=JSON), 413, "rows")


def test_json_nesting(capped):
    refused(capped.post("/correct", content=b'{"deaths":' + b"[" * 50_000_000, headers=JSON), 422, "deep")


@pytest.mark.parametrize(
    "cell", [{"age": 131}, {"age": 10**9}, {"year": 1499}, {"year": 2201}, {"year": 10**9}]
)
def test_ages_and_years(capped, cell):
    data = tables()
    data["deaths"][0].update(cell)
    refused(capped.post("/correct", json=data), 422, next(iter(cell)))


@pytest.mark.parametrize(
    "options",
    [{"paths": 10**9}, {"horizon": 10**6}, {"bootstrap": 10**6}, {"paths": 100_000, "horizon": 150}],
)
def test_simulations(capped, options):
    refused(capped.post("/forecast", json={"country": "DEMO", **options}), 422, next(iter(options)))
