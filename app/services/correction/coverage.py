"""Warnings about cohorts that a method leaves uncorrected, or corrects in part, or corrects again."""

import numpy as np

from app.services.births import Birthdays
from app.services.correction.method import starts_from_exposures
from app.services.lexis import Dataset, Grid, Mask, Notice
from app.services.scopes import Scope
from app.services.spans import describe_runs


def uncorrected_notices(grid: Grid, corrected: Mask) -> tuple[Notice, ...]:
    """`corrected` goes by `grid.cohorts`."""
    if corrected.all():
        return ()
    message = (
        f"The births do not cover cohorts {describe_runs(grid.cohorts[~corrected])}, which are left "
        "uncorrected. To estimate their correction from the deaths, use method=auto."
    )
    return (Notice("births_incomplete", message, scope=Scope.of(cohorts=grid.cohorts[~corrected])),)


def triangle_notices(grid: Grid, born: Birthdays) -> tuple[Notice, ...]:
    """For a method that corrects each triangle of a square by its own year of birth."""
    notices = uncorrected_notices(grid, born.counted[1:])
    if not (halves := np.diff(born.counted)).any():
        return notices
    message = (
        f"In a period table, cohorts {describe_runs(grid.cohorts[halves])} are only half corrected. Each of "
        "their cells holds people from two years of birth, and the births cover only one of the two."
    )
    return (*notices, Notice("half_corrected", message, scope=Scope.of(cohorts=grid.cohorts[halves])))


def again_notices(data: Dataset) -> tuple[Notice, ...]:
    """For a method that smooths whatever it is given."""
    if not starts_from_exposures(data) or data.exposures_protocol == "v5":
        return ()
    message = (
        f"These exposures already allow for births (exposures_protocol={data.exposures_protocol}), and this "
        "method adjusts every cohort all the same. To leave the corrected ones alone, use method=auto."
    )
    return (Notice("corrected_again", message),)
