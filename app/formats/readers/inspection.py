"""Reports how files were understood."""

from collections.abc import Iterator, Mapping

import numpy as np

from app.errors import BadInput
from app.formats.readers.assemble.births import lay_out_births
from app.formats.readers.assemble.dataset import MEASURES, assemble, find_as
from app.formats.readers.assemble.search import Found, Shelf
from app.formats.readers.assemble.surfaces import lay_out
from app.formats.readers.context import Context, Unsuitable
from app.formats.readers.extract.cells import Cells
from app.formats.readers.extract.coordinates import NONE
from app.formats.readers.files.unpack import Source
from app.formats.readers.layout.columns import Column
from app.formats.readers.layout.roles import REPEAT
from app.formats.readers.vocabulary.headings import Heading
from app.formats.readers.vocabulary.labels import OPEN
from app.schemas.reading import InspectedColumn, InspectedTable, Inspection
from app.services.lexis import Notice
from app.services.spans import describe_runs

_MOST_COLUMNS = 40
_MOST_LEFT_OUT = 60


def inspect_sources(sources: Mapping[str, Source], context: Context) -> Inspection:
    tables, notices = [], []
    together: dict[str, Found] = {}
    for name, source in sources.items():
        for table, found in _contents(Shelf(name, source, context)):
            described, more = _describe(name, table, found)
            tables.append(described)
            notices += [*found.notices, *more]
            if table == name or table not in together:
                together[table] = found
    context.check_pickers_used()
    if "deaths" in together and not together.keys().isdisjoint({"population", "exposures"}):
        try:
            notices += assemble(
                {table: together[table] for table in MEASURES if table in together}, context
            ).warnings
        except BadInput as error:
            notices.append(Notice(error.code, f"Together these tables would be refused. {error.detail}"))
    return Inspection(tables=tables, warnings=list(dict.fromkeys(notices)))


def _contents(shelf: Shelf) -> Iterator[tuple[str, Found]]:
    """What a file holds: the table it was sent as or, if sent as none, all that it names."""
    if shelf.table in MEASURES:
        yield shelf.table, find_as(shelf.table, shelf)
        return
    refusals: list[Unsuitable] = []
    attempts = [(table, measures, True) for table, measures in MEASURES.items()]
    attempts += [("counts", ("deaths",), False), ("births", ("births",), False)]
    for table, measures, named in attempts:
        if not named and len(refusals) < len(MEASURES) + (table == "births"):
            return
        try:
            yield table, shelf.find(measures, named)
        except Unsuitable as refusal:
            refusals.append(refusal)
    if len(refusals) == len(attempts):
        raise max(refusals, key=lambda refusal: (refusal.code != "wrong_table", refusal.nearness))


def _describe(name: str, table: str, found: Found) -> tuple[InspectedTable, list[Notice]]:
    first = found.tables[0]
    holds = "counts" if table == "counts" else found.measure
    coverage: dict[str, object] = {"ages": None, "open_age": None, "sexes": ["total"], "triangles": False}
    if table == "births":
        births, notices = lay_out_births(found.tables)
        years = births.years[np.isfinite(births.months).any(axis=1)]
    else:
        surface = lay_out(found.tables)
        notices = list(surface.notices)
        years = surface.years.values()[surface.known.any(axis=0)] - (found.date == "31-december")
        coverage = {
            "ages": describe_runs(np.flatnonzero(surface.known.any(axis=1))),
            "open_age": min(surface.open_at[surface.open_at != NONE].tolist(), default=None),
            "sexes": surface.sexes,
            "triangles": table == "deaths" and surface.extra is not None,
        }
    left_out = [*(what for cells in found.tables for what in cells.body.left_out), *found.left_out]
    described = InspectedTable.model_validate(
        {
            "table": name,
            "name": found.name,
            "holds": holds,
            "layout": first.layout,
            "format": first.area.page.origin.format,
            "title": found.place,
            "columns": _columns(first, holds),
            "years": describe_runs(years),
            **coverage,
            "population_date": found.date,
            "values": sum(int(np.isfinite(cells.values).sum()) for cells in found.tables),
            "left_out": list(dict.fromkeys(left_out))[:_MOST_LEFT_OUT],
        }
    )
    return described, notices


def _columns(cells: Cells, holds: str) -> list[InspectedColumn]:
    """Of a very wide table, the first columns and the last few."""
    columns = cells.columns
    if len(columns) > _MOST_COLUMNS:
        columns = [*columns[: _MOST_COLUMNS - 5], *columns[-5:]]
    return [
        InspectedColumn(
            heading=column.heading or f"(column {column.position + 1})", read_as=_use(column, cells, holds)
        )
        for column in columns
    ]


def _use(column: Column, cells: Cells, holds: str) -> str:
    if column in cells.area.columns:
        return ", ".join([holds, *_facts(column.said or Heading())])
    return column.role if column.role and column.role != REPEAT else "not used"


def _facts(said: Heading) -> Iterator[str]:
    yield from filter(None, (said.sex, said.triangle, "unknown" * said.unknown))
    for name in ("year", "month", "quarter"):
        if value := getattr(said.period, name, None):
            yield f"{name} {value}"
    if said.ages:
        yield (
            f"age {said.ages.first}{'+' * (said.ages.last == OPEN)}"
            if said.ages.first >= 0
            else "open age group"
        )
