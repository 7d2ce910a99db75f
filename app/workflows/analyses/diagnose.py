"""Whether a table shows false cohort effects, with no model of mortality."""

from typing import Any

from app.schemas.analyses.diagnose import MOST_SIGNATURES, CohortSeam, DiagnoseRequest, Diagnosis
from app.services.correction.checks.verdict import Checks
from app.services.diagnostics.concavity import concavity
from app.services.diagnostics.improvements import improvements
from app.services.diagnostics.signatures import NEIGHBOURS, signature
from app.services.diagnostics.suspects import Suspect, screen
from app.services.lexis import Grid, Notice, year_of
from app.services.models.windows import analysed
from app.workflows.analyses.windows import experience_of, window_options
from app.workflows.mortality_data import MortalityData


def diagnose_table(mortality: MortalityData, request: DiagnoseRequest) -> Diagnosis:
    table = mortality.result(mortality.plan(shape=request.shape)).table
    window = analysed(experience_of(table), request.ages, request.years)
    grid, concavities, changes = window.grid, concavity(window), improvements(window.rate)
    raw = experience_of(table, raw=True).window(grid.age_span, grid.year_span)
    screening = screen(window, concavities)

    def named(candidates: list[Suspect], label: str, least: float = request.min_size) -> list[dict[str, Any]]:
        return [
            {label: suspect.label, "size": suspect.size, "z": suspect.z}
            for suspect in candidates
            if abs(suspect.z) >= request.min_z and abs(suspect.size) >= least
        ]

    suspects = named(screening.cohorts, "cohort")
    drawn = request.cohorts or [suspect["cohort"] for suspect in suspects[:MOST_SIGNATURES]]
    options = window_options(window) | request.model_dump(
        include={"shape", "min_z", "min_size", "min_age_size"}
    )
    measured = {suspect.label: suspect for suspect in screening.cohorts}
    by_cohort = [measured.get(cohort) for cohort in grid.cohorts.tolist()]
    seams = _seams(table.checks, grid)
    warnings = table.warnings + screening.warnings + _seam_notices(seams)
    return Diagnosis.model_validate(
        {
            **mortality.about(options | {"cohorts": drawn}, warnings),
            "ages": grid.ages.tolist(),
            "years": grid.years.tolist(),
            "suspect_cohorts": suspects,
            "suspect_cohorts_raw": named(screen(raw, concavity(raw)).cohorts, "cohort"),
            "suspect_ages": named(screening.ages, "age", request.min_age_size),
            "seams": seams,
            "signatures": [
                vars(curves)
                | {"ages": curves.ages.tolist(), "neighbours": (curves.cohort + NEIGHBOURS).tolist()}
                for curves in (signature(window, concavities, cohort) for cohort in drawn)
            ],
            "concavity": concavities.value,
            "concavity_standardised": concavities.standardised,
            "cohorts": grid.cohorts.tolist(),
            "cohort_concavity": screening.cohort_concavity,
            "cohort_size": [None if entry is None else entry.size for entry in by_cohort],
            "cohort_z": [None if entry is None else entry.z for entry in by_cohort],
            "improvement_years": grid.years[:-1].tolist(),
            "improvements": changes.rates,
            "improvement_mean": changes.mean,
            "improvement_volatility": changes.volatility,
            "mean_volatility": changes.mean_volatility,
            "mean_volatility_raw": improvements(raw.rate).mean_volatility,
        }
    )


def _seams(checks: Checks | None, grid: Grid) -> list[CohortSeam]:
    """The seams that matter in the window. A count is wrong only up to its seam, so earlier ones do not."""
    return [
        CohortSeam(cohort=one.cohort, age=one.age, year=year_of(one.cohort, one.age), size=one.size)
        for one in (checks.remaining if checks else ())
        if one.age is not None
        and year_of(one.cohort, one.age) >= grid.year_span.first
        and one.cohort in grid.cohorts
    ]


def _seam_notices(seams: list[CohortSeam]) -> tuple[Notice, ...]:
    if not seams:
        return ()
    named = ", ".join(f"{seam.cohort} at age {seam.age} ({seam.size:+.1%})" for seam in seams)
    message = (
        "The population count jumps by more than the deaths, and the death rates jump with it, for people "
        f"born in {named}. That is a seam between two sources. The rates on its two sides can average out, "
        "so these cohorts are not sound even where they are no longer suspects."
    )
    return (Notice("seam_remains", message),)
