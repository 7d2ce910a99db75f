"""Any fitted model of the family, as a basis."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from math import ceil
from typing import Self

import numpy as np

from app.errors import BadInput
from app.services.actuarial.survival import OLD_AGE, Closure
from app.services.forecasting.basis import (
    VERSION,
    Assumptions,
    Basis,
    drawn_deaths,
    next_exposure,
    normals_along,
)
from app.services.forecasting.checks import shock_notices
from app.services.forecasting.classical.dynamics import Dynamics
from app.services.forecasting.classical.extrapolation import Extrapolation, extrapolate, simulated_rates
from app.services.forecasting.classical.refits import refits
from app.services.forecasting.classical.spec import ModelSpec
from app.services.lexis import Floats, Notice, Sex
from app.services.models.experience import Experience
from app.services.models.fit import Fit

_NEWTON_STEPS = 4


class ClassicalBasis(Basis):
    """On the ages that were fitted, until it is `closed()`.

    `shocks` are the data's shock years, whether or not the fit gave them weight. Its paths come from
    `draws`: its own extrapolation, or those of its refits.
    """

    def __init__(
        self,
        series: Mapping[Sex, Experience],
        sex: Sex,
        spec: ModelSpec,
        extrapolation: Extrapolation,
        shocks: Collection[int] = (),
    ) -> None:
        fit = extrapolation.fit
        super().__init__(series, sex, fit.grid.age_span, extrapolation.closure)
        self.window = fit.experience.without_years(fit.grid.years[~fit.used.any(axis=0)].tolist())
        self.link = fit.link
        self.spec = spec
        self.shocks = shocks
        self.extrapolation = extrapolation
        self.draws = [extrapolation]

    @classmethod
    def of(cls, spec: ModelSpec, window: Experience, sex: Sex) -> Self:
        """Of one window alone, with no past before it and no search for shocks."""
        return cls({sex: window}, sex, spec, spec.extrapolate(window))

    @property
    def fit(self) -> Fit:
        return self.extrapolation.fit

    @property
    def assumptions(self) -> Assumptions:
        fit, model = self.fit, self.spec.model
        processes = ", ".join(dict.fromkeys(process.name for process in self.extrapolation.period_processes))
        return Assumptions(
            model=model.name,
            version=VERSION,
            summary=f"{model.summary} Its period terms go on as: {processes}.",
            fitted_ages=str(fit.grid.age_span),
            fitted_years=str(fit.grid.year_span),
            drift_years=str(self.extrapolation.drift_years),
            years_left_out=fit.grid.years[~fit.used.any(axis=0)].tolist(),
            shock_years=[year for year in fit.grid.years.tolist() if year in self.shocks],
            jump_off=f"The forecast starts from the {self.spec.trends.jump_off} rates of {fit.last_year}.",
            closing=self.extrapolation.closure.description,
        )

    @property
    def notices(self) -> tuple[Notice, ...]:
        weighted = self.fit.grid.years[self.fit.used.any(axis=0)]
        of_shocks = shock_notices(self.shocks, weighted, self.extrapolation.drift_years)
        return self.extrapolation.notices + of_shocks

    def closed(self) -> Self:
        if self.closure.rule == "truncated":
            raise BadInput(
                "too_little_data",
                f"The model covers ages {self.ages}, which cannot be extended to the end of life. A closed "
                f"table needs at least five ages, up to {OLD_AGE - 1} or beyond.",
            )
        other = copy(self)
        other.closure = Closure.closed_from(self.ages.first)
        other.ages = other.closure.ages
        return other

    def with_refits(
        self, exposures: Iterable[Floats], for_deaths: np.random.Generator | None
    ) -> tuple[Self, tuple[Notice, ...]]:
        """The same central forecast, whose paths are shared out among a refit to each of `exposures`."""
        other = copy(self)
        other.draws, notices = refits(self.spec, self.extrapolation, exposures, for_deaths)
        return other, notices

    def each_refit(self) -> Iterator[Self]:
        """A basis for each of `draws`, with that draw's own central forecast."""
        for draw in self.draws:
            other = copy(self)
            other.extrapolation, other.draws = draw, [draw]
            yield other

    def central(self, horizon: int) -> Floats:
        return self._on_own_ages(self.extrapolation.central(horizon))

    def path_count(self, paths: int) -> int:
        """How many paths `simulate` makes when asked for `paths`, since each draw gets an equal share."""
        return ceil(paths / len(self.draws)) * len(self.draws)

    def simulate(self, paths: int, random: np.random.Generator) -> Iterator[Floats]:
        return map(self._on_own_ages, simulated_rates(self.draws, ceil(paths / len(self.draws)), random))

    def refitted(
        self, shocks: Floats, horizon: int, random: np.random.Generator, sampling_noise: bool = True
    ) -> Floats:
        """The age and cohort terms stay. The new year's period terms are fitted, and the drift anew."""
        extrapolation = self.extrapolation
        link, loadings = self.link, self.fit.terms.bx
        expected = extrapolation.terms(horizon).predictor(extrapolation.grid(horizon))
        exposure = next_exposure(self.fit.experience)
        level = loadings @ (exposure * link.rate(expected[:, 0]))
        surprise = _period_surprises(extrapolation.period, level, shocks, random)
        this_year = expected[:, 0] + surprise @ loadings
        if sampling_noise:
            deaths = drawn_deaths(exposure * link.central_rate(link.rate(this_year)), random)
            surprise = surprise + self._fitted_change(this_year, deaths, exposure)
        moves = _response(self._learning, horizon) @ surprise.T
        predictor = np.tensordot(loadings, moves, axes=(0, 1))
        predictor += expected[:, :, None]
        predictor[:, 0] = this_year.T
        rates = link.rate(predictor.reshape(len(predictor), -1))
        del predictor  # It is as large as the rates, which are about to be copied.
        return self._on_own_ages(rates).reshape(-1, horizon, len(shocks))

    @cached_property
    def _learning(self) -> Dynamics:
        """The period terms' process with the error of its drift, which says how far a new year moves it."""
        trends = replace(self.spec.trends, drift_uncertainty=True)
        return extrapolate(self.fit, trends, self.extrapolation).period

    def _fitted_change(self, predictor: Floats, deaths: Floats, exposure: Floats) -> Floats:
        """`[draw, term]`: how far the period terms that fit `deaths` lie from those behind `predictor`."""
        link, loadings = self.link, self.fit.terms.bx
        at_risk = link.at_risk(deaths, exposure)
        change = np.zeros((len(deaths), len(loadings)))
        for _ in range(_NEWTON_STEPS):
            _, rate, variance = link.cumulant(predictor + change @ loadings)
            information = (loadings * (at_risk * variance)[:, None]) @ loadings.T
            score = (deaths - at_risk * rate) @ loadings.T
            change += (np.linalg.pinv(information, hermitian=True) @ score[:, :, None])[:, :, 0]
        return change

    def _on_own_ages(self, rates: Floats) -> Floats:
        """m at `ages`, from the model's m or q at the fitted ages."""
        m = self.link.central_rate(rates)
        return self.extrapolation.closure.to_oldest_age(m) if self.closure.rule == "closed" else m


def _period_surprises(period: Dynamics, level: Floats, shocks: Floats, random: np.random.Generator) -> Floats:
    """`[draw, term]`: next year's period terms less their forecast; `shocks` set their part along `level`."""
    root = period.observe @ period.after(1).spread
    return normals_along(level @ root, shocks, random) @ root.T


def _response(period: Dynamics, horizon: int) -> Floats:
    """`[year, term, term]`: how the forecast period terms move with a surprise in the first year's.

    This is Kalman's update. For a random walk it equals estimating the drift again with the new step.
    """
    spread = period.after(1).spread
    shared = spread @ spread.T @ period.observe.T
    gain = shared @ np.linalg.pinv(period.observe @ shared, hermitian=True)
    moves = []
    for _ in range(horizon):
        moves.append(period.observe @ gain)
        gain = period.transition @ gain
    return np.array(moves)
