"""Capital for a year of longevity risk: by refitting (Richards, Currie and Ritchie 2014), and by formula."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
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

_PENSIONERS = (55, 90)
_RECENT_CHANGES, _LEAST_CHANGES = 40, 10


@dataclass(frozen=True, eq=False)
class NextYear:
    """The chance in one more year. Bases that are given the same one meet the same random numbers."""

    shocks: Mapping[Sex, Floats]
    seed: int
    sampling_noise: bool = True

    @classmethod
    def drawn(cls, count: int, seed: int, sex_correlation: float) -> "NextYear":
        """The shock that the sexes share takes one value from each of `count` equally likely slices,
        since a thousand plain draws would miss the 99.5% point by 6% on average."""
        random = np.random.default_rng(seed)
        shared, apart = (random.permutation(ndtri((np.arange(count) + 0.5) / count)) for _ in range(2))
        together, against = np.sqrt((1 + sex_correlation) / 2), np.sqrt((1 - sex_correlation) / 2)
        female, male = together * shared + against * apart, together * shared - against * apart
        return cls({"female": female, "male": male, "total": shared}, seed)


def refitted_values(
    basis: Basis, annuities: Annuities, valuation_year: int, long_term: LongTermRate | None, chance: NextYear
) -> Floats:
    """The annuities' value after each refit, on the simulated year's rates and the new central forecast."""
    shocks, wait = chance.shocks[basis.sex], valuation_year - basis.last_observed_year - 1
    random = np.random.default_rng([chance.seed, 1 + SEXES.index(basis.sex)])
    values = []
    for start in range(0, len(shocks), BATCH):
        stop_if_abandoned()
        batch = shocks[start : start + BATCH]
        q = basis.probabilities(basis.refitted(batch, wait + annuities.years, random, chance.sampling_noise))
        q = q[-annuities.years :]
        values.append(annuities.total_values((long_term.applied(q) if long_term else q)[:, wait:]))
    return np.concatenate(values)


def capital_of(values: Floats) -> float:
    # Hazen's rule puts the k-th of n values at (k - 1/2) / n, which is where the shocks were drawn.
    return float(np.quantile(values, LEVEL, method="hazen") - values.mean())


def standard_stress(q: Floats) -> Floats:
    """The table still closes at its last age."""
    return np.vstack([q[:-1] * (1 - STANDARD_FALL), q[-1:]])


def sex_correlation(series: Mapping[Sex, Experience], years_left_out: Collection[int]) -> float:
    """How closely female and male mortality have moved together from one year to the next.

    The chance in the counts of deaths is taken out, since refits draw it separately. Where the data is too
    short or too thin to tell, the answer is 1, which is the prudent one.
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
