"""From uploaded files or JSON rows to a checked Dataset.

Every file goes through the same stages, and each imports only from those before it:

1. `vocabulary` knows the words and numbers that tables are written in;
2. `files` unpacks and decodes an upload into sheets of cells;
3. `layout` finds the tables on a sheet, and what their columns and labels mean;
4. `extract` takes out the numbers, each with its year, age and sex;
5. `assemble` checks the grid and joins the tables.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from app.errors import BadInput
from app.formats.readers.assemble.births import lay_out_births
from app.formats.readers.assemble.dataset import MEASURES, assemble, gather
from app.formats.readers.assemble.search import Shelf
from app.formats.readers.assemble.surfaces import lay_out
from app.formats.readers.context import Context
from app.formats.readers.extract.coordinates import NONE
from app.formats.readers.files.unpack import Source, Upload
from app.formats.readers.inspection import inspect_sources
from app.limits import Limits
from app.schemas.reading import Inspection, ReadOptions
from app.services.births import Births
from app.services.lexis import SEXES, Dataset, Floats, Notice, Sex
from app.services.spans import Span, describe_runs

__all__ = ["TABLES", "Census", "Source", "Upload", "inspect", "read_births", "read_census", "read_dataset"]

TABLES = (*MEASURES, "archive")


@dataclass(frozen=True, eq=False)
class Census:
    ages: Span
    open_age: int | None
    series: Mapping[Sex, Floats]


def _context(options: ReadOptions | None, limits: Limits | None, country_hint: str | None = None) -> Context:
    return Context(options or ReadOptions(), limits or Limits(), country_hint)


def read_dataset(
    sources: Mapping[str, Source],
    options: ReadOptions | None = None,
    limits: Limits | None = None,
    country_hint: str | None = None,
) -> Dataset:
    """`country_hint` picks a country from a file of several, if it names one and `area` is not set."""
    context = _context(options, limits, country_hint)
    found = gather(sources, context)
    context.check_pickers_used()
    return assemble(found, context)


def read_births(
    source: Source, options: ReadOptions | None = None, limits: Limits | None = None
) -> tuple[Births, tuple[Notice, ...]]:
    found = Shelf("births", source, _context(options, limits)).find(("births",))
    births, notices = lay_out_births(found.tables)
    return births, (*found.notices, *notices)


def read_census(source: Source, options: ReadOptions | None = None, limits: Limits | None = None) -> Census:
    """A population at one date, by age."""
    surface = lay_out(
        Shelf("census", source, _context(options, limits)).find(("population",), needs_year=False).tables
    )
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
    return Census(ages, None if open_age == NONE else open_age, series)


def inspect(
    sources: Mapping[str, Source], options: ReadOptions | None = None, limits: Limits | None = None
) -> Inspection:
    """Besides `TABLES` it takes `file`, of which nothing is assumed."""
    return inspect_sources(sources, _context(options, limits))
