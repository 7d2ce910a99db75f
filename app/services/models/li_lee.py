"""Li and Lee (2005) in two Poisson steps: the group's Lee-Carter term, then the member's own."""

from dataclasses import replace

import numpy as np

from app.errors import BadInput
from app.services.lexis import Notice
from app.services.models.experience import Experience
from app.services.models.family import LEE_CARTER
from app.services.models.fit import Fit, FitOptions, Terms

_CONSTRAINTS = ("sum bx[1] = 1", "sum bx[2] = 1", "sum kt[1] = 0", "sum kt[2] = 0")


def fit_li_lee(experience: Experience, options: FitOptions, start: Fit | None = None) -> Fit:
    """The terms are ax = A + a, bx = [B, b] and kt = [K, k]. The likelihood is the member's own."""
    if options.group is None:
        raise BadInput("bad_option", "Model li-lee needs a group: stored countries, or sexes.")
    gaps = options.group.gap_notices(experience)
    pooled = options.group.pooled_with(experience)
    # The years that a member lacks have a warning of their own.
    lacking_years = experience.grid.years[experience.known.any(axis=0) & ~pooled.known.any(axis=0)]
    common = LEE_CARTER.fit(pooled.without_years(lacking_years), options, start and start.common)

    # A(x) is left to the member's own age term, so that rates keep their usual size.
    offset = np.exp(np.clip(common.terms.bx.T @ common.terms.kt, -30, 30))
    relative = replace(experience, exposure=experience.exposure * offset).without_years(lacking_years)
    if start is not None:
        start = replace(start, terms=Terms(start.terms.ax, start.terms.bx[1:], start.terms.kt[1:]))
    own = LEE_CARTER.fit(relative, options, start)

    bx, kt = np.vstack([common.terms.bx, own.terms.bx]), np.vstack([common.terms.kt, own.terms.kt])
    group_warnings = tuple(
        Notice(notice.code, f"In the group as a whole: {notice.message}")
        for notice in common.warnings
        if notice not in own.warnings
    )
    return replace(
        own,
        experience=experience,
        terms=Terms(own.terms.ax, bx, kt),
        npar=own.npar + common.npar - int(common.used.any(axis=1).sum()),
        constraints=_CONSTRAINTS,
        converged=common.converged and own.converged,
        iterations=common.iterations + own.iterations,
        odd_years=tuple(sorted({*common.odd_years, *own.odd_years})),
        warnings=gaps + own.warnings + group_warnings,
        common=common,
    )
