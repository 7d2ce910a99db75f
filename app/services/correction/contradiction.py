"""Tests births against the deaths, whether they were sent, read back, or built into version 6 exposures.

Births are contradicted where the evidence against them is beyond chance, and using them would make the rates
worse. That is asked of the whole series, less its worst few years, and then of each run of years.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from app.services.births import birthdays
from app.services.correction.births_evidence import claimed_errors, evidence_against
from app.services.correction.checks.dating import dating_notices
from app.services.correction.exposures import raw_exposure
from app.services.correction.foreign_births import MOST_EVIDENCE, Totals
from app.services.correction.inferred.birthdays import (
    change_in_indicator,
    gather_clues,
    infer,
    of_raw_errors,
    real_steps,
)
from app.services.correction.inferred.constants import Constants
from app.services.correction.inferred.known import Known, known_birthdays, starts_from_v6
from app.services.correction.inferred.observe import Observations, observe
from app.services.correction.inferred.posterior import Claims, weigh
from app.services.correction.inferred.sizes import around
from app.services.correction.method import starts_from_exposures
from app.services.correction.stripes import Kinks, kinks
from app.services.lexis import Dataset, Floats, Integers, Mask, Notice, per_dataset
from app.services.scopes import Scope
from app.services.spans import describe_runs

# The log of odds of 160,000 to 1. Chance would give a run of years so much in one table of a thousand.
_BEYOND_CHANCE = 12.0
# Rates are worse if they gain these stripes, or if a cohort's kink grows by this much and so many standard
# errors. The second is for tables whose stripes are too large, or too unsure, to show the harm.
_MORE_STRIPES, _MORE_KINK, _SIGNIFICANT = 0.002, 0.03, 3.0
# Births go wrong for a few years together, as in a war. However bad, so many count for only this
# much against the series.
_FEW_YEARS, _EVIDENCE_OF_A_BAD_RUN = 5, 8.0
# A year joins a run only if it brings this much evidence.
_EVIDENCE_PER_YEAR = 0.5
# How far births miss a mean birthday: usually, and in a run that is in doubt.
_USUAL_ERROR, _ERROR_IN_DOUBT, _TAILS = 0.004, 0.02, 1.5
# A year in doubt is kept if it misses by less than this, since it then moves no rate by more.
_HARMLESS_ERROR = 0.007
# Years this near to the worst of a run are in doubt too, if their rates are sure enough to show an error.
_NEARBY_YEARS = 2
_DAYS_IN_YEAR = 365


@dataclass(frozen=True, eq=False)
class Judgement:
    """The arrays go by `years`, which are `grid.birth_years`.

    `series_fault` says why the births that were `sent` are not this population's at all. `errors` are the
    gaps in the mean birthday of the single years that are contradicted, as parts of a year, and 0 elsewhere.
    """

    years: Integers
    sent: Mask
    series_fault: str | None
    errors: Floats

    @property
    def single_years(self) -> Mask:
        contradicted: Mask = self.errors != 0
        return contradicted

    @property
    def contradicted(self) -> Mask:
        return self.single_years if self.series_fault is None else self.single_years | self.sent

    def of_sent_births(self) -> "Judgement":
        return replace(self, errors=self.errors * (self.sent & (self.series_fault is None)))

    def details(self, *, set_aside: bool) -> dict[str, Any]:
        """For `Estimate.details`."""
        years = self.years[self.contradicted].tolist()
        return {"births": {"contradicted": years, "set_aside": set_aside}} if years else {}

    def notices_set_aside(self) -> tuple[Notice, ...]:
        """For a method that did without the contradicted births."""
        return self._notices(
            "These births were set aside, and the correction was made without them. "
            "To use them as given, set method=auto and trust_births=true."
        )

    def notices_trusted(self) -> tuple[Notice, ...]:
        """For `auto` when it is told to take all births as given."""
        return self._notices(
            "These births were used all the same, as trust_births asks, so those cohorts' rates may be wrong."
        )

    def notices_used(self) -> tuple[Notice, ...]:
        """For a method that takes the births that were sent as given, and uses no others."""
        return self.of_sent_births()._notices(
            "This method uses them as given, so those cohorts' rates may be wrong. To set them aside, use "
            "method=auto."
        )

    def _notices(self, outcome: str) -> tuple[Notice, ...]:
        findings = []
        if self.series_fault is not None:
            years = describe_runs(self.years[self.sent])
            findings.append(f"The data contradicts the whole series of births ({years}). {self.series_fault}")
        if self.single_years.any():
            were_sent = self.of_sent_births().single_years.any()
            whose = "the monthly births" if were_sent else "the monthly births behind HMD's exposures"
            years = describe_runs(self.years[self.single_years])
            days = np.abs(self.errors).max() * _DAYS_IN_YEAR
            findings.append(
                f"The deaths contradict {whose} for people born in {years}: they put the average birthday up "
                f"to {days:.0f} days from where the births put it, which is far more than chance allows."
            )
        scope = Scope.of(cohorts=self.years[self.single_years]) if self.series_fault is None else None
        return (
            (Notice("births_contradicted", " ".join([*findings, outcome]), scope=scope),) if findings else ()
        )


@per_dataset
def judge_births(data: Dataset) -> Judgement:
    """With too few deaths to tell, nothing is contradicted."""
    years, observations = data.grid.birth_years, observe(data)
    sent = birthdays(data.births, years).counted
    cleared = Judgement(years, sent, None, np.zeros(len(years)))
    if starts_from_exposures(data) and data.exposures_protocol == "corrected":
        return cleared
    trial = _Trial(observations, known_birthdays(data, sent=True, read_back=True))
    judgement = Judgement(years, sent, None, trial.errors_of_single_years())
    if fault := trial.series_fault(judgement):
        rest = _Trial(observations, known_birthdays(data, sent=False, read_back=True))
        judgement = Judgement(years, sent, fault, rest.errors_of_single_years())
    # A wrongly dated population makes right births look wrong, and has a warning of its own.
    return cleared if judgement.contradicted.any() and dating_notices(data) else judgement


class _Trial:
    """Some births, and the `evidence` against each year of them."""

    def __init__(self, observations: Observations, known: Known) -> None:
        self._observations, self._known, self._constants = observations, known, Constants()
        self._claimed = claimed_errors(observations, known, self._constants)
        self.evidence = np.zeros(len(self._claimed))
        if np.isfinite(self._claimed).any():
            self.evidence = evidence_against(observations, self._claimed, self._constants)

    def errors_of_single_years(self) -> Floats:
        errors = np.zeros(len(self.evidence))
        for run in _runs_beyond_chance(self.evidence):
            error = self._errors_in(run)
            if error.any() and self._is_worse(
                self._known, self._known.without(error != 0, self._observations.data)
            ):
                errors = np.where(error != 0, error, errors)
        return errors

    def series_fault(self, by_runs: Judgement) -> str | None:
        """The worst few years cannot make the case against the series, and their own harm does not count."""
        data, evidence = self._observations.data, self.evidence * (by_runs.sent & ~self._known.built_in)
        if data.births is None or not evidence.any():
            return None
        # Most births end here: the deaths speak so well of them that no totals could outweigh it.
        if evidence.sum() + MOST_EVIDENCE <= _BEYOND_CHANCE and not by_runs.single_years.any():
            return None
        totals = Totals.of(self._observations, data.births)
        centre = around(evidence, _FEW_YEARS).sum(axis=1).argmax()
        worst = np.abs(np.arange(len(evidence)) - centre) <= _FEW_YEARS // 2
        # Neither migration nor a few bad years can make totals match a year away: every year is wrong.
        bad_years = worst & by_runs.single_years & (not totals.years_out)
        against = evidence[~worst].sum() + totals.evidence + _EVIDENCE_OF_A_BAD_RUN * bad_years.any()
        if against <= _BEYOND_CHANCE and not totals.years_out:
            return None
        without = known_birthdays(data, sent=False, read_back=True)
        harmful = self._is_worse(self._known.without(bad_years, data), without.without(bad_years, data))
        return totals.likely_fault(data) if harmful else None

    def _is_worse(self, known: Known, other: Known) -> bool:
        """Whether `known` leaves the rates less even than `other` does, with what each lacks inferred."""
        data, ours, theirs = self._observations.data, self._removed(known), self._removed(other)
        pooled = self._observations.census_errors.kinks
        grown = np.abs(pooled.size - ours) - np.abs(pooled.size - theirs)
        if (grown > np.maximum(_MORE_KINK, _SIGNIFICANT * pooled.sd)).any():
            return True
        sexes = data.separate_sexes
        raw = (kinks(data.grid, data.series[sex].deaths, raw_exposure(data, sex)) for sex in sexes)
        return any(_added_stripes(one, ours, theirs) > _MORE_STRIPES for one in raw)

    def _removed(self, known: Known) -> Floats:
        """By diagonal: the kink that a correction takes out."""
        observations, inference = self._observations, infer(self._observations, known, self._constants)
        if inference is None:
            change = change_in_indicator(
                observations, np.nan_to_num(claimed_errors(observations, known, self._constants))
            )
        else:
            change = inference.indicator - 1
        return -np.diff(change, 2, prepend=0.0, append=0.0) / 2

    def _errors_in(self, run: Mask) -> Floats:
        """The deaths' mean birthday less the births', in those years of the run where it matters."""
        observations, claimed = self._observations, self._claimed
        if not observations.has_deaths:
            return np.zeros(len(run))
        clues = gather_clues(observations, real_steps(observations, self._constants))
        if starts_from_v6(observations.data):
            clues = of_raw_errors(observations, clues)
        core = run & (self.evidence >= self.evidence[run].mean())
        in_doubt = run | around(1.0 * core, 2 * _NEARBY_YEARS + 1).any(axis=1)
        claims = Claims(claimed, np.where(in_doubt, _ERROR_IN_DOUBT, _USUAL_ERROR), _TAILS)
        error = weigh(clues, claims, self._constants).birthdays()[0] - claimed
        shows = np.abs(error) > np.append(np.nan, observations.census_errors.kinks.sd)
        wrong = in_doubt & (np.abs(error) > _HARMLESS_ERROR) & (run | shows)
        # A year between two wrong ones comes from the same source, and their errors can hide its own.
        wrong[1:-1] |= wrong[:-2] & wrong[2:]
        return np.nan_to_num(np.where(wrong, error, 0.0))


def _added_stripes(raw: Kinks, ours: Floats, theirs: Floats) -> float:
    """From taking out `ours` in place of `theirs`. Stripes near 0 jump by chance, so the move caps them."""
    if not raw.precise.any():
        return 0.0
    left, other = (replace(raw, size=raw.size - removed).stripes() or 0.0 for removed in (ours, theirs))
    return min(left - other, float(np.sqrt(np.mean((ours - theirs)[raw.precise] ** 2))))


def _runs_beyond_chance(evidence: Floats) -> Iterator[Mask]:
    """The runs of years with the most evidence against them, the worst first."""
    left, position = evidence.copy(), np.arange(len(evidence))
    while True:
        total = np.append(0.0, np.cumsum(left - _EVIDENCE_PER_YEAR))
        stop = (total - np.minimum.accumulate(total)).argmax()
        run = (position >= total[: stop + 1].argmin()) & (position < stop)
        if not left[run].sum() > _BEYOND_CHANCE:
            return
        yield run
        left[run] = -_BEYOND_CHANCE
