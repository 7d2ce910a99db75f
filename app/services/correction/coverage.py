"""The warning that a method which works from births gives for the cohorts that have none."""

from app.services.lexis import Grid, Mask, Notice
from app.services.spans import describe_runs


def uncorrected_notices(grid: Grid, corrected: Mask) -> tuple[Notice, ...]:
    """`corrected` goes by `grid.cohorts`."""
    if corrected.all():
        return ()
    message = (
        f"The births do not cover cohorts {describe_runs(grid.cohorts[~corrected])}, which are left "
        "uncorrected. method=auto infers what it can for them."
    )
    return (Notice("births_incomplete", message),)
