"""What the yearly totals of births say of whether they are this population's."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.services.births import Births
from app.services.correction.inferred.observe import Observations
from app.services.correction.inferred.sizes import around
from app.services.correction.method import starts_from_mid_year
from app.services.lexis import Dataset, Floats, age_of, quotient

# Births and cohort sizes are compared over runs of so many years, or of at least so many.
_RUN_YEARS, _FEWEST_YEARS = 25, 15
# In their best run, a settled population's own births miss the swings in its cohorts' sizes by 5-15% if
# those were counted in youth, and by 10-40% if later. Other countries' miss them by at least 35% and 50%.
_YOUTH, _MOST_MISSED_IN_YOUTH, _MOST_MISSED_LATER = 20, 0.25, 0.45
_MIXING = np.array([0.25, 0.5, 0.25])
# Migration alone can make a gap of this size.
_SMALLEST_GAP = 0.001
# Births are a year out if moving them leaves only this part of the mismatch.
_LEFT_AFTER_MOVING = 0.6
# Totals are evidence from this mismatch on, by so much for each unit of its log, and up to a limit: where
# many migrate, true births miss the sizes too, and the deaths must be able to speak for them.
_USUAL_MISMATCH, _EVIDENCE_PER_LOG, MOST_EVIDENCE = 2 / 3, 20.0, 22.0

_ASK = "Check that they are this population's."
_IF_AVERAGED = (
    " If the mid-year population is really the mean of two counts of 1 January, send it as exposures."
)


@dataclass(frozen=True)
class Totals:
    """See `_size_mismatch`. `years_out` is 1 or -1 if they match the cohorts of a year away."""

    mismatch: float
    years_out: int

    @classmethod
    def of(cls, observations: Observations, births: Births) -> "Totals":
        mismatch = _size_mismatch(observations, births, 0)
        for shift in (1, -1):
            if _size_mismatch(observations, births, shift) < min(1.0, _LEFT_AFTER_MOVING * mismatch):
                return cls(mismatch, shift)
        return cls(mismatch, 0)

    @property
    def evidence(self) -> float:
        """On the scale of `evidence_against`, and never below 0."""
        if not self.mismatch > _USUAL_MISMATCH:
            return 0.0
        return min(_EVIDENCE_PER_LOG * float(np.log(self.mismatch / _USUAL_MISMATCH)), MOST_EVIDENCE)

    def likely_fault(self, data: Dataset) -> str:
        """In sentences, for a series that has been found wrong."""
        if self.years_out:
            label = "high" if self.years_out > 0 else "low"
            return (
                f"They match the cohorts of a year away, so their years seem to be labelled one too {label}."
            )
        if self.mismatch > 1:
            return f"They make the rates less even, and do not rise and fall with the cohorts' sizes. {_ASK}"
        advice = _IF_AVERAGED if starts_from_mid_year(data) else ""
        return f"The death rates do not bend where these births say that they must. {_ASK}{advice}"


def _size_mismatch(observations: Observations, births: Births, shift: int) -> float:
    """How far births of `shift` years later miss the swings in cohort size; NaN if that cannot be told.

    Above 1 is more than a settled population's own births would. A population of 1 January is often the mean
    of two mid-year counts, which mixes each cohort with its neighbours, so the births are tried mixed too.
    """
    totals = np.log(births.of(observations.data.grid.birth_years + shift).sum(axis=1))
    mixed = around(totals, len(_MIXING)) @ _MIXING
    return float(
        np.fmin(
            _mismatch(observations, totals), _mismatch(observations, np.where(np.isnan(mixed), totals, mixed))
        )
    )


def _mismatch(observations: Observations, log_births: Floats) -> float:
    """Only the best run of years counts, since wars, migration and rough censuses spoil the others."""
    grid, sizes = observations.data.grid, observations.sizes
    by_births = sizes.ratio_from(log_births)
    counted = np.where(sizes.seen, sizes.ratio, np.nan)
    # Steps over two years are less upset by people who were counted a year too old or too young.
    by_births, counted = by_births[1:] + by_births[:-1], counted[1:] + counted[:-1]
    both = np.isfinite(by_births + counted)
    if both.sum() < _FEWEST_YEARS:
        return np.nan

    def runs(values: Floats) -> Floats:
        return sliding_window_view(values[both], min(_RUN_YEARS, int(both.sum())))

    def swing(values: Floats) -> Floats:
        typical: Floats = np.abs(runs(values) - np.median(runs(values), axis=1, keepdims=True)).mean(axis=1)
        return typical

    age_first_seen = np.maximum(grid.age_span.first, age_of(grid.cohorts[1:], grid.year_span.first))
    most_missed = runs(np.where(age_first_seen <= _YOUTH, _MOST_MISSED_IN_YOUTH, _MOST_MISSED_LATER))
    allowed = most_missed.mean(axis=1) * np.sqrt(swing(by_births) * swing(counted))
    # A sample of a population, such as a portfolio, differs from it by chance too.
    by_chance = runs(quotient(np.full(len(both), 2.0), sizes.people[1:])).mean(axis=1)
    mismatch = swing(by_births - counted) / np.sqrt(allowed**2 + by_chance + _SMALLEST_GAP**2)
    # Monthly shares, with the same total every year, say nothing of sizes.
    return float(mismatch.min()) if swing(by_births).max() > _SMALLEST_GAP else np.nan
