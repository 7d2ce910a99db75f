"""Real national data, which lives outside the repository, in ../shared/data or MORTCORR_TEST_DATA."""

import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

DATA = Path(os.environ.get("MORTCORR_TEST_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
ODD_COUNTRIES = ("BEL", "GRC", "JPN")


def require(present, reason):
    """Skip a test whose prerequisite is absent; in CI, fail it."""
    if present:
        return
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def real(relative):
    """The path of a real file or folder."""
    path = DATA / relative
    require(path.exists(), f"real data is absent: set MORTCORR_TEST_DATA to a folder holding {relative}")
    return path


def case(relative):
    """The path of an input on which the product once went wrong. These lie in `cases`, beside the data."""
    return real(f"../cases/{relative}")


def hmd_file(code, name):
    return case(f"hmd/{code}/{name}") if code in ODD_COUNTRIES else real(f"hmd/{code}/{name}")


@cache
def country(code, births=False, deaths="Deaths_lexis.txt", exposures=False):
    """An HMD country as the product reads it: deaths with population, or with published exposures."""
    from app.formats.readers import Upload, read_dataset

    paths = {"deaths": hmd_file(code, deaths)}
    if exposures:
        paths["exposures"] = hmd_file(code, "Exposures_1x1.txt")
    else:
        paths["population"] = hmd_file(code, "Population.txt")
    if births:
        paths["births"] = real(f"births/{code}.csv")
    return read_dataset({table: Upload(path.name, path.read_bytes()) for table, path in paths.items()})


@cache
def published(code, name):
    """An HMD file read by pandas alone, so that expected values owe nothing to the product's readers."""
    frame = pd.read_csv(hmd_file(code, name), sep=r"\s+", skiprows=2, na_values=".", dtype={"Age": str})
    return frame.assign(Age=frame["Age"].str.rstrip("+").astype(np.int64))


def published_matrix(code, name, column):
    """One column of an HMD file as a frame of ages by years."""
    return published(code, name).pivot(index="Age", columns="Year", values=column)
