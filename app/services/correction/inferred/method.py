"""`inferred`: births where there are any, and birthdays inferred from the deaths elsewhere."""

from dataclasses import replace

import numpy as np

from app.errors import BadInput
from app.services.correction.contradiction import Judgement, judge_births
from app.services.correction.convexity import convexity_ratios
from app.services.correction.exposures import hmd_exposures
from app.services.correction.inferred.birthdays import Inference, infer
from app.services.correction.inferred.constants import Constants
from app.services.correction.inferred.evidence import FEWEST_AGES
from app.services.correction.inferred.known import Known, known_birthdays, starts_from_v6
from app.services.correction.inferred.observe import AGES, heaped_cohorts, observe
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
from app.services.scopes import Scope
from app.services.spans import describe_runs

TOO_LITTLE = (
    "An estimate of birthdays from the deaths needs at least one year with counted deaths and exposure at "
    f"{FEWEST_AGES} or more single ages among {AGES}, and the data has no such year."
)


def is_fully_corrected(data: Dataset) -> bool:
    return starts_from_exposures(data) and data.exposures_protocol == "corrected"


def from_births(data: Dataset, known: Known, inference: Inference | None) -> Mask:
    """By diagonal: whether both of the years of birth that cross it are corrected from births."""
    settled = known.settled
    if inference is None and starts_from_v6(data):
        settled = settled & known.built_in
    return settled[1:] & settled[:-1]


def apply(data: Dataset, sex: Sex, known: Known, inference: Inference | None) -> Estimate:
    counted = from_births(data, known, inference)
    sources = np.where(counted, "births", "none" if inference is None else "inferred")
    if "population" in data.holdings:
        born = known.birthdays if inference is None else inference.birthdays
        exposure, triangles = hmd_exposures(data, sex, born)
        estimate = Estimate(exposure, sources, triangles=triangles, birthdays=born)
    else:
        estimate = Estimate(scaled_by_cohort(data, sex, _indicators(data, counted, inference)), sources)
    if inference is None:
        return estimate
    return replace(
        estimate,
        cohort_sd=np.where(counted, np.nan, inference.sd),
        warnings=_left_alone_notices(data, known, inference)
        + _heaping_notices(data, ~counted & heaped_cohorts(data)),
    )


def _indicators(data: Dataset, counted: Mask, inference: Inference | None) -> Floats:
    inferred = np.ones(len(counted)) if inference is None else inference.indicator
    if data.births is None or starts_from_v6(data):
        return inferred
    of_births = convexity_ratios if starts_from_mid_year(data) else ratio_indicators
    return np.where(counted, of_births(data.births, data.grid.cohorts), inferred)


def _left_alone_notices(data: Dataset, known: Known, inference: Inference) -> tuple[Notice, ...]:
    judged = (inference.already_corrected & ~known.built_in)[1:]
    if not judged.any():
        return ()
    message = (
        "These are HMD's version 6 exposures, and the death rates suggest that they already allow for the "
        f"births of people born in {describe_runs(data.grid.cohorts[judged])}. There was nothing left to "
        "correct there, so those cohorts were left alone. To be sure, and to see the effect of the "
        "correction, send the population on 1 January (HMD's Population.txt) too, or set corrected_from."
    )
    return (Notice("already_corrected", message, scope=Scope.of(cohorts=data.grid.cohorts[judged])),)


def _heaping_notices(data: Dataset, heaped: Mask) -> tuple[Notice, ...]:
    if not heaped.any():
        return ()
    message = (
        f"The sizes of cohorts {describe_runs(data.grid.cohorts[heaped])} jump as they do when people round "
        "their ages. A correction for birthdays cannot mend that, so the rates around them stay unreliable."
    )
    return (Notice("ages_heaped", message, scope=Scope.of(cohorts=data.grid.cohorts[heaped])),)


@per_dataset
def _from_births_and_deaths(data: Dataset) -> tuple[Known, Inference | None, Judgement | None]:
    """Unlike `auto`, this reads no births back."""
    known = known_birthdays(data, sent=False, read_back=False)
    judgement = None
    if data.births is not None or starts_from_v6(data):
        judgement = judge_births(data) if starts_from_v6(data) else judge_births(data).of_sent_births()
        known = known_birthdays(data, sent=judgement.series_fault is None, read_back=False)
        known = known.without(judgement.single_years, data)
    return known, infer(observe(data), known, Constants()), judgement


def _inferred(data: Dataset, sex: Sex, _options: MethodOptions) -> Estimate:
    if is_fully_corrected(data):
        raise BadInput(
            "method_not_possible",
            "Method inferred would correct these exposures twice (exposures_protocol=corrected). "
            "Use method=none, or send the population.",
        )
    known, inference, judgement = _from_births_and_deaths(data)
    if inference is None and not known.settled.all():
        raise BadInput("too_little_data", TOO_LITTLE)
    estimate = apply(data, sex, known, inference)
    if judgement is None:
        return estimate
    notices = judgement.notices_set_aside() + estimate.warnings
    return replace(estimate, warnings=notices, details=judgement.details(set_aside=True))


INFERRED = Method(
    name="inferred",
    version=3,
    summary="Infers each cohort's mean birthday from deaths and cohort sizes, with standard errors.",
    reference="mortcorr's own; see docs/methods.md",
    estimate=_inferred,
    shapes=ALL_SHAPES,
)
