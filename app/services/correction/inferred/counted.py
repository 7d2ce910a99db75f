"""Which years' deaths were counted in the detail in which they come, and which were split by a formula.

HMD fills in squares from age groups, and triangles from squares or parallelograms, and does not flag them.
A formula knows nothing of birthdays, so its output must not be taken as evidence. It gives itself away by
having far less noise than counts do.
"""

import numpy as np

from app.services.lexis import Floats, Mask, quotient

_FEWEST_DEATHS = 3
_FEWEST_CELLS = 8
_LARGEST_SCORE = 2.0
# Counts have 1; squares made by halving cohorts' deaths have 1/8; splines have almost none.
_LEAST_NOISE = 0.25


def counted_squares(deaths: Floats, exposure: Floats) -> Mask:
    """By year. Deaths that are smooth in every year are expected values, and usable unless they are
    smoother than their rates, which happens when they ignore the sizes of the cohorts."""
    enough = np.where(deaths >= _FEWEST_DEATHS, deaths, np.nan)
    of_deaths = _third_differences(np.log(enough), 1 / enough)
    of_rates = _third_differences(np.log(quotient(enough, exposure)), 1 / enough)
    noise = _noise(of_deaths)
    if (noise >= _LEAST_NOISE).any():
        return ~(noise < _LEAST_NOISE)
    return ~(2 * _mean_square(of_deaths) < _mean_square(of_rates))


def counted_triangles(lower: Floats, upper: Floats) -> Mask:
    """By year: whether deaths scatter as counts would, both within squares and within cohorts."""
    noise = np.fmin(_share_noise(lower, upper), _share_noise(lower[1:], upper[:-1]))
    known = np.isfinite(lower)
    whole = known.any(axis=0) & (~known | (lower == np.round(lower))).all(axis=0)
    return np.where(np.isnan(noise), whole, noise >= _LEAST_NOISE)


def _share_noise(part: Floats, rest: Floats) -> Floats:
    total = np.where(part + rest >= _FEWEST_DEATHS, part + rest, np.nan)
    return _noise(_third_differences(part / total, 0.25 / total))


def _third_differences(values: Floats, variance: Floats) -> Floats:
    """In age, and in units of their sampling error."""
    spread = variance[3:] + 9 * variance[2:-1] + 9 * variance[1:-2] + variance[:-3]
    return np.diff(values, 3, axis=0) / np.sqrt(spread)


def _noise(scores: Floats) -> Floats:
    """Each year's variance of scores, leaving out what they share with the next or the last year along
    cohorts: that is pattern, not noise."""
    along_cohorts = _mean_square((scores[1:, 1:] - scores[:-1, :-1]) / np.sqrt(2))
    neighbours = np.fmin(np.append(along_cohorts, np.nan), np.append(np.nan, along_cohorts))
    noise: Floats = np.fmin(_mean_square(scores), neighbours)
    return noise


def _mean_square(scores: Floats) -> Floats:
    """By year, with outliers capped; NaN where there are too few to judge."""
    cells = np.count_nonzero(np.isfinite(scores), axis=0)
    # fmax turns NaN into 0.
    total = np.fmax(np.minimum(scores**2, _LARGEST_SCORE**2), 0.0).sum(axis=0)
    return quotient(total, np.where(cells >= _FEWEST_CELLS, cells, 0.0))
