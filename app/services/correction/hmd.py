"""`none`, `v5` and `v6`: no correction, and HMD's two protocols."""

from dataclasses import replace

import numpy as np

from app.services.births import birthdays
from app.services.correction.contradiction import judge_births
from app.services.correction.coverage import triangle_notices
from app.services.correction.exposures import even_birthdays, hmd_exposures, raw_exposure
from app.services.correction.method import ALL_SHAPES, Estimate, Method, MethodOptions
from app.services.lexis import Dataset, Sex


def _uncorrected(data: Dataset, sex: Sex, _options: MethodOptions) -> Estimate:
    sources = np.full(data.grid.cohort_span.length, "none")
    if "population" not in data.holdings:
        return Estimate(raw_exposure(data, sex), sources)
    exposure, triangles = hmd_exposures(data, sex, even_birthdays(data))
    return Estimate(exposure, sources, triangles=triangles)


def _v6(data: Dataset, sex: Sex, _options: MethodOptions) -> Estimate:
    born = birthdays(data.births, data.grid.birth_years)
    exposure, triangles = hmd_exposures(data, sex, born)
    return Estimate(
        exposure,
        np.where(born.counted[1:], "births", "none"),
        triangles=triangles,
        birthdays=born,
        warnings=judge_births(data).notices_used() + triangle_notices(data.grid, born),
        details=judge_births(data).of_sent_births().details(set_aside=False),
    )


NONE = Method(
    name="none",
    version=1,
    summary="No correction: the raw exposure, for comparison.",
    reference="",
    estimate=_uncorrected,
    shapes=ALL_SHAPES,
)

V5 = replace(
    NONE,
    name="v5",
    summary="HMD's exposures for evenly spread birthdays.",
    reference="HMD Methods Protocol, version 5",
    needs=("population",),
)

V6 = Method(
    name="v6",
    version=1,
    summary="HMD's exposures from the mean and variance of each cohort's birthdays.",
    reference="HMD Methods Protocol, version 6",
    estimate=_v6,
    needs=("population", "births"),
    shapes=ALL_SHAPES,
)
