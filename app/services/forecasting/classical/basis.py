"""Any fitted model of the family, as a basis."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from app.errors import BadInput
from app.services.actuarial.survival import OLD_AGE
from app.services.forecasting.basis import (
    VERSION,
    Assumptions,
    Basis,
    drawn_deaths,
    next_exposure,
    normals_along,
)
from app.services.forecasting.checks import (
    BAND_YEAR,
    CHECKED_YEARS,
    CheckedForecast,
    check_outlook,
    shock_notices,
)
from app.services.forecasting.classical.dynamics import Dynamics
from app.services.forecasting.classical.extrapolation import Extrapolation, extrapolate, simulated_rates
from app.services.forecasting.classical.spec import ModelSpec
from app.services.lexis import Floats, Notice, Sex
from app.services.models.experience import Experience
from app.services.models.forecast import simulated_outlook

_NEWTON_STEPS = 4
_BAND_PATHS = 400
_ONE_SD_EITHER_WAY = np.array([0.1587, 0.8413])


class ClassicalBasis(Basis):
    """`shocks` are the data's shock years, whether or not the fit gave them weight."""

    def __init__(
        self,
        series: Mapping[Sex, Experience],
        sex: Sex,
        spec: ModelSpec,
        extrapolation: Extrapolation,
        shocks: Collection[int] = (),
    ) -> None:
        ages = extrapolation.fit.grid.age_span
        if extrapolation.closure.rule == "truncated":
            raise BadInput(
                "too_little_data",
                f"The model covers ages {ages}, which cannot be extended to the end of life. A closed "
                f"table needs at least five ages, up to {OLD_AGE - 1} or beyond.",
            )
        super().__init__(series, sex, ages.first)
        self.spec = spec
        self.shocks = shocks
        self.extrapolation = extrapolation

    @property
    def assumptions(self) -> Assumptions:
        fit, model = self.extrapolation.fit, self.spec.model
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

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        return projection_notices(self.spec.model.name, self.extrapolation, self.sex, self.shocks)

    def central(self, horizon: int) -> Floats:
        return self._closed(self.extrapolation.central(horizon))

    def simulate(self, paths: int, random: np.random.Generator) -> Iterator[Floats]:
        return map(self._closed, simulated_rates([self.extrapolation], paths, random))

    def refitted(
        self, shocks: Floats, horizon: int, random: np.random.Generator, sampling_noise: bool = True
    ) -> Floats:
        """The age and cohort terms stay. The new year's period terms are fitted, and the drift anew."""
        extrapolation = self.extrapolation
        link, loadings = extrapolation.fit.link, extrapolation.fit.terms.bx
        expected = extrapolation.terms(horizon).predictor(extrapolation.grid(horizon))
        exposure = next_exposure(extrapolation.fit.experience)
        level = loadings @ (exposure * link.rate(expected[:, 0]))
        surprise = _period_surprises(extrapolation.period, level, shocks, random)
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
        trends = replace(self.spec.trends, drift_uncertainty=True)
        return extrapolate(self.extrapolation.fit, trends, self.extrapolation).period

    def _fitted_change(self, predictor: Floats, deaths: Floats, exposure: Floats) -> Floats:
        """`[draw, term]`: how far the period terms that fit `deaths` lie from those behind `predictor`."""
        link, loadings = self.extrapolation.fit.link, self.extrapolation.fit.terms.bx
        at_risk = link.at_risk(deaths, exposure)
        change = np.zeros((len(deaths), len(loadings)))
        for _ in range(_NEWTON_STEPS):
            _, rate, variance = link.cumulant(predictor + change @ loadings)
            information = (loadings * (at_risk * variance)[:, None]) @ loadings.T
            score = (deaths - at_risk * rate) @ loadings.T
            change += (np.linalg.pinv(information, hermitian=True) @ score[:, :, None])[:, :, 0]
        return change

    def _closed(self, rates: Floats) -> Floats:
        return self.extrapolation.closure.to_oldest_age(self.extrapolation.fit.link.central_rate(rates))


def projection_notices(
    model: str,
    extrapolation: Extrapolation,
    sex: Sex,
    shocks: Collection[int],
    horizon: int = CHECKED_YEARS,
    band_of: Sequence[Extrapolation] = (),
) -> tuple[Notice, ...]:
    """The model's own warnings, and the checks' of its finished forecast. Impossible numbers are refused.

    The band is checked if `band_of` holds the extrapolations that it is simulated from.
    """
    fit, closure = extrapolation.fit, extrapolation.closure
    with_weight = fit.used.any(axis=0)
    rates = fit.link.central_rate(extrapolation.central(max(horizon, CHECKED_YEARS)))
    past = fit.experience.without_years(fit.grid.years[~with_weight].tolist())
    forecast = CheckedForecast(
        model, sex, past, closure, fit.grid.year_span.last + 1, np.array(closure.rows(rates))
    )
    band = None
    if band_of:
        paths, random = -(-_BAND_PATHS // len(band_of)), np.random.default_rng(0)
        outlook = simulated_outlook(band_of, BAND_YEAR, sex, forecast.ages, paths, _ONE_SD_EITHER_WAY, random)
        low, high = outlook.life_expectancy[:, :, -1]
        band = (high - low) / 2
    bending = shock_notices(shocks, fit.grid.years[with_weight], extrapolation.drift_years)
    return extrapolation.notices + bending + check_outlook(forecast, band)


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
