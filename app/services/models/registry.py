"""Every mortality model. The routes, the command line and the page all read this list."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from app.services.lexis import Floats
from app.services.models.components import fit_fdm, fit_lc_svd, fit_lcs
from app.services.models.family import LEE_CARTER, Structure
from app.services.models.fit import Experience, Fit, FitOptions
from app.services.models.li_lee import fit_li_lee
from app.services.models.links import LinkName
from app.services.spans import Span

Trend = Literal["random-walk", "arima", "damped"]

# Not in `MODELS`: it is a blend of their forecasts, so only the routes that forecast take it.
AUTO_MODEL = "auto"
# The models that /impact ranks unless it is given others.
RANKED_BY_DEFAULT = ("lc", "cbd", "apc", "rh", "m7", "quadratic", "plat")

_CAIRNS_2009 = "Cairns et al. (2009), North American Actuarial Journal 13"
_PLAT = "Plat (2009), Insurance: Mathematics and Economics 45"
_DAMATO = "D'Amato, Piscopo and Russolillo (2011), Annals of Applied Statistics 5"


@dataclass(frozen=True)
class Model:
    """The first of `links` and of `trends` is the default. `options` name fields of `FitOptions`.

    `adults_only` marks a polynomial in age, which cannot follow childhood. `usual_ages` narrows the
    default window. `effort` is what one refit costs for each cell, with Lee-Carter as 1.
    """

    name: str
    summary: str
    formula: str
    reference: str
    fitter: Callable[[Experience, FitOptions, Fit | None], Fit]
    links: tuple[LinkName, ...] = ("log", "logit")
    options: tuple[str, ...] = ("link", "clip")
    trends: tuple[Trend, ...] = ("random-walk",)
    cohort_term: bool = False
    adults_only: bool = False
    usual_ages: Span | None = None
    least_squares: bool = False
    effort: float = 1

    def fit(self, experience: Experience, options: FitOptions, start: Fit | None = None) -> Fit:
        """To the fitter an excluded year is a missing one. The result still shows what was observed in it."""
        kept = experience.without_years(options.exclude_years)
        fit = self.fitter(kept, options, start)
        return replace(fit, experience=experience, excluded_years=kept.excluded_years)


def _line(x: Floats) -> list[Floats]:
    return [np.ones_like(x), x]


def _parabola(x: Floats) -> list[Floats]:
    return [*_line(x), x**2 - np.mean(x**2)]


def _line_with_young_ages(x: Floats) -> list[Floats]:
    return [*_line(-x), np.maximum(-x, 0.0)]


_ONE_INDEX: tuple[Trend, ...] = ("random-walk", "arima")
_PARABOLA = "kt[1] + kt[2] (x - mean x) + kt[3] ((x - mean x)^2 - var x)"

MODELS: dict[str, Model] = {
    model.name: model
    for model in (
        Model(
            name="lc",
            summary="Lee-Carter by maximum likelihood (M1).",
            formula="ax + bx kt",
            reference="Brouhns, Denuit and Vermunt (2002), Insurance: Mathematics and Economics 31",
            fitter=LEE_CARTER.fit,
            trends=_ONE_INDEX,
        ),
        Model(
            name="lc-svd",
            summary="Lee-Carter as first published: the leading principal component of log rates.",
            formula="ax + bx kt",
            reference="Lee and Carter (1992), Journal of the American Statistical Association 87",
            fitter=fit_lc_svd,
            links=("log",),
            options=("link", "adjust"),
            trends=_ONE_INDEX,
            least_squares=True,
        ),
        Model(
            name="lcs",
            summary="Lee-Carter on log rates smoothed in age.",
            formula="ax + bx kt",
            reference=_DAMATO,
            fitter=fit_lcs,
            links=("log",),
            options=("link", "adjust", "monotone_from"),
            trends=_ONE_INDEX,
            least_squares=True,
            effort=8,
        ),
        Model(
            name="fdm",
            summary="The functional demographic model: several components of smoothed log rates.",
            formula="ax + sum_i bx[i] kt[i]",
            reference=f"Hyndman and Ullah (2007), Computational Statistics & Data Analysis 51; {_DAMATO}",
            fitter=fit_fdm,
            links=("log",),
            options=("link", "components", "robust", "monotone_from"),
            trends=("arima", "damped", "random-walk"),
            least_squares=True,
            effort=8,
        ),
        Model(
            name="cbd",
            summary="Cairns-Blake-Dowd (M5): a line in age each year.",
            formula="kt[1] + kt[2] (x - mean x)",
            reference="Cairns, Blake and Dowd (2006), Journal of Risk and Insurance 73",
            fitter=Structure(age_term=False, loadings=_line).fit,
            links=("logit", "log"),
            adults_only=True,
        ),
        Model(
            name="apc",
            summary="Age, period and cohort effects (M3).",
            formula="ax + kt + gc",
            reference=_CAIRNS_2009,
            fitter=Structure(age_term=True, loadings=lambda x: [np.ones_like(x)], cohort_degree=1).fit,
            trends=_ONE_INDEX,
            cohort_term=True,
            effort=2,
        ),
        Model(
            name="rh",
            summary="Renshaw-Haberman (M2): Lee-Carter with a cohort effect that is the same at every age.",
            formula="ax + bx kt + gc",
            reference="Haberman and Renshaw (2011), Insurance: Mathematics and Economics 48",
            fitter=Structure(age_term=True, loadings=None, cohort_degree=0).fit,
            options=("link", "clip", "cohort_trend"),
            trends=_ONE_INDEX,
            cohort_term=True,
            effort=15,
        ),
        Model(
            name="m7",
            summary="A parabola in age each year, with a cohort effect.",
            formula=f"{_PARABOLA} + gc",
            reference=_CAIRNS_2009,
            fitter=Structure(age_term=False, loadings=_parabola, cohort_degree=2).fit,
            links=("logit", "log"),
            cohort_term=True,
            adults_only=True,
            effort=2,
        ),
        Model(
            name="quadratic",
            summary="M7 without its cohort effect, so that false cohorts show in the residuals.",
            formula=_PARABOLA,
            reference="Boumezoued (2016), Improving HMD mortality estimates with HFD fertility data, eq. 17",
            fitter=Structure(age_term=False, loadings=_parabola).fit,
            adults_only=True,
        ),
        Model(
            name="plat",
            summary="Plat's model without its term for young ages.",
            formula="ax + kt[1] + kt[2] (mean x - x) + gc",
            reference=_PLAT,
            fitter=Structure(age_term=True, loadings=lambda x: _line(-x), cohort_degree=2).fit,
            cohort_term=True,
            effort=2,
        ),
        Model(
            name="plat-full",
            summary="Plat's model with its term for young ages.",
            formula="ax + kt[1] + kt[2] (mean x - x) + kt[3] max(mean x - x, 0) + gc",
            reference=_PLAT,
            fitter=Structure(age_term=True, loadings=_line_with_young_ages, cohort_degree=2).fit,
            cohort_term=True,
            # With childhood in the window, its forecast of life expectancy often falls.
            usual_ages=Span(20, 95),
            effort=3,
        ),
        Model(
            name="li-lee",
            summary="Li-Lee: a trend that a group shares, and a member's own term, which settles down.",
            formula="ax + bx[1] kt[1] + bx[2] kt[2]",
            reference="Li and Lee (2005), Demography 42",
            fitter=fit_li_lee,
            links=("log",),
            options=("link", "group"),
            trends=_ONE_INDEX,
            effort=3,
        ),
    )
}
