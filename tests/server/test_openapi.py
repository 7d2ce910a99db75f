import copy
import json
import re
import subprocess
from pathlib import Path

import pytest

from tests import contract
from tests.samples import ok
from tests.serving import MORTCORR, Server

CURRENT = contract.current()
OPERATIONS = [(method, path) for path, operations in CURRENT["paths"].items() for method in operations]


def test_no_change_breaks_a_client():
    committed = json.loads(contract.COMMITTED.read_text())
    assert list(contract.breaking_changes(committed, CURRENT)) == []
    assert committed == CURRENT, "run `make openapi`"


def fields_of_correct(document):
    return document["paths"]["/correct"]["post"]["requestBody"]["content"]["application/json"]["schema"]


def answer_of_correct(document):
    return document["components"]["schemas"]["CorrectionDocument"]


@pytest.mark.parametrize(
    ("change", "breaks"),
    [
        (lambda d: d["paths"].pop("/ready"), True),
        (lambda d: fields_of_correct(d)["properties"].pop("sex"), True),
        (lambda d: fields_of_correct(d)["properties"]["method"]["enum"].remove("v6"), True),
        (lambda d: fields_of_correct(d).update(required=["sex"]), True),
        (lambda d: fields_of_correct(d)["properties"]["country"].update(maxLength=5), True),
        (lambda d: answer_of_correct(d)["properties"].pop("rate"), True),
        (lambda d: answer_of_correct(d)["required"].remove("ages"), True),
        (lambda d: answer_of_correct(d)["properties"]["ages"]["items"].update(type="string"), True),
        (lambda d: d["paths"]["/countries"]["get"]["parameters"].pop(), True),
        (lambda d: fields_of_correct(d)["properties"]["method"]["enum"].append("v7"), False),
        (lambda d: answer_of_correct(d)["properties"].update(more={"type": "string"}), False),
    ],
)
def test_the_comparison_tells_a_break_from_an_addition(change, breaks):
    changed = copy.deepcopy(CURRENT)
    change(changed)
    assert bool(list(contract.breaking_changes(CURRENT, changed))) == breaks


@pytest.mark.parametrize(("method", "path"), [pair for pair in OPERATIONS if pair[0] != "delete"])
def test_every_example_runs_against_the_demo(client, method, path):
    operation = CURRENT["paths"][path][method]
    assert operation["summary"]
    result_id = client.get("/countries/DEMO/table?ages=60").json()["id"]
    query = {p["name"]: p["example"] for p in operation.get("parameters", []) if "example" in p}
    body = operation["requestBody"]["content"]["application/json"]["example"] if method == "post" else None
    answer = ok(client.request(method, path.format(country="DEMO", id=result_id), params=query, json=body))
    media_type = answer.headers["content-type"].partition(";")[0]
    assert operation["responses"]["200"]["content"][media_type]["schema"]


def test_the_api_page_loads_nothing_from_elsewhere(client):
    links = re.findall(r'(?:src|href)="([^"]+)"', ok(client.get("/docs")).text)
    assert links
    for link in links:
        assert re.match("/[^/]", link)
        ok(client.get(link))


@pytest.mark.parametrize("mode", ["positive", "negative"])
def test_schemathesis_finds_no_error_and_no_answer_outside_the_schema(sqlite_url, tmp_path, mode):
    (tmp_path / "schemathesis.toml").write_text('[parameters]\ncountry = "DEMO"\n')
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    flags = f"--checks {checks} --mode {mode} --phases examples,fuzzing --max-examples 15 --seed 1"
    with Server(sqlite_url, "--demo") as server:
        document = server.http.get("/openapi.json").text
        if mode == "negative":
            # Schemathesis 4.32 crashes while it breaks a form that holds a file.
            document = document.replace('"format":"binary"', '"minLength":0')
        (tmp_path / "openapi.json").write_text(document)
        command = [Path(MORTCORR).with_name("schemathesis"), "run", "openapi.json", "--url", server.url]
        command += [*flags.split(), "--request-timeout", "120"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=420)
    assert done.returncode == 0, done.stdout
