"""Removes false cohort effects from national mortality tables, and forecasts and prices on the result.

The functions here need no server and no database. `Client` has the same ones, and calls a service.

>>> data = mortcorr.demo()      # or mortcorr.read(deaths=..., population=...)
>>> table = mortcorr.correct(data, sex="male")
>>> table.checks.verdict
'improved'
>>> table.rate.shape            # ages down, years across
(111, 71)
"""

from app import __version__
from app.errors import (
    BadInput,
    Conflict,
    Forbidden,
    NotFound,
    TooLarge,
    TooSlow,
    Unauthenticated,
    Unavailable,
    UnsupportedMedia,
)
from app.errors import MortcorrError as Error
from app.services.correction.checks.verdict import Checks
from app.services.lexis import Notice
from mortcorr.client import Client
from mortcorr.data import Data, demo
from mortcorr.local import Local
from mortcorr.results.analyses import Backtest, Diagnosis, Fit, Forecast, Impact, LifeTable, Report, Revisions
from mortcorr.results.base import Result
from mortcorr.results.files import Births, CensusShift, InspectedFiles
from mortcorr.results.pricing import Projection, Valuation
from mortcorr.results.table import Table

__all__ = [
    "Backtest",
    "BadInput",
    "Births",
    "CensusShift",
    "Checks",
    "Client",
    "Conflict",
    "Data",
    "Diagnosis",
    "Error",
    "Fit",
    "Forbidden",
    "Forecast",
    "Impact",
    "InspectedFiles",
    "LifeTable",
    "NotFound",
    "Notice",
    "Projection",
    "Report",
    "Result",
    "Revisions",
    "Table",
    "TooLarge",
    "TooSlow",
    "Unauthenticated",
    "Unavailable",
    "UnsupportedMedia",
    "Valuation",
    "__version__",
    "backtest",
    "births",
    "census_shift",
    "correct",
    "demo",
    "diagnose",
    "fit",
    "forecast",
    "impact",
    "inspect",
    "life_table",
    "methods",
    "project",
    "read",
    "report",
    "value",
]

# Each verb is written once, in `verbs/`, so that these and the Client's cannot drift apart.
_local = Local()
read = _local.read
inspect = _local.inspect
births = _local.births
census_shift = _local.census_shift
correct = _local.correct
diagnose = _local.diagnose
report = _local.report
methods = _local.methods
fit = _local.fit
forecast = _local.forecast
backtest = _local.backtest
life_table = _local.life_table
impact = _local.impact
project = _local.project
value = _local.value
