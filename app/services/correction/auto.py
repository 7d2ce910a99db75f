"""`auto`: the best that the data allows, cohort by cohort."""

from dataclasses import dataclass, replace

from pydantic import Field

from app.services.correction.contradiction import judge_births
from app.services.correction.hmd import NONE
from app.services.correction.inferred.birthdays import Inference, infer
from app.services.correction.inferred.constants import Constants
from app.services.correction.inferred.known import Known, known_birthdays
from app.services.correction.inferred.method import (
    INFERRED,
    TOO_LITTLE,
    apply,
    from_births,
    is_fully_corrected,
)
from app.services.correction.inferred.observe import observe
from app.services.correction.method import ALL_SHAPES, Estimate, Method, MethodOptions
from app.services.correction.recount.marked_corrected import with_phantoms_named
from app.services.correction.recount.with_birthdays import recounted_estimate
from app.services.lexis import Dataset, Integers, Mask, Notice, Sex, per_dataset
from app.services.scopes import Scope
from app.services.spans import describe_runs

_NOTHING_TO_DO = Notice(
    "already_corrected",
    "These exposures are corrected already (exposures_protocol=corrected), so there was nothing left to "
    "correct. To see the effect of the correction, send the population on 1 January in their place.",
)


class AutoOptions(MethodOptions):
    trust_births: bool = Field(
        False, description="Take all births as given, even if the deaths contradict them."
    )
    trust_population: bool | None = Field(
        None,
        description="Leave the population as given, even if the deaths contradict it. "
        "By default it follows trust_births.",
    )


@dataclass(frozen=True, eq=False)
class _Findings:
    """What both sexes share."""

    known: Known
    inference: Inference | None
    notices: tuple[Notice, ...]


@per_dataset
def _testing_births(data: Dataset) -> _Findings:
    judgement = judge_births(data)
    known = known_birthdays(data, sent=judgement.series_fault is None, read_back=True)
    kept = known.without(judgement.single_years, data)
    return _findings(data, kept, judgement.notices_set_aside(), judgement.contradicted)


@per_dataset
def _trusting_births(data: Dataset) -> _Findings:
    known = known_birthdays(data, sent=True, read_back=True)
    return _findings(data, known, judge_births(data).notices_trusted(), known.wrongly_built_in)


def _findings(data: Dataset, known: Known, on_births: tuple[Notice, ...], set_aside: Mask) -> _Findings:
    inference, years, notices = infer(observe(data), known, Constants()), data.grid.birth_years, []
    if known.read_back.any():
        message = (
            f"The birthdays of people born in {describe_runs(years[known.read_back])} were read back from "
            "the version 6 exposures, which HMD computed from monthly births."
        )
        notices.append(Notice("birthdays_recovered", message, scope=Scope.of(cohorts=years[known.read_back])))
    if (left_alone := known.built_in & known.settled).any():
        message = (
            f"These exposures already allow for the births of {describe_runs(years[left_alone])}, so there "
            "was nothing left to correct for people born then. To see the effect of the correction, send the "
            "population on 1 January (HMD's Population.txt) too."
        )
        notices.append(Notice("already_corrected", message, scope=Scope.of(cohorts=years[left_alone])))
    if not from_births(data, known, inference).all():
        notices.append(_lacking_notice(years, ~known.settled, set_aside, inference))
    return _Findings(known, inference, on_births + tuple(notices))


def _lacking_notice(years: Integers, lacking: Mask, set_aside: Mask, inference: Inference | None) -> Notice:
    first_known = int(lacking.argmin())
    whom = f"in {describe_runs(years[lacking])}"
    if lacking.all() or not lacking.any():
        whom = "in any year"
    elif first_known > 0 and not lacking[first_known:].any():
        whom = f"before {years[first_known]}"
    fate = "could be used" if (lacking & set_aside).any() else "were given"
    said = f"No monthly births {fate} for people born {whom}"
    scope = Scope.of(cohorts=years[lacking]) if lacking.any() else None
    if inference is None:
        return Notice(
            "not_corrected", f"{said}, and those cohorts are left uncorrected. {TOO_LITTLE}", scope=scope
        )
    return Notice(
        "birthdays_inferred",
        f"{said}, so their correction was estimated from the deaths. See `cohorts` for its standard error.",
        scope=scope,
    )


def _as_given(data: Dataset, sex: Sex) -> Estimate:
    return replace(NONE.estimate(data, sex, NONE.options()), warnings=(_NOTHING_TO_DO,))


def _with_findings(data: Dataset, estimate: Estimate, findings: _Findings, set_aside: bool) -> Estimate:
    details = {**judge_births(data).details(set_aside=set_aside), **estimate.details}
    return replace(estimate, warnings=findings.notices + estimate.warnings, details=details)


def birthdays_alone(data: Dataset, sex: Sex) -> Estimate:
    """`auto`'s default correction for birthdays, with the count neither judged nor changed."""
    if is_fully_corrected(data):
        return _as_given(data, sex)
    findings = _testing_births(data)
    estimate = apply(data, sex, findings.known, findings.inference)
    return _with_findings(data, estimate, findings, set_aside=True)


def _auto(data: Dataset, sex: Sex, options: AutoOptions) -> Estimate:
    if is_fully_corrected(data):
        return with_phantoms_named(data, sex, _as_given(data, sex))
    findings = _trusting_births(data) if options.trust_births else _testing_births(data)
    trust_population = options.trust_births if options.trust_population is None else options.trust_population
    estimate = recounted_estimate(data, sex, findings.known, findings.inference, trust_population)
    return _with_findings(data, estimate, findings, set_aside=not options.trust_births)


AUTO = Method(
    name="auto",
    version=3 + INFERRED.version,
    summary="Births that the deaths bear out, inferred birthdays elsewhere, and a recount of a wrong count.",
    reference="",
    estimate=_auto,
    shapes=ALL_SHAPES,
    options=AutoOptions,
)
