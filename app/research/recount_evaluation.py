"""Scores the recount of the population: HMD's data is cut short and spoilt, and the whole is the truth."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from app.errors import BadInput
from app.formats.readers import Upload, read_dataset
from app.research.benchmark import without_published_exposures
from app.research.evaluation import SCORED_SEXES, in_squares
from app.schemas.reading import ReadOptions
from app.services.correction.auto import AUTO, AutoOptions
from app.services.correction.extinct import EXTINCT
from app.services.correction.inferred.method import INFERRED
from app.services.correction.method import Method, MethodOptions
from app.services.lexis import Counts, Dataset, Floats, Grid, Sex, cohort_of, quotient
from app.services.spans import Span

# HMD's later deaths have settled the populations of these years.
YEARS = Span(1975, 2009)
_FEWEST_YEARS = 20
_OPEN_AGE, _LAST_AGE = 85, 99
# A cohort's phantoms are a normal share of its size at 70, which fades in and out over these ages.
_PHANTOM_MEAN = _PHANTOM_SD = 0.005
_PHANTOM_BASE_AGE = 70
_PHANTOM_AGES, _PHANTOM_FADE = (60, 70, 90, 105), (0.0, 1.0, 1.0, 0.0)

COLUMNS: dict[str, tuple[Method, MethodOptions]] = {
    "as counted": (AUTO, AutoOptions(trust_population=True)),
    "auto": (AUTO, AutoOptions()),
    "extinct": (EXTINCT, EXTINCT.options()),
}


@dataclass(frozen=True)
class GapScore:
    country: str
    sex: Sex
    case: str
    method: str
    gap: float


def gap(deaths: Floats, exposure: Floats, truth: Floats) -> float:
    """The root mean square of log(exposure / truth), weighted by deaths."""
    ratio = quotient(exposure, truth)
    scored = (ratio > 0) & np.isfinite(deaths)
    return float(np.sqrt(np.average(np.log(ratio[scored]) ** 2, weights=deaths[scored])))


def _obstacle(data: Dataset) -> str | None:
    years, grid = data.grid.year_span.overlap(YEARS), data.grid
    if "population" not in data.holdings or not set(SCORED_SEXES) <= set(data.series):
        return "It needs Population.txt, for both sexes."
    if years is None or years.length < _FEWEST_YEARS:
        return f"It needs {_FEWEST_YEARS} of the years {YEARS}."
    if not grid.is_open or not grid.age_span.covers(Span(_PHANTOM_AGES[0], _LAST_AGE + 1)):
        return f"It needs the single ages from {_PHANTOM_AGES[0]} to {_LAST_AGE}, and an open group."
    return None


def score_recount(country: str, whole: Dataset) -> list[GapScore]:
    """The methods see deaths and population alone."""
    if obstacle := _obstacle(whole):
        raise BadInput("too_little_data", obstacle)
    scores = []
    whole = replace(without_published_exposures(whole), births=None)
    truth = {sex: INFERRED.estimate(whole, sex, INFERRED.options()).exposure for sex in SCORED_SEXES}
    for name, (spoil, first_age, last_years) in CASES.items():
        data = spoil(whole)
        years = data.grid.year_span
        scored = data.grid.window(
            Span(first_age, _LAST_AGE), Span(max(years.last - last_years + 1, years.first), years.last)
        )
        for column, (method, options) in COLUMNS.items():
            for sex in SCORED_SEXES:
                exposure = data.grid.cut(method.estimate(data, sex, options).exposure, scored)
                deaths = data.grid.cut(data.series[sex].deaths, scored)
                found = gap(deaths, exposure, whole.grid.cut(truth[sex], scored))
                scores.append(GapScore(country, sex, name, column, found))
    return scores


def cut_short(whole: Dataset) -> Dataset:
    grid = whole.grid.window(None, whole.grid.year_span.overlap(YEARS))
    series = {
        sex: Counts(
            **{name: whole.grid.cut(cells, grid) for name, cells in vars(one).items() if cells is not None}
        )
        for sex, one in whole.series.items()
    }
    return replace(whole, grid=grid, series=series, warnings=())


def with_phantoms(whole: Dataset) -> Dataset:
    """The same draws for every country, so that a score does not depend on which others are scored."""
    grid, series = whole.grid, dict(whole.series)
    fade = np.interp(grid.ages, _PHANTOM_AGES, _PHANTOM_FADE)[:, None]
    for seed, sex in enumerate(SCORED_SEXES):
        start, end = _populations(series[sex])
        at_base_age = start[_PHANTOM_BASE_AGE - grid.age_span.first]
        known = np.isfinite(at_base_age)
        born = grid.birth_years
        sizes = np.interp(
            born, cohort_of(grid.years[known], np.array(_PHANTOM_BASE_AGE + 1)), at_base_age[known]
        )
        shares = np.random.default_rng(seed).normal(_PHANTOM_MEAN, _PHANTOM_SD, born[-1] + 1)[born]
        at_end, at_start = grid.spread_to_triangles(sizes * shares)
        series[sex] = replace(
            series[sex],
            population_start=np.maximum(start + fade * at_start, 0.0),
            population_end=np.maximum(end + fade * at_end, 0.0),
        )
    start, end = np.sum([_populations(series[sex]) for sex in SCORED_SEXES], axis=0)
    series["total"] = replace(series["total"], population_start=start, population_end=end)
    return replace(whole, series=series)


def closed_and_split(data: Dataset) -> Dataset:
    """The data as the readers give it from files in which the population ends at 85+."""
    grid, years = data.grid, data.grid.years.tolist()
    triangle = ",triangle" * ("triangles" in data.holdings)
    deaths, people = [f"year,age,sex{triangle},deaths"], ["year,age,sex,population"]
    for sex in SCORED_SEXES:
        counts = data.series[sex]
        if counts.deaths_lower is None:
            deaths += _lines(grid, years, sex, counts.deaths, grid.age_span.last)
        else:
            lower = np.nan_to_num(counts.deaths_lower)
            deaths += _lines(grid, years, f"{sex},lower", lower, grid.age_span.last)
            deaths += _lines(grid, years, f"{sex},upper", counts.deaths - lower, grid.age_span.last)
        start, end = _populations(counts)
        people += _lines(grid, [*years, years[-1] + 1], sex, np.hstack([start, end[:, -1:]]), _OPEN_AGE)
    files = {"deaths": deaths, "population": people}
    return read_dataset(
        {table: Upload(f"{table}.csv", "\n".join(lines).encode()) for table, lines in files.items()},
        ReadOptions(population_date="1-january", split_open_age=True),
    )


def _lines(grid: Grid, years: list[int], labels: str, cells: Floats, open_age: int) -> list[str]:
    singles = open_age - grid.age_span.first
    ages = [*map(str, grid.ages[:singles]), f"{open_age}+"]
    closed = np.vstack([cells[:singles], cells[singles:].sum(axis=0)])
    return [
        f"{year},{age},{labels},{count:.2f}"
        for year, counts in zip(years, closed.T.tolist(), strict=True)
        for age, count in zip(ages, counts, strict=True)
        if count >= 0
    ]


def _populations(counts: Counts) -> tuple[Floats, Floats]:
    assert counts.population_start is not None
    assert counts.population_end is not None
    return counts.population_start, counts.population_end


# What is done to the data, the first age that is scored, and how many of the last years are.
CASES: dict[str, tuple[Callable[[Dataset], Dataset], int, int]] = {
    "untouched": (lambda whole: in_squares(cut_short(whole)), 80, 20),
    "phantoms": (lambda whole: in_squares(cut_short(with_phantoms(whole))), 80, 20),
    "85+": (lambda whole: closed_and_split(in_squares(cut_short(whole))), _OPEN_AGE, 10),
    "85+, triangles": (lambda whole: closed_and_split(cut_short(whole)), _OPEN_AGE, 10),
}
