"""Capital for a year of longevity risk: by refitting (Richards, Currie and Ritchie 2014), and by formula."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import ndtri

from app.cancellation import stop_if_abandoned
from app.services.forecasting.basis import Basis
from app.services.lexis import SEXES, Floats, Sex
from app.services.models.fit import Experience
from app.services.pricing.annuities import Annuities
from app.services.pricing.improvement import LongTermRate

LEVEL = 0.995
# Solvency II's longevity stress: every q falls by this share, for good.
STANDARD_FALL = 0.2
# Refits that are held at one time.
BATCH = 50

# Sound refits average out within a few tenths of a per cent of today's value.
_LARGEST_BIAS = 0.03
_PAIRED = 1000
_PENSIONERS = (55, 90)
_RECENT_CHANGES, _LEAST_CHANGES = 40, 10


@dataclass(frozen=True)
class Risk:
    """Of some annuities on one table: their value, the capital, the refits' mean value, and the formula's."""

    central: float
    capital: float
    mean: float
    standard_formula: float

    @classmethod
    def of(cls, annuities: Annuities, q: Floats, shocks: Floats, values: Floats) -> "Risk | None":
        """None if the refitted `values` do not average out at today's value on `q`."""
        central, stressed = annuities.total_values(np.dstack([q, standard_stress(q)]))
        mean, by_formula = float(values.mean()), float(stressed - central)
        # The standard formula's own move is the measure where the value is next to nothing, as at age 119.
        if not abs(mean - central) <= max(_LARGEST_BIAS * central, by_formula / 2):
            return None
        return cls(float(central), capital_of(shocks, values), mean, by_formula)


def drawn_shocks(count: int, seed: int) -> Floats:
    """One standard normal value from each of `count` equally likely slices, in random order."""
    return np.random.default_rng(seed).permutation(ndtri(_midpoints(count)))


def refitted_values(
    basis: Basis,
    annuities: Annuities,
    valuation_year: int,
    long_term: LongTermRate | None,
    shocks: Floats,
    seed: int,
) -> Floats:
    """The annuities' value after each refit, on the simulated year's rates and the new central forecast.

    `shocks` move that year's overall level of mortality, and `seed` gives the rest of its chance.
    """
    wait = valuation_year - basis.last_observed_year - 1
    random = np.random.default_rng([seed, 1 + SEXES.index(basis.sex)])

    def batch_values(batch: Floats) -> Floats:
        """A function of its own, so that one batch's tables are freed before the next are made."""
        stop_if_abandoned()
        q = basis.probabilities(basis.refitted(batch, wait + annuities.years, random))[-annuities.years :]
        if long_term is not None:
            q = long_term.applied(q)
        return annuities.total_values(q[:, wait:])

    return np.concatenate([batch_values(shocks[at : at + BATCH]) for at in range(0, len(shocks), BATCH)])


def capital_of(shocks: Floats, values: Floats) -> float:
    """The 99.5% point of the values less their mean.

    Read straight off a thousand values, it would move by 6% with the seed. So each value is split into
    what its shock explains and the rest, which is independent of it, and all pairs of the two are counted.
    """
    explained = Polynomial.fit(shocks, values, deg=2)(shocks)
    # Hazen's rule puts the k-th of n values at (k - 1/2) / n, which is where the shocks were drawn.
    points = _midpoints(_PAIRED)
    of_shock, of_rest = (
        np.quantile(part, points, method="hazen") for part in (explained, values - explained)
    )
    return float(np.quantile(of_shock[:, None] + of_rest, LEVEL, method="hazen") - values.mean())


def combined(capitals: Mapping[Sex, float], correlation: float) -> float:
    """The sexes' capitals by Solvency II's square-root rule. That of unisex policies is added in full."""
    female, male = capitals.get("female", 0.0), capitals.get("male", 0.0)
    return math.sqrt(female**2 + male**2 + 2 * correlation * female * male) + capitals.get("total", 0.0)


def _midpoints(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count


def standard_stress(q: Floats) -> Floats:
    """q under the standard formula's longevity stress. It stays 1 at the last age."""
    return np.vstack([q[:-1] * (1 - STANDARD_FALL), q[-1:]])


def sex_correlation(series: Mapping[Sex, Experience], years_left_out: Collection[int]) -> float:
    """How closely female and male mortality have moved together from one year to the next.

    The chance in the counts of deaths is taken out, since it would pass for diversification. Where the
    data is too short or too thin to tell, the answer is 1, which is the prudent one.
    """
    (female, female_noise), (male, male_noise) = (_level_changes(series[sex]) for sex in ("female", "male"))
    kept = ~np.isin(series["female"].grid.years, list(years_left_out))
    usable = np.flatnonzero(np.isfinite(female + male) & kept[1:] & kept[:-1])[-_RECENT_CHANGES:]
    if len(usable) < _LEAST_CHANGES:
        return 1.0
    covariance = np.cov(female[usable], male[usable])
    noise = np.array([female_noise[usable].mean(), male_noise[usable].mean()])
    real = covariance.diagonal() - noise
    if (real <= noise).any():
        return 1.0
    return float(np.clip(covariance[0, 1] / np.sqrt(real.prod()), 0, 1))


def _level_changes(experience: Experience) -> tuple[Floats, Floats]:
    """Each year's log change in pensioners' mortality at a fixed mix of ages, and its Poisson variance."""
    ages = experience.grid.ages
    rows = (ages >= _PENSIONERS[0]) & (ages <= _PENSIONERS[1])
    deaths, exposure = (cells[rows] for cells in experience.counted)
    rate = np.nan_to_num(experience.rate[rows])
    both = (exposure[:, 1:] > 0) & (exposure[:, :-1] > 0)
    now, before = (deaths[:, 1:] * both).sum(axis=0), (deaths[:, :-1] * both).sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(now / (rate[:, :-1] * exposure[:, 1:]).sum(axis=0)), 1 / now + 1 / before
