"""The package, installed as users install it, runs with no checkout in reach."""

import json
import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
import yaml

from tests.realdata import require
from tests.samples import ok
from tests.serving import Server, environment

ROOT = Path(__file__).resolve().parents[1]
USER_SCRIPT = """
import json, sys
import mortcorr

here = mortcorr.correct(mortcorr.demo(), sex="male").rate.loc[65, 1984]
with mortcorr.Client(sys.argv[1], trust_env=False) as service:
    there = service.correct(country="DEMO", sex="male").rate.loc[65, 1984]
loaded = sorted({"fastapi", "sqlalchemy"} & set(sys.modules))
print(json.dumps([mortcorr.__file__, loaded, here, there]))
"""


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", "--quiet", *map(str, arguments)], check=True, timeout=300)


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_package_serves_and_its_library_and_client_agree(route, tmp_path, sqlite_url):
    if route == "wheel":
        pip("wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT)
        package = next(tmp_path.glob("mortcorr-*.whl"))
    else:
        require((ROOT / ".git").exists(), "this is not a git checkout")
        package = f"git+{ROOT.as_uri()}"
    home = tmp_path / "venv"
    venv.create(home, symlinks=True)
    pip("--python", home / "bin/python", "install", "--no-deps", package)
    # The dependencies are borrowed; a folder named in a .pth file does not have its own .pth files read.
    site = next(home.glob("lib/*/site-packages"))
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib") + os.linesep)
    with Server(sqlite_url, "--demo", program=[home / "bin/mortcorr"]) as server:
        for path in ("/countries/DEMO/table?method=neural&ages=60", "/", "/assets/plotly.js", "/docs"):
            ok(server.http.get(path))
        served = ok(server.http.get("/countries/DEMO/table?sex=male&ages=65&years=1984")).json()["rate"]
        script = [home / "bin/python", "-c", USER_SCRIPT, server.url]
        done = subprocess.run(script, cwd=tmp_path, env=environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    place, loaded, library, client = json.loads(done.stdout)
    assert (Path(place).is_relative_to(site), loaded) == (True, [])
    assert library == client == pytest.approx(served[0][0], rel=1e-12)
    assert (site / "mortcorr/py.typed").exists()
    assert (site / "app/migrations/env.py").exists()


def test_compose_has_no_default_secret():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    secrets = [
        value
        for service in services.values()
        for name, value in service["environment"].items()
        if "PASSWORD" in name or "KEYS" in name
    ]
    assert len(secrets) == 3
    assert all(value.startswith("${") and ":?" in value for value in secrets)
