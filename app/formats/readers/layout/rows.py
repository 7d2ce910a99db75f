"""Sorts the rows under a header into data, section headings and notes, and gives each row its labels."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from app.errors import BadInput
from app.formats.readers.context import quote
from app.formats.readers.files.page import Page, distinct
from app.formats.readers.layout.ages import Places
from app.formats.readers.layout.blocks import Block
from app.formats.readers.layout.columns import Column
from app.formats.readers.layout.roles import TIME_ROLES, reader_of
from app.formats.readers.vocabulary.labels import is_total, is_unknown, read_ages, read_sex
from app.formats.readers.vocabulary.numerals import Kind
from app.formats.readers.vocabulary.periods import read_period
from app.services.lexis import Integers, Mask

_PLACING_ROLES = (*TIME_ROLES, "age")
_LONGEST_TAIL = 50
_PROSE_WORDS = 3


@dataclass(frozen=True, eq=False)
class Labels:
    """A column of labels: row `r` has `texts[index[r]]`. Section headings make one with no `column`."""

    heading: str
    role: str | None
    texts: list[str]
    index: Integers
    column: int | None = None

    def where(self, wanted: list[bool]) -> Mask:
        rows: Mask = np.array(wanted, dtype=bool).take(self.index)
        return rows

    def keep(self, rows: Mask) -> "Labels":
        found, index = distinct(self.index[rows])
        return replace(self, texts=[self.texts[at] for at in found.tolist()], index=index)


@dataclass(eq=False)
class Body:
    page: Page
    rows: Integers
    labels: list[Labels]
    left_out: list[str] = field(default_factory=list)

    def keep(self, wanted: Mask, reason: str) -> None:
        if not wanted.all():
            count, first = int((~wanted).sum()), self.page.place(int(self.rows[np.argmin(wanted)]))
            self.left_out.append(f"{first}{f' and {count - 1} more' * (count > 1)}: {reason}")
            self.rows, self.labels = self.rows[wanted], [labels.keep(wanted) for labels in self.labels]

    def places(self, labels: Labels) -> Places:
        """Where each label is first used."""

        def place(at: int) -> str:
            row = int(self.rows[np.argmax(labels.index == at)])
            return f"{self.page.at(row, labels.column, labels.heading)}: {quote(labels.texts[at])}"

        return place


def read_body(block: Block, columns: list[Column]) -> Body:
    page = block.page
    keys = [column for column in columns if column.role in _PLACING_ROLES]
    rows, left_out = _without_notes(block, keys)
    is_section = _sections(page, rows, keys)
    data = rows[~is_section]
    named = [column for column in columns if not column.said and (column.role or not column.is_numeric)]
    labels = (
        [Labels(c.heading, c.role, *page.labels(c.position, data), c.position) for c in named]
        if len(data)
        else []
    )
    labels += _section_labels(page, rows[is_section], data, {column.role for column in columns})
    body = Body(page, data, labels, left_out)
    if len(data):
        _drop_unlabelled_totals(body)
        body.labels = [_filled_down(one) for one in body.labels]
    return body


def _labels_read(page: Page, row: int, keys: list[Column]) -> list[bool]:
    """For each key that the row fills in, whether it is a label of that key."""
    cells = [(page.cell(column.position, row), reader_of(column.role or "")) for column in keys]
    return [bool(read(cell) or is_total(cell) or is_unknown(cell)) for cell, read in cells if cell]


def _is_labelled(page: Page, row: int, keys: list[Column]) -> bool:
    read = _labels_read(page, row, keys)
    return any(read) and all(read) and not _has_prose(page, row)


def _without_notes(block: Block, keys: list[Column]) -> tuple[Integers, list[str]]:
    """The table ends at its last row that has a year or an age, with or without numbers."""
    page, first, end = block.page, int(block.rows[0]), int(block.rows[-1]) + 1
    if not keys or page.origin.header_first:
        return block.rows, []
    while (
        end < block.after.stop
        and page.lines[end] == page.lines[end - 1] + 1
        and _is_bare_row(page, end, keys)
    ):
        end += 1
    left_out = []
    usual = np.median(np.count_nonzero(page.kinds[:, first:end][:, :_LONGEST_TAIL], axis=0))
    for row in range(end - 1, max(first, end - _LONGEST_TAIL), -1):
        is_full = np.count_nonzero(page.kinds[:, row]) >= usual and (page.kinds[:, row] == Kind.NUMBER).any()
        # A full row whose label is damaged is refused later, not taken for a note.
        if is_full and any(re.search(r"\d", page.cell(key.position, row)[:6]) for key in keys):
            break
        if any(_labels_read(page, row, keys)) if is_full else _is_labelled(page, row, keys):
            break
        if is_full:
            left_out.append(f"{page.place(row)}: a note, {quote(page.sentence(row))}")
        end = row
    # A spreadsheet's closing row may sum the years and ages too.
    if end - first > 1 and any(is_total(page.cell(key.position, end - 1)) for key in keys):
        end -= 1
        left_out.append(f"{page.place(end)}: a total")
    if end - first > 1 and _is_row_of_units(page, first, keys):
        first += 1
    return np.arange(first, end), left_out


def _is_row_of_units(page: Page, row: int, keys: list[Column]) -> bool:
    kinds = page.kinds[:, row]
    return (
        int(np.count_nonzero(kinds)) > 1
        and Kind.NUMBER not in kinds
        and not any(_labels_read(page, row, keys))
    )


def _has_prose(page: Page, row: int) -> bool:
    return any(len(cell.split()) > _PROSE_WORDS and not read_ages(cell) for cell in page.row(row))


def _is_bare_row(page: Page, row: int, keys: list[Column]) -> bool:
    if page.origin.ends_mid_line and row == len(page.lines) - 1 and page.cell(0, row).isdigit():
        return not _has_prose(page, row)
    return _is_labelled(page, row, keys)


def _sections(page: Page, rows: Integers, keys: list[Column]) -> Mask:
    """A lone cell heads the rows below it, unless it is the label of a row without numbers."""
    lone: Mask = (page.kinds[:, rows[0] : rows[-1] + 1] > 0).sum(axis=0, dtype=np.int32) == 1
    if page.origin.header_first:
        return np.zeros(len(rows), dtype=bool)
    for key in keys if lone.any() else ():
        texts, index = page.labels(key.position, rows)
        read = reader_of(key.role or "")
        # Among months or ages, a lone year is a heading.
        is_key = [
            bool(text and read(text)) and (key.role in ("year", "date") or _section_role(text) != "year")
            for text in texts
        ]
        lone &= ~np.array(is_key)[index]
    return lone | _subtotals_of_sexes(page, rows, keys)


def _subtotals_of_sexes(page: Page, rows: Integers, keys: list[Column]) -> Mask:
    """Rows such as `Males, 272043` in a column of ages, which head the rows below as well."""
    if [key.position for key in keys] == [0]:
        texts, index = page.labels(0, rows)
        sexes = [read_sex(text) for text in texts]
        if {"female", "male"} <= set(sexes) and np.count_nonzero(page.kinds[:, rows[0]]) > 1:
            return np.array([sex is not None for sex in sexes]).take(index)
    return np.zeros(len(rows), dtype=bool)


def _section_role(text: str) -> str | None:
    if read_sex(text):
        return "sex"
    if (period := read_period(text)) and period.year is not None:
        return "year"
    return "age" if read_ages(text) else None


def _section_labels(page: Page, headings: Integers, data: Integers, taken: set[str | None]) -> list[Labels]:
    if not len(headings) or not len(data):
        return []
    if len(headings) > len(data) + _LONGEST_TAIL:
        raise BadInput("bad_row", f"{page.at(int(headings[0]))}: this row and many more hold a single cell.")
    texts = [next(filter(None, page.row(row))) for row in headings.tolist()]
    roles = [None if (role := _section_role(text)) in taken else role for text in texts]
    if {read_sex(text) for text, role in zip(texts, roles, strict=True) if role == "sex"} == {"total"}:
        roles = [None if role == "sex" else role for role in roles]
    made = []
    for role in dict.fromkeys(roles):
        own = [at for at, other in enumerate(roles) if other == role]
        names, codes = np.unique(
            np.array(["", *(texts[at][:200] for at in own)], dtype=object), return_inverse=True
        )
        labels = Labels("section", role, names.tolist(), codes[np.searchsorted(headings[own], data)])
        made.append(labels.keep(np.ones(len(data), dtype=bool)))
    return made


def _drop_unlabelled_totals(body: Body) -> None:
    """Some offices blank a total's age and say `Total` in another column."""
    blank, total = np.zeros(len(body.rows), dtype=bool), np.zeros(len(body.rows), dtype=bool)
    for labels in body.labels:
        if labels.role in _PLACING_ROLES and "" in labels.texts and not _is_written_once(labels):
            blank |= labels.where([not text for text in labels.texts])
    for labels in body.labels if blank.any() else ():
        total |= labels.where([is_total(text) for text in labels.texts])
    if not (blank & total).all():
        body.keep(~(blank & total), "a total")


def _is_written_once(labels: Labels) -> bool:
    """Whether a label stands only on the first of its rows, as merged cells leave it."""
    written = labels.where([bool(text) for text in labels.texts])
    starts = labels.index[written]
    outer = labels.role is not None or labels.column in (0, 1, 2)
    return bool(outer and written[0] and written.mean() <= 0.6 and (len(starts) < 3 or np.diff(starts).any()))


def _filled_down(labels: Labels) -> Labels:
    if "" not in labels.texts or labels.role in ("cohort", "triangle") or not _is_written_once(labels):
        return labels
    written = labels.where([bool(text) for text in labels.texts])
    above = np.maximum.accumulate(np.where(written, np.arange(len(written)), 0))
    return replace(labels, index=labels.index[above]).keep(np.ones(len(written), dtype=bool))


def check_widths(block: Block, columns: list[Column], used: list[Column], rows: Integers) -> None:
    """In text, a row with a cell too few or too many has its numbers under the wrong headings."""
    page = block.page
    if page.origin.separator is None:
        return
    needed = 1 + max(column.position for column in columns if column.role or column in used)
    headed = max(needed, *(column.position + 1 for column in columns if column.heading or column in used))
    if (short := page.widths[rows] < (headed if page.origin.separator == " " else needed)).any():
        row = int(rows[np.argmax(short)])
        if row == len(page.lines) - 1:
            raise BadInput(
                "file_truncated", f"{page.at(row)}: the last row stops short. The file is truncated."
            )
        raise BadInput(
            "bad_row", f"{page.at(row)}: the row has {page.widths[row]} cells, too few for the header."
        )
    if (long := (page.kinds[headed:].take(rows, axis=1) == Kind.NUMBER.value).any(axis=0)).any():
        raise BadInput(
            "bad_row",
            f"{page.at(int(rows[np.argmax(long)]))}: the row has more numbers than the header has headings. "
            "A number that holds the separator must stand in quotation marks.",
        )
