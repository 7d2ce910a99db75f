"""How a model is to be fitted, and what every fit hands back."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from app.services.lexis import Floats, Grid, Integers, Mask, Notice, quotient
from app.services.models.experience import Experience
from app.services.models.group import Group
from app.services.models.links import Link, LinkName

__all__ = ["Experience", "Fit", "FitOptions", "Terms"]


@dataclass(frozen=True)
class FitOptions:
    link: LinkName = "log"
    clip: int = 0
    cohort_trend: bool = True
    adjust: Literal["none", "deaths"] = "none"
    components: int = 6
    robust: bool = False
    monotone_from: int = 65
    exclude_years: tuple[int, ...] = ()
    group: Group | None = None


@dataclass(frozen=True, eq=False)
class Terms:
    """predictor[x, t] = ax[x] + sum_i bx[i, x] kt[i, t] + gc[t - x], in StMoMo's names."""

    ax: Floats | None
    bx: Floats
    kt: Floats
    gc: Floats | None = None

    def predictor(self, grid: Grid) -> Floats:
        cells = self.bx.T @ self.kt
        if self.ax is not None:
            cells += self.ax[:, None]
        if self.gc is not None:
            cells += grid.spread(self.gc)
        return cells


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted model. A term that no cell informs is NaN; `used` marks the cells that had weight.

    `odd_years` and `odd_cohorts` have a term that a forecast should not learn from: an outlier, or one
    that rests on no deaths. A least-squares fit has `variance_explained`.
    `common` is the fit to a whole group, which gave the first period term.
    """

    experience: Experience
    link: Link
    terms: Terms
    used: Mask
    npar: int
    constraints: tuple[str, ...]
    converged: bool = True
    iterations: int = 0
    variance_explained: Floats | None = None
    odd_years: tuple[int, ...] = ()
    odd_cohorts: tuple[int, ...] = ()
    excluded_years: tuple[int, ...] = ()
    warnings: tuple[Notice, ...] = ()
    has_unit_components: bool = False
    common: "Fit | None" = None

    @property
    def grid(self) -> Grid:
        return self.experience.grid

    @property
    def last_year(self) -> int:
        """The last one that had weight."""
        return int(self.grid.years[self.used.any(axis=0)][-1])

    @property
    def observed(self) -> Floats:
        """The data's own rates, of the same kind as `fitted`."""
        deaths, exposure = self.experience.counted
        return quotient(deaths, self.link.at_risk(deaths, exposure))

    @cached_property
    def fitted(self) -> Floats:
        """m under the log link, q under the logit."""
        return self.link.rate(self.terms.predictor(self.grid))

    def cohort_terms(self, cohorts: Integers) -> Floats:
        """gc of any cohorts, NaN for those that have none."""
        terms = np.full(len(cohorts), np.nan)
        if self.terms.gc is not None:
            held = np.isin(cohorts, self.grid.cohorts)
            terms[held] = self.terms.gc[cohorts[held] - self.grid.cohort_span.first]
        return terms

    def awaits_term(self, cohorts: Integers) -> Mask:
        """Which cohorts take a forecast gc, because the model has such terms but estimated none for them."""
        lacking = np.isnan(self.cohort_terms(cohorts)) & (cohorts >= self.grid.cohort_span.first)
        return lacking & (self.terms.gc is not None)

    @property
    def nobs(self) -> int:
        return int(self.used.sum())

    @cached_property
    def loglik(self) -> float:
        return float(self.link.loglik(*self._cells).sum())

    @property
    def deviance(self) -> float:
        return float(self.link.deviance(*self._cells).sum())

    @property
    def aic(self) -> float:
        return 2 * self.npar - 2 * self.loglik

    @property
    def bic(self) -> float:
        return float(self.npar * np.log(self.nobs) - 2 * self.loglik)

    @property
    def residuals(self) -> Floats:
        """Deviance residuals; for a least-squares fit, observed less fitted log rates."""
        if self.variance_explained is not None:
            return self.experience.log_rate - np.log(self.fitted)
        deaths, at_risk, rate = self._cells
        cells = np.full(self.grid.size, np.nan)
        cells[self.used] = np.sign(deaths - at_risk * rate) * np.sqrt(self.link.deviance(*self._cells))
        return cells

    @cached_property
    def _cells(self) -> tuple[Floats, Floats, Floats]:
        deaths = self.experience.deaths[self.used]
        return deaths, self.link.at_risk(deaths, self.experience.exposure[self.used]), self.fitted[self.used]
