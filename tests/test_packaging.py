"""The package, installed as users install it, runs with no checkout in reach and leaves them their `app`."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest
import yaml

from tests.realdata import require
from tests.samples import ok
from tests.serving import Server, environment

ROOT = Path(__file__).resolve().parents[1]
LIBRARY_AND_CLIENT = """
import json, sys
import mortcorr

here = mortcorr.correct(mortcorr.demo(), sex="male").rate.loc[65, 1984]
with mortcorr.Client(sys.argv[1], trust_env=False) as service:
    there = service.correct(country="DEMO", sex="male").rate.loc[65, 1984]
loaded = sorted({"app", "fastapi", "sqlalchemy"} & set(sys.modules))
from app.main import OWNER
print(json.dumps([mortcorr.__file__, loaded, here, there, OWNER]))
"""
PROMISED_IMPORTS = """
import sys
from uvicorn.importer import import_from_string
from app.formats.readers import Upload, read_dataset
import app.formats.readers, mortcorr

assert import_from_string("app.main:create_app")().title == "mortcorr"
try:
    app.formats.readers.read_dataset({"deaths": Upload("empty.csv", b"")})
except mortcorr.Error:
    ours = {id(module): module for name, module in sys.modules.items() if "app" in name}
    files = [module.__file__ for module in ours.values() if getattr(module, "__file__", None)]
    print("each loaded once" if len(files) == len(set(files)) else files)
"""
# This is how setuptools makes a project importable after `pip install -e`.
EDITABLE_PROJECT = """
import importlib.machinery, sys

class Finder:
    def find_spec(name, path=None, target=None):
        return importlib.machinery.PathFinder.find_spec(name, [PROJECT]) if name == "app" else None

sys.meta_path.append(Finder)
"""
USERS_APPS = {
    "module": {"app.py": "class main: OWNER = 'user'"},
    "package": {"app/__init__.py": "from app import main", "app/main.py": "OWNER = 'user'"},
    "bare folder": {"app/main.py": "OWNER = 'user'"},
}


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", "--quiet", *map(str, arguments)], check=True, timeout=300)


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


@pytest.fixture(autouse=True)
def _no_checkout_on_the_path(monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built from the files that the Docker image is given."""
    source = tmp_path_factory.mktemp("source")
    admitted = re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    copied = " ".join(re.findall(r"^COPY (?!--)(.+) \S+$", (ROOT / "Dockerfile").read_text(), re.MULTILINE))
    for name in set(admitted) & set(copied.split()):
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    pip("wheel", "--no-deps", "--wheel-dir", source, source)
    return next(source.glob("mortcorr-*.whl"))


class Installation:
    def __init__(self, home, package):
        self.bin = home / "bin"
        venv.create(home, symlinks=True)
        pip("--python", self.bin / "python", "install", "--no-deps", "--no-compile", package)
        self.site = next(home.glob("lib/*/site-packages"))
        # The dependencies are borrowed; a folder named in a .pth file does not have its own .pth files read.
        (self.site / "dependencies.pth").write_text(sysconfig.get_path("purelib") + os.linesep)

    def python(self, *arguments, cwd):
        command = [self.bin / "python", *arguments]
        done = subprocess.run(command, cwd=cwd, env=environment(), capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()


@pytest.fixture(scope="module")
def installed(tmp_path_factory, wheel):
    return Installation(tmp_path_factory.mktemp("venv"), wheel)


def test_it_serves_and_its_library_and_client_agree_beside_a_users_app(installed, tmp_path, sqlite_url):
    write(tmp_path, USERS_APPS["package"])
    write(tmp_path / "trap", {"app.py": "raise SystemExit('the service imported app')"})
    program = ["env", f"PYTHONPATH={tmp_path / 'trap'}", installed.bin / "mortcorr"]
    with Server(sqlite_url, "--demo", "--workers", "2", program=program) as server:
        for path in ("/countries/DEMO/table?method=neural&ages=60", "/", "/assets/plotly.js", "/docs"):
            ok(server.http.get(path))
        served = ok(server.http.get("/countries/DEMO/table?sex=male&ages=65&years=1984")).json()["rate"]
        printed = installed.python("-c", LIBRARY_AND_CLIENT, server.url, cwd=tmp_path)
        assert '"logger":"app.requests"' in server.log
    place, loaded, library, client, owner = json.loads(printed)
    assert (Path(place).is_relative_to(installed.site), loaded, owner) == (True, [], "user")
    assert library == client == pytest.approx(served[0][0], rel=1e-12)
    assert (installed.site / "mortcorr/py.typed").exists()


@pytest.mark.parametrize("kind", USERS_APPS)
@pytest.mark.parametrize("place", ["first on the path", "last on the path", "editable"])
def test_a_users_own_app_is_the_one_imported(installed, tmp_path, kind, place):
    write(tmp_path / "project", USERS_APPS[kind])
    reach = {
        "first on the path": "import sys; sys.path.insert(0, PROJECT)",
        "last on the path": "import sys; sys.path.append(PROJECT)",
        "editable": EDITABLE_PROJECT,
    }
    script = f"PROJECT = {str(tmp_path / 'project')!r}\n{reach[place]}\nfrom app import main\n"
    script += "print(main.OWNER, 'mortcorr_app' in sys.modules)"
    assert installed.python("-c", script, cwd=tmp_path) == "user False"


@pytest.mark.parametrize("kind", ["package", "bare folder"])
def test_a_users_app_may_be_installed_in_the_same_folder(installed, tmp_path, kind):
    write(installed.site, USERS_APPS[kind] | {"app/__main__.py": "from app import main; print(main.OWNER)"})
    try:
        assert installed.python("-m", "app", cwd=tmp_path) == "user"
    finally:
        shutil.rmtree(installed.site / "app")


@pytest.mark.parametrize("files", [{}, {"app/index.html": ""}], ids=["alone", "beside a folder of pages"])
def test_without_a_users_app_the_promised_imports_work(installed, tmp_path, files):
    write(tmp_path, files)
    assert installed.python("-c", PROMISED_IMPORTS, cwd=tmp_path) == "each loaded once"


def test_the_wheel_names_app_only_in_its_alias_and_its_loggers(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = [name for name in archive.namelist() if ".dist-info/" not in name]
        sources = [archive.read(name).decode() for name in names if name.endswith(".py") and "/" in name]
    assert {name.partition("/")[0] for name in names} == {"app.py", "mortcorr", "mortcorr_app"}
    mention = re.compile(r"""(?:from|import) app\b.*|(?<!getLogger\()["']app[.:].*""")
    assert [found for source in sources for found in mention.findall(source)] == []


def test_a_git_url_installs_the_same_package(installed, tmp_path):
    require((ROOT / ".git").exists(), "this is not a git checkout")
    from_git = Installation(tmp_path / "venv", f"git+{ROOT.as_uri()}")
    write(tmp_path / "project", USERS_APPS["bare folder"])
    script = "import mortcorr; from app.main import OWNER; print(OWNER, mortcorr.__version__)"
    version = installed.python("-m", "app", "--version", cwd=tmp_path)
    assert from_git.python("-c", script, cwd=tmp_path / "project") == f"user {version}"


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
