"""Weighs the evidence on birthdays against their prior, and against real cohort effects.

Each year of birth has four unknowns: its mean birthday less a half, the slow level of that (the seasons of
birth), its real excess mortality, and the slow bias of its share of deaths before the birthday (the seasons
of death). Errors follow Student's t, which is fitted by reweighting a Gaussian system.
"""

from dataclasses import dataclass

import numpy as np

from app.services.correction.inferred.banded import Combinations, Solution, solve
from app.services.correction.inferred.evidence import Evidence
from app.services.correction.inferred.settings import Settings
from app.services.correction.inferred.sizes import Steps
from app.services.lexis import Floats, Integers, quotient

_BIRTHDAY, _LEVEL, _HEALTH, _BIAS = range(4)
_UNKNOWNS = 4
# More children are born in the first half of the year than in the second, in most countries and times.
USUAL_LEVEL, _LEVEL_SD = -0.008, 0.012
_BIAS_SD = 0.008
_HEALTH_SD = 0.5
_EXACT = 1e-5
_YEARS_PER_ANCHOR = 50


@dataclass(frozen=True, eq=False)
class Problem:
    """`known` (NaN where not) and `steps` go by `grid.birth_years`, the rest by `grid.cohorts`.

    A diagonal's indicator is 1 + upper * (b of the year before - 1/2) - lower * (b of its year - 1/2).
    Without `from_sizes` the steps in size say how far birthdays may stray, but not which way.
    """

    steps: Steps
    known: Floats
    upper: Floats
    lower: Floats
    rates: Evidence
    shares: Evidence
    from_sizes: bool = True


@dataclass(frozen=True, eq=False)
class Posterior:
    solution: Solution
    years: int

    def birthdays(self) -> tuple[Floats, Floats]:
        """The mean and the variance of each year's b - 1/2."""
        return self.solution.of(_rows(np.arange(self.years), (0, _BIRTHDAY, 1.0)))

    def indicator_variance(self, upper: Floats, lower: Floats) -> Floats:
        rows = _rows(np.arange(1, self.years), (-1, _BIRTHDAY, upper), (0, _BIRTHDAY, -lower))
        return self.solution.of(rows)[1]


@dataclass(frozen=True, eq=False)
class _Equations:
    """`rows` = `target` + an error of this variance: Gaussian, or a t with `tails` degrees of freedom."""

    rows: Combinations
    target: Floats | float
    variance: Floats | float
    tails: float | None = None

    def weighted(self, solution: Solution | None) -> tuple[Combinations, Floats, Floats]:
        weight = np.ones(len(self.rows.columns)) / self.variance
        if solution is not None and self.tails is not None:
            mean, variance = solution.of(self.rows)
            weight *= (self.tails + 1) / (self.tails + weight * ((mean - self.target) ** 2 + variance))
        return self.rows, np.broadcast_to(self.target, weight.shape), weight


def prior_birthdays(steps: Steps, settings: Settings) -> tuple[Floats, Floats]:
    """The mean and the squared scale of each year's birthday about the slow level.

    Births that jump within a year leave a step on each side of it, and tilt it by a quarter of their
    harmonic mean. A steady rise tilts it less, and a rebound comes in a burst at its start.
    """
    into, out = steps.into, steps.out
    both = np.sign(into) * np.sqrt(np.maximum(into * out, 0.0))
    mean = settings.ramp * both + settings.slope * (into + out) + settings.rebound * (abs(out) - abs(into))
    return mean, settings.birthday**2 + (settings.birthday_unrest * steps.unrest) ** 2


def weigh(problem: Problem, settings: Settings) -> Posterior:
    years = len(problem.known)
    system = _prior(problem, settings) + _evidence(problem, settings)
    solution = None
    for _ in range(settings.rounds):
        solution = solve(_UNKNOWNS * years, [equations.weighted(solution) for equations in system])
    assert solution is not None
    return Posterior(solution, years)


def _prior(problem: Problem, settings: Settings) -> list[_Equations]:
    every = np.arange(len(problem.known))
    later, known = every[1:], np.flatnonzero(np.isfinite(problem.known))
    mean, variance = prior_birthdays(problem.steps, settings)
    anchor = min(len(every), _YEARS_PER_ANCHOR)
    health = settings.health**2 + (settings.health_unrest * _by_diagonal(problem.steps.unrest)) ** 2
    return [
        _Equations(_rows(known, (0, _BIRTHDAY, 1.0)), problem.known[known], _EXACT**2),
        _Equations(
            _rows(every, (0, _BIRTHDAY, 1.0), (0, _LEVEL, -1.0)),
            mean * problem.from_sizes,
            variance,
            settings.birthday_tails,
        ),
        _Equations(_rows(every, (0, _LEVEL, 1.0)), USUAL_LEVEL * problem.from_sizes, anchor * _LEVEL_SD**2),
        _Equations(_change(later, _LEVEL), 0.0, settings.level_drift**2),
        _Equations(_rows(every, (0, _BIAS, 1.0)), 0.0, anchor * _BIAS_SD**2),
        _Equations(_change(later, _BIAS), 0.0, settings.share_drift**2),
        _Equations(_rows(every, (0, _HEALTH, 1.0)), 0.0, _HEALTH_SD**2),
        _Equations(_change(later, _HEALTH), 0.0, health, settings.health_tails),
    ]


def _evidence(problem: Problem, settings: Settings) -> list[_Equations]:
    shares, rates, unrest = problem.shares, problem.rates, problem.steps.unrest
    share_variance = shares.variance + settings.share**2 + (settings.share_unrest * unrest[1:]) ** 2
    rate_variance = rates.variance + settings.rate**2 + (settings.rate_unrest * _by_diagonal(unrest)) ** 2
    split, seen = np.flatnonzero(np.isfinite(share_variance)), np.flatnonzero(np.isfinite(rate_variance))
    upper, lower = problem.upper[seen], problem.lower[seen]
    older = np.nan_to_num(quotient(np.ones(1), 1 + np.exp(problem.steps.ratio[seen])))
    return [
        _Equations(
            _rows(split + 1, (0, _BIRTHDAY, 1.0), (0, _BIAS, 1.0)),
            shares.departure[split],
            share_variance[split],
            settings.share_tails,
        ),
        _Equations(
            _rows(
                seen + 1,
                (-1, _BIRTHDAY, upper),
                (0, _BIRTHDAY, -lower),
                (-1, _HEALTH, older),
                (0, _HEALTH, 1 - older),
            ),
            rates.departure[seen],
            rate_variance[seen],
            settings.rate_tails,
        ),
    ]


def _by_diagonal(by_birth_year: Floats) -> Floats:
    return (by_birth_year[1:] + by_birth_year[:-1]) / 2


def _change(years: Integers, unknown: int) -> Combinations:
    return _rows(years, (0, unknown, 1.0), (-1, unknown, -1.0))


def _rows(years: Integers, *terms: tuple[int, int, Floats | float]) -> Combinations:
    """A row for each year. A term is how many years later, which unknown, and its coefficient."""
    columns = [_UNKNOWNS * (years + later) + unknown for later, unknown, _ in terms]
    coefficients = [np.broadcast_to(coefficient, years.shape) for *_, coefficient in terms]
    return Combinations(np.stack(columns, axis=1), np.stack(coefficients, axis=1))
