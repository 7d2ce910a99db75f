"""A client made by openapi-python-client, which parses each status as the first media type listed for it."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.realdata import require
from tests.samples import as_csv, ok, tables
from tests.serving import Server, environment

GENERATOR = Path(sys.prefix, "generator/bin/openapi-python-client")


@pytest.mark.parametrize(
    ("method", "path", "format", "parsed_as"),
    [
        ("get", "/countries/{country}/table", None, "application/json"),
        ("get", "/countries/{country}/table", "csv", "text/csv"),
        ("get", "/countries/{country}/table", "xlsx", "text/csv"),
        ("post", "/births", "csv", "text/csv"),
        ("post", "/report", None, "text/html"),
        ("post", "/report", "json", "application/json"),
    ],
)
def test_each_status_lists_first_a_type_that_its_answer_parses_as(client, method, path, format, parsed_as):
    operation = ok(client.get("/openapi.json")).json()["paths"][path][method]
    headers = {
        one["name"]: one["schema"]["default"] for one in operation["parameters"] if one["in"] == "header"
    }
    query = {"ages": "60-70", "sections": "diagnostics"} if path == "/report" else {}
    answer = client.request(
        method,
        path.format(country="DEMO"),
        params={"format": format or "", **query, **({"ages": "60"} if method == "get" else {})},
        headers=headers,
        json={"country": "DEMO"} if method == "post" else None,
    )
    listed = list(operation["responses"][str(answer.status_code)]["content"])
    assert listed[0] == parsed_as
    assert answer.headers["content-type"].partition(";")[0] in listed


def test_other_clients_get_200_in_every_format(client):
    ok(client.get("/countries/DEMO/table?ages=60&format=csv"))


_CALLS = """
import sys
from generated import Client, models, types
from generated.api.analyses import report
from generated.api.corrections import correct, get_table

client = Client(sys.argv[1], raise_on_unexpected_status=True, httpx_args={"trust_env": False})
window = {"client": client, "country": "DEMO", "ages": "60", "years": "2000"}
rate = get_table.sync(**window).rate[0][0]
assert repr(rate) in get_table.sync(**window, format_=models.GetTableFormat.CSV)
assert get_table.sync_detailed(**window, format_=models.GetTableFormat.XLSX).content.startswith(b"PK")

asked = models.ReportJsonReportRequest(country="DEMO", ages="60-80")
assert report.sync(client=client, body=asked).lower().startswith("<!doctype html>")
assert report.sync(client=client, body=asked, format_=models.ReportFormat.JSON).country == "DEMO"

files = {name: types.File(open(name, "rb"), name) for name in ("deaths", "population", "births")}
assert correct.sync(client=client, body=models.CorrectFilesCorrectRequest(**files)).deaths == [[18] * 3] * 3
"""


def test_a_generated_client_gets_documents_files_and_the_report(sqlite_url, tmp_path):
    require(GENERATOR.exists(), "openapi-python-client is not installed: `make test` installs it")

    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    for name, rows in tables().items():
        (tmp_path / name).write_bytes(as_csv(rows))
    (tmp_path / "config.json").write_text('{"post_hooks": []}')
    flags = "--path openapi.json --config config.json --meta none --output-path generated --fail-on-warning"
    with Server(sqlite_url, "--demo") as server:
        (tmp_path / "openapi.json").write_bytes(server.http.get("/openapi.json").content)
        run(GENERATOR, "generate", *flags.split())
        run(GENERATOR.with_name("python"), "-c", _CALLS, server.url)
