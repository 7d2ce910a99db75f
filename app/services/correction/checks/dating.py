"""Tests the date of the population against the deaths.

A small cohort has few deaths. If the population is dated wrongly, the dips and bulges in the deaths line up
better with it when it is moved by half a year or a year.
"""

import numpy as np

from app.services.correction.exposures import next_year
from app.services.correction.method import starts_from_exposures, starts_from_mid_year
from app.services.correction.stripes import AGES, SHARED_NOISE, USUAL_KINK, bends, kinks_of
from app.services.lexis import Counts, Dataset, Floats, Grid, Notice, choose_sex, per_dataset
from app.services.spans import Span

# Another date must be likelier by this many units of log. The estimated error in the date must agree: by
# this many half years, and this many standard errors.
_LEAST_GAIN, _SMALLEST_SHIFT, _SIGNIFICANT = 10.0, 0.7, 2.5
_TAILS, _ROUNDS = 4, 6
# A large effect is known less exactly, by this part of itself, so that no one cohort decides.
_MOVING_ERROR, _SMOOTHING_ERROR = 0.2, 0.1
# Older counts have too many errors of their own.
_LAST_YEARS = 60
# A real error of a year is a quarter to a half of the misfit. Errors in the census mimic up to a tenth.
_PART_OF_MISFIT = 0.2
_WIDEST_SD, _FEWEST_COHORTS = 0.05, 8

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
    kinks, sd = _kinks_by_date(data.grid, data.series[choose_sex(None, tuple(data.series))])
    if len(sd) < _FEWEST_COHORTS:
        return 0
    variance = sd**2 + USUAL_KINK**2
    misfits = {late: _misfit(sizes, variance) for late, sizes in kinks.items()}
    best = min(misfits, key=misfits.__getitem__)
    if misfits[0] - misfits[best] < _LEAST_GAIN:
        return 0
    # HMD dates its own counts, so only an option or an edit can misdate them, and only by a whole year.
    if _is_dated_by_hmd(data) and (abs(best) < 2 or misfits[best] > (1 - _PART_OF_MISFIT) * misfits[0]):
        return 0
    shift, error = _estimated_shift(kinks, variance)
    return best if shift * np.sign(best) > max(_SMALLEST_SHIFT, _SIGNIFICANT * error) else 0


def _is_dated_by_hmd(data: Dataset) -> bool:
    """Its files can also be read as mid-year counts by mistake, and our exports share their layout."""
    if starts_from_mid_year(data) or data.exposures_protocol == "corrected":
        return False
    tables = ("deaths", "exposures" if starts_from_exposures(data) else "population")
    return all(data.inputs.get(table, {}).get("layout") == "hmd" for table in tables)


def _kinks_by_date(whole: Grid, counts: Counts) -> tuple[dict[int, Floats], Floats]:
    """The kinks of the cohorts with deaths enough, for each date, and their standard errors."""
    last = whole.year_span.last
    years = whole.year_span.overlap(Span(last - _LAST_YEARS + 1, last))
    grid = whole.window(whole.age_span.overlap(Span(AGES.first - 1, AGES.last + 1)), years)
    deaths, exposures = whole.cut(counts.deaths, grid), _exposures_by_date(counts)
    bent = {late: bends(grid, deaths, whole.cut(lived, grid)) for late, lived in exposures.items()}
    weight = np.minimum.reduce([weight for _, weight in bent.values()])
    kinks = {late: kinks_of(grid, bend, weight) for late, (bend, _) in bent.items()}
    seen = kinks[0].sd < _WIDEST_SD
    return {late: one.size[seen] for late, one in kinks.items()}, kinks[0].sd[seen]


def _misfit(kinks: Floats, variance: Floats) -> float:
    """The negative log likelihood of Student's t, whose tails keep a few uneven birthdays from deciding."""
    return float((_TAILS + 1) / 2 * np.log1p(kinks**2 / (_TAILS * variance)).sum())


def _estimated_shift(kinks: dict[int, Floats], variance: Floats) -> tuple[float, float]:
    """The error in the date, in half years, and its standard error, by a robust regression of the kinks.

    Any move also smooths the counts, which helps where birthdays are uneven or ages were rounded. A wrong
    date shows only in the part of a move that changes sign with its direction.
    """
    moving, smoothing = (kinks[-2] - kinks[2]) / 4, kinks[2] + kinks[-2] - 2 * kinks[0]
    variance = variance + (_MOVING_ERROR * moving) ** 2 + (_SMOOTHING_ERROR * smoothing) ** 2
    design, weight = np.column_stack([moving, smoothing]), 1 / variance
    for _ in range(_ROUNDS):
        # The ridge settles counts that are the same at every date.
        inverse = np.linalg.inv((design.T * weight) @ design + 1e-6 * np.eye(2))
        slopes = inverse @ (design.T * weight) @ kinks[0]
        residual = kinks[0] - design @ slopes
        weight = (_TAILS + 1) / (_TAILS * variance + residual**2)
    pulls = design @ inverse[0] * weight * residual
    return float(slopes[0]), float(np.sqrt(SHARED_NOISE * max(pulls @ pulls, inverse[0, 0])))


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
