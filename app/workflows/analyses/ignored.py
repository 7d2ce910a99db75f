"""Warns of options that are accepted and have no effect on the answer. New options are refused instead."""

from collections.abc import Collection

from app.schemas.analyses.options import SimulationFields, TrendFields
from app.schemas.common import Options
from app.services.forecasting.auto.basis import AutoBasis
from app.services.forecasting.basis import Basis
from app.services.lexis import Notice
from app.services.spans import describe_runs

_OF_SIMULATION = SimulationFields.model_fields.keys() - TrendFields.model_fields.keys()


def ignored(request: Options, names: Collection[str], reason: str) -> tuple[Notice, ...]:
    """One warning for those of the options that are not at their defaults."""
    given = list(request.model_dump(include=set(names), exclude_defaults=True))
    if not given:
        return ()
    subject = f"{given[0]} has" if len(given) == 1 else f"{', '.join(given[:-1])} and {given[-1]} have"
    return (Notice("option_ignored", f"{subject} no effect here, because {reason}."),)


def ignored_by_model(request: TrendFields, basis: Basis) -> tuple[Notice, ...]:
    """A classical model refuses what it does not take, so only `auto` has any."""
    if not isinstance(basis, AutoBasis):
        return ()
    start = (
        "model=auto always starts from smoothed rates. To count recent shock years in them, set year_weights"
    )
    notices = ignored(request, ["jump_off"], start)
    notices += ignored(request, ["drift_uncertainty"], "model=auto always allows for error in its trend")
    used = {*basis.grid.years, *basis.course.drift_years.values()}
    if idle := [year for year, weight in (request.year_weights or {}).items() if weight and year not in used]:
        message = (
            f"year_weights has no effect in {describe_runs(idle)}, because model=auto is fitted to "
            f"{basis.grid.year_span}."
        )
        notices += (Notice("option_ignored", message),)
    return notices


def ignored_without_simulation(request: SimulationFields, is_auto: bool) -> tuple[Notice, ...]:
    """For a table that needs no simulated paths. `ignored_by_model` speaks of auto's drift_uncertainty."""
    names = _OF_SIMULATION - {"drift_uncertainty"} if is_auto else _OF_SIMULATION
    return ignored(request, names, "this table is computed exactly, and nothing is simulated")
