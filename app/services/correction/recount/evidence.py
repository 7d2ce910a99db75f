"""Whether the deaths contradict the count of the old, by more than chance and migration can explain."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.services.correction.recount.accounts import Accounts
from app.services.correction.recount.nearby import bell_sums
from app.services.lexis import Floats, Mask, known_median, quotient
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

    def explained_by(self, leak: Floats) -> float:
        """The part of what is `shown` at old ages that some positive multiple of this leak would make."""
        old = self.judged & (self.accounts.grid.ages <= OLD_AGES.last)[:, None]
        sd = np.sqrt(self._variance[old])
        seen, made = self.shown[old] / sd, -self.accounts.from_here_on(leak)[old] / sd
        return max(float(seen @ made), 0.0) ** 2 / float((seen @ seen) * (made @ made) + 1e-12)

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
    """A year's migration is the median leak of its younger ages. A moved border counts as migration too."""
    rows = (accounts.grid.ages >= YOUNGER_AGES.first) & (accounts.grid.ages <= YOUNGER_AGES.last)
    if not rows.any():
        return Evidence(accounts, np.zeros(accounts.grid.year_span.length))
    return Evidence(accounts, known_median(quotient(accounts.leak[rows], accounts.count[rows]), axis=0))
