"""From uploaded files or JSON rows to a checked Dataset.

A layout says how a table is read. Guessing completes one, and reading follows it. Each stage imports only
from those before it, so the stages that read cannot guess. They start from the sheets of `formats/files`:

1. `layout` follows a layout to a sheet's tables, columns and rows;
2. `extract` takes out the numbers, each with its year, age and sex;
3. `guess` works out what a layout does not state;
4. `assemble` finds each table of a request, checks its grid, and joins the tables;
5. `advice` tries other options on a request that was refused.
"""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass

from app.errors import BadInput
from app.formats.files.unpack import TableInput, Upload
from app.formats.readers.advice.trials import Reading, advising
from app.formats.readers.assemble.births import lay_out_births
from app.formats.readers.assemble.contents import laid_out
from app.formats.readers.assemble.dataset import MEASURES, assemble, gather
from app.formats.readers.assemble.search import FoundTable, find_table
from app.formats.readers.assemble.uploads import OpenUpload, hashing_meanwhile
from app.formats.readers.context import Context
from app.formats.readers.extract.coordinates import NONE
from app.formats.readers.inspection import inspect_sources, tables_in
from app.formats.readers.tidy import only_table, tidy_table
from app.limits import Limits
from app.schemas.reading import Inspection, ReadOptions, TidyTable
from app.services.births import Births
from app.services.lexis import SEXES, Dataset, Floats, Notice, Sex
from app.services.spans import Span, describe_runs

__all__ = [
    "TABLES",
    "Census",
    "Source",
    "TableInput",
    "Upload",
    "inspect",
    "inspect_and_read",
    "read_births",
    "read_census",
    "read_census_and_births",
    "read_dataset",
    "read_tidy",
]

# The name under which `TableInput` was first exported.
Source = TableInput

TABLES = (*MEASURES, "archive")


@dataclass(frozen=True, eq=False)
class Census:
    ages: Span
    open_age: int | None
    series: Mapping[Sex, Floats]
    warnings: tuple[Notice, ...] = ()


def _context(options: ReadOptions | None, limits: Limits | None, country_hint: str | None = None) -> Context:
    return Context(options or ReadOptions(), limits or Limits(), country_hint)


def _advising_on_each(sources: Mapping[str, TableInput], context: Context) -> AbstractContextManager[None]:
    return advising(context, lambda tried: (tables_in(sources, tried), None))


def read_dataset(
    sources: Mapping[str, TableInput],
    options: ReadOptions | None = None,
    limits: Limits | None = None,
    country_hint: str | None = None,
) -> Dataset:
    """`country_hint` picks a country from a file of several, if it names one and `area` is not set."""
    context = _context(options, limits, country_hint)

    def read(context: Context) -> tuple[dict[str, FoundTable], Dataset]:
        found = gather(sources, context)
        context.check_pickers_used()
        return found, assemble(found, context)

    def trial(context: Context) -> Reading:
        found, data = read(context)
        return [laid_out(table, one) for table, one in found.items()], data

    with hashing_meanwhile(sources, context), advising(context, trial):
        return read(context)[1]


def read_births(
    source: TableInput, options: ReadOptions | None = None, limits: Limits | None = None
) -> tuple[Births, tuple[Notice, ...]]:
    context = _context(options, limits)
    with _advising_on_each({"births": source}, context):
        read = _births(source, context)
    context.check_pickers_used()
    context.check_layout_used(["births"])
    return read


def read_census(
    source: TableInput, options: ReadOptions | None = None, limits: Limits | None = None
) -> Census:
    """A population at one date, by age."""
    context = _context(options, limits)
    with _advising_on_each({"census": source}, context):
        census = _census(source, context)
    context.check_pickers_used()
    context.check_layout_used(["census"])
    return census


def read_census_and_births(
    census: TableInput, births: TableInput, options: ReadOptions | None = None, limits: Limits | None = None
) -> tuple[Census, Births, tuple[Notice, ...]]:
    """The warnings are those of both. An `area`, `sheet` or `series` must match something in one of them."""
    context = _context(options, limits)
    with _advising_on_each({"census": census, "births": births}, context):
        counted, (born, notices) = _census(census, context), _births(births, context)
    context.check_pickers_used()
    context.check_layout_used(["census", "births"])
    return counted, born, (*counted.warnings, *notices)


def read_tidy(
    table: str, source: TableInput, options: ReadOptions | None = None, limits: Limits | None = None
) -> TidyTable:
    """`table` is `deaths`, `population`, `exposures`, `births`, `census`, or `file` for any of them."""
    context = _context(options, limits)
    with advising(context, lambda tried: ([only_table(table, source, tried)], None)):
        return tidy_table(table, source, context)


def _births(source: TableInput, context: Context) -> tuple[Births, tuple[Notice, ...]]:
    found = find_table(OpenUpload("births", source, context), "births", ("births",))
    births, notices, _ = lay_out_births(found.parts)
    return births, tuple(dict.fromkeys([*found.notices, *notices]))


def _census(source: TableInput, context: Context) -> Census:
    found = find_table(OpenUpload("census", source, context), "census", ("population",), needs_year=False)
    surface = found.surface
    counted = surface.known.any(axis=0)
    if counted.sum() > 1:
        years = describe_runs(surface.years.values()[counted])
        raise BadInput(
            "several_years", f"census: the table holds the years {years}; a census is of one date."
        )
    year, ages = int(counted.argmax()), surface.ages
    open_age = int(surface.open_at[year])
    series = {
        sex: surface.values[SEXES.index(sex), ages.first : ages.last + 1, year] for sex in surface.sexes
    }
    return Census(
        ages,
        None if open_age == NONE else open_age,
        series,
        tuple(dict.fromkeys([*found.notices, *surface.notices])),
    )


def inspect(
    sources: Mapping[str, TableInput], options: ReadOptions | None = None, limits: Limits | None = None
) -> Inspection:
    """Besides `TABLES` it takes `file`, of which nothing is assumed."""
    return inspect_and_read(sources, options, limits)[0]


def inspect_and_read(
    sources: Mapping[str, TableInput], options: ReadOptions | None = None, limits: Limits | None = None
) -> tuple[Inspection, Dataset | None]:
    """The inspection, and what `read_dataset` would return if inspecting has made that on its way."""
    context = _context(options, limits)
    with hashing_meanwhile(sources, context), _advising_on_each(sources, context):
        return inspect_sources(sources, context)
