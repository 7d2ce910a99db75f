"""The same portfolio's capital under other models, since the choice of model moves it more than anything."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from app.errors import BadInput
from app.schemas.projections import BasisFields
from app.schemas.values import LEAST_REFITS, ModelCapital, ValueRequest
from app.services.lexis import Sex
from app.services.models.registry import AUTO_MODEL
from app.services.pricing import capital
from app.services.pricing.tables import closed_table
from app.services.spans import Span
from app.workflows.analyses.basis import plan_basis
from app.workflows.pricing.books import Book

_COMPARED = (AUTO_MODEL, "lc", "apc", "cbd")
_SHARED_OPTIONS = {"ages", "years", "drift_years"}
# A capital this near the lowest is no middle course, and from few refits their order may be chance.
_NEAR = 1.1


def other_models(books: list[Book], request: ValueRequest, correlation: float) -> list[ModelCapital]:
    """On the corrected data, from as few refits as will do. A model that cannot be fitted is left out."""
    found = []
    for model in _COMPARED:
        if model != request.model:
            with suppress(BadInput):
                found.append(_capital_under(_options(books, request, model), books, request, correlation))
    return found


def standing_in_words(models: list[ModelCapital]) -> str:
    """The first of `models` is the one that was asked for."""
    own, *others = models
    if not others:
        return "No other model could be fitted to compare it with."
    lower = sum(other.share < own.share for other in others)
    place = "lies between those of other models"
    if lower in (0, len(others)):
        place = f"is the {'highest' if lower else 'lowest'} of {len(models)} models'"
    elif own.share < _NEAR * min(other.share for other in others):
        place = f"is close to the lowest of {len(models)} models'"
    shares = ", ".join(f"{one.share:.1%} under {one.model}" for one in sorted(models, key=lambda m: m.share))
    return f"The capital of {own.model} {place}. As a share of the value it is {shares}."


def _options(books: list[Book], request: ValueRequest, model: str) -> dict[str, Any]:
    """The model's defaults, but with the same years left out, and from the youngest policy's age."""
    options = request.model_dump(mode="json", include=_SHARED_OPTIONS, exclude_none=True) | {"model": model}
    left_out = {year for book in books for year in book.tables["corrected"].head.basis["years_left_out"]}
    if left_out:
        options["exclude_years"] = sorted(left_out)
    asked, mortality = BasisFields(**options), books[0].plans["corrected"].mortality
    usual = plan_basis(mortality, asked, model, asked.ages, asked.years).window.grid.age_span
    if (youngest := min(book.annuities.youngest for book in books)) < usual.first:
        options["ages"] = str(Span(youngest, usual.last))
    return options


def _capital_under(
    options: dict[str, Any], books: list[Book], request: ValueRequest, correlation: float
) -> ModelCapital:
    shocks = capital.drawn_shocks(LEAST_REFITS, request.seed)
    by_sex: dict[Sex, float] = {}
    value = 0.0
    for book in books:
        plan, annuities, year = book.plans["corrected"], book.annuities, book.valuation_year
        basis = replace(plan, options=BasisFields(**options)).basis
        q = closed_table(basis, year + annuities.years - 1, plan.long_term, None, 0, 0)[:, -annuities.years :]
        values = capital.refitted_values(basis, annuities, year, plan.long_term, shocks, request.seed)
        if (risk := capital.Risk.of(annuities, q, shocks, values)) is None:
            raise BadInput("refits_failed", "The model is unstable on this data.")
        by_sex[book.sex] = risk.capital
        value += risk.central
    changed = {name: given for name, given in options.items() if name != "model"} | {"paths": LEAST_REFITS}
    return ModelCapital.of(options["model"], capital.combined(by_sex, correlation), value, changed)
