"""Maximum likelihood for any `Terms`, by Fisher scoring on the age, period and cohort structure.

No design matrix is formed. A year's period terms meet no other year's, so they are eliminated year by
year, and what is left is one small system in the age and cohort terms. Directions that change no fitted
rate are held by a faint ridge; the caller's constraints settle them afterwards.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dposv

from app.cancellation import stop_if_abandoned
from app.services.lexis import Floats, Grid
from app.services.models.fit import Terms
from app.services.models.links import Link

_RIDGE = 1e-11
# The climb ends when a full step promises less log-likelihood than this, plus its rounding error.
_TOLERANCE = 1e-7
_ROUNDING = 1e-15
_HALVINGS = 20
# Scoring is slow once a step promises more than this share of what the last one did.
_SLOW = 0.2
# Shares of the observed curvature that a slow climb tries, Newton's own step first.
_CURVATURES = (1.0, 0.9, 0.6)


@dataclass(frozen=True, eq=False)
class Point:
    """Terms, with the log-likelihood up to a constant and its two derivatives in each cell's predictor."""

    terms: Terms
    loglik: float
    score: Floats
    weight: Floats


@dataclass(frozen=True, eq=False)
class Maximum:
    point: Point
    converged: bool
    iterations: int


@dataclass(frozen=True, eq=False)
class Likelihood:
    """`deaths` and `at_risk` are 0 in cells without weight. No step changes `held @ gc`."""

    grid: Grid
    link: Link
    deaths: Floats
    at_risk: Floats
    held: Floats | None = None

    def at(self, terms: Terms) -> Point:
        predictor = terms.predictor(self.grid)
        cumulant, rate, variance = self.link.cumulant(predictor)
        loglik = float(np.vdot(self.deaths, predictor) - np.vdot(self.at_risk, cumulant))
        return Point(terms, loglik, self.deaths - self.at_risk * rate, self.at_risk * variance)

    def first_guess(self, zero: Terms) -> Terms:
        """Weighted least squares on the observed rates, from terms that are all 0 but the loadings."""
        crude = self.deaths.sum() / (2 * self.at_risk.sum())
        padding = np.minimum(0.25, 0.1 * self.at_risk * crude + 0.1 * self.deaths)
        rate = np.divide(
            self.deaths + padding,
            self.at_risk + 2 * padding,
            out=np.full(self.grid.size, 0.5),
            where=self.at_risk > 0,
        )
        observed = self.link.predictor(rate)
        weight = self.at_risk * self.link.cumulant(observed)[2]
        return _moved(zero, self.step(Point(zero, 0.0, weight * observed, weight), free=False)[0], 1.0)

    # A start far from thin data can overflow. No step then gains, and the climb ends unconverged.
    @np.errstate(over="ignore", invalid="ignore")
    def climb(self, start: Terms, free: bool, most_steps: int) -> Maximum:
        """With `free`, the one age loading is estimated too."""
        point, length, last_promise = self.at(start), 1.0, np.inf
        resettle = free and start.gc is not None
        for iteration in range(1, most_steps + 1):
            stop_if_abandoned()
            step, promise = self.step(point, free)
            if promise < _TOLERANCE + _ROUNDING * abs(point.loglik):
                last = self.at(_moved(point.terms, step, 1.0))
                return Maximum(last if last.loglik > point.loglik - _TOLERANCE else point, True, iteration)
            slow = free and promise > _SLOW * last_promise
            last_promise = promise
            if slow and (better := self._newton_move(point, resettle)):
                point = better
                continue
            length = min(1.0, 2 * length)
            for _ in range(_HALVINGS):
                trial = self._try(point, step, length, resettle)
                if trial.loglik > point.loglik:
                    break
                length /= 2
            else:
                # No step gains: the top is reached if what was promised is lost in rounding.
                return Maximum(point, promise < 1e3 * (_TOLERANCE + _ROUNDING * abs(point.loglik)), iteration)
            point = trial
        return Maximum(point, False, most_steps)

    def _newton_move(self, point: Point, resettle: bool) -> Point | None:
        """Scoring leaves out the residuals' part of the curvature in bx kt, which on noisy data is large."""
        for curvature in _CURVATURES:
            with suppress(np.linalg.LinAlgError):
                trial = self._try(point, self.step(point, True, curvature)[0], 1.0, resettle)
                if trial.loglik > point.loglik:
                    return trial
        return None

    def _try(self, point: Point, step: Terms, length: float, resettle: bool) -> Point:
        trial = self.at(_moved(point.terms, step, length))
        if not resettle:
            return trial
        # With a free loading and a cohort term the top lies along a curved ridge, which a straight step
        # leaves. Refitting the other terms to the new loading returns to it (variable projection).
        change = trial.terms.predictor(self.grid) - point.terms.predictor(self.grid)
        linearised = Point(trial.terms, 0.0, length * point.score - point.weight * change, point.weight)
        return self.at(_moved(trial.terms, self.step(linearised, free=False)[0], 1.0))

    def step(self, point: Point, free: bool, curvature: float = 0.0) -> tuple[Terms, float]:
        """The step, and the gain in log-likelihood that it promises. It is a scoring step at `curvature` 0
        and Newton's at 1; above 0 it raises LinAlgError where the likelihood is not concave."""
        terms = point.terms
        count, (ages, years) = len(terms.bx), self.grid.size
        # Each term that goes by age enters a cell times this function of the year.
        by_age = [] if terms.ax is None else [np.ones(years)]
        if free:
            by_age.append(terms.kt[0])
        information, coupling, gradient = self._age_and_cohort_blocks(point, by_age)
        own = information.diagonal().copy()
        if curvature:
            coupling[:, 0, ages : 2 * ages] -= curvature * point.score.T
            # The level and the scale of kt are then no longer quite flat directions, so they are pinned.
            direction = terms.bx[0] / np.linalg.norm(terms.bx[0])
            for block in (slice(0, ages), slice(ages, 2 * ages)):
                pin = own[block] * direction
                information[block, block] += np.outer(pin, pin) / (pin @ direction)

        pairs = (terms.bx[:, None] * terms.bx).reshape(count * count, ages)
        blocks = (pairs @ point.weight).T.reshape(years, count, count)
        diagonal = np.einsum("tii->ti", blocks)
        diagonal += np.where(diagonal > 0, _RIDGE * diagonal, 1.0)
        whiten = np.linalg.inv(np.linalg.cholesky(blocks)) if count > 1 else blocks**-0.5
        coupling = (whiten @ coupling).reshape(years * count, len(gradient))
        period = (whiten @ (terms.bx @ point.score).T[:, :, None]).ravel()

        information -= coupling.T @ coupling
        gradient -= period @ coupling
        rest = self._solve(information, gradient, own, strict=curvature > 0)
        kt = (whiten.transpose(0, 2, 1) @ (period - coupling @ rest).reshape(years, count, 1))[:, :, 0].T
        by_term = rest[: len(by_age) * ages].reshape(len(by_age), ages)
        step = Terms(
            ax=None if terms.ax is None else by_term[0],
            bx=by_term[-1:] if free else np.zeros_like(terms.bx),
            kt=kt,
            gc=None if terms.gc is None else rest[by_term.size :],
        )
        return step, float(period @ period + gradient @ rest) / 2

    def _age_and_cohort_blocks(self, point: Point, by_age: list[Floats]) -> tuple[Floats, Floats, Floats]:
        """Their information (upper triangle), its coupling `[year, period term, :]`, and their gradient."""
        terms, weight = point.terms, point.weight
        ages, years = self.grid.size
        first_cohort = len(by_age) * ages
        size = first_cohort + (0 if terms.gc is None else len(terms.gc))
        information, gradient = np.zeros((size, size)), np.empty(size)
        coupling = np.zeros((years, len(terms.bx), size))
        loaded = weight.T[:, None, :] * terms.bx
        rows, columns = np.arange(ages), first_cohort + self.grid.cohort_index
        for i, factor in enumerate(by_age):
            block = slice(i * ages, (i + 1) * ages)
            gradient[block] = point.score @ factor
            coupling[:, :, block] = loaded * factor[:, None, None]
            for j in range(i, len(by_age)):
                information[i * ages + rows, j * ages + rows] = weight @ (factor * by_age[j])
            if terms.gc is not None:
                information[i * ages + rows[:, None], columns] = weight * factor
        if terms.gc is not None:
            index, cohorts = self.grid.cohort_index.ravel(), np.arange(first_cohort, size)
            gradient[first_cohort:] = np.bincount(index, point.score.ravel())
            information[cohorts, cohorts] = np.bincount(index, weight.ravel())
            for year in range(years):
                coupling[year, :, first_cohort + year : first_cohort + year + ages] = loaded[year, :, ::-1]
        return information, coupling, gradient

    def _solve(self, information: Floats, gradient: Floats, scale: Floats, strict: bool) -> Floats:
        if not gradient.size:
            return gradient
        sides = gradient[:, None]
        if self.held is not None:
            held = np.concatenate([np.zeros(len(gradient) - len(self.held)), self.held])
            information += np.outer(held, held) * (scale.mean() / (held @ held))
            sides = np.column_stack([gradient, held])
        diagonal = information.diagonal().copy()
        for ridge in _RIDGE * 1e3 ** np.arange(5):
            np.fill_diagonal(information, diagonal + np.where(scale > 1e-200, ridge * scale, 1.0))
            _, solved, failed = dposv(information.T, sides, lower=1)
            if not failed:
                break
            if strict:
                raise np.linalg.LinAlgError
        step: Floats = solved[:, 0]
        if self.held is not None:
            step = step - solved[:, 1] * (held @ step) / (held @ solved[:, 1])
        return step


def _moved(terms: Terms, step: Terms, length: float) -> Terms:
    return Terms(
        ax=None if terms.ax is None or step.ax is None else terms.ax + length * step.ax,
        bx=terms.bx + length * step.bx,
        kt=terms.kt + length * step.kt,
        gc=None if terms.gc is None or step.gc is None else terms.gc + length * step.gc,
    )
