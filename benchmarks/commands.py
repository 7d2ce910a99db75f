"""Commands from start to exit, against a script that imports pandas and reads France's two files."""

import compileall
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import app
from benchmarks.measure import DATA, Figure, best_times
from tests.serving import MORTCORR

_DEATHS, _POPULATION = (DATA / "hmd" / "FRATNP" / name for name in ("Deaths_lexis.txt", "Population.txt"))
_SCRIPT = r"import sys, pandas; [pandas.read_csv(path, sep=r'\s+', skiprows=2) for path in sys.argv[1:]]"


def figures() -> Iterator[Figure]:
    # pip compiles what it installs, pandas included, but not a checkout.
    compileall.compile_dir(Path(app.__file__).parent, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        files = ("--deaths", _DEATHS, "--population", _POPULATION, "-o", Path(folder) / "table.csv")
        script, listing, correcting = best_times(
            partial(_run, sys.executable, "-c", _SCRIPT, _DEATHS, _POPULATION),
            partial(_run, MORTCORR, "--help"),
            partial(_run, MORTCORR, "correct", *files),
            rounds=11,
        )
    yield Figure("mortcorr --help", listing / script, "x the script", at_most=0.7)
    yield Figure("mortcorr correct, France with no births", correcting / script, "x the script", at_most=2)


def _run(*command: str | Path) -> None:
    subprocess.run(command, check=True, capture_output=True)
