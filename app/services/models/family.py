"""The generalised age-period-cohort family (Villegas, Kaishev and Millossovich 2018): one description
of a model, and one way to fit and identify it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from app.errors import BadInput
from app.services.lexis import Floats, Grid, Mask, Notice
from app.services.models.fit import Experience, Fit, FitOptions, Terms
from app.services.models.links import LINKS
from app.services.models.newton import Likelihood, Maximum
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
    def has_free_loading(self) -> bool:
        return self.loadings is None

    def fit(self, experience: Experience, options: FitOptions, start: Fit | None = None) -> Fit:
        """`start`, a fit to much the same data, saves steps."""
        grid, link = experience.grid, LINKS[options.link]
        zero = self._zero_terms(grid)
        used, warnings = weighted_cells(experience, options.clip, len(zero.kt))
        has_age, has_year = used.sum(axis=1) > 0, used.sum(axis=0) > 0
        has_cohort = cohort_totals(grid, used) > 0
        constraints = self._constraints(len(zero.kt), options)
        terms_by_age = int(self.age_term) + int(self.has_free_loading)
        npar = int(has_age.sum() * terms_by_age + has_year.sum() * len(zero.kt)) - len(constraints)
        if zero.gc is not None:
            npar += int(has_cohort.sum())
        self._check_size(experience, used, npar, len(zero.kt))
        if zero.gc is not None:
            _check_cohorts_join_years(experience, has_year, len(zero.kt))

        deaths = np.where(used, experience.deaths, 0.0)
        at_risk = np.where(used, link.at_risk(deaths, experience.exposure), 0.0)
        padded = padded_deaths(grid, deaths, at_risk, zero, self.has_free_loading)
        has_deaths = cohort_totals(grid, deaths) > 0
        if has_deaths.sum() <= len(_COHORT_SUMS):
            has_deaths = has_cohort
        held = None
        if not options.cohort_trend:
            held = np.where(has_deaths, grid.cohorts - grid.cohorts[has_deaths].mean(), 0.0)
        likelihood = Likelihood(grid, link, padded.deaths, at_risk, held)
        maximum = self._maximise(likelihood, zero, start)
        if (
            self.has_free_loading
            and not maximum.converged
            and (steadied := steadied_deaths(grid, padded, at_risk))
        ):
            retried = self._maximise(replace(likelihood, deaths=steadied.deaths), zero, start)
            if retried.converged:
                maximum, padded = retried, steadied

        terms = self._identified(maximum.point.terms, grid, has_age, has_year, has_deaths)
        return Fit(
            experience=experience,
            link=link,
            terms=Terms(
                ax=None if terms.ax is None else np.where(has_age, terms.ax, np.nan),
                bx=np.where(has_age, terms.bx, np.nan) if self.has_free_loading else terms.bx,
                kt=np.where(has_year, terms.kt, np.nan),
                gc=None if terms.gc is None else np.where(has_cohort, terms.gc, np.nan),
            ),
            used=used,
            npar=npar,
            constraints=constraints,
            converged=maximum.converged,
            iterations=maximum.iterations,
            odd_years=tuple(grid.years[padded.years].tolist()),
            odd_cohorts=tuple(grid.cohorts[has_cohort & ~has_deaths].tolist()),
            warnings=warnings + padded.warnings + self._convergence_notices(maximum, options),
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
        constraints = ["sum bx = 1"] if self.has_free_loading else []
        if self.age_term:
            constraints += [f"sum {name} = 0" for name in names]
        if self.cohort_degree is not None:
            degree = self.cohort_degree if options.cohort_trend else self.cohort_degree + 1
            constraints += _COHORT_SUMS[: degree + 1]
        return tuple(constraints)

    def _check_size(self, experience: Experience, used: Mask, npar: int, indexes: int) -> None:
        if self.cohort_degree is None:
            least_ages, least_years = indexes, 2 if self.age_term else 1
        else:
            least_ages, least_years = indexes + (2 if self.has_free_loading else 1), 3
        ages, years = used.any(axis=1).sum(), used.any(axis=0).sum()
        where = experience.description
        if ages < least_ages or years < least_years or used.sum() < npar:
            raise BadInput(
                "too_little_data",
                f"This model needs at least {least_ages} age(s), {least_years} year(s) and no fewer cells "
                f"than parameters; {where} give {used.sum()} usable cell(s) in {ages} age(s) and "
                f"{years} year(s). Widen the window, lower clip, or choose a simpler model.",
            )
        if not experience.deaths[used].sum() > 1e-6:
            raise BadInput("too_little_data", f"There are no deaths to fit in {where}.")

    def _maximise(self, likelihood: Likelihood, zero: Terms, start: Fit | None) -> Maximum:
        if start is not None:
            ax, gc = (None if t is None else np.nan_to_num(t) for t in (start.terms.ax, start.terms.gc))
            terms = Terms(ax, np.nan_to_num(start.terms.bx), np.nan_to_num(start.terms.kt), gc)
        elif self.has_free_loading and zero.gc is not None:
            # Under an even loading the cohort trend is arbitrary, so Lee-Carter finds the loading first.
            simpler = replace(self, cohort_degree=None)
            found = simpler._maximise(replace(likelihood, held=None), replace(zero, gc=None), None)
            terms = replace(found.point.terms, gc=zero.gc)
        else:
            terms = likelihood.first_guess(zero)
        return likelihood.climb(terms, self.has_free_loading, _MOST_STEPS)

    def _identified(self, terms: Terms, grid: Grid, has_age: Mask, has_year: Mask, has_deaths: Mask) -> Terms:
        """The same fitted rates, from terms that meet the constraints."""
        ax, bx, kt, gc = terms.ax, terms.bx, terms.kt, terms.gc
        if gc is not None and self.cohort_degree is not None:
            born = (grid.cohorts - grid.cohorts.mean()) / len(gc)
            powers = np.vander(born, self.cohort_degree + 1)
            trend = powers @ np.linalg.lstsq(powers[has_deaths], gc[has_deaths])[0]
            gc, moved = gc - trend, grid.spread(trend)
            if ax is not None:
                ax, moved = ax + moved[:, 0], moved - moved[:, :1]
            if not self.has_free_loading:
                kt = kt + np.linalg.solve(bx @ bx.T, bx @ moved)
        if ax is not None:
            level = kt[:, has_year].mean(axis=1)
            ax, kt = ax + level @ bx, kt - level[:, None]
        if self.has_free_loading:
            bx, kt = summing_to_one(bx * has_age, kt)
        return Terms(ax, bx, kt, gc)

    def _convergence_notices(self, maximum: Maximum, options: FitOptions) -> tuple[Notice, ...]:
        if maximum.converged:
            return ()
        advice = "Try ages with more deaths, or a simpler model."
        if self.has_free_loading and self.cohort_degree is not None and options.cohort_trend:
            advice = "Opposite trends in kt and gc can grow without bound; cohort_trend=false rules that out."
        message = f"The fit did not converge in {maximum.iterations} steps. {advice}"
        return (Notice("not_converged", message),)


LEE_CARTER = Structure(age_term=True, loadings=None)


def _check_cohorts_join_years(experience: Experience, has_year: Mask, indexes: int) -> None:
    """Only the cohorts that are seen on both sides of a gap tell a period's change from a cohort's."""
    steps = np.diff(experience.grid.years[has_year])
    if experience.grid.age_span.length - steps.max() < indexes or np.gcd.reduce(steps) > 1:
        raise BadInput(
            "too_little_data",
            f"With the gaps in {experience.description}, period and cohort effects cannot be told apart. "
            "Widen the ages, keep to consecutive years, or choose a model without a cohort term.",
        )


def summing_to_one(bx: Floats, kt: Floats) -> tuple[Floats, Floats]:
    """Lee and Carter's scale for a loading and its index."""
    total = bx.sum()
    if abs(total) <= 1e-9 * np.abs(bx).sum():
        raise BadInput(
            "no_common_trend",
            "Rises and falls in mortality cancel over these ages, so bx cannot sum to 1. Change the window.",
        )
    return bx / total, kt * total
