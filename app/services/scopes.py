"""The ages, years and cohorts that a warning is about, or that an answer is."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

Numbers = tuple[int, ...]


@dataclass(frozen=True)
class Scope:
    """None stands for any. `years` are calendar years, and `cohorts` years of birth."""

    ages: Numbers | None = None
    years: Numbers | None = None
    cohorts: Numbers | None = None

    @classmethod
    def of(
        cls, ages: ArrayLike | None = None, years: ArrayLike | None = None, cohorts: ArrayLike | None = None
    ) -> "Scope":
        return cls(_numbers(ages), _numbers(years), _numbers(cohorts))

    @property
    def axes(self) -> tuple[Numbers | None, ...]:
        return self.ages, self.years, self.cohorts

    def within(self, other: "Scope") -> "Scope | None":
        """The part of this scope that `other` reaches, if there is any."""
        shared = [
            own if own is None or asked is None else tuple(sorted(set(own) & set(asked)))
            for own, asked in zip(self.axes, other.axes, strict=True)
        ]
        return None if () in shared else Scope(*shared)


def _numbers(given: ArrayLike | None) -> Numbers | None:
    return None if given is None else tuple(np.asarray(given).tolist())
