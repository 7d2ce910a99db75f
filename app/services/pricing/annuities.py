"""The one formula for a life annuity, and its use for policies on tables of q.

A life aged x meets q(x, t), then q(x + 1, t + 1), and so on. Within a year of age the force of mortality
is constant, and so is the forward rate of interest.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import DTypeLike

from app.services.actuarial.survival import OLDEST_AGE
from app.services.lexis import Floats, Integers

Timing = Literal["arrears", "advance"]


@dataclass(frozen=True)
class PaymentTerms:
    """`spot_rates` are yearly rates for terms of 1, 2, ... years; the last holds for all longer terms."""

    spot_rates: tuple[float, ...]
    timing: Timing = "arrears"
    frequency: int = 1

    def yearly_growth(self, years: int) -> list[float]:
        """One plus the forward rate of each coming year."""
        terms = np.arange(years + 1)
        rates = np.take(self.spot_rates, terms - 1, mode="clip")
        growth: list[float] = np.exp(np.diff(terms * np.log1p(rates))).tolist()
        return growth


def payment_values(
    survival: Iterable[Floats], terms: PaymentTerms, years: int, precision: DTypeLike = np.float64
) -> Iterator[tuple[int, Floats]]:
    """For each payment of a yearly amount of 1: its year, from 0, and its value today `[life, ...]`.

    `survival` gives each year's chance of living through it. The youngest life comes first, and the oldest
    drop out as they leave the table. To save memory its arrays are overwritten, and so is the one yielded.
    """
    for year, (survives, growth) in enumerate(zip(survival, terms.yearly_growth(years), strict=True)):
        if year == 0:
            values = np.full(survives.shape, 1 / terms.frequency, precision)
        values = values[: len(survives)]
        to_next_payment = np.divide(survives, growth, out=survives)
        if terms.frequency > 1:
            to_next_payment **= 1 / terms.frequency
        for _ in range(terms.frequency):
            if terms.timing == "advance":
                yield year, values
            values *= to_next_payment
            if terms.timing == "arrears":
                yield year, values


class Annuities:
    """Policies on tables whose rows end at age 120 and whose first column is the valuation year.

    They are gathered by age, so that their number costs nothing when tables are many.
    """

    def __init__(self, ages: Integers, start_ages: Integers, amounts: Floats, terms: PaymentTerms) -> None:
        self._youngest = int(ages.min())
        self._amounts, self._terms = amounts, terms
        # The calendar years until the youngest has left the table.
        self.years = OLDEST_AGE + 1 - self._youngest
        # Each policy's place in a square of ages today by years until the first payment.
        self._cells = (ages - self._youngest) * self.years + start_ages - ages
        starting = np.bincount(self._cells, amounts, minlength=self.years**2)
        self._in_payment = starting.reshape(self.years, self.years).cumsum(axis=1)

    def policy_values(self, q: Floats) -> Floats:
        """Each policy's present value on one table `[age, year]`."""
        by_year = np.zeros((self.years, self.years))
        for year, values in self._payment_values(q):
            by_year[: len(values), year] += values
        from_year = by_year[:, ::-1].cumsum(axis=1)[:, ::-1]
        return np.asarray(self._amounts * from_year.take(self._cells))

    def total_values(self, q: Floats) -> Floats:
        """The present value of them all on each of the tables `[age, year, table]`."""
        total = np.zeros(q.shape[2])
        for year, values in self._payment_values(q):
            total += self._in_payment[: len(values), year] @ values
        return total

    def _payment_values(self, q: Floats) -> Iterator[tuple[int, Floats]]:
        return payment_values(self._survival(q[-self.years :]), self._terms, self.years)

    def _survival(self, q: Floats) -> Iterator[Floats]:
        for year in range(self.years):
            survives = 1 - q[year:, year]
            survives[-1] = 0
            yield survives
