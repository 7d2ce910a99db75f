"""The old hardly migrate, so each cohort of them shrinks by about its deaths."""

import numpy as np

from app.services.lexis import Floats, Mask
from app.services.plausibility.lives import Lives
from app.services.spans import Span, describe_runs

_OLD, _MIDDLE_AGED = Span(80, 94), (Span(45, 54), Span(55, 64), Span(65, 74))
# Deaths over the cohorts' losses. Old censuses leave 0.8 to 1.55 for a decade, and later ones 0.9 to 1.1.
_ERAS, _LIMITS = (1950, 1970), (1.8, 1.4)
# A census or a wave of migrants upsets fewer years than this.
_LASTING = 4
# More of the middle-aged than this join or leave a portfolio in a year.
_MOST_MOVING = 0.02


def losses(lives: Lives, ages: Span, columns: slice = slice(None)) -> tuple[Floats, Floats, Floats]:
    """By year, of the cohorts that start it at `ages`: their deaths, how far they shrank, and their size.

    Without counts of 1 January the step is from the middle of the year before, and the first is NaN.
    """
    rows = lives.rows(Span(ages.first, min(ages.last, lives.ages.last - 1)))
    older = slice(rows.start + 1, rows.stop + 1) if rows.stop else rows
    start, end = lives.counts.population_start, lives.counts.population_end
    deaths, people = lives.deaths[:, columns], lives.people[:, columns]
    if start is not None and end is not None:
        size, left = start[rows, columns], end[older, columns]
        died, known = deaths[rows] + deaths[older], people[rows] * people[older] > 0
    else:
        size, left = _of_year_before(people[rows]), people[older]
        died, known = _of_year_before(deaths[rows]) + deaths[older], size * left > 0
    died, size, left = (np.where(known, cells, 0.0).sum(axis=0) for cells in (died, size, left))
    return died / 2, size - left, size


def _of_year_before(cells: Floats) -> Floats:
    return np.hstack([np.zeros((len(cells), 1)), cells[:, :-1]])


def follows_cohorts(lives: Lives) -> bool:
    """Whether large and small cohorts move up an age each year. In a table of weights they stand still."""
    steps = np.diff(np.log(lives.people[lives.rows(Span(20, 79))]), axis=0)
    moving, standing = np.abs(steps[1:, 1:] - steps[:-1, :-1]), np.abs(steps[1:, 1:] - steps[1:, :-1])
    known = np.isfinite(moving + standing)
    return bool(moving[known].sum() < standing[known].sum() / 2)


def _is_closed(lives: Lives) -> Mask:
    """By year: whether the middle-aged are there, and neither join nor leave in numbers."""
    died, lost, size = np.array([losses(lives, ages) for ages in _MIDDLE_AGED]).swapaxes(0, 1)
    # The deaths may be what is wrong, so they get the benefit of the doubt.
    return np.asarray((np.abs(lost - died) < _MOST_MOVING * size + died).all(axis=0))


def _runs(years: Mask, length: int) -> Mask:
    """Those that lie in a run of this length or more."""
    ends = np.convolve(years, np.ones(length), "full") == length
    return np.convolve(ends, np.ones(length), "valid") > 0


def unbalanced(lives: Lives) -> str | None:
    died, lost, _ = losses(lives, _OLD)
    limit = np.interp(lives.years, _ERAS, _LIMITS)
    too_many, too_few = died > limit * lost, lost > limit * died
    if not (too_many | too_few).any():
        return None
    is_closed = _is_closed(lives)
    lasting = max(min(_LASTING, int((died > 0).sum())), 2)
    # An epidemic shrinks the cohorts too, so one year is enough where it is the deaths that have leapt.
    leapt = np.append(False, (died[1:] > limit[1:] * died[:-1]) & (died[:-1] > 0))
    for years in (
        _runs(too_many & is_closed, lasting),
        _runs(too_few & is_closed, lasting),
        too_many & is_closed & leapt,
    ):
        deaths, loss = died[years].sum(), lost[years].sum()
        surely = lives.surely_more(max(deaths, loss), max(min(deaths, loss), 0) * min(_LIMITS))
        if surely and loss > 0 and follows_cohorts(lives):
            return (
                f"In {describe_runs(lives.years[years])} the deaths at {lives.name(_OLD)} are "
                f"{deaths / loss:.2g} times the number by which those cohorts shrank, and the old hardly "
                "migrate. Check that the deaths and the population are of the same people, at the same ages "
                "and in the same unit."
            )
    return None
