"""Remedies for a table whose axes or labels were not understood."""

import re
from collections.abc import Iterator
from itertools import product
from typing import Any

from app.errors import BadInput
from app.formats.files.refusals import quote
from app.formats.readers.advice.remedy import Remedy, as_months, as_sexes, in_layout
from app.formats.readers.advice.value_columns import ValueColumns
from app.formats.readers.assemble.search import RefusedBlock, UnreadSheet
from app.formats.readers.context import Context
from app.formats.readers.extract.conflicts import RivalColumns
from app.formats.readers.guess.headings import is_life_table
from app.formats.readers.guess.roles import guess_roles
from app.formats.readers.guess.titles import measures_of
from app.formats.readers.layout.columns import YEAR, Column, Header
from app.formats.readers.layout.meanings import IGNORE
from app.formats.readers.layout.tables import own_title
from app.formats.vocabulary.labels import OPEN, read_ages, read_sex
from app.formats.vocabulary.periods import LIKELY_YEARS
from app.schemas.layout import Layout

_MOST_LABELS = 3000
_FEWEST_AGES, _OLDEST = 15, 130
_MONTHS = 12
_MOST = 0.8
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}


def for_unread_sheet(unread: UnreadSheet) -> Iterator[Remedy]:
    detected = unread.sheet.origin.separator
    for separator, name in _SEPARATORS.items() if detected and not unread.stated.separator else ():
        if separator != detected:
            yield Remedy("guess", f"{name} separate the cells", in_layout(unread.table, separator=separator))


def for_rival_columns(rivals: RivalColumns, context: Context) -> Iterator[Remedy]:
    table = rivals.table
    stated = (context.layouts.get(table.name) or Layout()).split()[0]
    measure = table.layout.holds or "deaths"
    return for_structure(RefusedBlock(table.name, measure, stated, table.block, "conflicting_duplicates", {}))


def for_structure(refused: RefusedBlock) -> Iterator[Remedy]:
    header = Header(refused.block, refused.table)
    try:
        columns = guess_roles(header, refused.stated, refused.measure)
    except BadInput:
        columns = header.columns
    yield from _Structure(refused, header, columns).remedies()


class _Structure:
    def __init__(self, refused: RefusedBlock, header: Header, columns: list[Column]) -> None:
        self.refused, self.header, self.columns = refused, header, columns
        self.measure = refused.measure
        self.values = ValueColumns(header, columns, refused.measure)

    def remedies(self) -> Iterator[Remedy]:
        code, members = self.refused.code, self.refused.members
        if unread := members.get("unread_labels"):
            for role, labels in unread.items():
                yield from self._meanings(role, labels)
        elif code == "column_missing":
            yield from self._axes()
        elif code == "wrong_table" and self.refused.stated.holds is None and not self._is_a_life_table():
            yield from self.values.as_the_measure()
        elif code in ("several_series", "several_areas", "conflicting_duplicates", "no_values"):
            yield from self.values.as_rivals(have_clashed=code == "conflicting_duplicates")
        elif code == "bad_label":
            yield from self._axes(members.get("role"))

    def _is_a_life_table(self) -> bool:
        """Its columns have the shapes of counts, and are none."""
        return "other" in measures_of(own_title(self.header.block)) or is_life_table(self.columns)

    def _stating(self, **members: Any) -> dict[str, Any]:
        return in_layout(self.refused.table, **members)

    def _labels(self, column: Column) -> list[str]:
        block = self.header.block
        return [text for text in block.sheet.labels(column.position, block.rows)[0][:_MOST_LABELS] if text]

    def _axes(self, doubted: str | None = None) -> Iterator[Remedy]:
        """A column for the first axis that has none, or ages or months across the top."""
        said = [column.value_heading for column in self.columns if column.value_heading]
        given = {column.role for column in self.columns}
        given |= {"age" for one in said if one.ages} | {
            "year" for one in said if one.period and one.period.year
        }
        given |= {"year", "month"} if "date" in given else set()
        axes = ("month", "year") if self.measure == "births" else ("age", "year")
        axis = doubted or next((axis for axis in axes if axis not in given), axes[0])
        for column in self.columns:
            if column.role in (None, doubted, doubted and "ignored") and _could_be(
                axis, self._labels(column)
            ):
                name = self.header.name_of(column)
                when = f"the column {quote(name)} holds the {axis}s"
                yield Remedy("guess", when, self._stating(columns={axis: name}))
        if axis == "age":
            yield from self.values.as_ages()
        if axis == "month":
            yield from self.values.as_months()

    def _meanings(self, role: str, unread: list[str]) -> Iterator[Remedy]:
        """A blank label may stand for the one above it, so it is given no meaning."""
        column = next((column for column in self.columns if column.role == role), None)
        if column is None or "" in unread:
            return
        every = self._labels(column)
        unread = [label for label in every if label in unread]
        if role == "sex" and len(every) <= 3:
            for sexes, when in as_sexes(every):
                if all(read_sex(label) in (None, sexes.get(label, "total")) for label in every):
                    meanings = dict.fromkeys(every, "total") | sexes
                    yield Remedy("sexes", when, self._stating(labels={role: meanings}))
        elif role == "month" and len(every) == _MONTHS:
            for months, when in as_months(every):
                yield Remedy("months", when, self._stating(labels={role: months}))
        elif 0 < len(unread) <= 3 and len(every) > 2 * len(unread):
            for chosen in product(*(_could_mean(role, label, every) for label in unread)):
                meanings = dict(zip(unread, chosen, strict=True))
                when = " and ".join(
                    f"{quote(label)} {_MEANS.get(one, f'means {one}')}" for label, one in meanings.items()
                )
                yield Remedy("guess", when, self._stating(labels={role: meanings}))


_MEANS = {IGNORE: "is a total or a note", "unknown": "means unknown", "open": "is the open age group"}


def _could_be(axis: str, labels: list[str]) -> bool:
    numbers = [int(found[0]) for label in labels if len(found := re.findall("[0-9]{1,9}", label)) == 1]
    if axis == "month":
        return _MONTHS <= len(labels) <= _MONTHS + 2
    fitting = [one for one in numbers if (one in LIKELY_YEARS if axis == "year" else one <= _OLDEST)]
    return len(fitting) >= max(_MOST * len(labels), _FEWEST_AGES if axis == "age" else 1)


def _could_mean(role: str, label: str, every: list[str]) -> list[str]:
    """By its digits, or by its place among the labels that are understood."""
    if role in ("year", "date"):
        digits = re.findall("[0-9]+", label)
        return [IGNORE] if not digits else digits if len(digits) == 1 and YEAR.fullmatch(digits[0]) else []
    if role != "age":
        return ["unknown"] if role == "sex" else []
    ages = {text: one for text in every if (one := read_ages(text)) and one.first <= _OLDEST}
    singles = {one.first for one in ages.values() if one.first == one.last}
    if not singles:
        return []
    meanings = []
    if min(singles) == 1:
        meanings.append("0")
    meanings += [str(age) for age in range(min(singles), max(singles)) if age not in singles][:2]
    if not meanings and all(one.last != OPEN for one in ages.values()):
        return ["open", "unknown"]
    return meanings or ["unknown"]
