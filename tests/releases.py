"""The code of an earlier release, from git's history."""

import subprocess
import sys
import tarfile
from io import BytesIO
from pathlib import Path

import pytest

from tests.serving import Server

FIRST = "e1d0941ccc0321b279ca33939ac8d61856bf9653"
SECOND = "beb98d5114e437d60f6c04cfa75c871bff2bd1d5"

_RUN = """
import sys
sys.path.insert(0, {0!r})
import app.cli
assert app.__file__.startswith({0!r})
app.cli.main()
"""


def released_server(commit, folder, database_url, *flags):
    """`mortcorr serve` as of that commit, on the libraries installed now.

    A shallow clone or an export has no history, which no install can supply, so there the test is skipped,
    in CI too. The databases in tests/fixtures need none.
    """
    command = ["git", "archive", commit, "app", "migrations"]
    try:
        archive = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"this checkout lacks commit {commit[:7]}; in a shallow clone, run git fetch --unshallow")
    with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return Server(database_url, *flags, program=(sys.executable, "-c", _RUN.format(str(folder))))
