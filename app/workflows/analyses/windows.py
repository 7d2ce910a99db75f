"""The deaths and exposures that an analysis sees."""

from app.services.correction.table import CorrectedTable
from app.services.lexis import Sex
from app.services.models.fit import Experience
from app.workflows.mortality_data import MortalityData


def experience_of(table: CorrectedTable, raw: bool = False) -> Experience:
    return Experience(table.grid, table.deaths, table.exposure_raw if raw else table.exposure)


def both_sexes(mortality: MortalityData) -> tuple[Sex, ...]:
    """Female and male, or nothing if the data lacks either."""
    return ("female", "male") if {"female", "male"} <= set(mortality.sexes) else ()


def series_of(mortality: MortalityData, raw: bool = False) -> dict[Sex, Experience]:
    """The sex asked for, with both sexes where the data has them: they share one old-age rule."""
    return {sex: experience_of(mortality.table(sex), raw) for sex in (mortality.sex, *both_sexes(mortality))}


def window_options(window: Experience) -> dict[str, str]:
    return {"ages": str(window.grid.age_span), "years": str(window.grid.year_span)}
