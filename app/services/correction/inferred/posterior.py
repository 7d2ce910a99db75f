"""Weighs the evidence on birthdays against their prior, and against real cohort effects.

Each year of birth has four unknowns: its mean birthday less a half, the slow level of that (the seasons of
birth), its real excess mortality, and the slow bias of its share of deaths before the birthday (the seasons
of death). Birthdays and the steps of real effects are Student's t, fitted by reweighted least squares.
"""

from dataclasses import dataclass

import numpy as np

from app.services.births import EVEN_VARIANCE
from app.services.correction.inferred.banded import Combinations, Solution, Weighted, normal_equations, solve
from app.services.correction.inferred.constants import Constants
from app.services.correction.inferred.evidence import Evidence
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
_ROUNDS = 4
# A claim that may be wrong starts this many times less sure, or its error would pass for noise in the rates.
_FIRST_ROUND_WIDENING = 4
# A slow unknown meets its prior once in so many years.
_YEARS_PER_ANCHOR = 50
# The quality of the rates is judged over about so many cohorts, against a prior that counts as so many.
_QUALITY_YEARS, _QUALITY_PRIOR = 12, 1.0


@dataclass(frozen=True, eq=False)
class Claims:
    """By `grid.birth_years`: what is said of b - 1/2 apart from the deaths, or NaN, and its likely error.

    Without `tails` a claim is a fact, from which the slow level is learnt. With them its error is
    Student's t, it takes the place of the prior, and the deaths can overrule it.
    """

    value: Floats
    sd: Floats
    tails: float | None = None


@dataclass(frozen=True, eq=False)
class Clues:
    """`steps` go by `grid.birth_years`, and the rest by `grid.cohorts`.

    A diagonal's indicator is 1 + upper * (b of the year before - 1/2) - lower * (b of its year - 1/2).
    `size_ratio` is its lower cohort's log size less its upper's. Without `from_sizes` the steps in size say
    how far birthdays may stray, but not which way.
    """

    steps: Steps
    size_ratio: Floats
    upper: Floats
    lower: Floats
    rates: Evidence
    shares: Evidence
    from_sizes: bool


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
    first_round_widening: float = 1.0

    def weighted(self, solution: Solution | None) -> Weighted:
        ones = np.ones(len(self.rows.columns))
        weight = ones / self.variance
        if solution is None:
            weight /= self.first_round_widening**2
        elif self.tails is not None:
            mean, variance = solution.of(self.rows)
            weight *= (self.tails + 1) / (self.tails + weight * ((mean - self.target) ** 2 + variance))
        return self.rows, ones * self.target, weight


def prior_birthdays(steps: Steps, constants: Constants) -> tuple[Floats, Floats]:
    """The mean and the squared scale of each year's birthday about the slow level.

    Rising births tilt a year towards its end: by a twenty-fourth of the two steps, if the rise is steady.
    """
    into, out = steps.into, steps.out
    mean = constants.slope * (into + out) + constants.rebound * (np.abs(out) - np.abs(into))
    by_steps = (constants.birthday_per_step * steps.real) ** 2 + (constants.birthday_per_era * steps.era) ** 2
    # The mean of few birthdays strays by chance, unless the sizes are too regular to be counts.
    by_chance = EVEN_VARIANCE * np.minimum(1 / steps.people, steps.era**2)
    return mean, constants.birthday**2 + by_steps + by_chance


def weigh(clues: Clues, claims: Claims, constants: Constants) -> Posterior:
    years = len(claims.value)
    system = [*_prior(clues, claims, constants), _shares(clues, constants)]
    fixed = normal_equations(_UNKNOWNS * years, [one.weighted(None) for one in system if one.tails is None])
    rates, solution = _Rates(clues, constants), None
    for _ in range(_ROUNDS):
        if solution is not None:
            rates.rescale_errors(solution)
        heavy_tailed = [one.weighted(solution) for one in system if one.tails is not None]
        solution = solve(fixed, [*heavy_tailed, rates.weighted()])
    assert solution is not None
    return Posterior(solution, years)


class _Rates:
    """The equations of the diagonals' rates, whose errors beyond chance are learnt from how well they fit."""

    def __init__(self, clues: Clues, constants: Constants) -> None:
        seen = np.flatnonzero(clues.rates.precision)
        older = 1 / (1 + np.exp(clues.size_ratio[seen]))
        self._rows = _rows(
            seen + 1,
            (-1, _BIRTHDAY, clues.upper[seen]),
            (0, _BIRTHDAY, -clues.lower[seen]),
            (-1, _HEALTH, older),
            (0, _HEALTH, 1 - older),
        )
        self._excess = clues.rates.departure[seen] / constants.response
        self._measured = clues.rates.variance[seen]
        typical_step = _by_diagonal(clues.steps.typical)[seen]
        self._assumed = constants.rate**2 + (constants.rate_per_step * typical_step) ** 2
        self._scale = np.ones(len(seen))
        self._nearby = np.exp(-np.minimum(((seen[:, None] - seen) / _QUALITY_YEARS) ** 2 / 2, 50))

    def weighted(self) -> Weighted:
        return self._rows, self._excess, 1 / (self._measured + self._scale * self._assumed)

    def rescale_errors(self, solution: Solution) -> None:
        """Censuses differ in quality, so the assumed errors are scaled to the misfit of nearby cohorts."""
        weight = self.weighted()[2]
        mean, variance = solution.of(self._rows)
        assumed_part = self._scale * self._assumed * weight
        misfit = self._nearby @ (assumed_part * weight * (mean - self._excess) ** 2)
        expected = self._nearby @ (assumed_part * np.maximum(1 - weight * variance, 0.0))
        self._scale = (self._scale * misfit + _QUALITY_PRIOR) / (expected + _QUALITY_PRIOR)


def _prior(clues: Clues, claims: Claims, constants: Constants) -> list[_Equations]:
    every = np.arange(len(claims.value))
    later = every[1:]
    by_sizes = every if claims.tails is None else every[np.isnan(claims.value)]
    mean, variance = prior_birthdays(clues.steps, constants)
    level = USUAL_LEVEL
    if not clues.from_sizes:
        mean, level = np.zeros_like(mean), 0.0
    anchor = min(len(every), _YEARS_PER_ANCHOR)
    health = constants.health**2 + (constants.health_per_step * _by_diagonal(clues.steps.typical)) ** 2
    about_level = _rows(by_sizes, (0, _BIRTHDAY, 1.0), (0, _LEVEL, -1.0))
    return [
        _claims(claims),
        _Equations(about_level, mean[by_sizes], variance[by_sizes], _BIRTHDAY_TAILS),
        _Equations(_own(every, _LEVEL), level, anchor * _LEVEL_SD**2),
        _Equations(_change(later, _LEVEL), 0.0, _LEVEL_DRIFT**2),
        _Equations(_own(every, _BIAS), 0.0, anchor * _BIAS_SD**2),
        _Equations(_change(later, _BIAS), 0.0, constants.share_drift**2),
        _Equations(_own(every, _HEALTH), 0.0, _HEALTH_SD**2),
        _Equations(_change(later, _HEALTH), 0.0, health, _HEALTH_TAILS),
    ]


def _claims(claims: Claims) -> _Equations:
    years = np.flatnonzero(np.isfinite(claims.value))
    widening = 1.0 if claims.tails is None else _FIRST_ROUND_WIDENING
    return _Equations(
        _own(years, _BIRTHDAY), claims.value[years], claims.sd[years] ** 2, claims.tails, widening
    )


def _shares(clues: Clues, constants: Constants) -> _Equations:
    seen = np.flatnonzero(clues.shares.precision)
    beyond_chance = constants.share**2 + (constants.share_per_step * clues.steps.typical[seen + 1]) ** 2
    rows = _rows(seen + 1, (0, _BIRTHDAY, 1.0), (0, _BIAS, 1.0))
    excess = clues.shares.departure[seen] / constants.response
    return _Equations(rows, excess, clues.shares.variance[seen] + beyond_chance)


def _by_diagonal(by_birth_year: Floats) -> Floats:
    return (by_birth_year[1:] + by_birth_year[:-1]) / 2


def _own(years: Integers, unknown: int) -> Combinations:
    return _rows(years, (0, unknown, 1.0))


def _change(years: Integers, unknown: int) -> Combinations:
    return _rows(years, (0, unknown, 1.0), (-1, unknown, -1.0))


def _rows(years: Integers, *terms: tuple[int, int, Floats | float]) -> Combinations:
    """A row for each year. A term is how many years later, which unknown, and its coefficient."""
    shape = (len(years), len(terms))
    columns, coefficients = np.empty(shape, dtype=np.int64), np.empty(shape)
    for term, (later, unknown, coefficient) in enumerate(terms):
        columns[:, term], coefficients[:, term] = _UNKNOWNS * (years + later) + unknown, coefficient
    return Combinations(columns, coefficients)
