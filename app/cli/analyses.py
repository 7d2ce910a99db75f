"""The commands that match the analysis routes."""

from app.cli.commands import analysis_command
from app.schemas.analyses.backtest import BacktestRequest
from app.schemas.analyses.diagnose import DiagnoseRequest
from app.schemas.analyses.fit import FitRequest
from app.schemas.analyses.forecast import ForecastRequest
from app.schemas.analyses.impact import ImpactRequest
from app.schemas.analyses.life_table import LifeTableRequest
from app.workflows import analyses

_ON_CORRECTED = "The table is corrected first. To work on the data as it came, add --method none."

diagnose = analysis_command(DiagnoseRequest, analyses.diagnose_table, details=_ON_CORRECTED)
fit = analysis_command(FitRequest, analyses.fit_model, details=_ON_CORRECTED)
forecast = analysis_command(ForecastRequest, analyses.forecast_model, details=_ON_CORRECTED)
backtest = analysis_command(BacktestRequest, analyses.backtest_models, details=_ON_CORRECTED)
life_table = analysis_command(LifeTableRequest, analyses.tabulate_lives, details=_ON_CORRECTED)
impact = analysis_command(ImpactRequest, analyses.measure_impact)
