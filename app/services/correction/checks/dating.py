"""Tests the date of the population against the deaths, without reading a word of the files.

A small cohort has few deaths. If the population is dated wrongly, the dips and bulges in the deaths line up
better with it when it is moved by half a year or a year.
"""

import numpy as np

from app.services.correction.exposures import next_year
from app.services.correction.stripes import bends, kinks_of
from app.services.lexis import Counts, Dataset, Floats, Grid, Notice, choose_sex, per_dataset
from app.services.spans import Span

# Another date must remove this part of the misfit, and be likelier by this many units of log. So that a few
# cohorts cannot decide, it must also beat the opposite date by this many standard errors.
_LEAST_GAIN, _SIGNIFICANT, _WIDESPREAD = 0.1, 10.0, 2.0
_DEGREES_OF_FREEDOM = 4
# Older counts have too many errors of their own.
_LAST_YEARS = 60
_WIDEST_SD, _FEWEST_COHORTS = 0.05, 8
# The kink that sound data shows beyond chance.
_USUAL_KINK = 0.003

_AGE_REACHED = (
    "the deaths go by the age reached during the year (year of death less year of birth), not by age last "
    "birthday; then send deaths by age last birthday, or by both age and year of birth"
)
_AS_POPULATION = "Send them as population, with population_date"
# By the kind of count, and by how many half years later it was made than it was read as.
_ADVICE = {
    "population": {
        2: "counted a year later than it was read: on 31 December, not on 1 January. Set "
        "population_date=31-december. Or, if its ages are those reached during the year, set layout to "
        '{"population": {"ages": "reached-in-year"}}',
        1: "counted half a year later than it was read: at mid-year. Set population_date=mid-year",
        -1: "counted half a year earlier than it was read. Either it is a mid-year count that was read as "
        f"of 31 December; then set population_date=mid-year. Or {_AGE_REACHED}",
        -2: "counted a year earlier than it was read. If it was read as of 31 December, set "
        f"population_date=1-january. If not, its years may be labelled one too high. Or {_AGE_REACHED}",
    },
    "mid-year population": {
        2: "counted a year later than it was read. Its years are probably labelled one too low",
        1: "counted on 31 December, not at mid-year. Set population_date=31-december",
        -1: "counted half a year earlier than it was read. Either it is a count of 1 January; then set "
        f"population_date=1-january. Or {_AGE_REACHED}",
        -2: "counted a year earlier than it was read. Its years are probably labelled one too high",
    },
    "exposures": {
        2: "those of the year after. Their years are probably labelled one too low",
        1: f"a count of 31 December. {_AS_POPULATION}=31-december",
        -1: f"a count of 1 January. {_AS_POPULATION}=1-january. It may also be that {_AGE_REACHED}",
        -2: "those of the year before. Their years are probably labelled one too high",
    },
}


@per_dataset
def dating_notices(data: Dataset) -> tuple[Notice, ...]:
    late = half_years_late(data)
    if late == 0:
        return ()
    kind = next(kind for kind in _ADVICE if kind in data.holdings)
    subject = (
        "exposures clearly better if they are"
        if kind == "exposures"
        else "population clearly better if it was"
    )
    message = (
        f"The deaths fit the {subject} {_ADVICE[kind][late]}. "
        "Until that is settled, the rates of some cohorts may be wrong by several percent."
    )
    return (Notice("population_misdated", message),)


def half_years_late(data: Dataset) -> int:
    """How much later the counts were made than they were read as: -2 to 2, and 0 unless that is clear."""
    misfits = _misfits(data.grid, data.series[choose_sex(None, tuple(data.series))])
    if len(misfits[0]) < _FEWEST_COHORTS:
        return 0
    best = min(misfits, key=lambda late: misfits[late].mean())
    # The same move the other way smooths the counts just as much, so smoothing alone cannot win.
    if _is_clearly_less(misfits[best], misfits[0]) and _is_less_throughout(misfits[best], misfits[-best]):
        return best
    return 0


def _misfits(whole: Grid, counts: Counts) -> dict[int, Floats]:
    """For each date, each kink's negative log likelihood.

    It is that of Student's t, whose heavy tails keep a few uneven birthdays from deciding.
    """
    last = whole.year_span.last
    grid = whole.window(None, whole.year_span.overlap(Span(last - _LAST_YEARS + 1, last)))
    deaths, exposures = whole.cut(counts.deaths, grid), _exposures_by_date(counts)
    bent = {late: bends(grid, deaths, whole.cut(lived, grid)) for late, lived in exposures.items()}
    weight = np.minimum.reduce([weight for _, weight in bent.values()])
    kinks = {late: kinks_of(grid, bend, weight) for late, (bend, _) in bent.items()}
    seen = kinks[0].sd < _WIDEST_SD
    spread = _DEGREES_OF_FREEDOM * (kinks[0].sd[seen] ** 2 + _USUAL_KINK**2)
    power = (_DEGREES_OF_FREEDOM + 1) / 2
    return {late: power * np.log1p(one.size[seen] ** 2 / spread) for late, one in kinks.items()}


def _exposures_by_date(counts: Counts) -> dict[int, Floats]:
    """Roughly the person-years of each cell, had the counts been made so many half years later."""
    start, end = counts.population_start, counts.population_end
    if start is not None and end is not None:
        before, after = (_last_year(start) + start) / 2, (end + next_year(end)) / 2
        return {2: before, 1: start, 0: (start + end) / 2, -1: end, -2: after}
    lived = counts.exposure if counts.population_mid is None else counts.population_mid
    assert lived is not None
    before, after = _last_year(lived), next_year(lived)
    return {2: before, 1: (before + lived) / 2, 0: lived, -1: (lived + after) / 2, -2: after}


def _last_year(cells: Floats) -> Floats:
    return next_year(cells[:, ::-1])[:, ::-1]


def _is_clearly_less(misfit: Floats, rival: Floats) -> bool:
    return bool((rival - misfit).sum() > max(_SIGNIFICANT, _LEAST_GAIN * rival.sum()))


def _is_less_throughout(misfit: Floats, rival: Floats) -> bool:
    gain = rival - misfit
    return bool(gain.mean() > _WIDESPREAD * gain.std(ddof=1) / np.sqrt(len(gain)))
