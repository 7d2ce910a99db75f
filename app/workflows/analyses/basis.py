"""From a request to the forecasting basis that it names."""

from dataclasses import dataclass
from typing import Any

from app.errors import BadInput
from app.schemas.analyses.options import TrendFields
from app.services.actuarial.survival import Closure
from app.services.forecasting.auto.basis import AutoBasis
from app.services.forecasting.basis import Basis
from app.services.forecasting.classical.basis import ClassicalBasis
from app.services.forecasting.classical.spec import ModelSpec
from app.services.forecasting.shocks import Shocks, find_shocks
from app.services.models.experience import Experience
from app.services.models.registry import AUTO_MODEL
from app.services.models.windows import default_years
from app.services.plausibility import incomplete_years
from app.services.spans import Span
from app.workflows.analyses.budget import check_fits
from app.workflows.analyses.specs import group_members, modelled, resolved, specs_for
from app.workflows.analyses.windows import both_sexes, experience_of, series_of
from app.workflows.mortality_data import MortalityData

_AUTO_OPTIONS = {"exclude_years", "drift_years", "year_weights"}
# A shock is told from the years around it, so the search starts this long before the years that matter.
_SHOCK_CONTEXT = 20


@dataclass(frozen=True, eq=False)
class BasisPlan:
    """A basis before it is fitted, so that a request over the limits costs nothing.

    `years` are the data that may be used. A classical model has a `spec`, and is fitted to `window`. `auto`
    has none, and chooses its own cells from the window.
    """

    mortality: MortalityData
    request: TrendFields
    spec: ModelSpec | None
    window: Experience
    years: Span | None
    raw: bool = False

    @property
    def last_observed_year(self) -> int:
        return self.window.grid.year_span.last

    @property
    def closure(self) -> Closure:
        """The ages that its tables will have, at most."""
        if self.spec is None:
            return Closure.closed_from(self.mortality.table().grid.age_span.first)
        return Closure.of(self.window.grid)

    def fitted(self, refits: int = 0) -> AutoBasis | ClassicalBasis:
        """`refits` are those that will follow, and count towards the limit."""
        mortality, request, spec = self.mortality, self.request, self.spec
        usable = Span((self.years or mortality.table().grid.year_span).first, self.last_observed_year)
        series = {sex: whole.window(None, usable) for sex, whole in series_of(mortality, self.raw).items()}
        if spec is None:
            shocks = _shocks(mortality, request, usable)
            return AutoBasis(series, mortality.sex, shocks, _weights(mortality, request), request.drift_years)
        check_fits(mortality.limits, self.window.grid, spec, refits)
        shocks = _shocks(mortality, request, self.window.grid.year_span)
        return ClassicalBasis(series, mortality.sex, spec, spec.extrapolate(self.window), shocks.years)


def plan_basis(
    mortality: MortalityData, request: TrendFields, model: str, ages: Span | None, years: Span | None
) -> BasisPlan:
    """A classical model is fitted to `ages`; `auto` ignores them."""
    whole = experience_of(mortality.table())
    if model == AUTO_MODEL:
        refuse_other_options(request)
        return BasisPlan(mortality, request, None, whole.window(None, years or default_years(whole)), years)
    [spec] = specs_for(mortality, request, [model])
    return BasisPlan(mortality, request, spec, modelled(whole, ages, years, [spec]), years)


def model_options(request: TrendFields, basis: Basis) -> dict[str, Any]:
    """The model's options as resolved."""
    if isinstance(basis, ClassicalBasis):
        return resolved(request, basis.spec)
    options = {"years": str(basis.observed_years), "model": AUTO_MODEL}
    return (
        options | request.model_dump(include=_AUTO_OPTIONS) | {"exclude_years": request.exclude_years or []}
    )


def fitted_window(basis: Basis, ages_as: str = "ages") -> dict[str, str]:
    """The options that give a classical model's window again. `auto` chooses its own."""
    if not isinstance(basis, ClassicalBasis):
        return {}
    return {ages_as: str(basis.fit.grid.age_span), "years": str(basis.fit.grid.year_span)}


def model_fields(basis: Basis) -> dict[str, Any]:
    """What an answer says of its model: the group that a classical one pools, or what `auto` assumed."""
    if isinstance(basis, ClassicalBasis):
        return {"group": group_members(basis.spec)}
    return {"basis": basis.assumptions}


def refuse_other_options(request: TrendFields, used_elsewhere: tuple[str, ...] = ()) -> None:
    """Refuses the options that `auto` has no use for. `jump_off` passes: it starts from observed rates."""
    allowed = {*_AUTO_OPTIONS, *used_elsewhere, "jump_off"}
    if given := request.model_dump(include=set(TrendFields.model_fields) - allowed, exclude_defaults=True):
        raise BadInput(
            "option_not_applicable",
            f"model=auto makes its own choices, so it does not take {', '.join(given)}. "
            "It takes exclude_years, year_weights and drift_years.",
        )


def _weights(mortality: MortalityData, request: TrendFields) -> dict[int, float]:
    """A year that lacks deaths gets none, unless the user gives it some."""
    left_out = list(request.exclude_years or ())
    # The table is at hand, whereas a stored release would have to be opened.
    if any(notice.code == "incomplete_year" for notice in mortality.table().warnings):
        left_out += incomplete_years(mortality.dataset)
    return dict.fromkeys(left_out, 0.0) | (request.year_weights or {})


def _shocks(mortality: MortalityData, request: TrendFields, years: Span) -> Shocks:
    """The shock years, found on the raw rates of both sexes so that every table of the data has the same."""
    sexes = both_sexes(mortality) or (mortality.sex,)
    populations = [experience_of(mortality.table(name), raw=True) for name in sexes]
    first = max(populations[0].grid.year_span.first, years.first - _SHOCK_CONTEXT)
    searched = (population.window(None, Span(first, years.last)) for population in populations)
    ignored = [year for year, weight in _weights(mortality, request).items() if weight == 0]
    return find_shocks(searched, ignored).without(range(first, years.first))
