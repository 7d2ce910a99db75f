"""Each analysis command answers as its route does."""

import json

import pytest
from typer.testing import CliRunner

from app.cli import cli
from tests.samples import ok


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    assert CliRunner().invoke(cli, ["demo", "--out", str(folder)]).exit_code == 0
    return {"deaths": next(folder.rglob("Deaths_lexis*")), "population": next(folder.rglob("Population*"))}


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("diagnose", {"cohorts": "1919,1946"}),
        ("fit", {"model": "m7", "clip": "3"}),
        ("forecast", {"model": "apc", "levels": "0.05,0.95", "cohort_order": "1,0,0", "seed": "4"}),
        ("backtest", {"models": "lc,cbd", "test_years": "2010-2020"}),
        ("life-table", {"cohort": "1955", "jump_off": "observed"}),
        ("impact", {"interest": "0.04", "models": "lc,apc"}),
    ],
)
def test_a_command_gives_its_routes_document(client, files, tmp_path, command, options):
    options = options | {"ages": "60-90", "method": "v5"}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in (files | options).items()]
    result = CliRunner().invoke(cli, [command, *flags, "-o", str(tmp_path / "out.json")])
    assert result.exit_code == 0, result.output
    uploads = {table: (path.name, path.read_bytes()) for table, path in files.items()}
    served = ok(client.post(f"/{command}", files=uploads, data=options)).json()
    assert json.loads((tmp_path / "out.json").read_text()) == served
