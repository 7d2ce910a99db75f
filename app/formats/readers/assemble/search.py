"""Finds the table of one measure among the sheets and files of one upload."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from app.errors import BadInput
from app.formats.files.encodings import as_utf8
from app.formats.files.refusals import Unsuitable, listing, quote, unsuitable
from app.formats.files.worksheet import Worksheet
from app.formats.readers.assemble.passed_over import Refused, account_for, rows_outside
from app.formats.readers.assemble.surfaces import Surface, lay_out
from app.formats.readers.assemble.uploads import OpenUpload, is_named
from app.formats.readers.context import Context
from app.formats.readers.extract.cells import Cells
from app.formats.readers.extract.conflicts import RivalTables
from app.formats.readers.extract.coordinates import NONE
from app.formats.readers.guess.parts import with_sexes_named
from app.formats.readers.guess.series import find_area, is_same_area, several_areas
from app.formats.readers.guess.suitability import Wanted
from app.formats.readers.guess.table import read_table
from app.formats.readers.layout.blocks import Block, find_blocks
from app.formats.readers.layout.columns import YEAR
from app.formats.readers.layout.titles import HmdTitle, hmd_title
from app.formats.vocabulary.words import tokens
from app.schemas.layout import Layout, Measure, Part, PopulationDate
from app.services.lexis import SEXES, Notice

_OPENING = 1024
_MOST_TABLES, _MOST_EVIDENCE = 2000, 12
_FEMALE, _MALE, _BOTH = range(len(SEXES))
# The rank of a file that is not one of HMD's, and so may hold anything.
_UNTITLED = -1


def first_line(content: bytes) -> str:
    return as_utf8(content[:_OPENING])[0].decode(errors="replace").strip().partition("\n")[0]


def hmd_rank(title: HmdTitle, measure: str) -> int:
    """How well one of HMD's files serves for a measure: deaths are best in triangles. 0 if it does not."""
    if title.measure != measure or not title.is_by_year_and_age or measure == "births":
        return 0
    return 2 if ("lexis" in title.shape) == (measure == "deaths") else 1


@dataclass(frozen=True, eq=False)
class RefusedBlock:
    """A table that could not be read as `measure`, with the refusal's `code` and `members`."""

    table: str
    measure: Measure
    stated: Part
    block: Block
    code: str
    members: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class UnreadSheet:
    """One on which no table was found."""

    table: str
    stated: Part
    sheet: Worksheet


@dataclass(frozen=True, eq=False)
class FoundTable:
    """The parts of an upload that together hold one table. `unread` are the blocks that were passed over."""

    upload: OpenUpload
    parts: list[Cells]
    unread: list[Block] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    own_notices: list[Notice] = field(default_factory=list)

    @cached_property
    def surface(self) -> Surface:
        """For any measure but births."""
        return lay_out(self.parts)

    @property
    def measure(self) -> Measure:
        return self.parts[0].measure

    @property
    def date(self) -> PopulationDate | None:
        return self.parts[0].layout.population_date if self.measure == "population" else None

    @property
    def place(self) -> str | None:
        return next(filter(None, (part.table.place for part in self.parts)), None)

    @property
    def name(self) -> str | None:
        inner = ", ".join(dict.fromkeys(filter(None, (part.area.sheet.origin.name for part in self.parts))))
        return ": ".join(filter(None, (self.upload.name, inner))) or None

    @property
    def notices(self) -> list[Notice]:
        return [
            *self.upload.notices,
            *self.own_notices,
            *(one for part in self.parts for one in part.notices),
        ]

    def layout(self, open_age: list[int] | None = None) -> Layout:
        """Parts that are read alike are described once, so that one more sheet of a year is read too."""
        blocks = [cells.table.block for cells in self.parts]
        described = []
        for cells, block in zip(self.parts, blocks, strict=True):
            on_sheet = [other for other in self.parts if other.table.block.sheet is block.sheet]
            layout, name = cells.layout, block.sheet.origin.name
            alike = all(_but_for_place(other.layout) == _but_for_place(layout) for other in on_sheet)
            if alike and not any(other.sheet is block.sheet for other in self.unread):
                layout = on_sheet[0].layout.stating(table=None)
            else:
                layout = layout.stating(table=block.number)
            described.append(layout.stating(sheet=name or None))
        any_year = [one.stating(sheet=one.sheet and YEAR.sub("{year}", one.sheet)) for one in described]
        unread = {YEAR.sub("{year}", block.sheet.origin.name) for block in self.unread}
        parts: list[Part] = []
        for own, general in zip(described, any_year, strict=True):
            alike = all(other == general for other in any_year if other.sheet == general.sheet)
            part = (
                general
                if alike and general.sheet not in unread and "sheet" not in self.upload.context.used
                else own
            )
            if open_age is not None:
                part = part.stating(open_age=open_age[0] if len(open_age) == 1 else open_age or "labelled")
            if part not in parts:
                parts.append(part)
        return Layout.joining(parts)


def _but_for_place(layout: Part) -> Part:
    return layout.stating(header_row=None, table=None, sheet=None)


def find_table(
    upload: OpenUpload, table: str, measures: Sequence[Measure], named: bool = False, needs_year: bool = True
) -> FoundTable:
    """The first of `measures` that is there. Unless `named`, a table that names none will do."""
    context = replace(upload.context, table=table)
    parts = context.layout.split()
    if holds := parts[0].holds:
        if holds not in measures or any(part.holds != holds for part in parts):
            said = (
                f"{table}: the layout says that the table holds {holds}, but it must hold "
                f"{' or '.join(measures)}."
            )
            raise unsuitable("layout_mismatch", said, 4)
        measures, named = [holds], False
    attempts = [Wanted(measure, True, needs_year) for measure in measures]
    if not named:
        attempts.append(Wanted(measures[0], False, needs_year))
    search = _Search(upload, parts, context)
    refusals: list[Unsuitable] = []
    for wanted in attempts[-1:] if holds else attempts:
        for members in search.candidates(wanted.measure):
            if found := search.attempt(members, wanted):
                return found
            if wanted.measure == measures[0]:
                refusals = [*search.refusals, *refusals]
    raise search.not_found(measures[0], refusals)


class _Search:
    """`refusals` and `blocks` are those of the last attempt."""

    def __init__(self, upload: OpenUpload, parts: list[Part], context: Context) -> None:
        self.upload, self.parts, self.context = upload, parts, context
        self.refusals: list[Unsuitable] = []
        self.blocks: list[Block] = []
        self._blocks: dict[tuple[int, int], list[Block] | Unsuitable] = {}
        self._skipped: list[str] = []
        self._refused: list[Refused] = []

    def candidates(self, measure: Measure) -> list[list[int]]:
        """Members to try, the best first. In an HMD download their first lines spare parsing most."""
        members = self.upload.members
        if len(members) == 1 or all(part.sheet for part in self.parts):
            return [list(range(len(members)))]
        lines = [first_line(member.content) for member in members]
        titles = [hmd_title(line) for line in lines]
        ranks = [
            hmd_rank(title, measure) if title else 0 if "ageinterval" in line.lower() else _UNTITLED
            for title, line in zip(titles, lines, strict=True)
        ]
        own = {at: title.name for at, title in enumerate(titles) if title and ranks[at] > 0}
        chosen = self._pick_place(list(own.values())) if own else None
        return [
            [at for at, rank in enumerate(ranks) if rank == best and own.get(at, chosen) == chosen]
            for best in (2, 1, _UNTITLED)
        ]

    def _pick_place(self, places: list[str]) -> str:
        if found := find_area(places, self.context):
            return places[found[0]]
        raise several_areas(self.upload.field, places)

    def attempt(self, members: list[int], wanted: Wanted) -> FoundTable | None:
        self.refusals, self.blocks, self._skipped, self._refused = [], [], [], []
        read: list[Cells] = []
        for part in self.parts:
            before = len(read)
            read += self._read_part(part, members, wanted)
            if len(read) == before and len(self.parts) > 1:
                return None
        return self._found(read, members) if read else None

    def _read_part(self, part: Part, members: list[int], wanted: Wanted) -> Iterator[Cells]:
        """A pinned layout must fit every table that it names."""
        for block in self._blocks_for(part, members):
            self.blocks.append(block)
            if len(self.blocks) > _MOST_TABLES:
                raise BadInput(
                    "too_many_tables", f"{self.upload.field}: the file holds over {_MOST_TABLES} tables."
                )
            if part.table not in (None, block.number):
                continue
            try:
                yield read_table(block, part, wanted, self.context)
            except BadInput as refusal:
                if not refusal.evidence:
                    facts = self.context.table, wanted.measure, part, block
                    refusal.about(RefusedBlock(*facts, refusal.code, refusal.context))
                if not isinstance(refusal, Unsuitable):
                    raise
                if part.is_pinned:
                    raise refusal.final() from None
                self.refusals.append(refusal)
                self._refused.append(Refused(block.sheet, block, refusal))

    def _blocks_for(self, part: Part, members: list[int]) -> Iterator[Block]:
        named = self.upload.members_named(part.sheet) if part.sheet else members
        sheets: list[Worksheet] = []
        for position in (position for position in named if position in members):
            try:
                sheets += self.upload.sheets(position, part)
            except Unsuitable as refusal:
                self.refusals.append(refusal)
        names = [sheet.origin.name for sheet in sheets]
        if part.sheet:
            self._skipped += names
            sheets = [
                one
                for one in sheets
                if is_named(one.origin.name, part.sheet) or is_named(one.origin.member, part.sheet)
            ]
        if part.sheet and not sheets and names:
            held = listing(filter(None, names)) or "no sheets"
            said = (
                f"{self.upload.field}: the layout names the sheet {quote(part.sheet)}, but the file has "
                f"{held}."
            )
            self.refusals.append(unsuitable("layout_mismatch", said, 4))
        for sheet in sheets:
            yield from self._blocks_on(sheet, part)

    def _blocks_on(self, sheet: Worksheet, part: Part) -> list[Block]:
        key = id(sheet), id(part)
        if key not in self._blocks:
            try:
                self._blocks[key] = find_blocks(sheet, part)
            except Unsuitable as refusal:
                self._blocks[key] = refusal.about(UnreadSheet(self.context.table, part, sheet))
        blocks = self._blocks[key]
        if isinstance(blocks, list) and part.table and part.table > len(blocks):
            said = (
                f"{sheet.origin.where}: the layout names table {part.table}, but there are only "
                f"{len(blocks)}."
            )
            blocks = unsuitable("layout_mismatch", said, 4)
        if isinstance(blocks, list):
            return blocks
        if part.is_pinned:
            raise blocks.final()
        self.refusals.append(blocks)
        self._refused.append(Refused(sheet, None, blocks))
        return []

    def _found(self, read: list[Cells], members: list[int]) -> FoundTable:
        kept = self._of_one_place(read)
        left_out, notices = account_for(self.upload.field, self._refused, kept)
        of_sheets = [one.refusal for one in self._refused]
        left_out += [refusal.detail for refusal in self.refusals if refusal not in of_sheets]
        left_out += [f"{cells.where}: another country or region" for cells in read if cells not in kept]
        for cells in [] if self.parts[0].is_pinned else _asides(kept):
            left_out.append(f"{cells.where} is left out, since a table of many years holds its one year too.")
            notices.append(Notice("table_left_out", left_out[-1]))
            kept = [other for other in kept if other is not cells]
        if not any(part.header_row or part.first_row or part.last_row for part in self.parts):
            notices += [notice for cells in kept for notice in rows_outside(cells)]
        if not any(part.sex or part.is_pinned for part in self.parts):
            kept = with_sexes_named(kept)
        sheets = [cells.area.sheet.origin.name for cells in kept]
        if len({cells.layout.population_date == "mid-year" for cells in kept}) > 1:
            said = f"{self.upload.field}: there are populations at two dates, on {listing(sheets)}."
            raise BadInput("several_sheets", said).about(RivalTables(kept))
        used = {(id(cells.area.sheet), cells.table.block.number) for cells in kept}
        unread = [block for block in self.blocks if (id(block.sheet), block.number) not in used]
        if any(part.table for part in self.parts):
            left_out += [f"{block.at_header}: a table that the layout does not name" for block in unread]
        others = [
            *self._skipped,
            *(one.name for at, one in enumerate(self.upload.members) if at not in members),
        ]
        if others := [name for name in others if name and name not in sheets]:
            left_out.append(f"{self.upload.field}: {listing(others, 12)}: not needed")
        return FoundTable(self.upload, kept, unread, left_out, notices)

    def _of_one_place(self, read: list[Cells]) -> list[Cells]:
        """A table that names no country goes with any, unless others are there to be told from it."""
        area = self.context.options.area
        placed = [cells for cells in read if cells.table.place]
        places = [cells.table.place or "" for cells in placed]
        if area and not self.context.picked("area", places, is_same_area):
            phrase = f" {' '.join(tokens(area))} "
            titled = [
                one
                for one in read
                if any(phrase in f" {' '.join(tokens(line))} " for line in one.table.own_title.lines[:4])
            ]
            if titled and not any(cells.table.place for cells in titled):
                self.context.used.add("area")
                return titled
        if not places:
            return read
        chosen = self._pick_place(places)
        allowed = (chosen,) if len(set(places)) > 1 else (chosen, None)
        return [cells for cells in read if cells.table.place in allowed]

    def not_found(self, measure: Measure, refusals: list[Unsuitable]) -> Unsuitable:
        by_nearness = sorted(refusals, key=lambda refusal: -refusal.nearness)
        nearest, members = next(iter(by_nearness), None), self.upload.members
        if nearest and (nearest.code == "layout_mismatch" or (len(members) == 1 and len(self.refusals) <= 1)):
            return nearest
        held = listing(member.name for member in members if member.name)
        reasons = dict.fromkeys(one.detail for one in by_nearness)
        said = f"{self.upload.field}: no table of {measure} was found{f' among {held}' if held else ''}."
        code = nearest.code if nearest and len(members) == 1 else "table_missing"
        error = unsuitable(
            code, " ".join([said, *list(reasons)[:3]]), 0, **(nearest.context if nearest else {})
        )
        return error.about(*(evidence for one in by_nearness[:_MOST_EVIDENCE] for evidence in one.evidence))


def _asides(tables: list[Cells]) -> list[Cells]:
    """Breakdowns of one year, such as by marital status, beside series that hold that year too."""

    def held(cells: Cells) -> set[tuple[int, int]]:
        years, sexes = (set(np.unique(cells.facet(name)).tolist()) - {NONE} for name in ("year", "sex"))
        return set(product(years, sexes))

    single = [cells for cells in tables if cells.facet("year").size == 1]
    if len(single) in (0, len(tables)):
        return []
    covered = set().union(*(held(cells) for cells in tables if cells not in single))
    covered |= {(year, _BOTH) for year, _ in covered if {(year, _FEMALE), (year, _MALE)} <= covered}
    return [cells for cells in single if held(cells) <= covered]
