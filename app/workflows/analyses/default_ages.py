"""By default `/impact` fits a model to adults and `/life-table` to all ages. This warns if they differ."""

from typing import Literal

from app.errors import BadInput
from app.services.forecasting.basis import Basis
from app.services.forecasting.classical.basis import ClassicalBasis
from app.services.forecasting.outlook import cohort_expectancies
from app.services.lexis import Notice
from app.services.models.windows import analysed
from app.services.spans import Span
from app.workflows.analyses.specs import modelled
from app.workflows.analyses.windows import experience_of
from app.workflows.mortality_data import MortalityData

_LIKE_VALUES = 0.01
# A model that costs more than this to fit is not fitted a second time for a warning's sake.
_MOST_EFFORT = 8


def other_default_notices(
    mortality: MortalityData, own: Basis, age: int, route: Literal["/impact", "/life-table"]
) -> tuple[Notice, ...]:
    """A warning if the other route's default ages give someone of `age` another life expectancy."""
    if not isinstance(own, ClassicalBasis):
        return ()
    whole, spec, grid = experience_of(mortality.table()), own.spec, own.fit.grid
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
            other = ClassicalBasis.of(spec, window, own.sex)
        except BadInput:
            return ()
        ours, theirs = (cohort_expectancies(one, Span(age, age))[0] for one in (own, other))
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
