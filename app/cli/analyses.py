"""The commands that match the analysis routes."""

import typer

from app.cli.commands import add_analysis, add_command
from app.formats.writers import PROJECTION_FORMATS
from app.schemas.analyses.backtest import BacktestRequest
from app.schemas.analyses.diagnose import DiagnoseRequest
from app.schemas.analyses.fit import FitRequest
from app.schemas.analyses.forecast import ForecastRequest
from app.schemas.analyses.impact import ImpactRequest
from app.schemas.analyses.life_table import LifeTableRequest
from app.schemas.projections import ProjectionRequest
from app.schemas.values import ValueRequest
from app.workflows import analyses
from app.workflows.pricing.projections import project
from app.workflows.pricing.values import VALUE_TABLES, value_portfolio


def register(cli: typer.Typer) -> None:
    add_analysis(
        cli, "diagnose", "Find cohorts and ages that look wrong.", DiagnoseRequest, analyses.diagnose_table
    )
    add_analysis(cli, "fit", "Fit a mortality model.", FitRequest, analyses.fit_model)
    add_analysis(
        cli, "forecast", "Forecast rates and life expectancy.", ForecastRequest, analyses.forecast_model
    )
    add_analysis(
        cli, "backtest", "Score forecasts on later years.", BacktestRequest, analyses.backtest_models
    )
    add_analysis(
        cli, "life-table", "Build a period or cohort life table.", LifeTableRequest, analyses.tabulate_lives
    )
    add_analysis(
        cli, "impact", "Price annuities on raw and corrected data.", ImpactRequest, analyses.measure_impact
    )
    for name, summary in (
        ("projection", "Project closed tables of q, past and future."),
        ("project", "The same as projection."),
    ):
        add_analysis(cli, name, summary, ProjectionRequest, project, PROJECTION_FORMATS)
    add_command(
        cli,
        "value",
        "Value a portfolio of annuities on raw and corrected tables.",
        ValueRequest,
        lambda backend, options, sources, _format: value_portfolio(backend, options, sources),
        VALUE_TABLES,
    )
