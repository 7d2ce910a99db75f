"""Numbers so far out that they are refused as they are read, however small the table."""

import numpy as np

from app.errors import BadInput
from app.services.lexis import Floats, Grid, Notice, quotient
from app.services.spans import describe_runs

# No population dies faster than this below age 85, or at any age; nor more slowly from 60 on.
_HIGHEST_RATE, _HIGHEST_OLD_RATE, _LOWEST_OLD_RATE = 0.4, 3.0, 2e-4
_OLD_AGE = 85
_FEWEST_PEOPLE = 30
# No war or epidemic raises a year's rate so far above the usual.
_UNIT_JUMP = 30


def check_rates(grid: Grid, deaths: Floats, people: Floats, table: str) -> None:
    known = np.isfinite(deaths + people)
    died, lived = (np.where(known, cells, 0.0).sum(axis=1) for cells in (deaths, people))

    def rate(ages: np.ndarray) -> float:
        return float(died[ages].sum()) / max(float(lived[ages].sum()), 1e-9)

    young, old = grid.ages < _OLD_AGE, grid.ages >= 60
    overall = rate(young if young.any() else old)
    if overall > (_HIGHEST_RATE if young.any() else _HIGHEST_OLD_RATE) and died.sum() > _FEWEST_PEOPLE:
        raise BadInput(
            "implausible_rates",
            f"The deaths are {overall:,.2f} times the {table}. Were the two files swapped, or is one "
            "in another unit?",
        )
    if 0 < rate(old) < _LOWEST_OLD_RATE:
        raise BadInput(
            "implausible_rates",
            f"From age 60 on the deaths are only {rate(old):.1e} of the {table}. Are they rates, or is "
            "one table in another unit?",
        )


def check_years(grid: Grid, deaths: Floats, people: Floats, table: str, ahead: int) -> list[Notice]:
    """Single years in another unit, or filled with zeros. `people` are of the year `ahead` of the deaths."""
    young = grid.ages < _OLD_AGE
    known = np.isfinite(deaths + people) & (young if young.any() else ~young)[:, None]
    died, lived = (np.where(known, cells, 0.0).sum(axis=0) for cells in (deaths, people))
    highest = _HIGHEST_RATE if young.any() else _HIGHEST_OLD_RATE
    telling, usual = died > _FEWEST_PEOPLE, np.median(quotient(died, lived)[lived > 0]) if lived.any() else 0
    if (absurd := telling & (lived > 0) & (died > max(highest, _UNIT_JUMP * usual) * lived)).any():
        raise BadInput(
            "implausible_rates",
            f"The {table} of {describe_runs(grid.years[absurd] + ahead)} is far too small for the deaths. "
            "Is it in another unit than the other years?",
        )
    zeros = {
        table: grid.years[telling & (lived == 0)] + ahead,
        "deaths": grid.years[(died == 0) & (usual * lived > _FEWEST_PEOPLE)],
    }
    advice = "If they stand for missing values, leave them blank: they are used as counts."
    return [
        Notice("year_of_zeros", f"{name}: there are only zeros in {describe_runs(years)}. {advice}")
        for name, years in zeros.items()
        if len(years)
    ]
