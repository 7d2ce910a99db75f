"""`inferred`: births where there are any, and birthdays inferred from the deaths elsewhere."""

from dataclasses import replace

import numpy as np

from app.errors import BadInput
from app.services.births import Birthdays, birthdays
from app.services.correction.convexity import convexity_ratios
from app.services.correction.exposures import hmd_exposures
from app.services.correction.inferred.birthdays import Inference, infer, rests_on_births
from app.services.correction.inferred.evidence import FEWEST_AGES
from app.services.correction.inferred.observe import AGES, Observations
from app.services.correction.inferred.settings import Settings
from app.services.correction.method import (
    ALL_SHAPES,
    Estimate,
    Method,
    MethodOptions,
    starts_from_exposures,
    starts_from_mid_year,
)
from app.services.correction.ratio import ratio_indicators, scaled_by_cohort
from app.services.lexis import Dataset, Floats, Mask, Notice, Sex, per_dataset
from app.services.spans import describe_runs

TOO_LITTLE = (
    f"Inferring birthdays needs a year with counted deaths and exposure at {FEWEST_AGES} or more single ages "
    f"among {AGES}, and the data has none."
)


def is_fully_corrected(data: Dataset) -> bool:
    return starts_from_exposures(data) and data.exposures_protocol == "corrected"


def apply(data: Dataset, sex: Sex, known: Birthdays, inference: Inference | None) -> Estimate:
    """A diagonal is from births only if both of the years of birth that cross it are."""
    settled = rests_on_births(data, known.counted)
    counted = settled[1:] & settled[:-1]
    if "population" in data.holdings:
        born = known if inference is None else inference.birthdays
        exposure, triangles = hmd_exposures(data, sex, born)
        estimate = Estimate(
            exposure, np.where(counted, "births", "none"), triangles=triangles, birthdays=born
        )
    else:
        otherwise = 1.0 if inference is None else inference.indicator
        exposure = scaled_by_cohort(data, sex, np.where(counted, _from_births(data), otherwise))
        estimate = Estimate(exposure, np.where(counted, "births", "none"))
    if inference is None:
        return estimate
    return replace(
        estimate,
        sources=np.where(counted, "births", "inferred"),
        cohort_sd=np.where(counted, np.nan, inference.sd),
        warnings=_left_alone_notices(data, settled, inference)
        + _heaping_notices(data, ~counted & inference.heaped),
    )


def _from_births(data: Dataset) -> Floats | float:
    if data.births is not None and starts_from_mid_year(data):
        return convexity_ratios(data.births, data.grid.cohorts)
    if data.births is not None and data.exposures_protocol == "v5":
        return ratio_indicators(data.births, data.grid.cohorts)
    return 1.0


def _left_alone_notices(data: Dataset, settled: Mask, inference: Inference) -> tuple[Notice, ...]:
    judged = (inference.already_corrected & ~settled)[1:]
    if not judged.any():
        return ()
    message = (
        f"These are version 6 exposures, and the death rates suggest that cohorts "
        f"{describe_runs(data.grid.cohorts[judged])} are corrected already, so they are left alone. "
        "To settle it, send the population or the births too, or set corrected_from."
    )
    return (Notice("already_corrected", message),)


def _heaping_notices(data: Dataset, heaped: Mask) -> tuple[Notice, ...]:
    if not heaped.any():
        return ()
    message = (
        f"The sizes of cohorts {describe_runs(data.grid.cohorts[heaped])} jump as they do when people round "
        "their ages. That is no matter of birthdays: around them the correction may do harm."
    )
    return (Notice("ages_heaped", message),)


@per_dataset
def _from_births_and_deaths(data: Dataset) -> tuple[Birthdays, Inference | None]:
    known = birthdays(data.births, data.grid.birth_years)
    return known, infer(Observations(data), known, Settings())


def _inferred(data: Dataset, sex: Sex, _options: MethodOptions) -> Estimate:
    if is_fully_corrected(data):
        raise BadInput(
            "method_not_possible",
            "Method inferred would correct these exposures twice (exposures_protocol=corrected). "
            "Use method=none, or send the population.",
        )
    known, inference = _from_births_and_deaths(data)
    if inference is None and not known.counted.all():
        raise BadInput("too_little_data", TOO_LITTLE)
    return apply(data, sex, known, inference)


INFERRED = Method(
    name="inferred",
    version=1,
    summary="Infers each cohort's mean birthday from deaths and cohort sizes, with standard errors.",
    reference="mortcorr's own; see docs/methods.md",
    estimate=_inferred,
    shapes=ALL_SHAPES,
)
