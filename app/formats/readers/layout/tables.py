"""A block of a sheet as a layout describes it: its columns with their roles, and the rows to read."""

from dataclasses import dataclass, replace
from functools import cached_property

from app.formats.files.own_exports import CORRECTED, is_corrected
from app.formats.files.refusals import listing, quote, unsuitable
from app.formats.readers.layout.blocks import Block
from app.formats.readers.layout.columns import IGNORED, YEAR, Column, Header
from app.formats.readers.layout.meanings import TIME_ROLES, Meanings
from app.formats.readers.layout.rows import SECTION, Body, Labels, read_body
from app.formats.readers.layout.titles import Title
from app.formats.vocabulary.countries import country_of
from app.formats.vocabulary.headings import Heading, heading_role
from app.formats.vocabulary.periods import is_span_of_years
from app.formats.vocabulary.words import fold
from app.schemas.layout import ROLES, Part

_MOST_SECTION_LINES = 10


@dataclass(frozen=True, eq=False)
class SheetTable:
    header: Header
    layout: Part
    columns: list[Column]
    body: Body

    @property
    def block(self) -> Block:
        return self.header.block

    @property
    def name(self) -> str:
        """The name under which `layout` describes it, such as `deaths`."""
        return self.header.table

    @property
    def where(self) -> str:
        return self.block.sheet.origin.where

    @property
    def values(self) -> list[Column]:
        return [column for column in self.columns if column.value_heading]

    @property
    def headings(self) -> list[Heading]:
        """What is said above each column of `values`."""
        return [column.value_heading for column in self.columns if column.value_heading]

    @cached_property
    def meanings(self) -> Meanings:
        return Meanings(self.layout)

    def meant(self, labels: Labels) -> list[str]:
        return self.meanings.of_each(labels.scope, labels.texts)

    def name_of(self, labels: Labels) -> str:
        """How a layout names a column of labels."""
        column = next((column for column in self.columns if column.position == labels.column), None)
        return self.header.name_of(column) if column else SECTION

    def labels_named(self, name: str) -> Labels:
        if fold(name) == SECTION and not self.header.matching(name):
            found = [labels for labels in self.body.with_role(None) if labels.column is None]
        else:
            position = self.header.find_one(name, "column").position
            found = [labels for labels in self.body.labels if labels.column == position]
        if not found:
            said = f"{self.where}: the layout needs labels under {quote(name)}, and there are none."
            raise unsuitable("layout_mismatch", said, 4)
        return found[0]

    def narrowed(self, name: str, wanted: str | list[str]) -> "SheetTable":
        """Only the rows that have one of some labels in a column."""
        labels = self.labels_named(name)
        asked = {wanted} if isinstance(wanted, str) else set(wanted)
        found = [text in asked for text in labels.texts]
        if not any(found):
            folded = set(map(fold, asked))
            found = [fold(text) in folded for text in labels.texts]
        if not any(found):
            raise unsuitable(
                "layout_mismatch",
                f"{self.where}: the layout selects {listing(sorted(asked))} in column {quote(name)}, "
                f"which has only {listing(labels.texts)}.",
                4,
            )
        kind = "country or region" if is_area(labels) else f"series in column {quote(labels.heading or name)}"
        return replace(self, body=self.body.keep(labels.where(found), f"another {kind}"))

    @cached_property
    def own_title(self) -> Title:
        return own_title(self.block)

    @property
    def title_year(self) -> int | None:
        """Of a table that has one only. Its sheet's name may give it, or in an archive its file's."""
        name = self.block.sheet.origin.name.rpartition("/")[2]
        in_name = [] if is_span_of_years(name) else YEAR.findall(name)
        return self.own_title.year or (int(in_name[0]) if len(in_name) == 1 else None)

    @cached_property
    def column_lines(self) -> list[str]:
        """Headings, and labels that are the same in every row, say what a title says."""
        sheet, body = self.block.sheet, self.body
        lines = [labels.texts[0] for labels in body.with_role(None) if len(labels.texts) == 1]
        lines += [column.heading for column in self.values[:3]]
        lines += [column.heading for column in self.columns if column.role in (*TIME_ROLES, "age")]
        lines += [one.texts[0] for one in body.with_role(*TIME_ROLES) if "mid" in fold(one.texts[0])]
        for column in (column for column in self.columns if fold(column.heading) == "unit mult"):
            lines.append(f"unit mult: {sheet.cell(column.position, int(body.rows[0]))}")
        if is_corrected(sheet, {column.heading: column.position for column in self.columns}, body.rows):
            is_raw = all(column.heading.endswith("_raw") for column in self.values)
            lines.append("Methods Protocol: v5" if is_raw else CORRECTED)
        return lines

    @cached_property
    def title(self) -> Title:
        sections = [one for one in self.body.labels if one.column is None and one.role]
        lines = [text for labels in sections for text in labels.texts[:_MOST_SECTION_LINES]]
        return Title((*self.column_lines, *lines, *self.own_title.lines), self.block.notes)

    @cached_property
    def place(self) -> str | None:
        """The country, where the table names one."""
        if self.own_title.hmd:
            return self.own_title.hmd.name
        for labels in (labels for labels in self.body.with_role(None) if len(labels.texts) == 1):
            if (is_area(labels) or len(labels.texts[0]) > 3) and (country := country_of(labels.texts[0])):
                return country
        return self.own_title.country


def own_title(block: Block) -> Title:
    return Title((*filter(None, [block.sheet.origin.sheet]), *block.sheet.remarks, *block.title))


def is_area(labels: Labels) -> bool:
    """By its heading, or because most of its labels name countries."""
    if heading_role(labels.heading) == "area":
        return True
    names = [text for text in labels.texts[:100] if text]
    countries = sum(len(name) > 3 and country_of(name) is not None for name in names)
    return len(names) > 1 and countries > len(names) / 2


class TableOpener:
    """Applies layouts to one block. Its rows are sorted once for layouts that agree on the labels."""

    def __init__(self, block: Block, table: str, of_births: bool) -> None:
        self.header, self.of_births = Header(block, table), of_births
        self._sorted: tuple[object, Body] | None = None

    def open(self, layout: Part) -> SheetTable:
        block = self.header.block
        if layout.headings is not None:
            self.header.check_shape(layout.headings)
        columns = self.header.with_roles(layout, self.of_births)
        table = SheetTable(self.header, layout, columns, self._body(columns, layout))
        if not len(table.body.rows):
            raise unsuitable("no_values", f"{block.at_header}: there are no rows under the header.", 1)
        for name, wanted in (layout.select or {}).items():
            table = table.narrowed(name, wanted)
        return table

    def _body(self, columns: list[Column], layout: Part) -> Body:
        names = [*(layout.select or ()), *(layout.sum or ())]
        named = {column.position for name in names for column in self.header.matching(name)}
        of_labels = [column for column in columns if column.position in named or _holds_labels(column)]
        of_labels = [replace(one, role=None) if one.role == IGNORED else one for one in of_labels]
        row_meanings = {name: one for name, one in (layout.labels or {}).items() if name != "heading"}
        key = [(column.position, column.role) for column in of_labels], row_meanings
        if self._sorted is None or self._sorted[0] != key:
            self._sorted = key, read_body(self.header.block, of_labels, Meanings(layout))
        return self._sorted[1]


def _holds_labels(column: Column) -> bool:
    if column.role or column.value_heading:
        return column.role in ROLES
    return bool(column.texts > 0 and not column.is_numeric) or heading_role(column.heading) is not None
