"""Annuities of one a year in arrears, valued straight on a basis (Cairns, Blake, Dowd and Kessler 2016)."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import DTypeLike

from app.cancellation import stop_if_abandoned
from app.services.actuarial.survival import Closure
from app.services.forecasting.basis import Basis
from app.services.lexis import Floats, quotient
from app.services.pricing.annuities import PaymentTerms, payment_values
from app.services.spans import Span


@dataclass(frozen=True)
class UnitAnnuities:
    """One for each of `ages`, which are exact at the start of the first forecast year."""

    ages: Span
    interest: float

    def years(self, closure: Closure) -> int:
        """Until the youngest's last payment."""
        return closure.end_age - self.ages.first

    def central(self, basis: Basis) -> Floats:
        return self._values(basis, basis.central(self.years(basis.closure)).T[:, :, None])[:, 0]

    def central_on_each(self, bases: Iterable[Basis]) -> Floats:
        """`[age, basis]`."""
        return np.array([self.central(basis) for basis in bases]).T

    def simulated(self, basis: Basis, paths: int, seed: int) -> Floats:
        """`[age, path]`."""
        # Seeded values keep their last digits only while each kind of basis keeps its precision.
        precision = np.float64 if basis.closure.rule == "closed" else np.float32
        return self._values(basis, basis.simulate(paths, np.random.default_rng(seed)), precision)

    def _values(
        self, basis: Basis, coming_rates: Iterable[Floats], precision: DTypeLike = np.float64
    ) -> Floats:
        survival, terms = self._survival(basis, coming_rates), PaymentTerms((self.interest,))
        for year, values in payment_values(survival, terms, self.years(basis.closure), precision):
            if year == 0:
                total = np.zeros(values.shape)
            total[: len(values)] += values
        return total

    def _survival(self, basis: Basis, coming_rates: Iterable[Floats]) -> Iterator[Floats]:
        closure = basis.closure
        for step, m in enumerate(islice(coming_rates, self.years(basis.closure))):
            stop_if_abandoned()
            if step == 0:
                survives = np.empty((self.ages.length, m.shape[1]), m.dtype)
            rows = closure.rows(m)
            reached = range(self.ages.first + step, min(self.ages.last + step + 1, closure.end_age))
            for life, age in enumerate(reached):
                survives[life] = closure.surviving(rows, basis.sex, age)
            yield survives[: len(reached)]


def shifted_by_draws(simulated: Floats, central: Floats, by_draw: Floats) -> Floats:
    """Simulated values `[age, path]`, each moved as one draw of the exposures moves the central value.

    This suits a basis whose errors are the same whatever the exposures.
    """
    draw_of_path = np.arange(simulated.shape[1]) % by_draw.shape[1]
    return simulated * quotient(by_draw, central[:, None])[:, draw_of_path]


def relative_change(before: Floats, after: Floats) -> Floats:
    return quotient(after, before) - 1
