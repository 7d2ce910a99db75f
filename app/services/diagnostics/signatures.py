"""One cohort under diagnostics 1, 2A and 3, as curves along its ages."""

from dataclasses import dataclass

import numpy as np

from app.errors import BadInput
from app.services.diagnostics.concavity import Concavity
from app.services.lexis import Floats, Integers, cohort_of, quotient
from app.services.models.fit import Experience

NEIGHBOURS = np.arange(-2, 3)


@dataclass(frozen=True, eq=False)
class Signature:
    """`rates` and `ratios` are `[cohort + NEIGHBOURS, age]`; every other curve goes by `ages`.

    `decrement` is E(x,t) - E(x+1,t+1). The deaths that make it up lie in four squares: the cohort's own
    two, and one each of its neighbours, which are scaled to its size.
    """

    cohort: int
    ages: Integers
    rates: Floats
    ratios: Floats
    concavity: Floats
    concavity_sd: Floats
    decrement: Floats
    deaths: Floats
    deaths_next: Floats
    deaths_older: Floats
    deaths_younger: Floats


def signature(experience: Experience, concavity: Concavity, cohort: int) -> Signature:
    grid = experience.grid
    single = grid.ages[grid.single_ages]
    in_window = (grid.cell_cohorts[grid.single_ages] == cohort).any(axis=1)
    ages = single[in_window]
    if not ages.size:
        raise BadInput(
            "window_outside_data",
            f"Cohort {cohort} has no single age in the window, which holds cohorts {grid.cohort_span}.",
        )

    def along(cells: Floats, older: int = 0, later: int = 0) -> Floats:
        """Cells (x + older, t + later) for each (x, t) of the cohort."""
        other = np.array([cohort + cohort_of(later, older)])
        diagonal = grid.along_cohorts(cells, other)[grid.single_ages, 0]
        curve: Floats = np.append(diagonal[older:], [np.nan] * older)[in_window]
        return curve

    exposure, deaths = along(experience.exposure), experience.deaths

    def size_over(later: int) -> float:
        """This cohort's size over a neighbour's, at the youngest age that shows both."""
        ratios = quotient(exposure, along(experience.exposure, later=later))
        return float(ratios[np.argmax(np.isfinite(ratios))])

    rates = np.array([along(experience.rate, later=int(step)) for step in NEIGHBOURS])
    return Signature(
        cohort=cohort,
        ages=ages,
        rates=rates,
        ratios=quotient(rates, along(experience.rate)),
        concavity=along(concavity.value),
        concavity_sd=np.sqrt(along(concavity.variance)),
        decrement=exposure - along(experience.exposure, older=1, later=1),
        deaths=along(deaths),
        deaths_next=along(deaths, older=1, later=1),
        deaths_older=along(deaths, older=1) * size_over(-1),
        deaths_younger=along(deaths, later=1) * size_over(1),
    )
