"""One table as plain rows."""

import numpy as np

from app.errors import BadInput
from app.formats.files.unpack import TableInput
from app.formats.readers.assemble.contents import LaidOut, contents
from app.formats.readers.assemble.surfaces import Surface
from app.formats.readers.assemble.uploads import OpenUpload
from app.formats.readers.context import Context
from app.formats.readers.extract.coordinates import NONE
from app.schemas.reading import BirthsRow, CountRow, TidyTable
from app.services.births import Births
from app.services.lexis import SEXES, Mask, Notice
from app.services.spans import describe_runs


def only_table(field: str, source: TableInput, context: Context) -> LaidOut:
    first, *others = contents(OpenUpload(field, source, context))
    if others:
        tables = [one.table for one in (first, *others)]
        raise BadInput(
            "several_tables",
            f"{field}: the file holds {' and '.join(tables)}. Send it under the name of the one to read.",
            choices=tables,
        )
    context.check_pickers_used()
    context.check_layout_used([field, first.table])
    return first


def tidy_table(field: str, source: TableInput, context: Context) -> TidyTable:
    first = only_table(field, source, context)
    found = first.found
    table = TidyTable(
        table=first.table,
        holds=found.measure if first.is_named else "counts",
        title=found.place,
        rows=[],
        population_date=None,
        open_age=None,
        other_open_groups=[],
        exposures_protocol=None,
        left_out=first.left_out,
        warnings=first.notices,
        layout={first.table: first.layout},
    )
    if found.date and field != "census":
        table.population_date = "mid-year" if found.date == "mid-year" else "1-january"
    if found.measure in ("exposures", "rate"):
        table.exposures_protocol = context.options.exposures_protocol or found.parts[0].table.title.protocol
    if first.births:
        _add_births(table, first.births)
    elif first.surface:
        _add_counts(table, first.surface, first)
    return table


def _add_births(table: TidyTable, births: Births) -> None:
    years, months = np.nonzero(np.isfinite(births.months))
    cells = zip(
        births.years[years].tolist(),
        (months + 1).tolist(),
        births.months[years, months].tolist(),
        strict=True,
    )
    table.rows = [BirthsRow(year=year, month=month, value=value) for year, month, value in cells]
    if births.quarterly.any():
        message = (
            f"The births of {describe_runs(births.years[births.quarterly])} come by quarter, and are spread "
            "evenly over each quarter's days."
        )
        table.warnings.append(Notice("quarters_spread", message))


def _add_counts(table: TidyTable, surface: Surface, laid_out: LaidOut) -> None:
    """One `open_age` must hold for all rows, so the open groups of other ages are listed apart."""
    is_open = surface.open_at != NONE
    highest = int(surface.open_at.max())
    if is_open.any() and (surface.tops[~is_open] < highest).all():
        table.open_age = highest
    other = is_open & (surface.open_at != table.open_age)
    apart = (np.arange(surface.values.shape[1])[:, None] == surface.open_at) & other
    has_years = laid_out.table != "census" or laid_out.found.parts[0].facet("year").size > 1
    table.rows = _rows(surface, ~apart, has_years)
    table.other_open_groups = _rows(surface, apart, has_years)
    if other.any():
        message = (
            f"{table.table}: the open age changes over the years. The open groups of "
            f"{describe_runs(surface.years.values()[other])}, at the ages "
            f"{describe_runs(np.unique(surface.open_at[other]))}, are in other_open_groups and not in rows."
        )
        table.warnings.append(Notice("open_ages_differ", message))
    if surface.extra is not None and table.holds == "population":
        table.left_out.append(
            "populations of 31 December, or before a change of territory, that stand beside those of 1 "
            "January"
        )
    elif surface.extra is not None:
        table.left_out.append("the split into Lexis triangles, which are added up")


def _rows(surface: Surface, wanted: Mask, has_years: bool) -> list[CountRow]:
    """Year by year, and within a year age by age."""
    values = surface.values.T
    years, ages, sexes = np.nonzero(np.isfinite(values) & wanted.T[:, :, None])
    cells = zip(
        (years + surface.years.first).tolist(),
        ages.tolist(),
        sexes.tolist(),
        values[years, ages, sexes].tolist(),
        strict=True,
    )
    return [
        CountRow(year=year if has_years else None, age=age, sex=SEXES[sex], value=value)
        for year, age, sex, value in cells
    ]
