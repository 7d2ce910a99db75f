"""Refuses a simulation that is over the limits, before any of its memory or time is taken."""

from app.errors import BadInput
from app.limits import Limits
from app.memory import need_memory
from app.services.forecasting.classical.spec import ModelSpec
from app.services.lexis import Grid

# Only one year of the paths is held at a time, in a few copies. Refits keep their terms and exposures.
_BYTES_A_RATE, _BYTES_A_REFITTED_CELL = 28, 12


def check_counts(limits: Limits, **asked: int) -> None:
    """`asked` are options by name."""
    settings = {"paths": "max_paths", "horizon": "max_horizon"}
    for option, count in asked.items():
        setting = settings.get(option, "max_draws")
        if count > getattr(limits, setting):
            raise _over(
                limits, setting, f"Option {option} is", f"Ask for {getattr(limits, setting)} or less."
            )


def check_horizon(limits: Limits, horizon: int, cause: str) -> None:
    """For a horizon that follows from other options."""
    if horizon > limits.max_horizon:
        raise _over(
            limits, "max_horizon", f"{cause} needs a forecast of {horizon} years,", "Choose nearer years."
        )


def check_paths(limits: Limits, ages: int, paths: int, horizon: int, models: int = 1) -> None:
    if (cells := paths * horizon * ages * models) > limits.max_simulated_cells:
        product = f"{paths} paths x {horizon} years x {ages} ages"
        if models > 1:
            product += f" x {models} models"
        raise _over(limits, "max_simulated_cells", f"{product} is {cells} rates,", "Ask for fewer paths.")
    need_memory(paths * ages * _BYTES_A_RATE)


def check_fits(limits: Limits, grid: Grid, spec: ModelSpec, refits: int = 0) -> None:
    most = int(limits.max_refit_cells // spec.refit_cost(grid)) - 1
    if refits > most:
        remedy = f"keep bootstrap and exposure_draws to {most}" if most > 0 else "choose a simpler trend"
        what = f"{refits + 1} fit(s) of {spec.model.name} to ages {grid.age_span}, years {grid.year_span}"
        raise _over(limits, "max_refit_cells", f"The work of {what} is", f"Narrow the window, or {remedy}.")
    need_memory(refits * grid.size[0] * grid.size[1] * _BYTES_A_REFITTED_CELL)


def _over(limits: Limits, setting: str, what: str, remedy: str) -> BadInput:
    limit = getattr(limits, setting)
    return BadInput(
        "over_limit", f"{what} over the limit of {limit} (MORTCORR_{setting.upper()}). {remedy}", limit=limit
    )
