"""The package, installed as users install it, runs with no checkout in reach."""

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
from tests.serving import Server

ROOT = Path(__file__).resolve().parents[1]


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", "--quiet", *map(str, arguments)], check=True, timeout=300)


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_package_migrates_and_serves(route, tmp_path, sqlite_url):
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
