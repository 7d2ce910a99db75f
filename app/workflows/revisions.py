"""Compares two stored releases of a country."""

from dataclasses import replace

import numpy as np

from app.schemas.revisions import CohortRevision, CountryRevisionsRequest, Revisions
from app.services.revisions import changes
from app.workflows.backend import Backend
from app.workflows.mortality_data import Sources, StoredData


def compare(backend: Backend, request: CountryRevisionsRequest, _sources: Sources) -> Revisions:
    country = request.country
    later = StoredData(backend, request, country, request.later)
    earlier = StoredData(backend, request.model_copy(update={"sex": later.sex}), country, request.earlier)
    old, new = earlier.table(), later.table()
    changed = changes(old, new, request.ages, request.years)
    grid = changed.grid
    options = {
        "from": earlier.release,
        "to": later.release,
        "ages": str(grid.age_span),
        "years": str(grid.year_span),
    }
    only_earlier = [
        replace(notice, message=f"In {earlier.release}: {notice.message}")
        for notice in old.warnings
        if notice not in new.warnings
    ]
    cohorts = [
        CohortRevision(
            cohort=cohort, **{name: values[position] for name, values in changed.by_cohort.items()}
        )
        for position, cohort in enumerate(grid.cohorts.tolist())
    ]
    return Revisions.model_validate(
        {
            **later.about(options, only_earlier),
            **changed.by_cell,
            "earlier": earlier.release,
            "later": later.release,
            "ages": grid.ages.tolist(),
            "years": grid.years.tolist(),
            "years_added": np.setdiff1d(new.grid.years, old.grid.years).tolist(),
            "years_removed": np.setdiff1d(old.grid.years, new.grid.years).tolist(),
            "cells_changed": changed.cells_changed,
            "cohorts": cohorts,
        }
    )
