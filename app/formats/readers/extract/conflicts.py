"""Explains why two numbers claim the same cell."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.errors import BadInput
from app.formats.files.refusals import listing, quote, unsuitable
from app.formats.readers.extract.cells import Cells
from app.formats.readers.layout.tables import SheetTable, is_area
from app.formats.vocabulary.hints import WEEK
from app.formats.vocabulary.words import tokens
from app.services.lexis import Integers

_MOST_CHOICES = 2000


@dataclass(frozen=True)
class StatedNumber:
    """One number of a table."""

    cells: Cells
    column: int
    row: int

    @property
    def place(self) -> str:
        return self.cells.area.at(self.column, self.row)

    @property
    def value(self) -> str:
        return f"{self.cells.values[self.column, self.row]:.15g}"


@dataclass(frozen=True, eq=False)
class RivalRows:
    """A column, by its `name` in a layout, that tells rows apart: row `r` has `labels[index[r]]`.

    The option `series` knows a label with `prefix` before it.
    """

    table: SheetTable
    name: str
    labels: list[str]
    index: Integers
    is_area: bool = False
    prefix: str = ""


@dataclass(frozen=True, eq=False)
class RivalTables:
    tables: Sequence[Cells]


@dataclass(frozen=True, eq=False)
class RivalColumns:
    table: SheetTable


def conflict(first: StatedNumber, second: StatedNumber, cell: str, among: Sequence[Cells] = ()) -> BadInput:
    """`among` are all the tables that are being joined."""
    table = first.cells.table
    on_one_sheet = first.cells.area.sheet is second.cells.area.sheet
    earlier = first.place.removeprefix(f"{first.cells.where}, ") if on_one_sheet else first.place
    said = f"{second.place}: {cell} is {second.value} here and {first.value} at {earlier}."
    if not on_one_sheet:
        sheets = list(dict.fromkeys(cells.area.sheet.origin.name for cells in among))
        said = f"{said} The table could be on any of the sheets {listing(sheets)}."
        return BadInput("several_sheets", said, choices=sheets).about(RivalTables(among))
    error = BadInput("conflicting_duplicates", f"{said} The duplicates conflict: keep one.")
    if table is not second.cells.table:
        return error.about(RivalTables(among))
    if first.column != second.column:
        return error.about(RivalColumns(table))
    rivals = _series_between(first.cells, first.row, second.row)
    if rivals is None:
        return error
    said = f"{said} They differ in column {quote(rivals.name)}"
    if not WEEK.isdisjoint(tokens(rivals.name)):
        return unsuitable("not_yearly", f"{said}. Weeks do not add up to calendar years or months.", 2)
    choices = [rivals.prefix + label for label in rivals.labels if label]
    return BadInput("several_series", f"{said}, which has {listing(choices)}.", choices=choices).about(rivals)


def _series_between(cells: Cells, row: int, other_row: int) -> RivalRows | None:
    """The column that best tells two rows apart: one of labels, or else one of a few codes."""
    table = cells.table
    summed = {table.labels_named(name).column for name in cells.layout.sum or ()}
    differing = [
        labels
        for labels in table.body.with_role(None)
        if labels.index[row] != labels.index[other_row] and labels.column not in summed
    ]
    found = []
    for labels in [labels for labels in differing if "" not in labels.texts] or differing:
        found.append(RivalRows(table, table.name_of(labels), labels.texts, labels.index, is_area(labels)))
    for column in table.columns if not found else ():
        if (
            column.is_numeric
            and not column.role
            and not column.value_heading
            and column.position not in summed
        ):
            texts, index = cells.area.sheet.labels(column.position, cells.area.rows)
            if index[row] != index[other_row] and 2 * len(texts) <= len(index):
                name = table.header.name_of(column)
                found.append(RivalRows(table, name, texts, index, prefix=f"{column.heading}="))
    few = [series for series in found if len(series.labels) <= _MOST_CHOICES]
    return min(few, key=lambda series: len(series.labels), default=None)
