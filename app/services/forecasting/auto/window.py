"""The ages and years that `auto` is fitted to."""

from collections.abc import Collection

import numpy as np

from app.errors import BadInput
from app.services.actuarial.survival import FITTED_AGES, OLD_AGE
from app.services.models.fit import Experience
from app.services.spans import Span

_MOST_YEARS, _LEAST_YEARS = 40, 3
_OLDEST = 100
# The fit stops at the age above which there are fewer deaths than this.
_DEATHS_ABOVE = 50
_LEAST_DEATHS = 100


def without_years(experience: Experience, years: Collection[int]) -> Experience:
    kept = ~np.isin(experience.grid.years, list(years))
    return Experience(experience.grid, np.where(kept, experience.deaths, np.nan), experience.exposure)


def recent_window(experience: Experience) -> Experience:
    """The last 40 years that have data, at the single ages to 100 that have enough."""
    years = usable_years(experience, "The data")[-_MOST_YEARS:]
    recent = experience.window(None, Span(int(years[0]), int(years[-1])))
    grid, deaths = recent.grid, recent.counted[0].sum(axis=1)
    single = recent.known.any(axis=1) & (grid.ages <= _OLDEST)
    single[-1] &= not grid.is_open
    ages = grid.ages[single]
    if len(ages) < FITTED_AGES or ages[-1] < OLD_AGE - 1 or ages[0] > OLD_AGE + FITTED_AGES:
        raise BadInput(
            "too_little_data",
            f"model=auto makes tables to the end of life, so it needs {FITTED_AGES} or more single ages "
            f"that reach {OLD_AGE - 1}. The data has ages {grid.age_span}. Choose another model.",
        )
    if (total := deaths[single].sum()) < _LEAST_DEATHS:
        raise BadInput(
            "too_little_data",
            f"model=auto needs {_LEAST_DEATHS} deaths or more, and the years {grid.year_span} have {total:.0f}.",
        )
    enough = np.cumsum(deaths[::-1])[::-1][single] >= _DEATHS_ABOVE
    last = max(ages[enough][-1], OLD_AGE - 1, ages[FITTED_AGES - 1])
    return recent.window(Span(int(ages[0]), int(last)), None)


def usable_years(experience: Experience, what: str) -> "np.typing.NDArray[np.int64]":
    years = experience.grid.years[experience.counted[0].any(axis=0)]
    if len(years) < _LEAST_YEARS:
        raise BadInput(
            "too_little_data",
            f"A trend needs {_LEAST_YEARS} years with deaths. {what} has {len(years)}, once missing, "
            "excluded and shock years are left out.",
        )
    return years
