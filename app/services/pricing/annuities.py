"""The one formula for a life annuity, and its use for policies on tables of q.

A life aged x meets q(x, t), then q(x + 1, t + 1), and so on. Within a year of age the force of mortality
is constant, and so is the forward rate of interest.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import DTypeLike

from app.cancellation import stop_if_abandoned
from app.services.actuarial.survival import OLDEST_AGE
from app.services.lexis import Floats, Integers

Timing = Literal["arrears", "advance"]

# With more mortality factors than this, totals on many tables are interpolated between so many.
_MOST_FACTORS = 10
_CELLS_AT_A_TIME = 1 << 19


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

    def payment_times(self, years: int) -> Floats:
        """In years from today, `[year, payment]`."""
        first = int(self.timing == "arrears")
        return (np.arange(first, first + years * self.frequency) / self.frequency).reshape(years, -1)

    def accumulation(self, years: int) -> Floats:
        """What 1 today has grown to at each payment, `[year, payment]`."""
        log_growth = np.cumsum([0, *np.log(self.yearly_growth(years))])
        return np.asarray(np.exp(np.interp(self.payment_times(years), np.arange(years + 1), log_growth)))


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


@dataclass(frozen=True, eq=False, repr=False)
class Values:
    """Present values by policy and by coming year, and each year's expected payments before discounting."""

    by_policy: Floats
    by_year: Floats
    payments: Floats


class Annuities:
    """Policies on tables whose rows end at age 120 and whose first column is the valuation year.

    A policy's factor multiplies each of its q, up to 1. Like policies are gathered, so that their number
    costs nothing.
    """

    def __init__(
        self,
        ages: Integers,
        start_ages: Integers,
        amounts: Floats,
        terms: PaymentTerms,
        factors: Floats | float = 1.0,
    ) -> None:
        self.youngest = youngest = int(ages.min())
        self._amounts, self.terms, self._factors = amounts, terms, np.broadcast_to(factors, len(ages))
        # The calendar years until the youngest has left the table.
        self.years = OLDEST_AGE + 1 - youngest
        # Each policy's place in a square of ages today by years until the first payment.
        self._cells = (ages - youngest) * self.years + start_ages - ages

    def policy_values(self, q: Floats) -> Floats:
        return self.values(q).by_policy

    def values(self, q: Floats) -> Values:
        """On one table `[age, year]`."""
        cells, factors, kind_of_policy = self._kinds
        rows, waits = np.divmod(cells, self.years)
        amounts = np.bincount(kind_of_policy, self._amounts)
        by_kind, present = np.zeros(len(cells)), np.zeros((self.years, self.terms.frequency))
        batch = _CELLS_AT_A_TIME // present.size
        for kinds in (slice(start, start + batch) for start in range(0, len(cells), batch)):
            stop_if_abandoned()
            paid = self._each_payment(q[-self.years :], rows[kinds], waits[kinds], factors[kinds])
            by_kind[kinds] = paid.sum(axis=(0, 1))
            present += paid @ amounts[kinds]
        expected = present * self.terms.accumulation(self.years)
        return Values(self._amounts * by_kind.take(kind_of_policy), present.sum(axis=1), expected.sum(axis=1))

    def total_values(self, q: Floats) -> Floats:
        """The present value of them all on each of the tables `[age, year, table]`."""
        total = np.zeros(q.shape[2])
        for factor, in_payment in self._in_payment:
            for year, values in payment_values(
                self._survival(q[-self.years :], factor), self.terms, self.years
            ):
                total += in_payment[: len(values), year] @ values
        return total

    @cached_property
    def _kinds(self) -> tuple[Integers, Floats, Integers]:
        """The different pairs of a cell and a factor, and which of them each policy has."""
        if self._factors.min() == self._factors.max():
            is_held = np.bincount(self._cells) > 0
            cells = np.flatnonzero(is_held)
            return cells, np.full(len(cells), self._factors[0]), (np.cumsum(is_held) - 1).take(self._cells)
        factors, which = np.unique(self._factors, return_inverse=True)
        pairs, kind_of_policy = np.unique(self._cells * len(factors) + which, return_inverse=True)
        return pairs // len(factors), factors[pairs % len(factors)], kind_of_policy

    @cached_property
    def _in_payment(self) -> list[tuple[float, Floats]]:
        """Some factors, each with the amounts that are paid to survivors, `[age today, year]`."""
        squares = []
        for factor, shares in _shared_among_few(self._factors):
            starting = np.bincount(self._cells, self._amounts * shares, minlength=self.years**2)
            squares.append((factor, starting.reshape(self.years, self.years).cumsum(axis=1)))
        return squares

    def _each_payment(self, q: Floats, rows: Integers, waits: Integers, factors: Floats) -> Floats:
        """Present values `[year, payment, life]` of 1 a year. `rows` are the lives' rows of `q` today."""
        years, last_row = np.arange(self.years)[:, None], self.years - 1
        reached = np.minimum(rows + years, last_row)
        survival = np.where(reached < last_row, np.maximum(1 - factors * q[reached, years], 0), 0)
        paid = np.empty((self.years * self.terms.frequency, len(rows)))
        for payment, (_, values) in enumerate(payment_values(survival, self.terms, self.years)):
            paid[payment] = values
        return np.where((waits <= years)[:, None], paid.reshape(self.years, -1, len(rows)), 0)

    def _survival(self, q: Floats, factor: float) -> Iterator[Floats]:
        for year in range(self.years):
            survives = np.maximum(1 - factor * q[year:, year], 0)
            survives[-1] = 0
            yield survives


def _shared_among_few(factors: Floats) -> Iterator[tuple[float, Floats]]:
    """A few factors, each with the share of every policy that is valued at it.

    A value is smooth in the log of its factor, so Lagrange's weights on Chebyshev's points stand for many.
    """
    different = np.unique(factors)
    if len(different) <= _MOST_FACTORS:
        yield from ((factor, (factors == factor).astype(float)) for factor in different.tolist())
        return
    logs = np.log(factors)
    points = np.polynomial.chebyshev.chebpts2(_MOST_FACTORS)
    nodes = np.unique(np.interp(points, (-1, 1), (logs.min(), logs.max())))
    for node in nodes:
        shares = np.ones(len(factors))
        for other in nodes[nodes != node]:
            shares *= (logs - other) / (node - other)
        yield float(np.exp(node)), shares
