"""Whether a table shows false cohort effects, with no model of mortality."""

from typing import Any

from app.schemas.analyses.diagnose import MOST_SIGNATURES, DiagnoseRequest, Diagnosis
from app.services.diagnostics.concavity import concavity
from app.services.diagnostics.improvements import improvements
from app.services.diagnostics.signatures import NEIGHBOURS, signature
from app.services.diagnostics.suspects import Suspect, screen
from app.workflows.analyses.windows import analysed, experience_of, window_options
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
    return Diagnosis.model_validate(
        {
            **mortality.about(options | {"cohorts": drawn}, table.warnings + screening.warnings),
            "ages": grid.ages.tolist(),
            "years": grid.years.tolist(),
            "suspect_cohorts": suspects,
            "suspect_cohorts_raw": named(screen(raw, concavity(raw)).cohorts, "cohort"),
            "suspect_ages": named(screening.ages, "age", request.min_age_size),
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
