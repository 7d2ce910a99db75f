"""Diagnostics, models and prices of the data that a request is about."""

from app.workflows.analyses.backtest import backtest_models
from app.workflows.analyses.diagnose import diagnose_table
from app.workflows.analyses.fit import fit_model
from app.workflows.analyses.forecast import forecast_model
from app.workflows.analyses.impact import measure_impact
from app.workflows.analyses.life_table import tabulate_lives

__all__ = [
    "backtest_models",
    "diagnose_table",
    "fit_model",
    "forecast_model",
    "measure_impact",
    "tabulate_lives",
]
