import json

import pandas as pd
import pytest

from app.services.correction.learned.methods import COEFFICIENTS
from tests.realdata import real
from tests.serving import mortcorr


def test_train_rebuilds_the_shipped_regression(tmp_path):
    done = mortcorr("train", real("hmd"), "-o", tmp_path / "new.json")
    assert done.returncode == 0, done.stderr
    new, shipped = (json.loads(path.read_text()) for path in (tmp_path / "new.json", COEFFICIENTS))
    assert new["trained_on"] == shipped["trained_on"]
    assert new["regression"]["alpha"] == pytest.approx(shipped["regression"]["alpha"], abs=1e-6)


def test_the_seed_settles_the_network(tmp_path):
    def trained(seed):
        mortcorr("train", real("hmd/CHE"), "--seed", seed, "-o", tmp_path / "new.json")
        return json.loads((tmp_path / "new.json").read_text())["neural"]

    assert trained(1) == trained(1) != trained(2)


def test_evaluate_prints_a_table_for_each_sex():
    done = mortcorr("evaluate", real("hmd"), "--countries", "CHE,ESP", "--methods", "none,inferred")
    assert done.returncode == 0, done.stderr
    rows = [line.strip("| ").split("|") for line in done.stdout.splitlines() if line.startswith("| CHE")]
    assert [float(inferred) < float(none) for _, none, inferred in rows] == [True, True]


def test_a_folder_that_cannot_train_says_why(tmp_path):
    mortcorr("demo", "--out", tmp_path)
    done = mortcorr("train", tmp_path, "-o", tmp_path / "new.json")
    assert (done.returncode, "Exposures_1x1.txt" in done.stderr) == (1, True)
    assert not (tmp_path / "new.json").exists()


def test_evaluate_scores_the_recount():
    done = mortcorr("evaluate", real("hmd"), "--countries", "POL,AUT", "--recount", "--json")
    assert done.returncode == 0, done.stderr
    gaps = pd.DataFrame(json.loads(done.stdout)).groupby(["case", "method"])["gap"].mean()
    assert gaps["untouched", "auto"] < 0.005 < gaps["untouched", "extinct"]
    assert gaps["phantoms", "extinct"] < gaps["phantoms", "as counted"] / 2
    assert gaps["85+, triangles", "auto"] < gaps["85+", "auto"] < 0.018
