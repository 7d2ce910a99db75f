"""From a request to the forecasting basis that it names."""

from dataclasses import dataclass
from typing import Any

from app.errors import BadInput
from app.schemas.analyses.options import TrendFields
from app.services.forecasting.auto.basis import AutoBasis
from app.services.forecasting.basis import Basis
from app.services.forecasting.classical.basis import ClassicalBasis
from app.services.forecasting.shocks import shock_years
from app.services.lexis import Notice, Sex
from app.services.models.experience import Experience
from app.services.models.registry import AUTO_MODEL
from app.services.spans import Span
from app.workflows.analyses.budget import check_fits
from app.workflows.analyses.specs import group_members, modelled, resolved, specs_for
from app.workflows.analyses.windows import default_years, experience_of, window_options
from app.workflows.mortality_data import MortalityData

_BOTH_SEXES: tuple[Sex, ...] = ("female", "male")
_AUTO_OPTIONS = {"exclude_years", "drift_years"}
# A shock is told from the years around it, so the search starts this long before the years that matter.
_SHOCK_CONTEXT = 20


@dataclass(frozen=True)
class ChosenBasis:
    """`options` are the request's as resolved. `notices` are the basis's; `group` is that of li-lee."""

    basis: Basis
    options: dict[str, Any]
    notices: tuple[Notice, ...]
    group: list[dict[str, Any]] | None = None


def basis_for(
    mortality: MortalityData,
    request: TrendFields,
    model: str,
    ages: Span | None,
    years: Span | None,
    sex: Sex | None = None,
    raw: bool = False,
) -> ChosenBasis:
    """`years` are the data that may be used. A classical model is fitted to `ages`; `auto` ignores them.

    A forecast with impossible numbers is refused.
    """
    sex = sex or mortality.sex
    if model == AUTO_MODEL:
        refuse_other_options(request)
        auto = auto_basis(mortality, request, years, sex, raw)
        return ChosenBasis(auto, auto_options(request, auto), auto.notices)
    [spec] = specs_for(mortality, request, [model], sex, raw)
    window = modelled(experience_of(mortality.table(sex), raw), ages, years, [spec])
    check_fits(mortality.limits, window.grid, spec)
    fitted = window.grid.year_span
    series = _series(mortality, sex, raw, years, fitted.last)
    basis = ClassicalBasis(
        series, sex, spec, spec.extrapolate(window), shocks_in(mortality, request, fitted, sex)
    )
    options = window_options(window) | resolved(request, spec)
    return ChosenBasis(basis, options, basis.notices, group_members(spec))


def auto_basis(
    mortality: MortalityData,
    request: TrendFields,
    years: Span | None,
    sex: Sex | None = None,
    raw: bool = False,
) -> AutoBasis:
    sex = sex or mortality.sex
    series = _series(
        mortality, sex, raw, years, (years or default_years(experience_of(mortality.table(sex)))).last
    )
    shocks = shocks_in(mortality, request, series[sex].grid.year_span, sex)
    return AutoBasis(series, sex, shocks, request.exclude_years or (), request.drift_years)


def auto_options(request: TrendFields, basis: AutoBasis) -> dict[str, Any]:
    options = {"years": str(basis.observed_years), "model": AUTO_MODEL}
    return (
        options | request.model_dump(include=_AUTO_OPTIONS) | {"exclude_years": request.exclude_years or []}
    )


def refuse_other_options(request: TrendFields, used_elsewhere: tuple[str, ...] = ()) -> None:
    """`auto` makes its own choices. It does start from observed rates, and does allow for a wrong drift."""
    allowed = {*_AUTO_OPTIONS, *used_elsewhere, "jump_off"}
    if given := request.model_dump(include=set(TrendFields.model_fields) - allowed, exclude_defaults=True):
        raise BadInput(
            "option_not_applicable",
            f"model=auto makes its own choices, so it does not take {', '.join(given)}. "
            "It takes exclude_years and drift_years.",
        )


def shocks_in(
    mortality: MortalityData, request: TrendFields, years: Span, sex: Sex | None = None
) -> list[int]:
    """The shock years, found on the raw rates of both sexes so that every table of the data has the same."""
    sexes = _both_sexes(mortality) or (sex or mortality.sex,)
    populations = [experience_of(mortality.table(name), raw=True) for name in sexes]
    first = max(populations[0].grid.year_span.first, years.first - _SHOCK_CONTEXT)
    searched = (population.window(None, Span(first, years.last)) for population in populations)
    return [year for year in shock_years(searched, request.exclude_years or ()) if year >= years.first]


def _both_sexes(mortality: MortalityData) -> tuple[Sex, ...]:
    return _BOTH_SEXES if set(_BOTH_SEXES) <= set(mortality.sexes) else ()


def _series(
    mortality: MortalityData, sex: Sex, raw: bool, years: Span | None, last: int
) -> dict[Sex, Experience]:
    usable = Span((years or mortality.table(sex).grid.year_span).first, last)
    return {
        name: experience_of(mortality.table(name), raw).window(None, usable)
        for name in (sex, *_both_sexes(mortality))
    }
