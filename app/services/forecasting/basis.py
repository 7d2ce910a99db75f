"""The one form in which every model's forecast is shown, checked, scored and priced."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Self

import numpy as np

from app.cancellation import stop_if_abandoned
from app.errors import BadInput
from app.services.actuarial.open_group import in_single_ages
from app.services.actuarial.period import yearly_rates
from app.services.actuarial.survival import OLDEST_AGE, Closure, closed_probabilities
from app.services.forecasting.quantiles import row_quantiles
from app.services.lexis import Floats, Notice, Sex
from app.services.models.experience import Experience
from app.services.models.fit import Fit
from app.services.models.links import LOG, Link
from app.services.spans import Span

# Raise this whenever the numbers of any basis change: stored projections are found by it.
VERSION = 5


@dataclass(frozen=True)
class Assumptions:
    """What a basis rests on, in numbers and in words."""

    model: str
    version: int
    summary: str
    fitted_ages: str
    fitted_years: str
    drift_years: str
    years_left_out: list[int]
    shock_years: list[int]
    jump_off: str
    closing: str


class Basis(ABC):
    """Forecast central death rates m `[age, year]` for `ages`. `closure` carries them to the end of life.

    `ages` may end young. Tables of the past, probabilities and `refitted` need a basis that is `closed()`.
    `series` is the data that the forecast may use, for `sex` and for both sexes where there are both.
    `window` is the part of it that had weight. `link` says whether the model speaks of m or of q.
    """

    window: Experience
    link: Link = LOG

    def __init__(self, series: Mapping[Sex, Experience], sex: Sex, ages: Span, closure: Closure) -> None:
        self.series = series
        self.sex = sex
        self.ages = ages
        self.closure = closure
        self.observed_years = series[sex].grid.year_span

    @property
    def last_observed_year(self) -> int:
        return self.observed_years.last

    def future_years(self, horizon: int) -> Span:
        return Span(self.last_observed_year + 1, self.last_observed_year + horizon)

    @property
    @abstractmethod
    def fit(self) -> Fit: ...

    @property
    @abstractmethod
    def assumptions(self) -> Assumptions: ...

    @property
    @abstractmethod
    def notices(self) -> tuple[Notice, ...]:
        """The model's own warnings. `checks.check_forecast` adds those of the finished forecast."""

    def closed(self) -> Self:
        """The same forecast for every single age to 120, where q is 1."""
        return self

    @abstractmethod
    def central(self, horizon: int) -> Floats:
        """The median rates of the `horizon` years after the last observed one."""

    @abstractmethod
    def simulate(self, paths: int, random: np.random.Generator) -> Iterator[Floats]:
        """Year after year without end, rates `[age, path]` in single precision."""

    @abstractmethod
    def refitted(
        self, shocks: Floats, horizon: int, random: np.random.Generator, sampling_noise: bool = True
    ) -> Floats:
        """What `central(horizon)` may have become in a year's time, `[age, year, draw]`.

        Each draw simulates the next year and its deaths, and refits with them (Richards, Currie and
        Ritchie 2014). The first year holds the simulated rates, and the others the new central forecast.
        `shocks` are standard normal, one a draw, and move the year's overall level: up is more deaths.
        `random` gives the rest. Without `sampling_noise` the deaths are their expected numbers.
        """

    def exact_quantiles(self, horizon: int, levels: Floats) -> Floats | None:
        """Of each future rate, `[level, age, year]`, if they are known without simulating."""
        return None

    def at_quantile(self, horizon: int, level: float, paths: int, seed: int) -> Floats:
        """Each future rate's own quantile: a low level is light mortality."""
        if (exact := self.exact_quantiles(horizon, np.array([level]))) is not None:
            return np.asarray(exact[0])
        columns = []
        for rates in islice(self.simulate(paths, np.random.default_rng(seed)), horizon):
            stop_if_abandoned()
            columns.append(row_quantiles(rates, np.array([level]))[0])
        return np.stack(columns, axis=1)

    @cached_property
    def past(self) -> Floats:
        """The period tables of `observed_years`; NaN where the data has no rate."""
        assert self.closure.rule == "closed"
        series = {sex: in_single_ages(experience) for sex, experience in self.series.items()}
        return yearly_rates(series, self.sex, OLDEST_AGE)[-self.ages.length :]

    def rates(self, years: Span, quantile: float | None = None, paths: int = 1000, seed: int = 0) -> Floats:
        """For any years from the first observed one on. A quantile moves the future ones only."""
        if years.first < self.observed_years.first:
            raise BadInput(
                "window_outside_data",
                f"There are no rates for {years.first}: the data starts in {self.observed_years.first}.",
            )
        parts = []
        if observed := years.overlap(self.observed_years):
            parts.append(self.past[:, self.observed_years.slice_of(observed)])
        if (horizon := years.last - self.last_observed_year) > 0:
            if quantile is None:
                future = self.central(horizon)
            else:
                future = self.at_quantile(horizon, quantile, paths, seed)
            parts.append(future[:, -years.length :])
        return np.hstack(parts)

    def q(self, years: Span, quantile: float | None = None, paths: int = 1000, seed: int = 0) -> Floats:
        """The probabilities of death of `rates`."""
        return self.probabilities(self.rates(years, quantile, paths, seed))

    def probabilities(self, rates: Floats) -> Floats:
        """q from any rates whose first axis is `ages`. At 120 it is 1."""
        assert self.closure.rule == "closed"
        return closed_probabilities(rates, self.ages.first, self.sex)

    def expectancies(self, rates: Floats, at: tuple[int, ...]) -> Floats:
        """Life expectancy `[at, column]` of each column of rates."""
        return self.closure.expectancies(self.closure.rows(rates), self.sex, at)


def next_exposure(experience: Experience) -> Floats:
    """The exposure by age in the year after the data: the last known one, a year older."""
    deaths, exposure = experience.counted
    last = int(np.flatnonzero(exposure.any(axis=0))[-1])
    survivors = np.maximum(exposure[:, last] - deaths[:, last], 0.0)
    rolled = np.concatenate([exposure[:1, last], survivors[:-1]])
    if experience.grid.is_open:
        rolled[-1] += survivors[-1]
    return rolled


def drawn_deaths(expected: Floats, random: np.random.Generator) -> Floats:
    """With Poisson's mean and variance, but normal, so that one seed gives like tables like deaths."""
    return expected + np.sqrt(expected) * random.standard_normal(expected.shape)


def normals_along(direction: Floats, given: Floats, random: np.random.Generator) -> Floats:
    """Standard normals `[draw, factor]` whose component along `direction` is `given`."""
    unit = direction / max(float(np.linalg.norm(direction)), 1e-300)
    normals = random.standard_normal((len(given), len(unit)))
    return np.asarray(normals + np.outer(given - normals @ unit, unit))
