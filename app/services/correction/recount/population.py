"""Recounts one sex's population where its deaths contradict it, and puts the result into an estimate."""

from dataclasses import dataclass, replace

import numpy as np

from app.services.correction.exposures import next_year
from app.services.correction.method import Estimate, Triangles
from app.services.correction.recount import doubts, seams
from app.services.correction.recount.accounts import Accounts, accounts_from, under_even_birthdays
from app.services.correction.recount.evidence import YOUNGER_AGES, evidence_of
from app.services.correction.recount.old_ages import excess_at_old_ages
from app.services.lexis import Dataset, Floats, Grid, Mask, Sex, quotient

_AGES_LIKE_THE_OPEN_GROUP = 3


@dataclass(frozen=True, eq=False)
class Recount:
    """`factor` multiplies the period exposure. With a `doubt` it is reported, but not applied."""

    factor: Floats
    at_old_ages: bool = False
    doubt: doubts.Doubt | None = None


def recount(data: Dataset, sex: Sex, estimate: Estimate) -> Recount | None:
    """None if the deaths bear the count out. `estimate` has been corrected for birthdays."""
    grid, counts = data.grid, data.series[sex]
    accounts = accounts_from(seams.FIRST_AGE, grid, counts, estimate.exposure, estimate.birthdays)
    old = None if accounts is None else _of_old_ages(data, sex, estimate, accounts)
    if old is not None and old.doubt:
        return old
    if old is not None:
        # Triangles give the leaks of the count as it came, so they cannot judge one that has been recounted.
        accounts = accounts_from(seams.FIRST_AGE, grid, counts, estimate.exposure * old.factor, None)
    if accounts is None or not (excess := seams.excess_at_seams(accounts)).any():
        return old
    factor = _factor(grid, accounts, excess)
    return Recount(factor) if old is None else replace(old, factor=old.factor * factor)


def recount_of_old_ages(data: Dataset, sex: Sex, estimate: Estimate) -> Recount | None:
    """As `recount`, with no search for seams."""
    accounts = accounts_from(
        doubts.FIRST_AGE, data.grid, data.series[sex], estimate.exposure, estimate.birthdays
    )
    return None if accounts is None else _of_old_ages(data, sex, estimate, accounts)


def _of_old_ages(data: Dataset, sex: Sex, estimate: Estimate, of_adults: Accounts) -> Recount | None:
    grid, accounts = data.grid, of_adults.from_age(YOUNGER_AGES.first)
    if accounts is None or not (years := _contradicted_years(accounts)).any():
        return None
    # A count whose accounts balance as it came was rebuilt from the deaths already, as HMD's are.
    as_it_came = under_even_birthdays(accounts, data, sex)
    if not (years := years & _contradicted_years(as_it_came)).any():
        return None
    factor = _factor(grid, accounts, excess_at_old_ages(evidence_of(accounts), years))
    if np.isfinite(accounts.leak[-1]).any():
        # The open group holds the same cohorts a little later, and at least their share of errors.
        oldest = slice(-_AGES_LIKE_THE_OPEN_GROUP - 1, -1)
        people = np.nan_to_num(estimate.exposure[oldest])
        factor[-1] = quotient((people * factor[oldest]).sum(axis=0), people.sum(axis=0), 1.0)
    wider = of_adults.from_age(doubts.FIRST_AGE)
    return Recount(factor, at_old_ages=True, doubt=doubts.doubt_of(wider or accounts))


def _contradicted_years(accounts: Accounts) -> Mask:
    """The last year's deaths may be incomplete, so they prove nothing."""
    leak = accounts.leak.copy()
    leak[:, -2] = np.nan
    return evidence_of(replace(accounts, leak=leak)).contradicted


def _factor(grid: Grid, accounts: Accounts, excess: Floats) -> Floats:
    factor = np.ones(grid.size)
    factor[grid.age_span.slice_of(accounts.grid.age_span)] -= quotient(excess, accounts.count, 0.0)
    return factor


def with_recount(estimate: Estimate, factor: Floats) -> Estimate:
    counted = estimate.triangles
    return replace(
        estimate,
        exposure=estimate.exposure * factor,
        recount=factor,
        triangles=counted and _recounted_triangles(counted, factor),
        triangles_as_counted=counted,
    )


def _recounted_triangles(counted: Triangles, factor: Floats) -> Triangles:
    """A square's change goes to whichever of its two years of birth also changes its other square."""
    lower, upper = counted.exposure_lower, counted.exposure_upper
    change = np.abs(factor - 1)
    younger, older = (
        np.pad(change, ((1, 1), (0, 0)), mode="edge")[rows] for rows in (slice(-2), slice(2, None))
    )
    to_lower, to_upper = lower * (younger + change / 10), upper * (older + change / 10)
    per_share = quotient((factor - 1) * (lower + upper), to_lower + to_upper, 0.0)
    # Neither triangle can lose more people than it has.
    gained = np.clip(per_share * to_lower, -np.maximum(lower, 0.0), None)
    gained = np.minimum(gained, (factor - 1) * (lower + upper) + np.maximum(upper, 0.0))
    new_lower, new_upper = lower + gained, factor * (lower + upper) - lower - gained
    both = quotient(new_lower + next_year(new_upper), lower + next_year(upper), 1.0)
    return replace(
        counted,
        exposure_lower=new_lower,
        exposure_upper=new_upper,
        exposure_cohort=lambda: counted.exposure_cohort() * both,
    )
