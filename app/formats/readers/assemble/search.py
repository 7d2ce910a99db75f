"""Finds the table of one measure among the sheets and files of one upload."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from pathlib import PurePosixPath

import numpy as np
import orjson

from app.errors import BadInput
from app.formats.readers.assemble.surfaces import BOTH, FEMALE, MALE
from app.formats.readers.context import Context, Measure, Unsuitable, listing, unsuitable
from app.formats.readers.extract.cells import Cells, read_cells
from app.formats.readers.extract.coordinates import NONE
from app.formats.readers.extract.dates_and_units import dated, in_persons, yearly
from app.formats.readers.files.detect import page_of_rows, pages_of
from app.formats.readers.files.encodings import as_utf8
from app.formats.readers.files.page import Page, check_size
from app.formats.readers.files.unpack import Member, Source, Unpacker, Upload
from app.formats.readers.layout.blocks import Block, find_blocks
from app.formats.readers.layout.selection import pick_area
from app.formats.readers.layout.suitability import Wanted
from app.formats.readers.layout.titles import HmdTitle, hmd_title
from app.schemas.reading import PopulationDate
from app.services.lexis import Notice

_OPENING = 1024
_MOST_TABLES = 2000


def first_line(content: bytes) -> str:
    return as_utf8(content[:_OPENING])[0].decode(errors="replace").strip().partition("\n")[0]


def worth(title: HmdTitle, measure: str) -> int:
    """How well one of HMD's files serves for a measure: deaths are best in triangles. 0 if it does not."""
    if title.measure != measure or not title.is_by_year_and_age or measure == "births":
        return 0
    return 1 + (("lexis" in title.shape) == (measure == "deaths"))


def _asides(tables: list[Cells]) -> list[Cells]:
    """Breakdowns of one year, such as by marital status, beside series that hold that year too."""

    def held(cells: Cells) -> set[tuple[int, int]]:
        years, sexes = (set(np.unique(cells.facet(name)).tolist()) - {NONE} for name in ("year", "sex"))
        return set(product(years, sexes))

    single = [cells for cells in tables if cells.facet("year").size == 1]
    if len(single) in (0, len(tables)):
        return []
    covered = set().union(*(held(cells) for cells in tables if cells not in single))
    covered |= {(year, BOTH) for year, _ in covered if {(year, FEMALE), (year, MALE)} <= covered}
    return [cells for cells in single if held(cells) <= covered]


@dataclass(frozen=True, eq=False)
class Found:
    """The tables that together hold a measure."""

    shelf: "Shelf"
    tables: list[Cells]
    date: PopulationDate | None = None
    left_out: list[str] = field(default_factory=list)

    @property
    def measure(self) -> Measure:
        return self.tables[0].measure

    @property
    def place(self) -> str | None:
        return next(filter(None, (table.place for table in self.tables)), None)

    @property
    def name(self) -> str | None:
        inner = ", ".join(dict.fromkeys(filter(None, (table.area.page.origin.name for table in self.tables))))
        return ": ".join(filter(None, (self.shelf.name, inner))) or None

    @property
    def notices(self) -> list[Notice]:
        return [*self.shelf.notices, *(notice for table in self.tables for notice in table.notices)]


class Shelf:
    """One upload. A member is parsed only when it might hold what is looked for, and then only once."""

    def __init__(self, table: str, source: Source, context: Context) -> None:
        self.table, self.source, self.context = table, source, context
        self.name = source.name if isinstance(source, Upload) else None
        self.notices: list[Notice] = []
        self._blocks: dict[int, list[Block]] = {}
        self._refusals: list[Unsuitable] = []
        self._cells = 0

    @cached_property
    def sha256(self) -> str:
        if isinstance(self.source, Upload):
            return hashlib.sha256(self.source.content).hexdigest()
        return hashlib.sha256(orjson.dumps(self.source, default=str)).hexdigest()

    @cached_property
    def members(self) -> list[Member]:
        if not isinstance(self.source, Upload):
            return [Member("", b"")]
        members = list(Unpacker(self.table, self.context.limits).members(self.source.content))
        paths = [member.name for member in members]
        picked = self.context.picked("sheet", paths) or self.context.picked(
            "sheet", [PurePosixPath(p).name for p in paths]
        )
        return [members[at] for at in picked] or members

    def find(self, measures: Sequence[Measure], named: bool = False, needs_year: bool = True) -> Found:
        """The first of `measures` that is there. Unless `named`, a table that names none will do."""
        refusals: list[Unsuitable] = []
        attempts = [Wanted(measure, True, needs_year) for measure in measures]
        for wanted in attempts + [Wanted(measures[0], False, needs_year)] * (not named):
            for members in self._candidates(wanted.measure):
                tried: list[Unsuitable] = []
                if tables := list(self._read(members, wanted, tried)):
                    return self._found(tables, [*self._refusals, *tried])
                refusals = [*tried, *refusals] if wanted.measure == measures[0] else refusals
        raise self._not_found(measures[0], [*refusals, *self._refusals])

    def _candidates(self, measure: Measure) -> list[list[int]]:
        """Members to try, the best first. In an HMD download their first lines spare parsing most."""
        if len(self.members) == 1:
            return [[0]]
        lines = [first_line(member.content) for member in self.members]
        titles = [hmd_title(line) for line in lines]
        ranks = [
            worth(title, measure) if title else -("ageinterval" not in line.lower())
            for title, line in zip(titles, lines, strict=True)
        ]
        own = [(at, title.name) for at, title in enumerate(titles) if title and ranks[at] > 0]
        kept = (
            {own[at][0] for at in pick_area(self.table, [name for _, name in own], self.context)}
            if own
            else set()
        )
        return [
            [at for at, rank in enumerate(ranks) if rank == best and (best < 0 or at in kept)]
            for best in (2, 1, -1)
        ]

    def _read(
        self, members: list[int], wanted: Wanted, refusals: list[Unsuitable]
    ) -> Iterator[tuple[Cells, PopulationDate | None]]:
        for block in (block for position in members for block in self._blocks_of(position)):
            try:
                cells = read_cells(block, wanted, self.context)
                date = None
                if wanted.measure == "population" and wanted.needs_year:
                    cells, date = dated(cells, self.context)
                elif wanted.measure not in ("population", "births"):
                    cells = yearly(cells)
                yield cells if wanted.measure == "births" else in_persons(cells, self.context), date
            except Unsuitable as refusal:
                refusals.append(refusal)

    def _blocks_of(self, position: int) -> list[Block]:
        if position not in self._blocks:
            self._blocks[position] = blocks = []
            for page in self._pages(self.members[position]):
                self._cells += page.codes.size
                check_size(self.table, 0, self._cells, self.context.limits)
                try:
                    blocks += find_blocks(page)
                except Unsuitable as refusal:
                    self._refusals.append(refusal)
            if sum(map(len, self._blocks.values())) > _MOST_TABLES:
                raise BadInput("too_many_tables", f"{self.table}: the file holds over {_MOST_TABLES} tables.")
        return self._blocks[position]

    def _pages(self, member: Member) -> list[Page]:
        try:
            if not isinstance(self.source, Upload):
                return [page_of_rows(self.source, self.table, self.context.limits)]
            pages = pages_of(member, self.table, self.context.limits)
        except Unsuitable as refusal:
            self._refusals.append(refusal)
            return []
        except BadInput as error:
            if len(self.members) == 1:
                raise
            self.notices.append(Notice("file_not_read", f"{error.detail} That file is left out."))
            self._refusals.append(unsuitable(error.code, error.detail, 2))
            return []
        return [
            pages[at] for at in self.context.picked("sheet", [page.origin.sheet for page in pages])
        ] or pages

    def _found(self, read: list[tuple[Cells, PopulationDate | None]], refusals: list[Unsuitable]) -> Found:
        places = [cells.place for cells, _ in read if cells.place]
        if places:
            chosen = places[pick_area(self.table, places, self.context)[0]]
            read = [(cells, date) for cells, date in read if cells.place in (None, chosen)]
        left_out = [refusal.detail for refusal in refusals]
        asides = _asides([cells for cells, _ in read])
        for cells in asides:
            left_out.append(f"{cells.where} is left out, since a table of many years holds its one year too.")
            self.notices.append(Notice("table_left_out", left_out[-1]))
        read = [(cells, date) for cells, date in read if cells not in asides]
        dates = {date == "mid-year" for _, date in read}
        if len(dates) > 1:
            names = listing(cells.area.page.origin.name for cells, _ in read)
            raise BadInput(
                "several_sheets",
                f"{self.table}: there are populations at two dates. Set sheet to one of {names}.",
            )
        return Found(self, [cells for cells, _ in read], read[0][1], left_out)

    def _not_found(self, measure: Measure, refusals: list[Unsuitable]) -> Unsuitable:
        nearest = max(refusals, key=lambda refusal: refusal.nearness, default=None)
        if (
            nearest
            and len(self.members) == 1
            and sum(map(len, self._blocks.values())) + len(self._refusals) <= 1
        ):
            return nearest
        held = listing(member.name for member in self.members if member.name)
        reasons = dict.fromkeys(refusal.detail for refusal in sorted(refusals, key=lambda one: -one.nearness))
        return unsuitable(
            nearest.code if nearest and len(self.members) == 1 else "table_missing",
            " ".join(
                [
                    f"{self.table}: no table of {measure} was found{f' among {held}' * bool(held)}.",
                    *list(reasons)[:3],
                ]
            ),
        )
