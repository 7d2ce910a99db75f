"""Other causes that make deaths and counts disagree. Where one of them fits, a recount would be wrong."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from app.services.correction.recount.accounts import Accounts
from app.services.correction.recount.evidence import OLD_AGES, evidence_of
from app.services.lexis import Floats, quotient

Doubt = Literal["migration", "deaths_out_of_proportion", "age_reached", "too_little_data", "marked_corrected"]

FIRST_AGE = 50
# Chance makes at most a third of a gap that counts as evidence, so the true cause explains the rest.
_EXPLAINS = 2 / 3
# In fewer years, too little of any cohort dies to show whether its first count or its last is the wrong one.
_FEWEST_YEARS = 8
# An influx of the old may have begun so many years before the last, and may stop short of these ages.
_INFLUX_YEARS, _INFLUX_BELOW = (8, 12, 18, 27, np.inf), (85, 90, np.inf)


def doubt_of(accounts: Accounts) -> Doubt | None:
    """`accounts` are from `FIRST_AGE`, and contradict the count of the old."""
    evidence, deaths = evidence_of(accounts), accounts.deaths
    by_age_reached = -np.diff(deaths, axis=0, append=deaths[-1:]) / 2
    explained: dict[Doubt, float] = {
        "migration": max(map(evidence.explained_by, _migrations(accounts))),
        "deaths_out_of_proportion": evidence.explained_by(_as_at_younger_ages(accounts)),
        "age_reached": evidence.explained_by(by_age_reached),
    }
    if explained[best := max(explained, key=explained.__getitem__)] > _EXPLAINS:
        return best
    grid = accounts.grid
    has_an_anchor = grid.age_span.first <= OLD_AGES.first or np.isfinite(accounts.leak[-1]).any()
    return None if has_an_anchor and grid.year_span.length >= _FEWEST_YEARS else "too_little_data"


def _migrations(accounts: Accounts) -> Iterator[Floats]:
    """The leaks of steady migration. Those who leave get one pattern only, since phantoms vanish too."""
    grid = accounts.grid
    yield -accounts.count
    for years in _INFLUX_YEARS:
        since = accounts.count * (grid.years >= grid.year_span.last - years)
        for age in _INFLUX_BELOW:
            yield since * (grid.ages < age)[:, None]


def _as_at_younger_ages(accounts: Accounts) -> Floats:
    """The leak, if each year's is one share of the deaths at every age; none unless the younger show that."""
    younger, count = accounts.grid.ages < OLD_AGES.first, accounts.count
    rate, leak, sd = (
        quotient(cells, count, 0.0)[younger]
        for cells in (accounts.deaths, accounts.leak, np.sqrt(np.abs(accounts.noise)))
    )
    share = quotient((rate * leak).sum(axis=0), (rate**2).sum(axis=0), 0.0)
    borne_out = np.sum((share * rate) ** 2) > _EXPLAINS * np.sum(leak**2 - sd**2)
    fitted: Floats = share * accounts.deaths * borne_out
    return fitted
