"""The count of the old, moved towards what their deaths say by as much as the evidence warrants."""

import numpy as np

from app.services.correction.recount.evidence import OLD_AGES, Evidence
from app.services.correction.recount.last_counts import FIRST_AGE, excess_in_last_counts
from app.services.correction.recount.nearby import bell_sums
from app.services.lexis import Floats, Mask, quotient

# A count is judged with those within about so many ages and years.
_NEARBY_AGES, _NEARBY_YEARS = 2.5, 5.0
_FAR_OUT = 3.0
# Nobody is exposed for less than this part of the year in which they die, on the whole.
_LEAST_EXPOSURE_OF_A_DEATH = 1 / 3


def excess_at_old_ages(evidence: Evidence, years: Mask) -> Floats:
    """The people to take out of each cell of the accounts; `years` are those found contradicted."""
    accounts = evidence.accounts
    grid = accounts.grid
    excess = evidence.shown + grid.spread(excess_in_last_counts(evidence))
    excess = np.minimum(excess, accounts.count - _LEAST_EXPOSURE_OF_A_DEATH * accounts.deaths)

    # Where the scores' mean square is s, a part 1 - 1/s of a gap is the count's fault and the rest is chance.
    scores = np.nan_to_num(evidence.squared_scores(excess))
    nearby = quotient(_nearby_sums(scores), _nearby_sums(evidence.judged.astype(float)), 0.0)
    belief = (1 - 1 / np.maximum(nearby, 1.0)) * years
    # One cohort that is far out says so by itself, in any year.
    belief = np.maximum(belief, 1 - _FAR_OUT**2 / np.maximum(scores, _FAR_OUT**2))
    # Below the old ages migration hides the errors, so the recount fades out and leaves no seam.
    younger = grid.ages < OLD_AGES.first
    fading = np.interp(grid.ages[younger], [FIRST_AGE, OLD_AGES.first], [0.0, 1.0])
    belief[younger] = fading[:, None] * belief[younger.sum()]
    believed: Floats = belief * excess
    return np.nan_to_num(believed)


def _nearby_sums(cells: Floats) -> Floats:
    by_age = np.apply_along_axis(bell_sums, 0, cells, _NEARBY_AGES)
    return np.apply_along_axis(bell_sums, 1, by_age, _NEARBY_YEARS)
