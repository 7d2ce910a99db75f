"""A new method takes its own file and a line in the registry, as docs/architecture.md says."""

import subprocess
import sys

# The registry is read when the request models are made, so this runs in a process of its own.
NEW_METHOD = """
import numpy as np
from pydantic import Field
from app.services.correction.method import Estimate, Method, MethodOptions
from app.services.correction.registry import METHODS

class Scaling(MethodOptions):
    {option}: float = Field(2.0, gt=1, description="The factor.")

def scale(data, sex, options):
    return Estimate(data.series[sex].exposure * options.{option}, np.full(len(data.grid.cohorts), "model"))

METHODS["scale"] = Method("scale", 1, "Scales.", "", scale, needs=("exposures",), options=Scaling)

from tests.samples import ok, refused, tables
from tests.serving import in_process

with in_process("sqlite:///{folder}/mortcorr.db") as client:
    counted = tables()
    refused(client.post("/correct", json=counted | {{"method": "scale"}}), 422, "needs exposures")
    refused(client.post("/correct", json=counted | {{"method": "bayesian", "level": 3}}), 422, "level")
    exposures = [{{"year": r["year"], "age": r["age"], "exposure": 1000}} for r in counted["population"]]
    sent = {{"deaths": counted["deaths"], "exposures": exposures, "method": "scale"}}
    for options in ({{}}, {{"level": "3"}}):
        print(ok(client.post("/correct", json=sent | options)).json()["indicator"][0][0])
"""


def run_with_option(name, folder, root):
    script = NEW_METHOD.format(option=name, folder=folder)
    return subprocess.run([sys.executable, "-c", script], cwd=root, capture_output=True, text=True)


def test_its_option_may_share_a_name_with_another_methods(tmp_path, pytestconfig):
    done = run_with_option("level", tmp_path, pytestconfig.rootpath)
    assert done.stdout.split() == ["2.0", "3.0"], done.stderr


def test_its_option_may_not_take_the_name_of_a_routes_field(tmp_path, pytestconfig):
    done = run_with_option("horizon", tmp_path, pytestconfig.rootpath)
    assert "option horizon is also a field of" in done.stderr
