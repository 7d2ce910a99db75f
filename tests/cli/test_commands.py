import io
import json
import shutil
import subprocess
import zipfile

import numpy as np
import pandas as pd
import pytest

from tests.samples import matrix, ok
from tests.serving import MORTCORR, environment, in_process, mortcorr


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "DEMO"
    assert mortcorr("demo", "--out", folder).returncode == 0
    return folder


@pytest.fixture
def tables(files):
    names = {"deaths": "Deaths_lexis.txt", "population": "Population.txt", "births": "DEMObirthbymonth.txt"}
    return [part for table, name in names.items() for part in (f"--{table}", files / name)]


@pytest.fixture
def download(files, tmp_path):
    """Two good countries, and one whose population is cut off."""
    for code in ("AAA", "BAD", "CCC"):
        folder = tmp_path / "download" / code
        folder.mkdir(parents=True)
        for name in ("Deaths_lexis.txt", "Population.txt"):
            shutil.copy(files / name, folder)
    (tmp_path / "download/BAD/Population.txt").write_bytes((files / "Population.txt").read_bytes()[:20_030])
    return tmp_path / "download"


def test_correct_needs_no_database_and_recovers_the_truth(files, tables, tmp_path):
    done = mortcorr("correct", *tables, "--sex", "male", "--ages", "60", "--years", "1970-1990", cwd=tmp_path)
    rows = pd.read_csv(io.StringIO(done.stdout))
    truth = pd.read_csv(files / "truth.csv").query("age == '60' and 1970 <= year <= 1990").true_male
    np.testing.assert_allclose(rows.exposure, truth, rtol=0.004)
    assert "synthetic" in done.stderr
    assert list(tmp_path.iterdir()) == []


def test_correct_gives_what_the_route_does(client, tables, tmp_path):
    done = mortcorr("correct", *tables, "--method", "v6", "--shape", "cohort", "-o", tmp_path / "table.json")
    assert (done.returncode, done.stdout) == (0, "")
    served = ok(client.get("/countries/DEMO/table?method=v6&shape=cohort")).json()
    written = json.loads((tmp_path / "table.json").read_text())
    np.testing.assert_array_equal(matrix(written, "rate"), matrix(served, "rate"))


def test_an_error_is_a_line_and_spares_the_output(tables, tmp_path):
    output = tmp_path / "table.csv"
    output.write_text("earlier work")
    done = mortcorr("correct", *tables, "--years", "1900", "-o", output)
    assert (done.returncode, output.read_text()) == (1, "earlier work")
    assert done.stderr.startswith("error (window_outside_data)")
    assert "one of the inputs" in mortcorr("correct", *tables, "-o", tables[1]).stderr


def test_import_carries_on_and_can_be_repeated(download, database_url):
    first = mortcorr("import", download, "--release", "r1", database_url=database_url)
    assert first.returncode == 1
    assert "BAD: failed" in first.stdout
    assert first.stdout.endswith("2 stored, 0 unchanged, 1 failed\n")
    shutil.copy(download / "AAA/Population.txt", download / "BAD")
    second = mortcorr("import", download, "--release", "r1", database_url=database_url)
    assert (second.returncode, second.stdout.splitlines()[-1]) == (0, "1 stored, 2 unchanged, 0 failed")
    with in_process(database_url) as client:
        for sex in ("female", "male", "total"):
            assert client.get(f"/countries/BAD/table?sex={sex}&ages=60").headers["x-cache"] == "hit"


def test_import_of_a_zip_by_statistic_survives_being_killed(files, tmp_path, sqlite_url):
    with zipfile.ZipFile(tmp_path / "hmd.zip", "w") as archive:
        for code in "ABCDEF":
            archive.write(files / "Deaths_lexis.txt", f"deaths/Deaths_lexis/{code * 3}.Deaths_lexis.txt")
            archive.write(files / "Population.txt", f"population/Population/{code * 3}.Population.txt")
    command = ["import", str(tmp_path / "hmd.zip"), "--release", "r1"]
    with subprocess.Popen(
        [MORTCORR, *command], env=environment(database_url=sqlite_url), stdout=subprocess.PIPE
    ) as run:
        assert b"stored" in run.stdout.readline()
        run.kill()
        # The pipe closes only when the workers have gone too.
        run.communicate(timeout=60)
    assert mortcorr(*command, database_url=sqlite_url).returncode == 0
    with in_process(sqlite_url) as client:
        assert len(client.get("/countries").json()["items"]) == 6


def test_migrate(database_url):
    assert "was migrated" in mortcorr("migrate", database_url=database_url).stdout
    assert "up to date" in mortcorr("migrate", database_url=database_url).stdout


@pytest.mark.parametrize(
    ("url", "word"),
    [("mysql://me:s3cret@localhost/x", "MORTCORR_DATABASE_URL"), ("sqlite:///no/such/x.db", "open")],
)
def test_a_bad_database_is_named(tmp_path, url, word):
    done = mortcorr("migrate", cwd=tmp_path, database_url=url)
    assert (done.returncode, word in done.stderr, "s3cret" in done.stderr) == (1, True, False)
    assert "Traceback" not in done.stderr
