"""A table's columns: their headings, and the roles and meanings that a layout gives them."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from app.errors import BadInput
from app.formats.files.refusals import listing, quote, unsuitable
from app.formats.readers.layout.blocks import Block
from app.formats.readers.layout.meanings import IGNORE, Meanings
from app.formats.vocabulary.headings import Heading, heading_role, read_heading
from app.formats.vocabulary.labels import read_ages
from app.formats.vocabulary.numerals import Kind
from app.formats.vocabulary.periods import Period
from app.formats.vocabulary.words import bare, fold
from app.schemas.layout import Columns, Part

# The role of a column that the layout ignores, or that says again what another does.
IGNORED = "ignored"
YEAR = re.compile(r"(?<![0-9])(?:1[5-9]|2[01])[0-9]{2}(?![0-9])")
AGE = re.compile(r"(?<![0-9])[0-9]{1,3}(?![0-9])")

_SAMPLE = 100


@dataclass(eq=False)
class Column:
    """A column holds numbers if it has a `value_heading`; else labels, which place a cell if it has a `role`.

    `cells` are its headings from top to bottom; `numbers` and `texts` count the cells under them.
    """

    position: int
    cells: list[str]
    numbers: int
    texts: int
    role: str | None = None
    value_heading: Heading | None = None

    @property
    def heading(self) -> str:
        return " ".join(self.cells)

    @property
    def is_numeric(self) -> bool:
        return self.numbers > self.texts

    @property
    def place(self) -> str:
        return f"#{self.position + 1}"

    @cached_property
    def patterns(self) -> tuple[str, str, str]:
        """The heading without footnote marks; then for any year; then for any age too."""
        plain = " ".join(cell if bare(cell) == fold(cell) else bare(cell) for cell in self.cells)
        any_year = YEAR.sub("{year}", plain)
        return plain, any_year, AGE.sub("{age}", any_year)

    @cached_property
    def names(self) -> list[str]:
        """All by which a layout can name it, folded, the most particular first."""
        spellings = (self.heading, *self.patterns, AGE.sub("{age}", self.patterns[0]))
        return list(dict.fromkeys([self.place, *filter(None, map(fold, spellings))]))

    def filled_in(self, meaning: str) -> str:
        """A meaning with this heading's own year and age in place of `{year}` and `{age}`."""
        for name, pattern in (("{year}", YEAR), ("{age}", AGE)):
            if found := pattern.search(self.patterns[0]):
                meaning = meaning.replace(name, found[0])
        return meaning


class Header:
    """The columns of a block that have a heading or any content, without roles."""

    def __init__(self, block: Block, table: str) -> None:
        self.block, self.table = block, table
        kinds = block.sheet.kinds[:, block.rows[0] : block.rows[-1] + 1]
        counted = (
            Column(
                at,
                cells,
                int(np.count_nonzero(kinds[at] >= Kind.MISSING.value)),
                int(np.count_nonzero(kinds[at] == Kind.TEXT.value)),
            )
            for at, cells in enumerate(_headings(block))
        )
        self.columns = [column for column in counted if column.cells or column.numbers or column.texts]
        self._by_name: dict[str, list[Column]] = defaultdict(list)
        for column in self.columns:
            for name in column.names:
                self._by_name[name].append(column)

    def matching(self, name: str) -> list[Column]:
        found = self._by_name.get(fold(name), [])
        return [column for column in found if column.heading == name] or found

    def name_of(self, column: Column) -> str:
        """Its heading, for any year if possible; or its position, if others have that heading too."""
        names = (column.patterns[1], column.heading) if column.cells else ()
        alone = (name for name in names if [one.position for one in self.matching(name)] == [column.position])
        return next(alone, column.place)

    def find(self, name: str) -> list[Column]:
        if found := self.matching(name):
            return found
        held = listing((column.heading or column.place for column in self.columns), 20)
        said = f"{self.block.at_header}: the layout names the column {quote(name)}, but the file has {held}."
        raise unsuitable("layout_mismatch", said, 4)

    def find_one(self, name: str, member: str) -> Column:
        found = self.find(name)
        if len(found) > 1:
            places = ", ".join(column.place for column in found[:20])
            said = f"{self.block.at_header}: the layout's {member}, {quote(name)}, heads several columns."
            raise BadInput("layout_mismatch", f"{said} Name one by its position: {places}.")
        return found[0]

    def check_shape(self, headings: list[str]) -> None:
        """A year more or less across the top is no change of shape."""
        named = {column.position for name in headings for column in self.matching(name)}
        new = [column.heading or column.place for column in self.columns if column.position not in named]
        lost = [name for name in headings if not self.matching(name)]
        changes = []
        if new:
            changes.append(f"has the new columns {listing(new, 8)}")
        if lost:
            changes.append(f"lacks the columns {listing(lost, 8)}")
        if changes:
            raise BadInput(
                "layout_mismatch",
                f"{self.block.at_header}: the file has changed shape since its layout was made: it "
                f"{' and '.join(changes)}. Read it without the layout, and check the new one.",
            )

    def with_roles(self, layout: Part, of_births: bool) -> list[Column]:
        """A copy of the columns, with the roles and the meanings that the layout states."""
        stated = layout.columns or Columns()
        changes: dict[int, dict[str, Any]] = {
            column.position: {"role": IGNORED} for name in layout.ignore or () for column in self.find(name)
        }
        taken: dict[int, str] = {}

        def give(column: Column, member: str, **change: Any) -> None:
            if taken.setdefault(column.position, member) != member:
                name = quote(column.heading or column.place)
                said = f"the layout makes the column {name} both {taken[column.position]} and {member}."
                raise BadInput("layout_mismatch", f"{self.block.at_header}: {said}")
            changes[column.position] = change

        for role, name in stated:
            if name is not None and role != "value":
                give(self.find_one(name, role), role, role=role)
        meanings = Meanings(layout)
        for name in [stated.value] if isinstance(stated.value, str) else stated.value or ():
            for column in self.find(name):
                give(column, "value", value_heading=self._meaning(column, name, meanings, of_births))
        return [replace(column, **changes.get(column.position, {})) for column in self.columns]

    def _meaning(self, column: Column, name: str, meanings: Meanings, of_births: bool) -> Heading:
        if (stated := meanings.of_heading(column.names)) is None:
            by_cell = ((cell, meanings.of_heading([fold(cell)])) for cell in column.cells)
            said = read_meaning([one for cell, given in by_cell for one in given or [cell]], of_births)
        else:
            said = read_meaning([column.filled_in(meaning) for meaning in stated], of_births)
            if said.rest:
                fault = f"{self.block.at_header}: {quote(said.rest[0])} is not a meaning for a heading."
                raise BadInput("bad_label", f"{fault} It must be a year, a month, an age or a sex.")
        if "{year}" in name and not (said.period and said.period.year):
            said.period = replace(said.period or Period(), year=int(column.filled_in("{year}")))
        if "{age}" in name and stated is None and not said.ages and not of_births:
            said.ages = read_ages(column.filled_in("{age}"))
        return said


def read_meaning(labels: list[str], of_births: bool) -> Heading:
    """What the labels above a column of numbers say. A bare number is a month of births, and else an age."""
    said = read_heading(["unknown" if label == IGNORE else label for label in labels])
    if said.number is not None and not of_births:
        said.ages = read_ages(str(said.number))
    elif said.number is not None and 1 <= said.number <= 12:
        said.period = replace(said.period or Period(), month=said.number)
    elif said.number is not None:
        said.rest.append(str(said.number))
    return said


def _headings(block: Block) -> list[list[str]]:
    """Each column's headings from top to bottom. One that spans several stands only over the first."""
    rows = [list(row) for row in block.header]
    if len(rows) == 1 and _lacks_a_corner(block):
        rows = [["", *rows[0][:-1]]]
    for depth, row in enumerate(rows[:-1]):
        _uncentre(row, rows[depth + 1])
        for position in range(1, len(row)):
            headed_below = any(lower[position] for lower in rows[depth + 1 :])
            starts_anew = any(upper[position] != upper[position - 1] for upper in rows[:depth])
            if not row[position] and headed_below and not starts_anew and not heading_role(row[position - 1]):
                row[position] = row[position - 1]
    rows = [_with_month_names(row) for row in rows]
    return [[label for label in labels if label] for labels in zip(*rows, strict=True)]


def _uncentre(row: list[str], below: list[str]) -> None:
    """Where the headings below repeat in groups, moves each group's one heading to its first column."""
    counts = Counter(filter(None, below))
    opening = next((cell for cell in below if counts[cell] > 1), None)
    starts = [at for at, cell in enumerate(below) if cell == opening]
    groups = [slice(start, end) for start, end in pairwise([*starts, len(row)])]
    if all(sum(map(bool, row[group])) == 1 for group in groups):
        for group in groups:
            row[group] = sorted(row[group], key=bool, reverse=True)


def _with_month_names(row: list[str]) -> list[str]:
    """In place of twelve initials."""
    start = "".join(cell.lower() if len(cell) == 1 else " " for cell in row).find("jfmamjjasond")
    if start < 0:
        return row
    return [*row[:start], *(f"M{month:02}" for month in range(1, 13)), *row[start + 12 :]]


def _lacks_a_corner(block: Block) -> bool:
    """R writes no heading over its row names."""
    sheet, rows, first = block.sheet, block.rows[:_SAMPLE], block.header[0][0]
    written = int(sheet.widths[block.header_row])
    if sheet.origin.separator is None or not first or (sheet.widths[rows] != written + 1).any():
        return False
    if not sheet.codes[written, rows].any():
        return False
    names = [sheet.cell(0, row) for row in rows.tolist()]
    if names == [str(number + 1) for number in range(len(rows))]:
        return True
    return not heading_role(first) and not read_heading([first]).rest
