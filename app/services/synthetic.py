"""An invented country whose true exposures are known: the demo, and the ground truth for tests.

People are born on 24 dates a year, the two Gauss points of each month, so their birthdays have the
moments of births spread evenly within months. On each leg of a life line (birthday to New Year, New Year
to birthday) the hazard is constant, at its value in the middle of the leg. Person-years are therefore
summed in closed form, with no use of the formulas under test.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields

import numpy as np

from app.services.births import Births, month_edges
from app.services.lexis import Counts, Dataset, Floats, Grid, Integers, Notice, Sex, cohort_of
from app.services.spans import Span

# The force of mortality at exact ages and times.
Hazard = Callable[[Floats, Floats, Sex], Floats]

SYNTHETIC_NOTICE = Notice("synthetic_data", "This country is synthetic: its numbers describe no real people.")

_OLDEST = 120
_SEX_SHARES: dict[Sex, float] = {"female": 0.488, "male": 0.512}
_GAUSS_POINTS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
# Births relative to peacetime, by date: two wars, each with a collapse and a rebound in mid-year.
_WARS = (
    (1915.25, 1.0), (1915.45, 0.56), (1916.5, 0.52), (1919.55, 0.58), (1919.95, 1.28), (1920.3, 1.25),
    (1921.0, 1.04), (1923.0, 1.0), (1940.35, 1.0), (1940.55, 0.74), (1941.25, 0.72), (1941.5, 0.92),
    (1945.9, 0.96), (1946.25, 1.36), (1948.0, 1.3), (1965.0, 1.2), (1976.0, 1.0),
)  # fmt: skip


def smooth_hazard(age: Floats, time: Floats, sex: Sex) -> Floats:
    """Infancy, an accident hump and logistic ageing, all improving over time; no cohort effect."""
    years = np.maximum(time, 1880) - 1950
    male = sex == "male"
    infancy = 0.1 * np.exp(-3.0 * age - 0.03 * years)
    background = 0.0006 * np.exp(-0.025 * years)
    accidents = (0.0009 if male else 0.0002) * np.exp(-(((age - 23) / 9) ** 2) - 0.01 * years)
    ageing = (0.025 if male else 0.015) * np.exp((0.098 + 0.00022 * years) * (age - 65) - 0.013 * years)
    hazard: Floats = infancy + background + accidents + ageing / (1 + ageing)
    return hazard


@dataclass(frozen=True)
class Scenario:
    """The defaults are `DEMO`. With no `seed`, deaths are their expected, fractional numbers."""

    years: Span = field(default_factory=lambda: Span(1950, 2020))
    open_age: int = 110
    yearly_births: float = 700_000
    wars: bool = True
    seasonality: float = 0.04
    births_from: int = 1900
    hazard: Hazard = smooth_hazard
    seed: int | None = 1919


@dataclass(frozen=True, eq=False)
class SyntheticCountry:
    """What a statistical office would publish, and the true person-years in each triangle."""

    data: Dataset
    true_lower: Mapping[Sex, Floats]
    true_upper: Mapping[Sex, Floats]

    def true_exposure(self, sex: Sex) -> Floats:
        return self.true_lower[sex] + self.true_upper[sex]


@dataclass(frozen=True, eq=False)
class _Ledger:
    """By age and year: who was there at each end of the year, who died, and how long they all lived."""

    start: Floats
    end: Floats
    deaths_lower: Floats
    deaths_upper: Floats
    lived_lower: Floats
    lived_upper: Floats


def simulate(scenario: Scenario | None = None) -> SyntheticCountry:
    scenario = scenario or Scenario()
    random = None if scenario.seed is None else np.random.default_rng(scenario.seed)
    cohorts = np.arange(scenario.years.first - _OLDEST - 1, scenario.years.last + 1)
    edges = month_edges(cohorts)
    widths = np.diff(edges, axis=1)
    birthday = (edges[:, :-1, None] + widths[:, :, None] * _GAUSS_POINTS).reshape(len(cohorts), -1)
    expected = _birth_rate(scenario, cohorts[:, None] + edges[:, :-1] + widths / 2) * widths

    ledgers: dict[Sex, _Ledger] = {}
    months = np.zeros_like(expected)
    for sex, share in _SEX_SHARES.items():
        on_each_date = expected * share / 2 if random is None else random.poisson(expected * share / 2)
        months += 2 * on_each_date
        born = np.repeat(on_each_date, 2, axis=1).astype(np.float64)
        ledgers[sex] = _follow(scenario, sex, cohorts, birthday, born, random)
    ledgers["total"] = _Ledger(
        *(getattr(ledgers["female"], f.name) + getattr(ledgers["male"], f.name) for f in fields(_Ledger))
    )

    published = cohorts >= scenario.births_from
    births = None
    if published.any():
        births = Births(int(cohorts[published][0]), months[published], np.zeros(published.sum(), dtype=bool))
    data = Dataset(
        grid=Grid(Span(0, scenario.open_age), scenario.years, scenario.open_age),
        series={sex: _published(ledger) for sex, ledger in ledgers.items()},
        births=births,
        title="DEMO (synthetic)",
        synthetic=True,
        warnings=(SYNTHETIC_NOTICE,),
    )
    return SyntheticCountry(
        data,
        {sex: ledger.lived_lower for sex, ledger in ledgers.items()},
        {sex: ledger.lived_upper for sex, ledger in ledgers.items()},
    )


def _birth_rate(scenario: Scenario, time: Floats) -> Floats:
    rate: Floats = scenario.yearly_births * (1 + scenario.seasonality * np.cos(2 * np.pi * (time - 0.3)))
    return rate * np.interp(time, *np.transpose(_WARS)) if scenario.wars else rate


def _follow(
    scenario: Scenario,
    sex: Sex,
    cohorts: Integers,
    birthday: Floats,
    alive: Floats,
    random: np.random.Generator | None,
) -> _Ledger:
    """Follows every date of birth `[cohort, date]` from age 0 to extinction."""
    years = scenario.years.values()
    ledger = _Ledger(*np.zeros((6, scenario.open_age + 1, len(years))))
    for age in range(_OLDEST + 1):
        row = min(age, scenario.open_age)
        in_lower = cohort_of(years, np.array(age)) - cohorts[0]
        legs: tuple[tuple[Floats | float, Floats, Integers, Floats, Floats], ...] = (
            (0.0, 1 - birthday, in_lower, ledger.deaths_lower, ledger.lived_lower),
            (1 - birthday, birthday, in_lower - 1, ledger.deaths_upper, ledger.lived_upper),
        )
        for leg, (since_birthday, length, passing, deaths, lived) in enumerate(legs):
            if leg == 1:
                on_new_year = alive.sum(axis=1)
                ledger.end[row] += on_new_year[in_lower]
                ledger.start[row] += on_new_year[in_lower - 1]
            exact_age = age + since_birthday + length / 2
            mu = scenario.hazard(exact_age, cohorts[:, None] + birthday + exact_age, sex)
            q = -np.expm1(-mu * length)
            dying = alive * q if random is None else random.binomial(alive.astype(np.int64), q)
            if (age, leg) == (_OLDEST, 1):
                dying = alive
            alive = alive - dying
            mean_time_of_death = 1 / mu - length * (1 - q) / q
            deaths[row] += dying.sum(axis=1)[passing]
            lived[row] += (alive * length + dying * mean_time_of_death).sum(axis=1)[passing]
    return ledger


def _published(ledger: _Ledger) -> Counts:
    lower = ledger.deaths_lower.copy()
    lower[-1] = np.nan
    return Counts(ledger.deaths_lower + ledger.deaths_upper, lower, ledger.start, ledger.end)
