"""`auto`: the best that the data allows, cohort by cohort."""

from dataclasses import replace

import numpy as np

from app.services.births import Birthdays, birthdays
from app.services.correction.hmd import NONE
from app.services.correction.inferred.birthdays import Inference, infer, rests_on_births
from app.services.correction.inferred.method import INFERRED, TOO_LITTLE, apply, is_fully_corrected
from app.services.correction.inferred.observe import Observations
from app.services.correction.inferred.settings import Settings
from app.services.correction.method import ALL_SHAPES, Estimate, Method, MethodOptions
from app.services.correction.published import published_birthdays
from app.services.lexis import Dataset, Notice, Sex, per_dataset
from app.services.spans import describe_runs

_NOTHING_TO_DO = Notice(
    "already_corrected",
    "The exposures are corrected already (exposures_protocol=corrected) and are left alone.",
)


@per_dataset
def _birthdays(data: Dataset) -> tuple[Birthdays, Inference | None, tuple[Notice, ...]]:
    known, notices = birthdays(data.births, data.grid.birth_years), []
    if known.counted.all():
        return known, None, ()
    published = published_birthdays(data)
    if (recovered := published.counted & ~known.counted).any():
        known = Birthdays(
            np.where(recovered, published.mean, known.mean),
            np.where(recovered, published.variance, known.variance),
            known.counted | recovered,
        )
        message = (
            f"The birthdays of cohorts {describe_runs(data.grid.birth_years[recovered])} were read back from "
            "the version 6 exposures, which HMD computed from births."
        )
        notices.append(Notice("birthdays_recovered", message))
    inference = infer(Observations(data), known, Settings())
    settled = rests_on_births(data, known.counted)
    if (settled & ~known.counted).any():
        message = (
            f"These exposures allow for births from {data.corrected_from} on; those cohorts are left alone."
        )
        notices.append(Notice("already_corrected", message))
    if (unknown := ~(settled[1:] & settled[:-1])).any():
        lacking = f"There are no births by month for diagonals {describe_runs(data.grid.cohorts[unknown])}"
        if inference is None:
            notices.append(Notice("not_corrected", f"{lacking}, and they are left uncorrected. {TOO_LITTLE}"))
        else:
            message = f"{lacking}, so their correction is inferred; each has a standard error, sd."
            notices.append(Notice("birthdays_inferred", message))
    return known, inference, tuple(notices)


def _auto(data: Dataset, sex: Sex, options: MethodOptions) -> Estimate:
    if is_fully_corrected(data):
        return replace(NONE.estimate(data, sex, options), warnings=(_NOTHING_TO_DO,))
    known, inference, notices = _birthdays(data)
    estimate = apply(data, sex, known, inference)
    return replace(estimate, warnings=notices + estimate.warnings)


AUTO = Method(
    name="auto",
    version=1 + INFERRED.version,
    summary="Births where there are any (v6, convexity or ratio), and inferred birthdays elsewhere.",
    reference="",
    estimate=_auto,
    shapes=ALL_SHAPES,
)
