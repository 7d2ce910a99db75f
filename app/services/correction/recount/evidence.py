"""Whether the deaths contradict the count of the old, by more than chance and migration can explain."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.services.correction.recount.accounts import Accounts
from app.services.correction.recount.nearby import bell_sums
from app.services.lexis import Floats, Mask, quotient
from app.services.spans import Span

# Few people move at these ages, and errors in the count are a large part of it.
OLD_AGES = Span(80, 99)
# Here a leak is mostly migration, which shows how much of it the old may have.
YOUNGER_AGES = Span(65, 79)
# The old are taken to migrate in the same direction as the younger, and at most this many times as much.
_MOST_MIGRATION = 1.5
# The yearly share that migrates, or whose deaths go unregistered, even where nothing shows it.
_UNSEEN_MIGRATION = 0.001
# Fewer people than this are too few for a normal error.
_FEWEST_PEOPLE = 10
# An era holds some thirty cohorts, so a sound count's mean squared score is 1, with a standard deviation of
# about 0.3. That of a wrong count is several times this bar.
_ERA_YEARS, _CONTRADICTED = 5, 3.0
_FEWEST_CELLS_IN_ERA = 30
# An error shows only as its cohort dies out, so evidence speaks for the years around it too.
_YEARS_IT_SPEAKS_FOR = 15


@dataclass(frozen=True, eq=False)
class Evidence:
    """`migration` is the yearly share of the count that is taken to migrate, by year."""

    accounts: Accounts
    migration: Floats

    @cached_property
    def shown(self) -> Floats:
        """By how many each count exceeds its diagonal's later deaths and its last count."""
        return -self.accounts.from_here_on(self.accounts.leak)

    @cached_property
    def migrated(self) -> Floats:
        """The part of `shown` that migration would make."""
        return -self.accounts.from_here_on(self.migration * self.accounts.count)

    @cached_property
    def judged(self) -> Mask:
        """The cells whose count can be held against their deaths."""
        old = self.accounts.grid.ages[:, None] >= OLD_AGES.first
        judged: Mask = old & (self.accounts.count >= _FEWEST_PEOPLE) & (self._years_to_live > 0)
        return judged

    def squared_scores(self, excess: Floats) -> Floats:
        """How far so many people too many are from what a sound count shows; 0 where it is not `judged`."""
        most = _MOST_MIGRATION * self.migrated
        unexplained = excess - np.clip(excess, np.minimum(most, 0.0), np.maximum(most, 0.0))
        return np.where(self.judged, unexplained**2 / self._variance, 0.0)

    @cached_property
    def contradicted(self) -> Mask:
        """By year."""
        rows = self.accounts.grid.ages <= OLD_AGES.last
        years = self.accounts.grid.years
        scores, cells = (
            bell_sums(np.nansum(values[rows], axis=0), _ERA_YEARS)
            for values in (self.squared_scores(self.shown), self.judged * 1.0)
        )
        wrong = years[scores > _CONTRADICTED * np.maximum(cells, _FEWEST_CELLS_IN_ERA)]
        found: Mask = (np.abs(years[:, None] - wrong) <= _YEARS_IT_SPEAKS_FOR).any(axis=1)
        return found

    @cached_property
    def _years_to_live(self) -> Floats:
        return self.accounts.from_here_on(self.accounts.count)

    @cached_property
    def _variance(self) -> Floats:
        by_chance = self.accounts.from_here_on(self.accounts.noise)
        rounding = 0.25
        return (
            by_chance + (self.migrated / 2) ** 2 + (_UNSEEN_MIGRATION * self._years_to_live) ** 2 + rounding
        )


def evidence_of(accounts: Accounts) -> Evidence:
    """With each year's migration read from the younger ages. A moved border counts as migration too."""
    return Evidence(accounts, _leak_by_year(accounts, YOUNGER_AGES))


def with_steady_migration(accounts: Accounts) -> Evidence:
    """As if the usual leak of the old were all migration, as it is where a region draws the retired.

    Miscounted people are a growing share of a dying cohort, so no one rate explains them at every age.
    """
    usual = np.median(_leak_by_year(accounts, Span(OLD_AGES.first, 89))[:-1])
    return Evidence(accounts, np.full(accounts.grid.year_span.length, usual))


def _leak_by_year(accounts: Accounts, ages: Span) -> Floats:
    """The median over the ages, as a share of the count; 0 where there is none."""
    rows = (accounts.grid.ages >= ages.first) & (accounts.grid.ages <= ages.last)
    if not rows.any():
        return np.zeros(accounts.grid.year_span.length)
    ordered = np.sort(quotient(accounts.leak[rows], accounts.count[rows]), axis=0)
    known, year = np.isfinite(ordered).sum(axis=0), np.arange(ordered.shape[1])
    median: Floats = (ordered[(known - 1) // 2, year] + ordered[known // 2, year]) / 2
    return np.nan_to_num(median)
