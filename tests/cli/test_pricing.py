"""The commands give what the routes give, and the workflows need no web or database library."""

import json
import subprocess
import sys

from tests.samples import ok
from tests.serving import mortcorr


def test_the_commands_agree_with_the_routes(client, tmp_path):
    database_url = client.app.state.backend.settings.database_url.get_secret_value()
    policies = tmp_path / "policies.csv"
    policies.write_text("age,sex,amount\n65,M,1000\n")

    def run(*arguments):
        done = mortcorr(*arguments, "--country", "DEMO", database_url=database_url)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    table = ok(client.get("/countries/DEMO/projection?sex=male&to_year=2030")).json()
    assert run("project", "--sex", "male", "--to-year", "2030") == table
    fields = {"country": "DEMO", "interest": "0.01,0.02", "frequency": 12}
    value = ok(client.post("/value", data=fields, files={"portfolio": policies.read_bytes()})).json()
    assert run("value", "--portfolio", policies, "--interest", "0.01,0.02", "--frequency", "12") == value


def test_the_workflows_load_neither_fastapi_nor_sqlalchemy():
    script = (
        "import sys, app.workflows.pricing.values, app.workflows.pricing.projections;"
        "print(sorted({'fastapi', 'starlette', 'sqlalchemy'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
