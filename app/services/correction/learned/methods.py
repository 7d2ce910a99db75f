"""`regression` and `neural`, with the coefficients that ship in the package."""

import json
import zlib
from functools import partial
from pathlib import Path

import numpy as np

from app.errors import BadInput
from app.services.correction.coverage import again_notices
from app.services.correction.exposures import raw_exposure
from app.services.correction.learned.features import AGES, cohort_features
from app.services.correction.learned.fitted import Neural, Regression, cell_inputs
from app.services.correction.method import Estimate, Method, MethodOptions
from app.services.lexis import Dataset, Notice, Sex
from app.services.scopes import Scope
from app.services.spans import describe_runs

COEFFICIENTS = Path(__file__).with_name("coefficients.json")

_SHIPPED = json.loads(COEFFICIENTS.read_bytes())
_CODE_VERSION = 1
_PAPER = "Boumezoued and Elfassihi (2020)"


def estimate_with(model: Regression | Neural, data: Dataset, sex: Sex, _options: MethodOptions) -> Estimate:
    grid, features = data.grid, cohort_features(data, sex)
    modelled = np.isfinite(features[:, 0])
    if not modelled.any():
        raise BadInput(
            "too_little_data",
            f"This method needs deaths at three neighbouring ages in {AGES} and in three years running, and "
            "enough of them to measure a cohort. No cohort has that. method=auto works with less.",
        )
    cells = grid.spread(modelled)
    cells[grid.single_ages.stop :] = False
    indicator = np.ones(grid.size)
    indicator[cells] = model.predict(cell_inputs(grid, features)[cells])
    message = (
        f"Cohorts {describe_runs(grid.cohorts[~modelled])} are left uncorrected: at ages {AGES} they have "
        "too few deaths, or rates far rougher than the model was trained on."
    )
    left = Notice("cohorts_not_modelled", message, scope=Scope.of(cohorts=grid.cohorts[~modelled]))
    return Estimate(
        raw_exposure(data, sex) * indicator,
        np.where(modelled, "model", "none"),
        warnings=again_notices(data) + (() if modelled.all() else (left,)),
        details={"trained_on": _SHIPPED["trained_on"]},
    )


def _version(name: str) -> int:
    """A checksum, so that new coefficients do not meet results cached under the old."""
    return zlib.crc32(json.dumps([_CODE_VERSION, _SHIPPED["trained_on"], _SHIPPED[name]]).encode()) >> 1


REGRESSION = Method(
    name="regression",
    version=_version("regression"),
    summary="A linear regression on each cohort's mean second differences of the raw rates.",
    reference=f"{_PAPER}, section 3.5",
    estimate=partial(estimate_with, Regression.from_json(_SHIPPED["regression"])),
)

NEURAL = Method(
    name="neural",
    version=_version("neural"),
    summary="A small neural network on the regression's inputs and age.",
    reference=f"{_PAPER}, section 3.4",
    estimate=partial(estimate_with, Neural.from_json(_SHIPPED["neural"])),
)
