"""Weighs the evidence on birthdays against their prior, and against real cohort effects.

Each year of birth has four unknowns: its mean birthday less a half, the slow level of that (the seasons of
birth), its real excess mortality, and the slow bias of its share of deaths before the birthday (the seasons
of death). Birthdays and the steps of real effects are Student's t, fitted by reweighted least squares.
"""

from dataclasses import dataclass

import numpy as np

from app.services.births import EVEN_VARIANCE
from app.services.correction.inferred.banded import Combinations, Solution, Weighted, solve
from app.services.correction.inferred.evidence import Evidence
from app.services.correction.inferred.settings import Settings
from app.services.correction.inferred.sizes import Steps
from app.services.lexis import Floats, Integers

_BIRTHDAY, _LEVEL, _HEALTH, _BIAS = range(4)
_UNKNOWNS = 4
# More children are born in the first half of the year than in the second, in most countries and times.
USUAL_LEVEL, _LEVEL_SD = -0.008, 0.012
_LEVEL_DRIFT = 0.001
_BIAS_SD = 0.008
_HEALTH_SD = 0.5
_BIRTHDAY_TAILS, _HEALTH_TAILS = 4.0, 3.0
_EXACT = 1e-5
_ROUNDS = 6
# A slow unknown meets its prior once in so many years.
_YEARS_PER_ANCHOR = 50
# The quality of the rates is judged over about so many cohorts, against a prior worth so many.
_QUALITY_YEARS, _QUALITY_PRIOR = 12, 1.0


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

    def weighted(self, solution: Solution | None) -> Weighted:
        weight = np.ones(len(self.rows.columns)) / self.variance
        if solution is not None and self.tails is not None:
            mean, variance = solution.of(self.rows)
            weight *= (self.tails + 1) / (self.tails + weight * ((mean - self.target) ** 2 + variance))
        return self.rows, np.broadcast_to(self.target, weight.shape), weight


def prior_birthdays(steps: Steps, settings: Settings) -> tuple[Floats, Floats]:
    """The mean and the squared scale of each year's birthday about the slow level.

    Rising births tilt a year towards its end: by a twenty-fourth of the two steps, if the rise is steady.
    """
    into, out = steps.into, steps.out
    mean = settings.slope * (into + out) + settings.rebound * (np.abs(out) - np.abs(into))
    unrest = (settings.birthday_unrest * steps.unrest) ** 2 + (settings.birthday_era * steps.era) ** 2
    # The mean of few birthdays strays by chance, unless the sizes are too regular to be counts.
    by_chance = EVEN_VARIANCE * np.minimum(1 / steps.people, steps.era**2)
    return mean, settings.birthday**2 + unrest + by_chance


def weigh(problem: Problem, settings: Settings) -> Posterior:
    years = len(problem.known)
    system = [*_prior(problem, settings), _shares(problem, settings)]
    seen = np.flatnonzero(problem.rates.precision)
    rates, excess = _rate_rows(problem, seen), problem.rates.departure[seen]
    flaws = settings.rate**2 + (settings.rate_unrest * _by_diagonal(problem.steps.unrest)[seen]) ** 2
    nearby = np.exp(-(((seen[:, None] - seen) / _QUALITY_YEARS) ** 2) / 2)
    solution, doubt = None, np.ones(len(seen))
    for _ in range(_ROUNDS):
        weight = 1 / (problem.rates.variance[seen] + doubt * flaws)
        weighted = [equations.weighted(solution) for equations in system]
        solution = solve(_UNKNOWNS * years, [*weighted, (rates, excess, weight)])
        # Censuses differ in quality, so the flaws in the rates are rescaled to the misfit of nearby cohorts.
        mean, variance = solution.of(rates)
        part = doubt * flaws * weight
        misfit = nearby @ (part * weight * (mean - excess) ** 2) + _QUALITY_PRIOR / doubt
        doubt *= misfit / (nearby @ (part * (1 - weight * variance)) + _QUALITY_PRIOR)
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
            _BIRTHDAY_TAILS,
        ),
        _Equations(_rows(every, (0, _LEVEL, 1.0)), USUAL_LEVEL * problem.from_sizes, anchor * _LEVEL_SD**2),
        _Equations(_change(later, _LEVEL), 0.0, _LEVEL_DRIFT**2),
        _Equations(_rows(every, (0, _BIAS, 1.0)), 0.0, anchor * _BIAS_SD**2),
        _Equations(_change(later, _BIAS), 0.0, settings.share_drift**2),
        _Equations(_rows(every, (0, _HEALTH, 1.0)), 0.0, _HEALTH_SD**2),
        _Equations(_change(later, _HEALTH), 0.0, health, _HEALTH_TAILS),
    ]


def _shares(problem: Problem, settings: Settings) -> _Equations:
    seen = np.flatnonzero(problem.shares.precision)
    flaws = settings.share**2 + (settings.share_unrest * problem.steps.unrest[seen + 1]) ** 2
    rows = _rows(seen + 1, (0, _BIRTHDAY, 1.0), (0, _BIAS, 1.0))
    return _Equations(rows, problem.shares.departure[seen], problem.shares.variance[seen] + flaws)


def _rate_rows(problem: Problem, seen: Integers) -> Combinations:
    older = 1 / (1 + np.exp(problem.steps.ratio[seen]))
    return _rows(
        seen + 1,
        (-1, _BIRTHDAY, problem.upper[seen]),
        (0, _BIRTHDAY, -problem.lower[seen]),
        (-1, _HEALTH, older),
        (0, _HEALTH, 1 - older),
    )


def _by_diagonal(by_birth_year: Floats) -> Floats:
    return (by_birth_year[1:] + by_birth_year[:-1]) / 2


def _change(years: Integers, unknown: int) -> Combinations:
    return _rows(years, (0, unknown, 1.0), (-1, unknown, -1.0))


def _rows(years: Integers, *terms: tuple[int, int, Floats | float]) -> Combinations:
    """A row for each year. A term is how many years later, which unknown, and its coefficient."""
    columns = [_UNKNOWNS * (years + later) + unknown for later, unknown, _ in terms]
    coefficients = [np.broadcast_to(coefficient, years.shape) for *_, coefficient in terms]
    return Combinations(np.stack(columns, axis=1), np.stack(coefficients, axis=1))
