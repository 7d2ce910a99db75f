"""The period tables of the observed years, carried to age 120."""

from collections.abc import Mapping

import numpy as np

from app.services.actuarial.period import period_schedule
from app.services.actuarial.survival import OLDEST_AGE
from app.services.lexis import Floats, Sex
from app.services.models.fit import Experience
from app.services.spans import Span


def past_rates(series: Mapping[Sex, Experience], sex: Sex) -> Floats:
    """`[age, year]` from the data's first age; NaN where the data has no rate."""
    grid = series[sex].grid
    count = OLDEST_AGE + 1 - grid.age_span.first
    columns = [period_schedule(series, sex, Span(year, year)).m[:count] for year in grid.years.tolist()]
    return np.stack([np.pad(m, (0, count - len(m)), mode="edge") for m in columns], axis=1)
