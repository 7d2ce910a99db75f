"""Sorts the rows under a header into data, section headings and notes, and gives each row its labels."""

import re
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from app.errors import BadInput
from app.formats.files.refusals import quote
from app.formats.files.worksheet import Worksheet, distinct, in_rows
from app.formats.readers.layout.ages import Places
from app.formats.readers.layout.blocks import Block, some_rows
from app.formats.readers.layout.columns import YEAR, Column
from app.formats.readers.layout.meanings import TIME_ROLES, Meanings, is_aside, reader_of
from app.formats.vocabulary.labels import is_total, read_ages, read_sex
from app.formats.vocabulary.numerals import Kind
from app.formats.vocabulary.periods import read_period
from app.services.lexis import Integers, Mask

SECTION = "section"
PLACING_ROLES = (*TIME_ROLES, "age")
_LONGEST_TAIL = 50
_PROSE_WORDS = 3
_OUTER_COLUMNS = 6


@dataclass(frozen=True, eq=False)
class Labels:
    """A column of labels: row `r` has `texts[index[r]]`. Section headings make one with no `column`."""

    heading: str
    role: str | None
    texts: list[str]
    index: Integers
    column: int | None = None

    @property
    def scope(self) -> str:
        """Under which name a layout groups these labels' meanings."""
        return SECTION if self.column is None else self.role or "series"

    def where(self, wanted: list[bool]) -> Mask:
        rows: Mask = np.array(wanted, dtype=bool).take(self.index)
        return rows

    def keep(self, rows: Mask) -> "Labels":
        found, index = distinct(self.index[rows])
        return replace(self, texts=[self.texts[at] for at in found.tolist()], index=index)


@dataclass(frozen=True, eq=False)
class Body:
    sheet: Worksheet
    rows: Integers
    labels: list[Labels]
    left_out: tuple[str, ...] = ()

    def keep(self, wanted: Mask, reason: str) -> "Body":
        if wanted.all():
            return self
        left_out = (*self.left_out, f"{some_rows(self.sheet, self.rows[~wanted])}: {reason}")
        return Body(self.sheet, self.rows[wanted], [labels.keep(wanted) for labels in self.labels], left_out)

    def with_role(self, *roles: str | None) -> list[Labels]:
        return [labels for labels in self.labels if labels.role in roles]

    def places(self, labels: Labels) -> Places:
        """Where each label is first used."""

        def place(at: int) -> str:
            row = int(self.rows[np.argmax(labels.index == at)])
            return f"{self.sheet.at(row, labels.column, labels.heading)}: {quote(labels.texts[at])}"

        return place


def read_body(block: Block, columns: list[Column], meanings: Meanings) -> Body:
    """`columns` are those of labels."""
    sheet = block.sheet
    sorter = _RowSorter(block, columns, meanings)
    rows = sorter.without_notes()
    is_section = sorter.sections(rows)
    data = rows[~is_section]
    left_out = (*block.left_out, *sorter.left_out)
    if not len(data):
        return Body(sheet, data, [], left_out)
    labels_in = block.labels if np.array_equal(data, block.rows) else partial(sheet.labels, rows=data)
    labels = [Labels(one.heading, one.role, *labels_in(one.position), one.position) for one in columns]
    labels += _section_labels(sheet, rows[is_section], data, {column.role for column in columns}, meanings)
    body = _without_unlabelled_totals(Body(sheet, data, labels, left_out))
    return replace(body, labels=[_filled_down(one) for one in body.labels])


class _RowSorter:
    """`keys` are the columns of years, months and ages."""

    def __init__(self, block: Block, columns: list[Column], meanings: Meanings) -> None:
        self.block, self.sheet, self.columns, self.meanings = block, block.sheet, columns, meanings
        self.keys = [column for column in columns if column.role in PLACING_ROLES]
        self.left_out: list[str] = []

    def without_notes(self) -> Integers:
        """The table ends at its last row that has a year or an age, with or without numbers."""
        sheet, first, end = self.sheet, int(self.block.rows[0]), int(self.block.rows[-1]) + 1
        if not self.keys or sheet.origin.header_first:
            return self.block.rows
        while end < self.block.after.stop and self._is_row_without_numbers(end):
            end += 1
        usual = np.median(np.count_nonzero(sheet.kinds[:, first:end][:, :_LONGEST_TAIL], axis=0))
        for row in range(end - 1, max(first, end - _LONGEST_TAIL), -1):
            if self._is_data(row, float(usual)):
                break
            if (sheet.kinds[:, row] == Kind.NUMBER).any():
                self.left_out.append(f"{sheet.place(row)}: a note, {quote(sheet.sentence(row))}")
            end = row
        # A spreadsheet's closing row may sum the years and ages too.
        if end - first > 1 and any(is_total(sheet.cell(key.position, end - 1)) for key in self.keys):
            end -= 1
            self.left_out.append(f"{sheet.place(end)}: a total")
        if end - first > 1 and self._is_row_of_units(first):
            self.left_out.append(f"{sheet.place(first)}: a row of units, {quote(sheet.sentence(first))}")
            first += 1
        return np.arange(first, end)

    def _keys_read(self, row: int) -> list[bool]:
        """For each key that the row fills in, whether it is a label of that key."""
        cells = [(key.role or "", self.sheet.cell(key.position, row)) for key in self.keys]
        meant = [(role, self.meanings.of(role, cell)) for role, cell in cells if cell]
        return [bool(reader_of(role)(meaning)) or is_aside(meaning) for role, meaning in meant]

    def _is_data(self, row: int, usual_cells: float) -> bool:
        kinds = self.sheet.kinds[:, row]
        has_numbers = (kinds == Kind.NUMBER).any()
        if has_numbers and not self._keys_read(row) and self._continues_merged_keys(row):
            return True
        if not has_numbers or np.count_nonzero(kinds) < usual_cells:
            return self._is_labelled(row)
        # A full row whose label is damaged is refused later, not taken for a note.
        has_digits = any(re.search(r"\d", self.sheet.cell(key.position, row)[:6]) for key in self.keys)
        return has_digits or any(self._keys_read(row))

    def _continues_merged_keys(self, row: int) -> bool:
        """Whether a row without keys has a label that earlier rows without keys have too."""
        codes, earlier = self.sheet.codes, self.block.rows[self.block.rows < row - 1]
        keyless = earlier[~codes[[key.position for key in self.keys]][:, earlier].any(axis=0)]
        labels = (column.position for column in self.columns if self.sheet.cell(column.position, row))
        return any(codes[at, row] in codes[at, keyless] for at in labels)

    def _is_labelled(self, row: int) -> bool:
        read = self._keys_read(row)
        return any(read) and all(read) and not self._has_prose(row)

    def _is_row_of_units(self, row: int) -> bool:
        kinds = self.sheet.kinds[:, row]
        return int(np.count_nonzero(kinds)) > 1 and Kind.NUMBER not in kinds and not any(self._keys_read(row))

    def _has_prose(self, row: int) -> bool:
        """A long label that stands in other rows too is no prose."""
        for at, cell in enumerate(self.sheet.row(row)):
            is_long = len(cell.split()) > _PROSE_WORDS and not read_ages(self.meanings.of("age", cell))
            if is_long and np.count_nonzero(self.sheet.codes[at] == self.sheet.codes[at, row]) == 1:
                return True
        return False

    def _is_row_without_numbers(self, row: int) -> bool:
        sheet = self.sheet
        if sheet.lines[row] != sheet.lines[row - 1] + 1:
            return False
        if sheet.origin.ends_mid_line and row == len(sheet.lines) - 1 and sheet.cell(0, row).isdigit():
            return not self._has_prose(row)
        return self._is_labelled(row)

    def sections(self, rows: Integers) -> Mask:
        """A lone cell heads the rows below it, unless it is the label of a row without numbers."""
        if self.sheet.origin.header_first:
            return np.zeros(len(rows), dtype=bool)
        lone = lone_cells(self.sheet, rows)
        for key in self.keys if lone.any() else ():
            texts, index = self.sheet.labels(key.position, rows)
            lone &= ~np.array([self._is_key(key.role or "", text) for text in texts])[index]
        subtotals: Mask = self._subtotals(rows) & ~lone
        if subtotals.any():
            self.left_out.append(f"{some_rows(self.sheet, rows[subtotals])}: the total of a section")
        return lone | subtotals

    def _is_key(self, role: str, text: str) -> bool:
        meaning = self.meanings.of(role, text)
        if not text or not reader_of(role)(meaning):
            return False
        # Among months or ages, a lone year is a heading.
        return role in ("year", "date") or _section_role(meaning) != "year"

    def _subtotals(self, rows: Integers) -> Mask:
        """Rows such as `Males, 272043` or `2019, 530841` among the ages, which head the rows below too."""
        if [key.position for key in self.keys] == [0]:
            texts, index = self.sheet.labels(0, rows)
            meant = [self.meanings.of(SECTION, text) for text in texts]
            heads = [
                read_sex(text) or (self.keys[0].role == "age" and YEAR.fullmatch(text) and text)
                for text in meant
            ]
            with_numbers: Mask = np.array(list(map(bool, heads))).take(index) & ~lone_cells(self.sheet, rows)
            named = {heads[at] for at in np.unique(index[with_numbers]).tolist()}
            if len(named - {"total"}) > 1:
                return with_numbers
        return np.zeros(len(rows), dtype=bool)


def lone_cells(sheet: Worksheet, rows: Integers) -> Mask:
    """Which of some consecutive rows have one cell only."""
    return np.asarray(sheet.filled[rows[0] : rows[-1] + 1] == 1)


def _section_role(meaning: str) -> str | None:
    if read_sex(meaning):
        return "sex"
    if (period := read_period(meaning)) and period.year is not None:
        return "year"
    return "age" if read_ages(meaning) else None


def _section_labels(
    sheet: Worksheet, headings: Integers, data: Integers, taken: set[str | None], meanings: Meanings
) -> list[Labels]:
    if not len(headings) or not len(data):
        return []
    if len(headings) > len(data) + _LONGEST_TAIL:
        raise BadInput("bad_row", f"{sheet.at(int(headings[0]))}: this row and many more hold a single cell.")
    texts = [next(filter(None, sheet.row(row))) for row in headings.tolist()]
    meant = [meanings.of(SECTION, text) for text in texts]
    roles = [None if (role := _section_role(meaning)) in taken else role for meaning in meant]
    if {read_sex(meaning) for meaning, role in zip(meant, roles, strict=True) if role == "sex"} == {"total"}:
        roles = [None if role == "sex" else role for role in roles]
    made = []
    for role in dict.fromkeys(roles):
        own = [at for at, other in enumerate(roles) if other == role]
        names, codes = np.unique(
            np.array(["", *(texts[at][:200] for at in own)], dtype=object), return_inverse=True
        )
        labels = Labels(SECTION, role, names.tolist(), codes[np.searchsorted(headings[own], data)])
        made.append(labels.keep(np.ones(len(data), dtype=bool)))
    return made


def _without_unlabelled_totals(body: Body) -> Body:
    """Some offices blank a total's age and say `Total` in another column."""
    blank, total = np.zeros(len(body.rows), dtype=bool), np.zeros(len(body.rows), dtype=bool)
    for labels in body.labels:
        if labels.role in PLACING_ROLES and "" in labels.texts and not _is_written_once(labels):
            blank |= labels.where([not text for text in labels.texts])
    for labels in body.labels if blank.any() else ():
        total |= labels.where([is_total(text) for text in labels.texts])
    return body if (blank & total).all() else body.keep(~(blank & total), "a total")


def _is_written_once(labels: Labels) -> bool:
    """Whether a label stands only on the first of its rows, as merged cells leave it."""
    written = labels.where([bool(text) for text in labels.texts])
    starts = labels.index[written]
    outer = labels.role is not None or labels.column in range(_OUTER_COLUMNS)
    return bool(outer and written[0] and written.mean() <= 0.6 and (len(starts) < 3 or np.diff(starts).any()))


def _filled_down(labels: Labels) -> Labels:
    if "" not in labels.texts or labels.role in ("cohort", "triangle") or not _is_written_once(labels):
        return labels
    written = labels.where([bool(text) for text in labels.texts])
    above = np.maximum.accumulate(np.where(written, np.arange(len(written)), 0))
    return replace(labels, index=labels.index[above]).keep(np.ones(len(written), dtype=bool))


def check_widths(block: Block, columns: list[Column], used: list[Column], rows: Integers) -> None:
    """In text, a row with a cell too few or too many has its numbers under the wrong headings."""
    sheet = block.sheet
    if sheet.origin.separator is None:
        return
    needed = 1 + max(column.position for column in columns if column.role or column in used)
    headed = max(needed, *(column.position + 1 for column in columns if column.heading or column in used))
    if (short := in_rows(sheet.widths, rows) < (headed if sheet.origin.separator == " " else needed)).any():
        row = int(rows[np.argmax(short)])
        if row == len(sheet.lines) - 1:
            raise BadInput(
                "file_truncated", f"{sheet.at(row)}: the last row stops short. The file is truncated."
            )
        raise BadInput(
            "bad_row", f"{sheet.at(row)}: the row has {sheet.widths[row]} cells, too few for the header."
        )
    if (long := (in_rows(sheet.kinds[headed:], rows) == Kind.NUMBER.value).any(axis=0)).any():
        raise BadInput(
            "bad_row",
            f"{sheet.at(int(rows[np.argmax(long)]))}: the row has more numbers than the header has headings. "
            "A number that holds the separator must stand in quotation marks.",
        )
