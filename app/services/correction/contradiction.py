"""Tests births against the deaths, whether they were sent, read back, or built into version 6 exposures."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from app.services.births import birthdays
from app.services.correction.checks.dating import dating_notices
from app.services.correction.foreign_births import series_fault
from app.services.correction.inferred.birthdays import (
    chance_untouched,
    gather_clues,
    kinks_from,
    of_raw_errors,
    real_steps,
)
from app.services.correction.inferred.constants import Constants
from app.services.correction.inferred.known import Known, departures, known_birthdays, starts_from_v6
from app.services.correction.inferred.observe import Observations, observations
from app.services.correction.inferred.posterior import Claims, weigh
from app.services.correction.inferred.sizes import around
from app.services.correction.method import starts_from_exposures
from app.services.lexis import Dataset, Floats, Integers, Mask, Notice, per_dataset
from app.services.spans import describe_runs

# Births are nearly always right about a mean birthday, and now and then far out.
_USUAL_ERROR, _TAILS = 0.004, 1.5
# A year's births are contradicted by an error of this part of a year, and of so many standard errors.
_LARGE, _SIGNIFICANT = 0.02, 5.0
# Births go wrong in runs, as in a war, so within so many years of such a year a smaller error will do.
_NEARBY_YEARS, _LARGE_NEARBY = 3, 0.007
# The full test is skipped unless the kinks hint at this part of such an error.
_HINT = 0.5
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
        return (Notice("births_contradicted", " ".join([*findings, outcome])),) if findings else ()


@per_dataset
def judge_births(data: Dataset) -> Judgement:
    """With too few deaths to tell, nothing is contradicted."""
    years, seen = data.grid.birth_years, observations(data)
    sent = birthdays(data.births, years).counted
    cleared = Judgement(years, sent, None, np.zeros(len(years)))
    if starts_from_exposures(data) and data.exposures_protocol == "corrected":
        return cleared
    fault = series_fault(seen, Constants()) if sent.any() else None
    known = known_birthdays(data, sent=fault is None, read_back=True)
    judgement = Judgement(years, sent, fault, _errors_of_single_years(seen, known, Constants()))
    # A wrongly dated population makes right births look wrong, and has a warning of its own.
    return cleared if judgement.contradicted.any() and dating_notices(data) else judgement


def _errors_of_single_years(seen: Observations, known: Known, constants: Constants) -> Floats:
    no_errors = np.zeros(len(known.built_in))
    if not (known.birthdays.counted.any() or starts_from_v6(seen.data)):
        return no_errors
    steps = real_steps(seen, constants)
    # Right births leave no error in the exposures that were made with them.
    untouched = chance_untouched(seen, steps, known, constants) > 0.5
    claimed = np.where(untouched, departures(seen.data, known.birthdays), 0.0)
    if not (_leave_kinks(seen, claimed) and seen.has_deaths):
        return no_errors
    clues = gather_clues(seen, steps)
    if starts_from_v6(seen.data):
        clues = of_raw_errors(seen, clues)

    def errors(prior_sd: Floats) -> tuple[Floats, Floats]:
        mean, variance = weigh(clues, Claims(claimed, prior_sd, _TAILS), constants).birthdays()
        return mean - claimed, np.sqrt(variance)

    error, sd = errors(np.full(len(claimed), _USUAL_ERROR))
    clear = np.abs(error) > np.maximum(_LARGE, _SIGNIFICANT * sd)
    if not clear.any():
        return no_errors
    nearby = np.asarray(around(clear.astype(float), 2 * _NEARBY_YEARS + 1).any(axis=1))
    error, _ = errors(np.where(nearby, _LARGE, _USUAL_ERROR))
    wrong = nearby & (np.abs(error) > _LARGE_NEARBY)
    # A year between two wrong ones comes from the same source, and their errors can hide its own.
    wrong[1:-1] |= wrong[:-2] & wrong[2:] & nearby[1:-1]
    return np.nan_to_num(np.where(wrong, error, 0.0))


def _leave_kinks(seen: Observations, claimed: Floats) -> bool:
    """A quick first look. An error in a year's b bends its two diagonals by 1.5 times it, opposite ways."""
    kinks = seen.census_errors.kinks
    left = kinks.size - kinks_from(seen, np.nan_to_num(claimed))
    error = np.abs(np.diff(left)) / 3
    # Neighbouring kinks have a correlation of -2/3.
    sd = np.sqrt((kinks.sd[1:] ** 2 + kinks.sd[:-1] ** 2) * (1 + 2 / 3)) / 3
    hinted = error > _HINT * np.maximum(_LARGE, _SIGNIFICANT * sd)
    return bool((hinted & np.isfinite(claimed[1:-1])).any())
