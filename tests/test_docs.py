"""The manual's commands run as they are written, and its links and settings are real."""

import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

import httpx
import nbformat
import pytest
from nbclient import NotebookClient

from app.settings import Settings
from tests.postgres import free_port
from tests.realdata import require
from tests.serving import MORTCORR, environment, wait_until

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BIN = Path(MORTCORR).parent


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    """The README's `make run`, less the installing, which `make test` has done."""
    port, database = free_port(), f"sqlite:///{tmp_path_factory.mktemp('docs')}/mortcorr.db"
    command = ["make", "run", "--old-file=.venv/.run", f"BIN={BIN}", f"ARGS=--port {port}"]

    def answers():
        assert make.poll() is None
        try:
            return httpx.get(f"http://127.0.0.1:{port}/ready", trust_env=False).is_success
        except httpx.TransportError:
            return False

    with subprocess.Popen(
        command, cwd=ROOT, env=environment(database_url=database), start_new_session=True
    ) as make:
        try:
            wait_until(answers, "make run serves")
            yield port
        finally:
            os.killpg(make.pid, signal.SIGTERM)


def run(script, port, folder):
    settings = environment() | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}", "no_proxy": "localhost"}
    script = script.replace("localhost:8000", f"localhost:{port}")
    done = subprocess.run(["sh", "-ec", script], cwd=folder, env=settings, capture_output=True, text=True)
    assert done.returncode == 0, script + done.stderr
    return done.stdout


def test_the_readme_curl_prints_what_the_readme_shows(port, tmp_path):
    setup, curl = blocks(PAGES[0], "sh")
    assert re.findall(r"^make \w+", setup, re.MULTILINE) == ["make run", "make test"]
    [shown] = blocks(PAGES[0], "csv")
    # The README cuts numbers short.
    assert re.fullmatch(re.escape(shown).replace(r"\.\.\.", r"\d*"), run(curl, port, tmp_path))


@pytest.mark.parametrize(
    "name", ["analyses.md", "api.md", "cli.md", "forecasts.md", "input-formats.md", "pricing.md"]
)
def test_the_examples_run(port, name, tmp_path):
    assert run("".join(blocks(ROOT / "docs" / name, "sh")) + "ls", port, tmp_path)


@pytest.mark.parametrize("page", [PAGES[0], ROOT / "docs/python.md"], ids=lambda page: page.name)
def test_the_python_examples_run(port, page, tmp_path):
    [code] = blocks(page, "python")
    assert "more even" in run(f"python - <<'END'\n{code}END", port, tmp_path)


def test_the_recipe_for_r_ends_in_the_services_deaths_and_exposures(port, tmp_path):
    require(shutil.which("Rscript"), "R is not installed")
    [recipe] = blocks(ROOT / "docs/python.md", "r")
    (tmp_path / "recipe.R").write_text(recipe + 'cat("\\n", dim(Dxt), Dxt["65", "1984"], Ext["65", "1984"])')
    printed = run("Rscript recipe.R", port, tmp_path).splitlines()[-1].split()
    cell = httpx.get(
        f"http://127.0.0.1:{port}/countries/DEMO/table?sex=male&ages=65&years=1984", trust_env=False
    ).json()
    expected = [35, 71, cell["deaths"][0][0], cell["exposure"][0][0]]
    assert list(map(float, printed)) == pytest.approx(expected, rel=1e-6)


def test_the_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{BIN}{os.pathsep}{os.environ['PATH']}")
    notebook = nbformat.read(ROOT / "examples/tour.ipynb", as_version=4)
    NotebookClient(notebook, timeout=120, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("more even" in one.get("text/html", "") for one in shown)
    assert any("application/vnd.plotly.v1+json" in one for one in shown)
    assert (tmp_path / "generations.xlsx").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
    assert page == PAGES[0] or f"(docs/{page.name})" in PAGES[0].read_text()


def test_every_setting_is_described_with_its_default():
    rows = dict(
        re.findall(r"^\| `(\w+)` \| `?([^|`]+)`? \|", (ROOT / "docs/operations.md").read_text(), re.MULTILINE)
    )
    for name, field in Settings.model_fields.items():
        default = getattr(field.default, "get_secret_value", lambda field=field: field.default)()
        assert rows[name.upper()] == (str(default).lower() or "none")
