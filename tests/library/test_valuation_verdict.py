"""A valuation rests on a table for each sex, and shows the checks of the one that fared worst."""

import pandas as pd
import pytest

import mortcorr
from app.workflows.demo import write_demo

COUPLE = pd.DataFrame({"age": 70, "sex": ["female", "male"], "amount": 1})


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return {path.name: path for path in write_demo(tmp_path_factory.mktemp("DEMO"))}


@pytest.mark.parametrize(("harmed", "helped"), [("female", "male"), ("male", "female")])
def test_a_valuation_reports_the_worse_of_its_tables_verdicts(files, harmed, helped):
    # One sex's exposures are the true ones already, so correcting them puts the stripes in.
    exposures = pd.read_csv(files["Exposures_1x1.txt"], sep=r"\s+", skiprows=2).drop(columns="Total")
    exposures[harmed.title()] = pd.read_csv(files["truth.csv"])[f"true_{harmed}"]
    data = mortcorr.read(
        deaths=files["Deaths_1x1.txt"], exposures=exposures, births=files["DEMObirthbymonth.txt"]
    )

    checks = {sex: mortcorr.correct(data, sex=sex, method="ratio").checks for sex in (harmed, helped)}
    assert (checks[harmed].verdict, checks[helped].verdict) == ("worse", "improved")
    assert mortcorr.value(data, COUPLE, method="ratio").checks.verdict == "worse"
