"""A synthetic country as the files that HMD would publish for it."""

from collections.abc import Iterable, Iterator, Mapping

from app.services.correction.exposures import raw_exposure
from app.services.lexis import SEXES, Dataset, Floats, Sex, cohort_of
from app.services.synthetic import SyntheticCountry

_COLUMNS = tuple(sex.title() for sex in SEXES)


def country_files(country: SyntheticCountry, code: str) -> dict[str, str]:
    """Contents by file name."""
    data = country.data
    tables = {
        "Deaths_lexis.txt": ("Deaths (Lexis triangle)", _triangles(data)),
        "Deaths_1x1.txt": ("Deaths (period 1x1)", _squares(data, {s: data.series[s].deaths for s in SEXES})),
        "Population.txt": ("Population size (1-year)", _population(data)),
        "Exposures_1x1.txt": (
            "Exposure to risk (period 1x1)",
            _squares(data, {sex: raw_exposure(data, sex) for sex in SEXES}),
        ),
    }
    files = {
        name: "\n".join([f"{data.title}, {kind}\tMethods Protocol: v5 (2007)", "", *lines, ""])
        for name, (kind, lines) in tables.items()
    }
    files[f"{code}birthbymonth.txt"] = "\n".join([*_births(data, code), ""])
    files["truth.csv"] = "\n".join([*_truth(country), ""])
    return files


def _line(keys: Iterable[object], values: Iterable[object]) -> str:
    cells = (f"{value:16.2f}" if isinstance(value, float) else f"{value:>16}" for value in values)
    return "".join([*(f"{key:>7}" for key in keys), *cells])


def _cells(data: Dataset) -> Iterator[tuple[int, int, int, int | str]]:
    """Row, column, year and age label, year by year."""
    for column, year in enumerate(data.grid.years.tolist()):
        for row, age in enumerate(data.grid.ages.tolist()):
            yield row, column, year, f"{age}+" if age == data.grid.open_age else age


def _squares(data: Dataset, matrices: Mapping[Sex, Floats]) -> Iterator[str]:
    yield _line(("Year", "Age"), _COLUMNS)
    for row, column, year, age in _cells(data):
        yield _line((year, age), (max(matrices[sex][row, column], 0.0) for sex in SEXES))


def _triangles(data: Dataset) -> Iterator[str]:
    yield _line(("Year", "Age", "Cohort"), _COLUMNS)
    counts = [data.series[sex] for sex in SEXES]
    for row, column, year, age in _cells(data):
        deaths = [one.deaths[row, column] for one in counts]
        if isinstance(age, str):
            yield _line((year, age, "."), deaths)
            continue
        lower = [one.deaths_lower[row, column] for one in counts if one.deaths_lower is not None]
        yield _line((year, age, cohort_of(year, age)), lower)
        yield _line(
            (year, age, cohort_of(year, age) - 1),
            (both - part for both, part in zip(deaths, lower, strict=True)),
        )


def _population(data: Dataset) -> Iterator[str]:
    starts = {sex: start for sex in SEXES if (start := data.series[sex].population_start) is not None}
    ends = [end for sex in SEXES if (end := data.series[sex].population_end) is not None]
    yield from _squares(data, starts)
    for row, column, year, age in _cells(data):
        if year == data.grid.year_span.last:
            yield _line((year + 1, age), (end[row, column] for end in ends))


def _births(data: Dataset, code: str) -> Iterator[str]:
    assert data.births is not None
    yield "PopName,Year,Month,Births,LDB"
    for year, months in zip(data.births.years, data.births.months, strict=True):
        for month, births in (*enumerate(months, start=1), ("TOT", months.sum())):
            yield f"{code},{year},{month},{births:.0f},1"


def _truth(country: SyntheticCountry) -> Iterator[str]:
    true = [country.true_exposure(sex) for sex in SEXES]
    yield ",".join(["year", "age", *(f"true_{sex}" for sex in SEXES)])
    for row, column, year, age in _cells(country.data):
        yield ",".join([str(year), str(age), *(f"{lived[row, column]:.4f}" for lived in true)])
