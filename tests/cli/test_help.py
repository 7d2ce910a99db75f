"""What `--help` shows, what it costs, and that its examples work."""

import re
import shlex
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from app.cli import cli
from app.cli.index import COMMANDS, SECTIONS

# These serve until they are stopped, or need HMD's data; other tests run them.
NOT_RUN = ("serve", "train", "evaluate", "evaluate-forecasts")


def run(*arguments):
    result = CliRunner().invoke(cli, list(arguments), prog_name="mortcorr")
    assert result.exit_code == 0, (arguments, result.output, result.exception)
    return result


def modules_loaded_by(*arguments):
    script = (
        "import atexit, sys; from app.cli import main\n"
        "atexit.register(lambda: print('loaded:', *sys.modules)); main()"
    )
    done = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(done.stdout.rpartition("loaded:")[2].split())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    run("demo", "--out", str(folder / "DEMO"))
    (folder / "policies.csv").write_text("age,sex,amount\n70,male,12000\n")
    (folder / "census.csv").write_text("age,population\n" + "".join(f"{a},5000\n" for a in range(60, 90)))
    return folder


def test_the_list_of_commands_loads_no_mathematics():
    assert not {"numpy", "pydantic", "rich"} & modules_loaded_by("--help")


def test_correct_loads_only_what_it_needs(folder):
    files = ("--deaths", folder / "DEMO/Deaths_lexis.txt", "--population", folder / "DEMO/Population.txt")
    loaded = modules_loaded_by("correct", *files, "-o", folder / "table.csv")
    assert "app.workflows.corrections" in loaded
    unwanted = {"fastapi", "sqlalchemy", "pandas", "pyarrow", "jinja2", "rich", "app.workflows.analyses"}
    assert not unwanted & loaded


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_the_files_first_real_types_and_an_example(name):
    text = run(name, "--help").stdout
    titles = re.findall(r"^(\w.*):$", text, re.MULTILINE)
    assert "Input files" not in titles[1:]
    assert titles[-1] == "Example"
    assert not re.search(r"TEXT|<[\w \[\]]+>|`\w+_\w+`", text)
    example = text.rpartition("Example:\n")[2].split()
    assert all(re.search(rf" {word}\b", text.partition("Example:")[0]) for word in example if word[0] == "-")


def test_flags_say_what_they_take():
    text = run("value", "--help").stdout
    assert re.search(r"Input files:\n  --portfolio FILE", text)
    for usage in (
        "--sex female|male|total",
        "--ages FIRST-LAST",
        "--paths INTEGER",
        "--quantile NUMBER",
        "--interest NUMBER,...",
        "--frequency 1|12",
        "--capital / --no-capital",
    ):
        assert usage in text


def test_the_examples_run_and_give_the_verdict_first(folder, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.delenv("MORTCORR_DATABASE_URL", raising=False)
    said = {
        command.name: run(command.name, *shlex.split(command.example)).stderr
        for section in SECTIONS.values()
        for command in section
        if command.name not in NOT_RUN
    }
    for name in ("correct", "projection"):
        assert said[name].startswith("verdict (improved): "), name


def test_a_misspelt_command_is_a_usage_error_with_a_hint():
    result = CliRunner().invoke(cli, ["corect"])
    assert (result.exit_code, "Did you mean 'correct'?" in result.stderr) == (2, True)


def test_a_value_of_the_wrong_type_gets_the_routes_error():
    result = CliRunner().invoke(cli, ["forecast", "--paths", "many"])
    assert result.exception.code == "bad_option"
