"""From a request to the forecasting basis that it names."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from app.schemas.analyses.forecast import AUTO
from app.schemas.analyses.options import TrendFields
from app.services.forecasting.basis import Basis
from app.services.forecasting.classical import ClassicalBasis
from app.services.lexis import Sex
from app.services.models.fit import Experience
from app.services.models.registry import MODELS
from app.services.spans import Span
from app.workflows.analyses.budget import check_fits
from app.workflows.analyses.recipes import modelled, recipe_with, recipes_for, resolved
from app.workflows.analyses.windows import experience_of, window_options
from app.workflows.subject import Subject


@dataclass(frozen=True)
class ChosenBasis:
    """`options` are the request's as resolved, for the answer's `options`."""

    basis: Basis
    options: dict[str, Any]


def basis_for(
    subject: Subject,
    request: TrendFields,
    model: str,
    ages: Span | None,
    years: Span | None,
    sex: Sex | None = None,
    raw: bool = False,
) -> ChosenBasis:
    """`years` are the data that may be used. A classical model is fitted to `ages`; `auto` ignores them."""
    sex = sex or subject.sex
    series = _series(subject, sex, raw)
    if model == AUTO:
        recipe = recipe_with(MODELS["lc"], {"jump_off": "observed", "drift_uncertainty": True})
        window = modelled(series[sex], None, years, [recipe])
        options: dict[str, Any] = {"model": AUTO}
    else:
        [recipe] = recipes_for(request, [model])
        window = modelled(series[sex], ages, years, [recipe])
        options = resolved(request, recipe)
    check_fits(subject.limits, window.grid, recipe)
    usable = Span((years or series[sex].grid.year_span).first, window.grid.year_span.last)
    basis = ClassicalBasis(_in_years(series, usable), sex, recipe, recipe.project(window))
    return ChosenBasis(basis, window_options(window) | options)


def _series(subject: Subject, sex: Sex, raw: bool) -> dict[Sex, Experience]:
    both: tuple[Sex, ...] = ("female", "male") if {"female", "male"} <= set(subject.sexes) else ()
    return {name: experience_of(subject.table(name), raw) for name in (sex, *both)}


def _in_years(series: Mapping[Sex, Experience], years: Span) -> dict[Sex, Experience]:
    return {sex: experience.window(None, years) for sex, experience in series.items()}
