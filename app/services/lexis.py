"""The age-by-year grid, the one place that maps cohorts to cells, and the Dataset that lives on it.

Every matrix is `[age, year]`, with NaN where a value does not exist.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Annotated, Any, Literal, TypeVar, cast
from weakref import WeakKeyDictionary

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray
from pydantic import Field
from pydantic.json_schema import SkipJsonSchema

from app.errors import BadInput
from app.services.births import Births
from app.services.scopes import Scope
from app.services.severities import SEVERITIES, Severity
from app.services.spans import Span, describe_runs

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]

Sex = Literal["female", "male", "total"]
SEXES: tuple[Sex, ...] = ("female", "male", "total")

Shape = Literal["period", "cohort", "lower", "upper"]

# What uploaded exposures already allow for: nothing, the births that HMD had, or every cohort.
Protocol = Literal["v5", "v6", "corrected"]

T = TypeVar("T")
Years = TypeVar("Years", int, Integers, Floats)


def cohort_of(year: Years | int, age: Years) -> Years:
    """The year of birth of those who reach `age` in `year`: the cohort of that cell's lower triangle."""
    return year - age


def year_of(cohort: Years | int, age: Years) -> Years:
    """The calendar year in which a cohort reaches `age`."""
    return cohort + age


def age_of(cohort: Years, year: Years | int) -> Years:
    """The age that a cohort reaches in `year`."""
    return year - cohort


@dataclass(frozen=True)
class Notice:
    """A warning that travels with a result. Its severity is that of its code."""

    code: str
    message: str
    # Given only with a code outside the table: an error's, or one of a later version's service.
    severity: Severity = field(default_factory=lambda: cast(Severity, ""))
    # What it is about, if not the whole table. It decides which answers carry the warning, and is in none.
    scope: SkipJsonSchema[Annotated[Scope | None, Field(exclude=True)]] = field(
        default=None, compare=False, repr=False
    )

    def __post_init__(self) -> None:
        if not self.severity:
            object.__setattr__(self, "severity", SEVERITIES.get(self.code, "caution"))


@dataclass(frozen=True)
class Grid:
    """Consecutive ages by consecutive years; in the `cohort` shape the years are years of birth."""

    age_span: Span
    year_span: Span
    open_age: int | None = None
    shape: Shape = "period"

    @property
    def ages(self) -> Integers:
        return self.age_span.values()

    @property
    def years(self) -> Integers:
        return self.year_span.values()

    @property
    def size(self) -> tuple[int, int]:
        return self.age_span.length, self.year_span.length

    @property
    def is_open(self) -> bool:
        """Whether the last row is an open age group. A window can leave that row out."""
        return self.open_age == self.age_span.last

    @property
    def single_ages(self) -> slice:
        """The rows that are one year of age wide."""
        return slice(0, self.age_span.length - self.is_open)

    @property
    def single_age_span(self) -> Span:
        return Span(self.age_span.first, self.age_span.last - self.is_open)

    @cached_property
    def cell_cohorts(self) -> Integers:
        """The year of birth of each cell; an upper triangle's is a year before its square's."""
        if self.shape == "cohort":
            return np.broadcast_to(self.years, self.size)
        return cohort_of(self.years, self.ages[:, None]) - int(self.shape == "upper")

    @cached_property
    def cohort_span(self) -> Span:
        return Span(int(self.cell_cohorts[-1, 0]), int(self.cell_cohorts[0, -1]))

    @property
    def cohorts(self) -> Integers:
        return self.cohort_span.values()

    @property
    def birth_years(self) -> Integers:
        """Everyone who crosses a period grid: `cohorts`, after the oldest upper triangle's year."""
        return np.arange(self.cohort_span.first - 1, self.cohort_span.last + 1)

    @cached_property
    def cohort_index(self) -> Integers:
        """Each cell's position in `cohorts`."""
        return self.cell_cohorts - self.cohort_span.first

    def spread(self, by_cohort: NDArray[Any]) -> NDArray[Any]:
        """A matrix that holds each cohort's value all along its diagonal."""
        return by_cohort.take(self.cohort_index)

    def spread_to_triangles(self, by_birth_year: Floats) -> tuple[Floats, Floats]:
        """Values given for `birth_years`, as matrices for the lower and the upper triangles."""
        return self.spread(by_birth_year[1:]), self.spread(by_birth_year[:-1])

    def cohort_sums(self, cells: Floats) -> Floats:
        """The sum of each cohort's known cells, the open age group left out."""
        single = cells[self.single_ages]
        index = self.cohort_index[self.single_ages]
        finite = np.isfinite(single)
        known = single if finite.all() else np.where(finite, single, 0.0)
        sums = np.bincount(index.ravel(), known.ravel(), minlength=self.cohort_span.length)
        return np.asarray(sums, dtype=np.float64)

    def by_cohort(self, cells: Floats, outside: float = np.nan) -> Floats:
        """The same cells laid out as `[age, cohort]`, with `outside` in the years that the grid lacks."""
        sheared = np.full((self.age_span.length, self.cohort_span.length), outside)
        self._cells_among(sheared)[:] = cells
        return sheared

    def along_cohorts(self, cells: Floats, cohorts: Integers) -> Floats:
        """`[age, cohort]` for any cohorts, with NaN at the ages that they reach outside the grid's years."""
        columns = cohorts - self.cell_cohorts[:, :1]
        nearest = columns.clip(0, self.year_span.length - 1)
        return np.where(columns == nearest, np.take_along_axis(cells, nearest, axis=1), np.nan)

    def by_year(self, sheared: Floats) -> Floats:
        """The inverse of `by_cohort`."""
        return self._cells_among(sheared).copy()

    def _cells_among(self, sheared: Floats) -> Floats:
        """A view of `[age, cohort]` as `[age, year]`: each age starts one cohort before the age above it."""
        assert sheared.shape == (self.age_span.length, self.cohort_span.length)
        if self.shape == "cohort":
            return sheared
        down, across = sheared.strides
        return as_strided(sheared[:, len(sheared) - 1 :], self.size, (down - across, across))

    def last_cells(self, cells: Floats) -> Floats:
        """By `cohorts`: each diagonal's last cell, which is at the last age or in the last year."""
        return np.concatenate([cells[-1, :-1], cells[::-1, -1]])

    def window(self, ages: Span | None, years: Span | None) -> "Grid":
        """The part of the grid asked for, which must lie inside it."""
        for name, asked, available in (("ages", ages, self.age_span), ("years", years, self.year_span)):
            if asked is not None and not available.covers(asked):
                label = "years of birth" if name == "years" and self.shape == "cohort" else name
                raise BadInput(
                    "window_outside_data",
                    f"{name}={asked} reaches outside the data, which covers {label} {available}.",
                )
        return Grid(ages or self.age_span, years or self.year_span, self.open_age, self.shape)

    def cut(self, cells: Floats, window: "Grid") -> Floats:
        """The part of a matrix on this grid that lies in `window`."""
        return cells[self.age_span.slice_of(window.age_span), self.year_span.slice_of(window.year_span)]

    @property
    def scope(self) -> Scope:
        """All that a table on this grid is about."""
        if self.shape == "cohort":
            first, last = self.year_span.first + self.age_span.first, self.year_span.last + self.age_span.last
            return Scope.of(self.ages, Span(first, last + 1).values(), self.years)
        return Scope.of(self.ages, self.years, self.birth_years)

    def scope_of(self, cells: Mask) -> Scope:
        ages, columns = self.ages[cells.any(axis=1)], self.years[cells.any(axis=0)]
        return Scope.of(ages, cohorts=columns) if self.shape == "cohort" else Scope.of(ages, columns)

    def describe(self, cells: Mask) -> str:
        """Where some cells lie, for a message: '3 cells (ages 108-109; years 1950, 1962)'."""
        count = int(cells.sum())
        ages = describe_runs(self.ages[cells.any(axis=1)])
        years = describe_runs(self.years[cells.any(axis=0)])
        return f"{count} cell{'s' * (count != 1)} (ages {ages}; years {years})"


@dataclass(frozen=True, eq=False)
class Counts:
    """One sex's data. Besides deaths there is at least one kind of population, or exposures.

    `population_start` and `population_end` are P(x,t) and P(x,t+1), both on year t's territory.
    `deaths_lower` is the part of `deaths` in the lower triangle, NaN where that is unknown.
    """

    deaths: Floats
    deaths_lower: Floats | None = None
    population_start: Floats | None = None
    population_end: Floats | None = None
    population_mid: Floats | None = None
    exposure: Floats | None = None

    def mean_population(self) -> Floats:
        """Near enough to the raw exposure, from the same table, and far quicker."""
        if self.population_start is not None and self.population_end is not None:
            people = self.population_start + self.population_end
            people /= 2
            return people
        given = self.exposure if self.population_mid is None else self.population_mid
        assert given is not None
        return given


@dataclass(frozen=True, eq=False)
class Dataset:
    """One country's data, checked and on one grid. Every sex has the same kinds of counts.

    `series` holds `total` whenever it holds both sexes. `inputs` says, in JSON values, where each
    table came from: at least its `sha256` and `layout`. `corrected_from` is the first year of birth whose
    births version 6 exposures allow for, where that is known.
    """

    grid: Grid
    series: Mapping[Sex, Counts]
    births: Births | None = None
    exposures_protocol: Protocol = "v5"
    title: str | None = None
    synthetic: bool = False
    warnings: tuple[Notice, ...] = ()
    inputs: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    corrected_from: int | None = None

    @property
    def separate_sexes(self) -> list[Sex]:
        """The series that hold everyone once: the two sexes, or else the only series there is."""
        return [sex for sex in self.series if sex != "total" or len(self.series) == 1]

    @property
    def holdings(self) -> frozenset[str]:
        """The kinds of data present, in the names that methods use for their needs."""
        counts = next(iter(self.series.values()))
        present = {
            "triangles": counts.deaths_lower,
            "population": counts.population_start,
            "mid-year population": counts.population_mid,
            "exposures": counts.exposure,
            "births": self.births,
        }
        return frozenset(name for name, value in present.items() if value is not None)


def choose_sex(asked: Sex | None, available: tuple[Sex, ...]) -> Sex:
    """The sex asked for; by default the total, or the only series there is."""
    if asked is None:
        return "total" if "total" in available else available[0]
    if asked not in available:
        advice = " Data that names no sex counts as total: leave sex out, or add a sex column."
        said = f"sex={asked} is not in the data, which has {', '.join(available)}."
        raise BadInput("sex_not_in_data", said + advice * (available == ("total",)))
    return asked


def per_dataset(compute: Callable[[Dataset], T]) -> Callable[[Dataset], T]:
    """Remember a result for as long as its Dataset lives, so that the sexes share the work."""
    results: WeakKeyDictionary[Dataset, T] = WeakKeyDictionary()

    @wraps(compute)
    def remembered(data: Dataset) -> T:
        if data not in results:
            results[data] = compute(data)
        return results[data]

    return remembered


def quotient(top: Floats, bottom: Floats, otherwise: float = np.nan) -> Floats:
    """top / bottom, and `otherwise` wherever the bottom is not positive or the result is not finite."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        result = np.asarray(top / bottom)
    np.copyto(result, otherwise, where=~((bottom > 0) & np.isfinite(result)))
    return result


def known_median(cells: Floats, axis: int) -> Floats:
    """Of the cells that are not NaN, and 0 where there are none. NumPy's `nanmedian` is slow and warns."""
    ordered = np.sort(cells, axis=axis)
    known = np.isfinite(ordered).sum(axis=axis, keepdims=True)
    low, high = (np.take_along_axis(ordered, middle, axis) for middle in ((known - 1) // 2, known // 2))
    median: Floats = ((low + high) / 2).squeeze(axis)
    return np.nan_to_num(median)
