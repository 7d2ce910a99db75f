"""Exposures marked as corrected are never changed, but may have been corrected for birthdays alone."""

from dataclasses import replace

import numpy as np

from app.services.correction.method import Estimate
from app.services.correction.recount.notice import doubted_notice, summarise
from app.services.correction.recount.population import recount_of_old_ages
from app.services.lexis import Dataset, Sex

# They no longer show whether their count was built from the deaths, so only an error that moves today's
# prices is named: death rates 1.5% out move an annuity at 85 by 1%.
_FROM_AGE, _LAST_YEARS, _HARMFUL = 85, 10, 0.015


def with_phantoms_named(data: Dataset, sex: Sex, estimate: Estimate) -> Estimate:
    if (found := recount_of_old_ages(data, sex, estimate)) is None:
        return estimate
    grid, deaths = data.grid, data.series[sex].deaths
    priced = (grid.ages >= _FROM_AGE)[:, None] & (grid.years > grid.year_span.last - _LAST_YEARS)
    weight = np.nan_to_num(deaths) * priced
    if np.sum(weight * (found.factor - 1) ** 2) <= _HARMFUL**2 * weight.sum():
        return estimate
    change = summarise(grid, found.factor, deaths)
    return replace(
        estimate,
        warnings=(*estimate.warnings, doubted_notice(change, found.doubt or "marked_corrected")),
        details={"recount": change.details(applied=False)},
    )
