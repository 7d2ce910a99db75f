"""What an error in a table does to the price of an annuity, and which errors are too large to price on."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from app.services.actuarial.survival import Closure, closed_probabilities
from app.services.correction.checks.uneven import kinked_positions
from app.services.correction.stripes import AGES, bends, kinks_of
from app.services.correction.table import CorrectedTable
from app.services.lexis import Floats, Grid, age_of, quotient
from app.services.pricing.annuities import Annuities, PaymentTerms
from app.services.spans import Span

PRICED_AGES = Span(55, 99)
INTEREST = 0.02
# An error is large if it moves an annuity by this much: at age 85, death rates about 1.5% out. An uneven
# cohort needs twice that, since it may be a real effect, and its neighbours offset it in a book.
_LARGE = {"count": 0.01, "doubted_count": 0.01, "seam": 0.01, "cohort": 0.02}

_RECENT_YEARS = 5
# An annuity above this age rests mostly on extrapolated rates, which magnify an error in the count.
_OLDEST_FOR_COUNT = 95
# A cohort's present error is its kink in this many years. One that the checks have named needs only this
# many standard errors there.
_KINK_YEARS, _CONFIRMED = 10, 2.0


@dataclass(frozen=True)
class LargeError:
    """`price_error` is how far an annuity at `age` is out: 0.02 is 2% too dear.

    The `kind` is an uneven `cohort`, a `seam` in one, a `count` that auto would recount, or a
    `doubted_count` that it would not. For the last, `price_error` is only an upper limit.
    """

    kind: Literal["cohort", "seam", "count", "doubted_count"]
    age: int
    price_error: float
    cohort: int | None = None


@dataclass(frozen=True, eq=False)
class RecentAnnuities:
    """Annuities at the priced ages on the pooled rates of a period table's last years, with no forecast."""

    table: CorrectedTable
    columns: slice
    ages: Span

    @classmethod
    def of(cls, table: CorrectedTable) -> "RecentAnnuities | None":
        """None if the table has no rates at those ages."""
        grid = table.grid
        ages = grid.age_span.overlap(PRICED_AGES)
        if ages is None or grid.shape != "period":
            return None
        counted = np.isfinite(table.deaths * table.exposure)[grid.age_span.slice_of(ages)]
        whole_years = np.flatnonzero(counted.sum(axis=0) == counted.sum(axis=0).max())
        last = int(whole_years[-1])
        ages_counted = ages.values()[counted[:, last]]
        if not len(ages_counted):
            return None
        ages = Span(int(ages_counted[0]), int(ages_counted[-1]))
        return cls(table, slice(max(last + 1 - _RECENT_YEARS, 0), last + 1), ages)

    @property
    def years(self) -> Span:
        years = self.table.grid.years[self.columns]
        return Span(int(years[0]), int(years[-1]))

    def values(self, exposure: Floats) -> Floats:
        """By age, of 1 a year in arrears, were these the table's exposures."""
        grid = self.table.grid
        cells = grid.age_span.slice_of(self.ages), self.columns
        deaths, lived = self.table.deaths[cells], exposure[cells]
        known = np.isfinite(deaths * lived)
        rates = quotient(deaths.sum(axis=1, where=known), lived.sum(axis=1, where=known))
        # An age that nobody reached closes the table.
        rates = np.nan_to_num(rates, nan=2.0)
        open_age = grid.open_age if grid.open_age == self.ages.last else None
        rates = Closure.of(Grid(self.ages, self.years, open_age)).to_oldest_age(rates[:, None])
        q = closed_probabilities(rates, self.ages.first, self.table.sex)
        ages = self.ages.values()
        annuities = Annuities(ages, ages, np.ones(len(ages)), PaymentTerms((INTEREST,)))
        return annuities.policy_values(np.repeat(q, annuities.years, axis=1))

    def errors(self, true_exposure: Floats) -> Floats:
        """By age, how much too dear the table's annuities are, were those the true exposures."""
        return np.nan_to_num(quotient(self.values(self.table.exposure), self.values(true_exposure)) - 1)


def large_errors(table: CorrectedTable, by_auto: CorrectedTable) -> list[LargeError]:
    """Largest first. `by_auto` is auto's default table, which shows what the count should be."""
    annuities = RecentAnnuities.of(table)
    if annuities is None:
        return []
    found = [*_in_cohorts(table, annuities), *_in_the_count(table, by_auto, annuities)]
    large = [one for one in found if abs(one.price_error) >= _LARGE[one.kind]]
    return sorted(large, key=lambda one: -abs(one.price_error))


def _in_cohorts(table: CorrectedTable, annuities: RecentAnnuities) -> list[LargeError]:
    """Only the last years count, since an old seam is often where an error ended."""
    grid, last_year = table.grid, annuities.years.last
    named = {one.cohort: one for one in (table.checks.remaining if table.checks else ())}
    bend, weight = bends(grid, table.deaths, table.exposure, Span(AGES.first, PRICED_AGES.last))
    weight = weight * ((grid.years > last_year - _KINK_YEARS) & (grid.years <= last_year))
    seams = {one.cohort: one.age for one in named.values() if one.age is not None}
    for cohort, seam_age in seams.items():
        weight[(grid.cell_cohorts == cohort) & (grid.ages[:, None] < seam_age)] = 0
    kinks = kinks_of(grid, bend, weight)
    uneven = np.isin(grid.cohorts, list(named)) & (np.abs(kinks.size) > _CONFIRMED * kinks.sd)
    uneven[list(kinked_positions(kinks))] = True
    found = []
    for cohort, size in zip(grid.cohorts[uneven].tolist(), kinks.size[uneven], strict=True):
        if annuities.ages.first <= (age := age_of(cohort, last_year)) <= annuities.ages.last:
            # The cohort is taken to stay as far out for the rest of its life.
            error = annuities.errors(table.exposure * np.exp(size))[age - annuities.ages.first]
            found.append(LargeError("seam" if cohort in seams else "cohort", age, float(error), cohort))
    return found


def _in_the_count(
    table: CorrectedTable, by_auto: CorrectedTable, annuities: RecentAnnuities
) -> list[LargeError]:
    doubt = by_auto.details.get("recount")
    if doubt is None or table.is_recounted:
        return []
    true_exposure = by_auto.exposure
    if not doubt["applied"]:
        doubted = np.isin(table.grid.ages, Span(*doubt["ages"]).values())
        true_exposure = table.exposure * (1 + doubt["largest"] * doubted[:, None])
    errors = annuities.errors(true_exposure)[: max(_OLDEST_FOR_COUNT + 1 - annuities.ages.first, 1)]
    worst = int(np.abs(errors).argmax())
    age = annuities.ages.first + worst
    return [LargeError("count" if doubt["applied"] else "doubted_count", age, float(errors[worst]))]
