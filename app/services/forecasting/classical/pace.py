"""Whether a forecast improves at a pace that the data has ever shown.

Period and cohort terms can fit the past with large opposite trends that no longer cancel in the future.
"""

import numpy as np

from app.services.lexis import Floats, Notice
from app.services.models.fit import Fit

PACE_YEARS = 20
# How far, in yearly improvement, a forecast may lie outside both the long and the recent past.
_MARGIN = 0.0075


def pace_notices(fit: Fit, future: Floats) -> tuple[Notice, ...]:
    """`future` are the central rates of the next years. Ages weigh as their recent deaths do."""
    experience = fit.experience.without_years(fit.excluded_years)
    weight = experience.counted[0][:, -PACE_YEARS:].sum(axis=1)
    past = np.where(np.isfinite(fit.fitted), fit.fitted, fit.observed)
    known = (past > 0).all(axis=0) & experience.included
    if known.sum() < 2 or not weight.sum() > 0:
        return ()

    def pace(rates: Floats, years: Floats) -> float:
        level = np.average(np.log(fit.link.central_rate(rates)), axis=0, weights=weight)
        return -float(np.polyfit(years - years.mean(), level, 1)[0])

    past, years = past[:, known], fit.grid.years[known].astype(np.float64)
    overall, recent = pace(past, years), pace(past[:, -PACE_YEARS:], years[-PACE_YEARS:])
    ahead = pace(future, np.arange(future.shape[1], dtype=np.float64))
    if min(overall, recent) - _MARGIN <= ahead <= max(overall, recent) + _MARGIN:
        return ()
    message = (
        f"Mortality is forecast to improve by {ahead:.1%} a year, against {overall:.1%} over the window and "
        f"{recent:.1%} lately: the period and cohort trends no longer offset each other. Check the model "
        "with a backtest, or choose another."
    )
    return (Notice("forecast_leaves_trend", message),)
