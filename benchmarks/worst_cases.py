"""The largest valid requests that the default limits allow, and what they cost a worker together."""

import io
import zipfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from typing import Any

import orjson
import psutil

from benchmarks.measure import Figure, peak_megabytes
from tests.samples import ok
from tests.serving import Server

Row = tuple[str, int, int, str, int]
Request = tuple[str, dict[str, Any]]

_COLUMNS = ("area", "year", "age", "sex")
_GIGABYTE = 10**9
_JSON = "JSON of 52 MB"
_XML = "http://schemas.openxmlformats.org"


def _rows(measure: str, areas: int, years: range) -> Iterator[Row]:
    """Mortality that rises with age, in a population that shrinks with it."""
    for area, year, age, sex in product(range(areas), years, range(110), ("female", "male")):
        people = 200_000 - 1800 * age + 37 * (year % 11)
        count = people if measure == "population" else round(people * min(0.6, 3e-5 * 1.1**age)) + year % 3
        yield f"Land{area}", year, age, sex, count


def _csv(measure: str, areas: int, years: range) -> bytes:
    lines = [(*_COLUMNS, measure), *_rows(measure, areas, years)]
    return "".join(",".join(map(str, line)) + "\n" for line in lines).encode()


def _records(measure: str, areas: int, years: range) -> list[dict[str, Any]]:
    return [dict(zip((*_COLUMNS, measure), row, strict=True)) for row in _rows(measure, areas, years)]


def _xlsx(measure: str, areas: int, years: range) -> bytes:
    """By hand, since a library takes a minute for so many rows."""

    def cell(address: str, value: object) -> str:
        if isinstance(value, str):
            return f'<c r="{address}" t="inlineStr"><is><t>{value}</t></is></c>'
        return f'<c r="{address}"><v>{value}</v></c>'

    def relation(kind: str, target: str) -> str:
        kinds = f"{_XML}/officeDocument/2006/relationships"
        one = f'<Relationship Id="r1" Type="{kinds}/{kind}" Target="{target}"/>'
        return f'<Relationships xmlns="{_XML}/package/2006/relationships">{one}</Relationships>'

    rows = "".join(
        f'<row r="{line}">' + "".join(map(cell, (f"{letter}{line}" for letter in "ABCDE"), row)) + "</row>"
        for line, row in enumerate([(*_COLUMNS, measure), *_rows(measure, areas, years)], 1)
    )
    spaces = f'xmlns="{_XML}/spreadsheetml/2006/main" xmlns:r="{_XML}/officeDocument/2006/relationships"'
    sheet = '<sheet name="data" sheetId="1" r:id="r1"/>'
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        book.writestr("_rels/.rels", relation("officeDocument", "xl/workbook.xml"))
        book.writestr("xl/workbook.xml", f"<workbook {spaces}><sheets>{sheet}</sheets></workbook>")
        book.writestr("xl/_rels/workbook.xml.rels", relation("worksheet", "sheet.xml"))
        book.writestr("xl/sheet.xml", f"<worksheet {spaces}><sheetData>{rows}</sheetData></worksheet>")
    return content.getvalue()


def large_requests() -> dict[str, Request]:
    years, counts = range(1720, 2020), range(1720, 2021)
    population, chosen = _csv("population", 1, counts), {"area": "Land0", "method": "v5", "fields": "rate"}
    tables = {"deaths": _records("deaths", 10, years), "population": _records("population", 1, counts)}
    longest = {
        "deaths": _csv("deaths", 1, range(1500, 2200)),
        "population": _csv("population", 1, range(1500, 2201)),
    }
    demo = {"country": "DEMO", "ages": "0-100", "model": "lc"}
    return {
        "xlsx of 660,000 rows": (
            "/correct",
            {"files": {"deaths": _xlsx("deaths", 10, years), "population": population}, "data": chosen},
        ),
        _JSON: (
            "/correct",
            {
                "content": orjson.dumps(tables | chosen).replace(b'":', b'": ').replace(b',"', b', "'),
                "headers": {"Content-Type": "application/json"},
            },
        ),
        "two CSV files of 990,000 rows": (
            "/correct",
            {
                "files": {"deaths": _csv("deaths", 15, years), "population": _csv("population", 15, counts)},
                "data": chosen,
            },
        ),
        "700 years with bayesian, as xlsx": (
            "/correct?format=xlsx&method=bayesian",
            {"files": longest},
        ),
        "100,000 paths": ("/forecast", {"json": demo | {"paths": 100_000, "horizon": 10}}),
    }


def figures() -> Iterator[Figure]:
    requests = large_requests()
    for cap in (None, _GIGABYTE):
        with (
            Server("sqlite:///mortcorr.db", "--demo") as server,
            ThreadPoolExecutor(2 * len(requests)) as clients,
        ):
            if cap:
                psutil.Process(server.process.pid).rlimit(psutil.RLIMIT_AS, (cap, cap))
            calls = [
                (name, clients.submit(server.http.post, path, timeout=600, **request))
                for name, (path, request) in requests.items()
                for _ in range(2)
            ]
            refused = [(name, call.result()) for name, call in calls if not call.result().is_success]
            ok(server.http.get("/countries/DEMO/table"))
            peak = peak_megabytes(server.process.pid)
        load = f"{len(calls)} of the largest requests at once" + (", under ulimit -v of 1 GB" if cap else "")
        yield Figure(f"{load}: peak", peak, "MB", at_most=_GIGABYTE // 2**20)
        short = [
            name for name, no in refused if (no.status_code, no.json()["code"]) == (503, "out_of_memory")
        ]
        # The cap counts address space too, and there a clear refusal of the JSON is a right answer.
        excused = short.count(_JSON) if cap else 0
        if cap:
            yield Figure(f"  {_JSON} answered with 503 for lack of memory, as it may be", excused, "")
        yield Figure(
            f"  {'others ' if cap else ''}answered with 503 for lack of memory",
            len(short) - excused,
            "",
            at_most=0,
        )
        yield Figure("  refused for any other reason", len(refused) - len(short), "", at_most=0)
