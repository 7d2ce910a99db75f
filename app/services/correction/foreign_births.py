"""Whether a whole series of births belongs to the population that it came with."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.services.births import Births
from app.services.correction.inferred.birthdays import chance_untouched, kinks_from, real_steps
from app.services.correction.inferred.constants import Constants
from app.services.correction.inferred.known import departures, known_birthdays
from app.services.correction.inferred.observe import Observations
from app.services.correction.inferred.posterior import prior_birthdays
from app.services.correction.method import starts_from_mid_year
from app.services.correction.stripes import SHARED_NOISE, USUAL_KINK
from app.services.lexis import Floats, quotient

# Births and cohort sizes are compared over runs of so many years, or of at least so many.
_RUN_YEARS, _FEWEST_YEARS = 25, 15
# In their best run, a population's own births miss the swings in its cohorts' sizes by 5-15% if those were
# counted in youth, and by 10-40% if later. Other countries' miss them by at least 35% and 50%.
_YOUTH, _MOST_MISSED_IN_YOUTH, _MOST_MISSED_LATER = 20, 0.25, 0.45
# Migration alone can make a gap of this size.
_SMALLEST_GAP = 0.001
# Births are a year out if moving them leaves only this part of the mismatch.
_LEFT_AFTER_MOVING = 0.6

# The kinks that right births predict come true in full. They are wrong if clearly less than this part does,
# and useful if clearly more than half.
_LARGEST_SLOPE, _USEFUL_SLOPE, _SIGNIFICANT = 0.7, 0.5, 3.5
_FEWEST_KINKS = 8
# The part of a large kink that no births would predict.
_UNPREDICTED = 0.3

_ASK = "Check that they are this population's."
_IF_AVERAGED = (
    " If the mid-year population is really the mean of two counts of 1 January, send it as exposures."
)


@dataclass(frozen=True)
class _Slope:
    """The part of a prediction that came true, and its standard error."""

    value: float
    sd: float

    @classmethod
    def of(cls, observed: Floats, predicted: Floats, variance: Floats) -> "_Slope":
        """Weighted least squares, with the larger of the assumed standard error and the residuals' own."""
        usable = np.isfinite(observed + predicted + variance)
        observed, predicted, variance = observed[usable], predicted[usable], variance[usable]
        information = predicted**2 / variance
        total = information.sum()
        if not total**2 > _FEWEST_KINKS * (information**2).sum():
            return cls(1.0, np.inf)
        value = (observed * predicted / variance).sum() / total
        pulls = (observed - value * predicted) * predicted / variance
        return cls(float(value), float(np.sqrt(max(SHARED_NOISE * (pulls**2).sum(), total)) / total))

    @property
    def fails(self) -> bool:
        return self.value < min(_LARGEST_SLOPE, 1 - _SIGNIFICANT * self.sd)

    @property
    def holds(self) -> bool:
        return self.value > _USEFUL_SLOPE + _SIGNIFICANT * self.sd


def series_fault(seen: Observations, constants: Constants) -> str | None:
    """Why the births that were sent cannot be this population's, in sentences; None if they can."""
    births = seen.data.births
    if births is None:
        return None
    of_kinks = _slope_of_kinks(seen, constants)
    if of_kinks.holds:
        return None
    mismatch = _size_mismatch(seen, births, 0)
    for shift, label in ((1, "high"), (-1, "low")):
        moved = _size_mismatch(seen, births, shift)
        if moved < min(1.0, _LEFT_AFTER_MOVING * mismatch):
            return (
                f"They match the cohorts of a year away, so their years seem to be labelled one too {label}."
            )
    if mismatch > 1:
        return f"They do not rise and fall with the sizes of the cohorts. {_ASK}"
    if not of_kinks.fails:
        return None
    advice = _IF_AVERAGED if starts_from_mid_year(seen.data) else ""
    return f"The death rates do not bend where these births say that they must. {_ASK}{advice}"


def _size_mismatch(seen: Observations, births: Births, shift: int) -> float:
    """How far births of `shift` years later miss the swings in cohort size; NaN if that cannot be told.

    Above 1 is more than a population's own births would. Only the best run of years counts, since wars,
    migration and rough censuses spoil the others.
    """
    grid, sizes = seen.data.grid, seen.sizes
    by_births = sizes.ratio_from(np.log(births.of(grid.birth_years + shift).sum(axis=1)))
    counted = np.where(sizes.seen, sizes.ratio, np.nan)
    # Steps over two years are the same whether or not a population was averaged from mid-year counts.
    by_births, counted = by_births[1:] + by_births[:-1], counted[1:] + counted[:-1]
    both = np.isfinite(by_births + counted)
    if both.sum() < _FEWEST_YEARS:
        return np.nan

    def runs(values: Floats) -> Floats:
        return sliding_window_view(values[both], min(_RUN_YEARS, int(both.sum())))

    def swing(values: Floats) -> Floats:
        typical: Floats = np.abs(runs(values) - np.median(runs(values), axis=1, keepdims=True)).mean(axis=1)
        return typical

    age_first_seen = np.maximum(grid.age_span.first, grid.year_span.first - grid.cohorts[1:])
    most_missed = runs(np.where(age_first_seen <= _YOUTH, _MOST_MISSED_IN_YOUTH, _MOST_MISSED_LATER))
    allowed = most_missed.mean(axis=1) * np.sqrt(swing(by_births) * swing(counted))
    # A sample of a population, such as a portfolio, differs from it by chance too.
    by_chance = runs(quotient(np.full(len(both), 2.0), sizes.people[1:])).mean(axis=1)
    mismatch = swing(by_births - counted) / np.sqrt(allowed**2 + by_chance + _SMALLEST_GAP**2)
    # Monthly shares, with the same total every year, say nothing of sizes.
    return float(mismatch.min()) if swing(by_births).max() > _SMALLEST_GAP else np.nan


def _slope_of_kinks(seen: Observations, constants: Constants) -> _Slope:
    """Of the raw rates' kinks on those that the births predict, beyond what the cohorts' sizes predict."""
    known, steps = known_birthdays(seen.data, sent=True, read_back=False), real_steps(seen, constants)
    untouched = chance_untouched(seen, steps, known, constants) > 0.5
    by_sizes = kinks_from(seen, prior_birthdays(steps, constants)[0])
    if starts_from_mid_year(seen.data):
        by_sizes = np.zeros_like(by_sizes)
    predicted = (
        kinks_from(seen, np.where(untouched, departures(seen.data, known.birthdays), np.nan)) - by_sizes
    )
    kinks = seen.census_errors.kinks
    noise = kinks.sd**2 + USUAL_KINK**2 + seen.census_errors.disagreement**2
    return _Slope.of(kinks.size - by_sizes, predicted, noise + (_UNPREDICTED * predicted) ** 2)
