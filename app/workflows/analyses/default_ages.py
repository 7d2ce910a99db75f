"""By default `/impact` fits a model to adults and `/life-table` to all ages. This says when that matters."""

from typing import Literal

from app.errors import BadInput
from app.services.actuarial.annuities import cohort_expectancies
from app.services.forecasting.classical.extrapolation import Extrapolation
from app.services.forecasting.classical.spec import ModelSpec
from app.services.lexis import Notice
from app.workflows.analyses.specs import modelled
from app.workflows.analyses.windows import analysed, experience_of
from app.workflows.mortality_data import MortalityData

_LIKE_VALUES = 0.01
# A model that costs more than this to fit is not fitted a second time for a warning's sake.
_MOST_EFFORT = 8


def other_default_notices(
    mortality: MortalityData,
    spec: ModelSpec,
    own: Extrapolation,
    age: int,
    route: Literal["/impact", "/life-table"],
) -> tuple[Notice, ...]:
    """A warning if the other route's default ages give someone of `age` another life expectancy."""
    whole, grid = experience_of(mortality.table()), own.fit.grid
    defaults = {
        "/impact": analysed(whole, None, grid.year_span, adults=True),
        "/life-table": modelled(whole, None, grid.year_span, [spec]),
    }
    here = defaults.pop(route).grid.age_span
    [(other_route, window)] = defaults.items()
    there = window.grid.age_span
    if grid.age_span != here or here == there:
        return ()
    if not max(here.first, there.first) <= age < min(here.last, there.last):
        return ()
    difference = "values differ between the two"
    if spec.model.effort <= _MOST_EFFORT:
        try:
            other = spec.extrapolate(window)
        except BadInput:
            return ()
        ours, theirs = (
            cohort_expectancies(one, mortality.sex)[age - one.fit.grid.age_span.first] for one in (own, other)
        )
        if abs(theirs - ours) <= _LIKE_VALUES * ours:
            return ()
        difference = f"someone aged {age} can expect {ours:.2f} more years here and {theirs:.2f} there"
    option = "ages" if route == "/impact" else "fit_ages"
    message = (
        f"By default {spec.model.name} is fitted to ages {here} here and to ages {there} in {other_route}, "
        f"so {difference}. Give {option}={there} to match it, or use model=auto, which is the same on "
        "every route."
    )
    return (Notice("values_depend_on_ages", message),)
