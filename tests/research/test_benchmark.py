"""The benchmark of Boumezoued and Elfassihi (2020), each country left out in turn."""

import numpy as np
import pandas as pd
import pytest

from app.research.evaluation import evaluate
from app.research.training import read_cases
from tests.realdata import real


@pytest.fixture(scope="module")
def cases():
    return read_cases(real("hmd"), (), pytest.fail)


def males(cases, columns, seeds=1):
    scores = pd.DataFrame(evaluate(cases, columns, seeds, lambda: None))
    return scores[scores.sex == "male"].set_index(["method", "country"])


@pytest.fixture(scope="module")
def scores(cases):
    return males(cases, ["none", "regression", "inferred", "inferred-squares", "inferred-exposures"])


def test_the_cells_are_those_for_which_hmd_had_births(cases, scores):
    first = {code: case.blind.grid.cell_cohorts[case.scored].min() for code, case in cases.items()}
    assert first == dict.fromkeys(cases, 1915) | {"NOR": 1932}
    assert scores.error["none"].mean() == pytest.approx(3.66e-4, abs=1e-6)


def test_regression(scores):
    assert scores.error["regression"].mean() <= 1.1e-4


@pytest.mark.parametrize("column", ["inferred", "inferred-squares", "inferred-exposures"])
def test_inferred(scores, column):
    found = scores.loc[column]
    assert found.error.mean() <= 2.5e-5
    assert np.all(found.error < scores.error["none"])
    assert 0.90 <= found.covered.sum() / found.intervals.sum() <= 0.98


def test_neural(cases):
    """One seed of the ten that `mortcorr evaluate` averages, since each takes half a minute."""
    assert males(cases, ["neural"]).error.mean() <= 8.5e-5
