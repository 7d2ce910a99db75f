"""Life annuities on a table of q whose rows end at age 120 and whose first column is the valuation year.

A life aged x meets q(x, t), then q(x + 1, t + 1), and so on. Within a year of age the force of mortality
is constant, and so is the forward rate of interest.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from app.services.actuarial.survival import OLDEST_AGE
from app.services.lexis import Floats, Integers

Timing = Literal["arrears", "advance"]


@dataclass(frozen=True)
class PaymentTerms:
    """`spot_rates` are yearly rates for terms of 1, 2, ... years; the last holds for all longer terms."""

    spot_rates: tuple[float, ...]
    timing: Timing = "arrears"
    frequency: int = 1

    def discounted_instalments(self, years: int) -> Floats:
        """`[year, step]`: today's value of what a yearly amount of 1 pays `step / frequency` into a year."""
        terms = np.arange(years + 1)
        rates = np.take(self.spot_rates, terms - 1, mode="clip")
        times = terms[:-1, None] + np.arange(self.frequency + 1) / self.frequency
        values = np.exp(np.interp(times, terms, -terms * np.log1p(rates))) / self.frequency
        values[:, 0 if self.timing == "arrears" else -1] = 0
        return np.asarray(values)


class Annuities:
    """Policies on one table, gathered by age so that their number costs nothing when tables are many."""

    def __init__(self, ages: Integers, start_ages: Integers, amounts: Floats, terms: PaymentTerms) -> None:
        self._youngest = int(ages.min())
        self._amounts, self._frequency = amounts, terms.frequency
        # The calendar years until the youngest has left the table.
        self.years = OLDEST_AGE + 1 - self._youngest
        self._instalments = terms.discounted_instalments(self.years)
        # Each policy's place in a square of ages today by years until the first payment.
        self._cells = (ages - self._youngest) * self.years + start_ages - ages
        starting = np.bincount(self._cells, amounts, minlength=self.years**2)
        self._in_payment = starting.reshape(self.years, self.years).cumsum(axis=1)

    def policy_values(self, q: Floats) -> Floats:
        """Each policy's present value on one table `[age, year]`."""
        by_year = self._yearly_values(q[:, :, None])[:, :, 0]
        from_year = by_year[:, ::-1].cumsum(axis=1)[:, ::-1]
        return np.asarray(self._amounts * from_year.take(self._cells))

    def total_values(self, q: Floats) -> Floats:
        """The present value of them all on each of the tables `[age, year, table]`."""
        return np.tensordot(self._in_payment, self._yearly_values(q), axes=2)

    def _yearly_values(self, q: Floats) -> Floats:
        """`[age today, year, table]`: the value of that year's payments, for a yearly amount of 1."""
        years = np.arange(self.years)
        # Past the last age a life stays on that row, where nobody survives.
        rows = np.minimum(years[:, None] + years, self.years - 1)
        survives = 1 - q[-self.years :][rows, years]
        survives[rows == self.years - 1] = 0
        survives_a_step = survives if self._frequency == 1 else survives ** (1 / self._frequency)
        # Horner's rule for the sum over steps of instalment x survival to that step.
        values = np.zeros_like(survives)
        for instalments in self._instalments.T[::-1]:
            values *= survives_a_step
            values += instalments[:, None]
        values[:, 1:] *= survives[:, :-1].cumprod(axis=1)
        return np.asarray(values)
