"""Explains why two numbers claim the same cell, and what would tell them apart."""

from dataclasses import dataclass

from app.errors import BadInput
from app.formats.files.refusals import listing, quote, unsuitable
from app.formats.readers.context import layout_text, settled_by
from app.formats.readers.extract.cells import Cells
from app.formats.readers.layout.tables import is_area
from app.formats.vocabulary.hints import WEEK
from app.formats.vocabulary.words import tokens

_MOST_CHOICES = 2000
_FEWEST_DAYS = 28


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


@dataclass(frozen=True)
class _Series:
    """A column that tells rows apart. `name` is a layout's for it, and `choices` the option `series`'."""

    heading: str
    name: str
    labels: list[str]
    choices: list[str]
    is_area: bool = False


def conflict(first: StatedNumber, second: StatedNumber, cell: str) -> BadInput:
    tables = first.cells.table, second.cells.table
    sheet, name = first.cells.area.sheet, tables[0].name
    on_one_sheet = sheet is second.cells.area.sheet
    earlier = first.place.removeprefix(f"{first.cells.where}, ") if on_one_sheet else first.place
    said = f"{second.place}: {cell} is {second.value} here and {first.value} at {earlier}."
    if not on_one_sheet:
        sheets = [table.block.sheet.origin.name for table in tables]
        error = BadInput("several_sheets", f"{said} Set sheet to one of {listing(sheets)}.", choices=sheets)
        if first.cells.facet("sex").size == 1 and first.cells.layout.sex == "total":
            parts = [{"sheet": one, "sex": "<a sex: female, male or total>"} for one in sheets]
            return settled_by(error, name, {"parts": parts}, "If each sheet is of one sex")
        return settled_by(error, name, {"sheet": sheets[0]}, "For this table alone")
    error = BadInput("conflicting_duplicates", f"{said} The duplicates conflict: keep one.")
    if tables[0] is not tables[1]:
        return settled_by(error, name, {"table": tables[0].block.number}, "To read only the earlier table")
    if first.column != second.column:
        columns = [first.cells.area.columns[claim.column] for claim in (first, second)]
        names = [tables[0].header.name_of(column) for column in columns]
        piece = {"labels": {"heading": dict.fromkeys(names, "<a year, month, age or sex; or ignore>")}}
        return settled_by(error, name, piece, "To say how the two columns differ")
    series = _series_between(first.cells, first.row, second.row)
    return _several_series(first.cells, said, series) if series else error


def _several_series(cells: Cells, said: str, series: _Series) -> BadInput:
    """Advice to pick one label is held back where the labels may be sexes, days or weeks."""
    name, labels = cells.table.name, series.labels
    said = f"{said} They differ in column {quote(series.heading or series.name)}"
    if not WEEK.isdisjoint(tokens(series.heading)):
        return unsuitable("not_yearly", f"{said}. Weeks do not add up to calendar years or months.", 2)
    if not series.is_area and set(labels) >= set(map(str, range(1, _FEWEST_DAYS + 1))):
        error = BadInput("several_series", f"{said}.", choices=series.choices)
        return settled_by(
            error, name, {"sum": [series.name]}, "If its rows are parts of a whole, such as days"
        )
    if cells.layout.sex == "total" and len(labels) <= 3 and cells.measure != "births" and not series.is_area:
        advice = f"Unless it holds the sexes, set series to one of {listing(series.choices)}."
        error = BadInput("several_series", f"{said}. {advice}", choices=series.choices)
        meanings = dict.fromkeys(labels, "<a sex: female, male or total>")
        return settled_by(
            error, name, {"columns": {"sex": series.name}, "labels": {"sex": meanings}}, "If it does"
        )
    picker = "area" if series.is_area else "series"
    error = BadInput(
        "several_series",
        f"{said}: to read one, set {picker} to one of {listing(series.choices)}.",
        choices=series.choices,
    )
    if cells.measure != "rate":
        summed = layout_text(name, {"sum": [series.name]})
        error.detail += f" If they are parts of a whole and none is a subtotal, {summed} adds them up."
    piece = {"select": {series.name: labels[0]}}
    return settled_by(error, name, piece, f"To read only {quote(labels[0])} in this table")


def _series_between(cells: Cells, row: int, other_row: int) -> _Series | None:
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
        texts = [text for text in labels.texts if text]
        found.append(_Series(labels.heading, table.name_of(labels), texts, texts, is_area(labels)))
    for column in table.columns if not found else ():
        if (
            column.is_numeric
            and not column.role
            and not column.value_heading
            and column.position not in summed
        ):
            texts, index = cells.area.sheet.labels(column.position, cells.area.rows)
            if index[row] != index[other_row] and 2 * len(texts) <= len(index):
                choices = [f"{column.heading}={text}" for text in texts]
                found.append(_Series(column.heading, table.header.name_of(column), texts, choices))
    few = [series for series in found if len(series.labels) <= _MOST_CHOICES]
    return min(few, key=lambda series: len(series.labels), default=None)
