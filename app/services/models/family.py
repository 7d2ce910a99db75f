"""The generalised age-period-cohort family (Villegas, Kaishev and Millossovich 2018): one description
of a model, and one way to fit and identify it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from app.errors import BadInput
from app.services.lexis import Floats, Grid, Mask, Notice
from app.services.models.fit import Experience, Fit, FitOptions, Terms
from app.services.models.links import LINKS
from app.services.models.newton import Likelihood, Summit
from app.services.models.weights import cohort_totals, padded_deaths, steadied_deaths, weighted_cells

_MOST_STEPS = 100
_COHORT_SUMS = ("sum gc = 0", "sum c gc = 0", "sum c^2 gc = 0")


@dataclass(frozen=True)
class Structure:
    """`loadings` maps centred ages to the fixed age loadings; None is one loading, to be estimated.

    `cohort_degree` is None without a cohort term. Otherwise the other terms can absorb any polynomial
    of that degree in the year of birth, and the constraints take it out of the cohort term.
    """

    age_term: bool
    loadings: Callable[[Floats], list[Floats]] | None
    cohort_degree: int | None = None

    @property
    def free(self) -> bool:
        return self.loadings is None

    def fit(self, experience: Experience, options: FitOptions, start: Fit | None = None) -> Fit:
        """`start`, a fit to much the same data, saves steps."""
        grid, link = experience.grid, LINKS[options.link]
        zero = self._zero_terms(grid)
        used, warnings = weighted_cells(experience, options.clip, len(zero.kt))
        has_age, has_year = used.sum(axis=1) > 0, used.sum(axis=0) > 0
        has_cohort = cohort_totals(grid, used) > 0
        constraints = self._constraints(len(zero.kt), options)
        npar = int(
            has_age.sum() * (self.age_term + self.free)
            + has_year.sum() * len(zero.kt)
            + has_cohort.sum() * (zero.gc is not None)
            - len(constraints)
        )
        self._check_size(experience, used, npar, len(zero.kt))

        deaths = np.where(used, experience.deaths, 0.0)
        at_risk = np.where(used, link.at_risk(deaths, experience.exposure), 0.0)
        padded = padded_deaths(grid, deaths, at_risk, zero, self.free)
        sound = cohort_totals(grid, deaths) > 0
        if sound.sum() <= len(_COHORT_SUMS):
            sound = has_cohort
        held = None if options.cohort_trend else sound * (grid.cohorts - grid.cohorts[sound].mean())
        likelihood = Likelihood(grid, link, padded.deaths, at_risk, held)
        summit = self._maximise(likelihood, zero, start)
        if self.free and not summit.converged and (steadied := steadied_deaths(grid, padded, at_risk)):
            retried = self._maximise(replace(likelihood, deaths=steadied.deaths), zero, start)
            if retried.converged:
                summit, padded = retried, steadied

        terms = self._identified(summit.point.terms, grid, has_age, has_year, sound)
        return Fit(
            experience=experience,
            link=link,
            terms=Terms(
                ax=None if terms.ax is None else np.where(has_age, terms.ax, np.nan),
                bx=np.where(has_age, terms.bx, np.nan) if self.free else terms.bx,
                kt=np.where(has_year, terms.kt, np.nan),
                gc=None if terms.gc is None else np.where(has_cohort, terms.gc, np.nan),
            ),
            used=used,
            npar=npar,
            constraints=constraints,
            converged=summit.converged,
            iterations=summit.iterations,
            odd_years=tuple(grid.years[padded.years].tolist()),
            odd_cohorts=tuple(grid.cohorts[has_cohort & ~sound].tolist()),
            warnings=warnings + padded.warnings + self._convergence_notices(summit, options),
        )

    def _zero_terms(self, grid: Grid) -> Terms:
        ages, years = grid.size
        centred = grid.ages - grid.ages.mean()
        bx = np.array([np.full(ages, 1 / ages)] if self.loadings is None else self.loadings(centred))
        return Terms(
            ax=np.zeros(ages) if self.age_term else None,
            bx=bx,
            kt=np.zeros((len(bx), years)),
            gc=None if self.cohort_degree is None else np.zeros(grid.cohort_span.length),
        )

    def _constraints(self, indexes: int, options: FitOptions) -> tuple[str, ...]:
        names = ["kt"] if indexes == 1 else [f"kt[{i + 1}]" for i in range(indexes)]
        cohort_sums = 0 if self.cohort_degree is None else self.cohort_degree + 1 + (not options.cohort_trend)
        return (
            ("sum bx = 1",) * self.free
            + tuple(f"sum {name} = 0" for name in names if self.age_term)
            + _COHORT_SUMS[:cohort_sums]
        )

    def _check_size(self, experience: Experience, used: Mask, npar: int, indexes: int) -> None:
        grid, cohort = experience.grid, self.cohort_degree is not None
        least_ages, least_years = indexes + cohort * (1 + self.free), 1 + (self.age_term or cohort) + cohort
        ages, years = used.any(axis=1).sum(), used.any(axis=0).sum()
        where = f"ages {grid.age_span}, years {grid.year_span}"
        if ages < least_ages or years < least_years or used.sum() < npar:
            raise BadInput(
                "too_little_data",
                f"This model needs at least {least_ages} age(s), {least_years} year(s) and no fewer cells "
                f"than parameters; {where} give {used.sum()} usable cell(s) in {ages} age(s) and "
                f"{years} year(s). Widen the window, lower clip, or choose a simpler model.",
            )
        if not experience.deaths[used].sum() > 1e-6:
            raise BadInput("too_little_data", f"There are no deaths to fit in {where}.")

    def _maximise(self, likelihood: Likelihood, zero: Terms, start: Fit | None) -> Summit:
        if start is not None:
            ax, gc = (None if t is None else np.nan_to_num(t) for t in (start.terms.ax, start.terms.gc))
            terms = Terms(ax, np.nan_to_num(start.terms.bx), np.nan_to_num(start.terms.kt), gc)
        elif self.free and zero.gc is not None:
            # Under an even loading the cohort trend is arbitrary, so Lee-Carter finds the loading first.
            simpler = replace(self, cohort_degree=None)
            found = simpler._maximise(replace(likelihood, held=None), replace(zero, gc=None), None)
            terms = replace(found.point.terms, gc=zero.gc)
        else:
            terms = likelihood.first_guess(zero)
        return likelihood.climb(terms, self.free, _MOST_STEPS)

    def _identified(self, terms: Terms, grid: Grid, has_age: Mask, has_year: Mask, sound: Mask) -> Terms:
        """The same fitted rates, from terms that meet the constraints."""
        ax, bx, kt, gc = terms.ax, terms.bx, terms.kt, terms.gc
        if gc is not None and self.cohort_degree is not None:
            born = (grid.cohorts - grid.cohorts.mean()) / len(gc)
            powers = np.vander(born, self.cohort_degree + 1)
            trend = powers @ np.linalg.lstsq(powers[sound], gc[sound])[0]
            gc, moved = gc - trend, grid.spread(trend)
            if ax is not None:
                ax, moved = ax + moved[:, 0], moved - moved[:, :1]
            if not self.free:
                kt = kt + np.linalg.solve(bx @ bx.T, bx @ moved)
        if ax is not None:
            level = kt[:, has_year].mean(axis=1)
            ax, kt = ax + level @ bx, kt - level[:, None]
        if self.free:
            bx, kt = summing_to_one(bx * has_age, kt)
        return Terms(ax, bx, kt, gc)

    def _convergence_notices(self, summit: Summit, options: FitOptions) -> tuple[Notice, ...]:
        if summit.converged:
            return ()
        advice = "Try ages with more deaths, or a simpler model."
        if self.free and self.cohort_degree is not None and options.cohort_trend:
            advice = "Opposite trends in kt and gc can grow without bound; cohort_trend=false rules that out."
        message = f"The fit stopped after {summit.iterations} steps, short of a maximum. {advice}"
        return (Notice("not_converged", message),)


def summing_to_one(bx: Floats, kt: Floats) -> tuple[Floats, Floats]:
    """Lee and Carter's scale for a loading and its index."""
    total = bx.sum()
    if abs(total) <= 1e-9 * np.abs(bx).sum():
        raise BadInput(
            "no_common_trend",
            "Rises and falls in mortality cancel over these ages, so bx cannot sum to 1. Change the window.",
        )
    return bx / total, kt * total
