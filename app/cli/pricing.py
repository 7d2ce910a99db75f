"""`mortcorr projection` and `mortcorr value`."""

from app.cli.commands import analysis_command, document_command
from app.formats.writers import PROJECTION_FORMATS
from app.schemas.projections import ProjectionRequest
from app.schemas.values import ValueRequest
from app.workflows.pricing.projections import project
from app.workflows.pricing.values import VALUE_TABLES, value_portfolio

projection = analysis_command(
    ProjectionRequest,
    project,
    PROJECTION_FORMATS,
    details="q is the probability of dying within a year. This command can also be called `project`.",
)
value = document_command(
    ValueRequest,
    value_portfolio,
    VALUE_TABLES,
    details="Each policy is valued twice: on a projection of the data as it came, and of the corrected data.",
)
