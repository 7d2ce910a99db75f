"""Reports how files were understood."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from app.errors import BadInput
from app.formats.files.unpack import TableInput
from app.formats.readers.assemble.contents import LaidOut, contents
from app.formats.readers.assemble.dataset import MEASURES, assemble
from app.formats.readers.assemble.uploads import OpenUpload
from app.formats.readers.context import Context
from app.formats.readers.extract.cells import Cells
from app.formats.readers.extract.coordinates import NONE
from app.formats.readers.layout.columns import IGNORED, Column
from app.formats.vocabulary.headings import Heading, heading_role
from app.formats.vocabulary.labels import OPEN
from app.schemas.reading import InspectedColumn, InspectedTable, Inspection
from app.services.lexis import Dataset, Notice
from app.services.notices import said_once
from app.services.plausibility import findings
from app.services.spans import describe_runs

_MOST_COLUMNS = 40


def tables_in(sources: Mapping[str, TableInput], context: Context) -> list[LaidOut]:
    tables = [
        laid_out
        for name, source in sources.items()
        for laid_out in contents(OpenUpload(name, source, _for_file(name, sources, context)))
    ]
    context.check_pickers_used()
    context.check_layout_used([*dict.fromkeys(one.table for one in tables), *sources])
    return tables


def inspect_sources(sources: Mapping[str, TableInput], context: Context) -> tuple[Inspection, Dataset | None]:
    tables, notices = [], []
    together: dict[str, LaidOut] = {}
    for laid_out in tables_in(sources, context):
        name = laid_out.found.upload.field
        tables.append(_describe(name, laid_out))
        notices += laid_out.notices
        if laid_out.table == name or laid_out.table not in together:
            together[laid_out.table] = laid_out
    dataset = None
    found = {table: together[table].found for table in MEASURES if table in together}
    if "deaths" in found and not found.keys().isdisjoint({"population", "exposures"}):
        try:
            dataset = assemble(found, context)
            # The tables' rates settle what each one's numbers left in doubt.
            of_dataset = {"implausible_data", *(notice.code for notice in dataset.warnings)}
            told = [one for table in found for one in together[table].notices if one.code in of_dataset]
            notices = [*(one for one in notices if one not in told), *dataset.warnings]
            notices += [finding.notice for finding in findings(dataset)]
        except BadInput as error:
            refusal = f"Together these tables would be refused. {error.detail}"
            notices.append(Notice(error.code, refusal, "serious"))
    layouts = {table: laid_out.layout for table, laid_out in together.items()}
    # A file sent as no particular table is searched in another way when it is read for a correction.
    each_is_named = sources.keys() <= MEASURES.keys()
    inspection = Inspection(tables=tables, warnings=said_once(notices), layout=layouts)
    return inspection, dataset if each_is_named else None


def _for_file(name: str, sources: Mapping[str, TableInput], context: Context) -> Context:
    """The layout of a table that has a file of its own does not describe another file."""
    if name in MEASURES:
        return context
    own = {table: one for table, one in context.layouts.items() if table == name or table not in sources}
    return replace(context, options=context.options.model_copy(update={"layout": own}))


def _describe(name: str, laid_out: LaidOut) -> InspectedTable:
    found, surface = laid_out.found, laid_out.surface
    first = found.parts[0]
    holds = found.measure if laid_out.is_named else "counts"
    coverage: dict[str, object] = {"ages": None, "open_age": None, "sexes": ["total"], "triangles": False}
    if laid_out.births:
        coverage["years"] = describe_runs(
            laid_out.births.years[np.isfinite(laid_out.births.months).any(axis=1)]
        )
    elif surface:
        years = surface.years.values()[surface.known.any(axis=0)]
        coverage = {
            "years": describe_runs(years - 1 if found.date == "31-december" else years),
            "ages": describe_runs(np.flatnonzero(surface.known.any(axis=1))),
            "open_age": min(surface.open_at[surface.open_at != NONE].tolist(), default=None),
            "sexes": surface.sexes,
            "triangles": holds == "deaths" and surface.extra is not None,
        }
    return InspectedTable.model_validate(
        {
            "table": name,
            "name": found.name,
            "holds": holds,
            "layout": first.arrangement,
            "format": first.area.sheet.origin.format,
            "title": found.place,
            "columns": _columns(first, holds),
            **coverage,
            "population_date": found.date,
            "values": sum(int(np.isfinite(cells.values).sum()) for cells in found.parts),
            "left_out": laid_out.left_out,
        }
    )


def _columns(cells: Cells, holds: str) -> list[InspectedColumn]:
    """Of a very wide table, the first columns and the last few."""
    columns = cells.table.columns
    if len(columns) > _MOST_COLUMNS:
        columns = [*columns[: _MOST_COLUMNS - 5], *columns[-5:]]
    return [
        InspectedColumn(
            heading=column.heading or f"(column {column.position + 1})",
            name=column.heading or f"#{column.position + 1}",
            read_as=_use(column, cells, holds),
        )
        for column in columns
    ]


def _use(column: Column, cells: Cells, holds: str) -> str:
    if column in cells.area.columns:
        return ", ".join([holds, *_facts(column.value_heading or Heading())])
    if column.role is None and heading_role(column.heading) == "area":
        return "area"
    return column.role if column.role and column.role != IGNORED else "not used"


def _facts(said: Heading) -> Iterator[str]:
    yield from filter(None, (said.sex, said.triangle, "unknown" if said.unknown else None))
    for name in ("year", "month", "quarter"):
        if value := getattr(said.period, name, None):
            yield f"{name} {value}"
    if said.ages and said.ages.first < 0:
        yield "open age group"
    elif said.ages:
        yield f"age {said.ages.first}+" if said.ages.last == OPEN else f"age {said.ages.first}"
