"""Any fitted model of the family, as a basis."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from app.errors import BadInput
from app.services.actuarial.survival import OLD_AGE
from app.services.forecasting.basis import VERSION, Assumptions, Basis, drawn_deaths, next_exposure, normals_along
from app.services.lexis import Floats, Notice, Sex
from app.services.models.dynamics import Dynamics
from app.services.models.fit import Experience
from app.services.models.projection import Projection, project, simulated_rates
from app.services.models.refits import Recipe

_NEWTON_STEPS = 4


class ClassicalBasis(Basis):
    def __init__(
        self, series: Mapping[Sex, Experience], sex: Sex, recipe: Recipe, projection: Projection
    ) -> None:
        ages = projection.fit.grid.age_span
        if projection.closure.rule == "truncated":
            raise BadInput(
                "too_little_data",
                f"The model covers ages {ages}, which cannot be extended to the end of life. A closed "
                f"table needs at least five ages, up to {OLD_AGE - 1} or beyond.",
            )
        super().__init__(series, sex, ages.first)
        self.recipe = recipe
        self.projection = projection

    @property
    def assumptions(self) -> Assumptions:
        fit, model = self.projection.fit, self.recipe.model
        processes = ", ".join(dict.fromkeys(process.name for process in self.projection.period_processes))
        return Assumptions(
            model=model.name,
            version=VERSION,
            summary=f"{model.summary} Its period terms go on as: {processes}.",
            fitted_ages=str(fit.grid.age_span),
            fitted_years=str(fit.grid.year_span),
            drift_years=str(fit.grid.year_span),
            years_left_out=fit.grid.years[~fit.used.any(axis=0)].tolist(),
            shock_years=[],
            jump_off=f"The forecast starts from the {self.recipe.trends.jump_off} rates.",
            closing=self.projection.closure.description,
        )

    @property
    def notices(self) -> tuple[Notice, ...]:
        return self.projection.notices

    def central(self, horizon: int) -> Floats:
        return self._closed(self.projection.central(horizon))

    def simulate(self, paths: int, random: np.random.Generator) -> Iterator[Floats]:
        return map(self._closed, simulated_rates([self.projection], paths, random))

    def refitted(
        self, shocks: Floats, horizon: int, random: np.random.Generator, sampling_noise: bool = True
    ) -> Floats:
        """The age and cohort terms stay. The new year's period terms are fitted, and the drift anew."""
        projection = self.projection
        link, loadings = projection.fit.link, projection.fit.terms.bx
        expected = projection.terms(horizon).predictor(projection.grid(horizon))
        exposure = next_exposure(projection.fit.experience)
        level = loadings @ (exposure * link.rate(expected[:, 0]))
        surprise = _period_surprises(projection.period, level, shocks, random)
        this_year = expected[:, 0] + surprise @ loadings
        if sampling_noise:
            deaths = drawn_deaths(exposure * link.central_rate(link.rate(this_year)), random)
            surprise = surprise + self._fitted_change(this_year, deaths, exposure)
        moves = _response(self._learning, horizon) @ surprise.T
        predictor = expected[:, :, None] + np.tensordot(loadings, moves, axes=(0, 1))
        predictor[:, 0] = this_year.T
        closed = self._closed(link.rate(predictor.reshape(len(predictor), -1)))
        return closed.reshape(-1, horizon, len(shocks))

    @cached_property
    def _learning(self) -> Dynamics:
        """The period terms' process with the error of its drift, which says how far a new year moves it."""
        trends = replace(self.recipe.trends, drift_uncertainty=True)
        return project(self.projection.fit, trends, self.projection).period

    def _fitted_change(self, predictor: Floats, deaths: Floats, exposure: Floats) -> Floats:
        """`[draw, term]`: how far the period terms that fit `deaths` lie from those behind `predictor`."""
        link, loadings = self.projection.fit.link, self.projection.fit.terms.bx
        at_risk = link.at_risk(deaths, exposure)
        change = np.zeros((len(deaths), len(loadings)))
        for _ in range(_NEWTON_STEPS):
            _, rate, variance = link.cumulant(predictor + change @ loadings)
            information = (loadings * (at_risk * variance)[:, None]) @ loadings.T
            score = (deaths - at_risk * rate) @ loadings.T
            change += (np.linalg.pinv(information, hermitian=True) @ score[:, :, None])[:, :, 0]
        return change

    def _closed(self, rates: Floats) -> Floats:
        return self.projection.closure.to_oldest_age(self.projection.fit.link.central_rate(rates))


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
