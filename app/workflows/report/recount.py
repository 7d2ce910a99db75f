"""The recount of the population, apart from the correction for birthdays."""

from dataclasses import replace

from app.schemas.report import CorrectionParts, ReportRequest
from app.services.correction.auto import AUTO
from app.services.correction.table import CorrectedTable
from app.services.lexis import Grid, quotient
from app.services.spans import Span
from app.workflows.mortality_data import MortalityData

# Phantoms grow with age, so by default their picture runs higher than the others.
_OLDEST_DRAWN = 104


def table_by_auto(mortality: MortalityData) -> CorrectedTable:
    """With auto's default options, whatever the request's."""
    plan = replace(mortality.plan(method=AUTO.name), method_options=AUTO.options())
    return mortality.result(plan).table


def correction_parts(table: CorrectedTable, window: Grid, request: ReportRequest) -> CorrectionParts | None:
    if not table.is_recounted:
        return None
    ages = window.age_span
    if request.ages is None:
        ages = Span(ages.first, max(ages.last, min(_OLDEST_DRAWN, table.grid.age_span.last)))
    shown = table.window(ages, window.year_span)
    return CorrectionParts.model_validate(
        {
            "ages": shown.grid.ages.tolist(),
            "years": shown.grid.years.tolist(),
            "birthdays": quotient(shown.indicator, shown.recount),
            "recount": shown.recount,
        }
    )
