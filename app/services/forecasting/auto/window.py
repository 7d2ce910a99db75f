"""The ages and years that `auto` is fitted to, and the years' weights."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from app.errors import BadInput
from app.services.actuarial.survival import FITTED_AGES, OLD_AGE
from app.services.forecasting.shocks import OLDER_FROM, Shocks
from app.services.lexis import Floats, Integers
from app.services.models.experience import Experience
from app.services.spans import Span

_MOST_YEARS, _LEAST_YEARS = 40, 3
_OLDEST = 100
# The fit stops at the age above which there are fewer deaths than this.
_DEATHS_ABOVE = 50
_LEAST_DEATHS = 100


@dataclass(frozen=True, eq=False)
class Window:
    """`weights` go by year. One without weight has no rates."""

    experience: Experience
    weights: Floats


@dataclass(frozen=True)
class Weighting:
    """`given` are the user's weights by year. Of the other years, shocks get none and the rest 1."""

    shocks: Shocks
    given: Mapping[int, float]

    def applied(self, experience: Experience) -> Experience:
        """With no rates where there is no weight."""
        grid = experience.grid
        struck = np.outer(grid.ages < OLDER_FROM, np.isin(grid.years, list(self.shocks.young)))
        none = {*self.shocks.general, *(year for year, weight in self.given.items() if weight == 0)}
        return replace(experience, deaths=np.where(struck, np.nan, experience.deaths)).without_years(none)

    def window(self, usable: Experience, ages: Span, years: Span) -> Window:
        cut = usable.window(ages, years)
        weights = np.array([self.given.get(year, 1.0) for year in years.values().tolist()])
        return Window(cut, weights * cut.known.any(axis=0))


def recent_window(data: Experience, weighting: Weighting) -> Window:
    """The last 40 years that have deaths, at the single ages to 100 that have enough."""
    experience = weighting.applied(data)
    years = _years_with_deaths(experience)
    _check_length(years, "the data has")
    recent = experience.window(None, Span(int(years[-_MOST_YEARS:][0]), int(years[-1])))
    grid, deaths = recent.grid, recent.counted[0].sum(axis=1)
    single = recent.known.any(axis=1) & (grid.ages <= _OLDEST)
    single[-1] &= not grid.is_open
    ages = grid.ages[single]
    if len(ages) < FITTED_AGES or ages[-1] < OLD_AGE - 1:
        raise BadInput(
            "too_little_data",
            f"model=auto makes tables to the end of life, so it needs {FITTED_AGES} or more single ages "
            f"below {_OLDEST + 1} that reach {OLD_AGE - 1}. The data has ages {grid.age_span}.",
        )
    if (total := deaths[single].sum()) < _LEAST_DEATHS:
        raise BadInput(
            "too_little_data",
            f"model=auto needs {_LEAST_DEATHS} deaths or more, and the years {grid.year_span} "
            f"have {total:.0f}.",
        )
    enough = np.cumsum(deaths[::-1])[::-1][single] >= _DEATHS_ABOVE
    last = max(ages[enough][-1], OLD_AGE - 1, ages[FITTED_AGES - 1])
    return weighting.window(recent, Span(int(ages[0]), int(last)), grid.year_span)


def drift_window(data: Experience, weighting: Weighting, ages: Span, asked: int | Span) -> Window:
    """The years of `drift_years`: a range, or the last so many."""
    experience = weighting.applied(data)
    years, held = _years_with_deaths(experience), experience.grid.year_span
    if isinstance(asked, int):
        years = years[years > years[-1] - asked]
    elif held.covers(asked):
        years = years[(years >= asked.first) & (years <= asked.last)]
    else:
        raise BadInput(
            "window_outside_data",
            f"drift_years={asked} reaches outside the years that may be used, {held}.",
        )
    _check_length(years, f"drift_years={asked} holds")
    return weighting.window(experience, ages, Span(int(years[0]), int(years[-1])))


def _years_with_deaths(experience: Experience) -> Integers:
    return np.asarray(experience.grid.years[experience.counted[0].any(axis=0)])


def _check_length(years: Integers, holder: str) -> None:
    if len(years) < _LEAST_YEARS:
        raise BadInput(
            "too_little_data",
            f"A trend needs {_LEAST_YEARS} years with deaths, and {holder} {len(years)} once missing, "
            "excluded and shock years are left out.",
        )
