"""Shares a wide open age group, such as 85+, out among single ages.

The group's own rate cannot stand for all its ages: it depends on how old its members are, and that
changes with the sizes of the cohorts that enter it.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.special import expit, logit

from app.services.actuarial.kannisto import kannisto_curves
from app.services.actuarial.survival import FITTED_AGES, LAST_AGE, Closure, has_wide_group
from app.services.lexis import Floats, Grid, quotient
from app.services.models.fit import Experience
from app.services.spans import Span

# Bounds on the yearly rise of logit m with age; national tables lie between 0.08 and 0.18.
_SLOPES = (0.0, 0.25)
_ROUNDS = 12
_RECENT_YEARS = 5


def in_single_ages(experience: Experience) -> Experience:
    """The same data with a wide open group spread over the ages to 110; any other data as it is.

    Each year, logit m rises in a line from the last single age. Its slope is the one at which the
    survivors of the cohorts that entered the group die at the group's observed rate.
    """
    grid = experience.grid
    if not has_wide_group(grid):
        return experience
    deaths, exposure = experience.counted
    last = slice(-FITTED_AGES - 1, -1)
    edge = kannisto_curves(grid.ages[last], deaths[last], exposure[last], grid.ages[-2:-1])[0]
    usable = np.isfinite(edge) & (deaths[-1] > 0) & (exposure[-2] > 0)
    count = LAST_AGE + 1 - grid.age_span.last
    cells = np.full((2, count, grid.year_span.length), np.nan)
    if usable.any():
        # Cohorts pass through the years without data too, so those borrow their neighbours' figures here.
        edge, entering, group_rate = (
            np.interp(grid.years, grid.years[usable], values[usable])
            for values in (edge, exposure[-2], experience.rate[-1])
        )
        rates, shares = _inside_group(edge, entering, group_rate, count)
        dying = rates * shares
        shared = np.array([deaths[-1] * dying / dying.sum(axis=0), exposure[-1] * shares])
        cells[:, :, usable] = shared[:, :, usable]
    return Experience(
        Grid(Span(grid.age_span.first, LAST_AGE), grid.year_span, LAST_AGE),
        np.vstack([experience.deaths[:-1], cells[0]]),
        np.vstack([experience.exposure[:-1], cells[1]]),
    )


def closure_of(experience: Experience) -> Closure:
    """How a model of this data is closed. Inside a wide open group, that goes by the group's deaths."""
    closure = Closure.of(experience.grid)
    if closure.rule != "split":
        return closure
    single, count = in_single_ages(experience), closure.modelled.length
    recent = np.flatnonzero(single.known[count])[-_RECENT_YEARS:]
    rates = quotient(*(cells[:, recent].sum(axis=1) for cells in single.counted))
    inside, line = rates[count : count + FITTED_AGES], closure.extension(rates[:, None])[:FITTED_AGES, 0]
    steeper = float(np.mean(np.diff(logit(inside) - logit(line))))
    return replace(closure, steeper=steeper) if np.isfinite(steeper) else closure


def _inside_group(edge: Floats, entering: Floats, group_rate: Floats, count: int) -> tuple[Floats, Floats]:
    """Rates and shares of the exposure, `[age in the group, year]`."""
    steps = np.arange(count + 1.0)[:, None]
    slope = np.full(len(edge), 0.12)
    for _ in range(_ROUNDS):
        rates = expit(logit(edge) + steps * slope)
        alive = [entering]
        for younger, older in pairwise(rates):
            survivors = alive[-1] * np.exp(-younger / 2)
            # The first year stands in for the years before the data.
            alive.append(np.concatenate([survivors[:1], survivors[:-1]]) * np.exp(-older / 2))
        rates, shares = rates[1:], np.array(alive[1:]) / np.sum(alive[1:], axis=0)
        gain = (shares * rates * (1 - rates) * steps[1:]).sum(axis=0)
        change = quotient(group_rate - (shares * rates).sum(axis=0), gain, 0.0)
        slope = np.clip(slope + change, *_SLOPES)
    return rates, shares
