"""Remedies for a table whose columns or labels were not understood."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from app.errors import BadInput
from app.formats.files.refusals import listing, quote
from app.formats.readers.advice.remedy import Remedy, as_sexes, in_layout
from app.formats.readers.assemble.search import RefusedBlock, UnreadSheet
from app.formats.readers.context import Context
from app.formats.readers.extract.conflicts import RivalColumns
from app.formats.readers.extract.values import NumberRange
from app.formats.readers.guess.evidence import sum_of_the_others
from app.formats.readers.guess.headings import is_life_table
from app.formats.readers.guess.marks import shown_mark
from app.formats.readers.guess.patterns import spell_heading
from app.formats.readers.guess.roles import guess_roles
from app.formats.readers.guess.titles import measures_of
from app.formats.readers.guess.value_columns import series_name
from app.formats.readers.layout.columns import YEAR, Column, Header
from app.formats.readers.layout.meanings import IGNORE
from app.formats.readers.layout.tables import own_title
from app.formats.vocabulary.labels import OPEN, read_ages, read_sex
from app.formats.vocabulary.periods import LIKELY_YEARS
from app.schemas.layout import Layout

_MOST_LABELS = 3000
_MOST_SERIES, _MOST_FOR_SEXES = 10, 4
_FEWEST_AGES, _OLDEST = 15, 130
_MONTHS = 12
_MOST = 0.8
_PEOPLE = {"population", "exposures"}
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

    def remedies(self) -> Iterator[Remedy]:
        code, members = self.refused.code, self.refused.members
        if unread := members.get("unread_labels"):
            for role, labels in unread.items():
                yield from self._meanings(role, labels)
        elif code == "column_missing":
            yield from self._axes()
        elif code == "wrong_table":
            yield from self._measures()
        elif code in ("several_series", "several_areas", "conflicting_duplicates", "no_values"):
            yield from self._values()
        elif code == "bad_label":
            yield from self._axes(members.get("role"))

    def _stating(self, **members: Any) -> dict[str, Any]:
        return in_layout(self.refused.table, **members)

    def _labels(self, column: Column) -> list[str]:
        block = self.header.block
        return [text for text in block.sheet.labels(column.position, block.rows)[0][:_MOST_LABELS] if text]

    def _numbers(self) -> list[Column]:
        return [column for column in self.columns if column.is_numeric and not column.role]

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
            patterns = [column.patterns[2] for column in self._numbers()]
            for pattern in dict.fromkeys(patterns):
                if "{age}" in pattern and patterns.count(pattern) >= _FEWEST_AGES:
                    when = f"the headings {quote(pattern)} give the ages"
                    yield Remedy("guess", when, self._stating(columns={"value": pattern}))
        if axis == "month":
            yield from self._months_across()

    def _months_across(self) -> Iterator[Remedy]:
        names = [self.header.name_of(column) for column in self._numbers()]
        for twelve in (names[:_MONTHS], names[-_MONTHS:]) if _MONTHS <= len(names) <= _MONTHS + 1 else ():
            if months := _as_months(twelve):
                layout = self._stating(columns={"value": twelve}, labels={"heading": months[0]})
                yield Remedy("months", months[1], layout)

    def _measures(self) -> Iterator[Remedy]:
        """A life table's columns have the shapes of counts, and are none."""
        if "other" in measures_of(own_title(self.header.block)) or is_life_table(self.columns):
            return
        alike = _PEOPLE if self.measure in _PEOPLE else {self.measure}
        if self.refused.stated.holds is None:
            for name, columns in list(self._series(alike).items())[:_MOST_SERIES]:
                when = f"the numbers under {quote(name or columns[0].heading)} are the {self.measure}"
                yield Remedy("guess", when, self._stating(holds=self.measure, columns=self._naming(columns)))

    def _series(self, measures: set[str]) -> dict[str, list[Column]]:
        """The columns of numbers that name no other measure, by what their headings do not explain."""
        series = defaultdict(list)
        for column in self._numbers():
            said = column.value_heading
            if said is None or said.measure is None or said.measure in measures:
                series[series_name(said) if said else self.header.name_of(column)].append(column)
        return series

    def _naming(self, columns: list[Column]) -> dict[str, Any]:
        positions = {column.position for column in columns}
        for level in (2, 1):
            names = list(dict.fromkeys(column.patterns[level] or column.place for column in columns))
            matched = {one.position for name in names for one in self.header.matching(name)}
            if matched == positions and (level == 1 or len(columns) >= _FEWEST_AGES * len(names)):
                break
        else:
            names = [column.place for column in columns]
        return {"value": names[0] if len(names) == 1 else names}

    def _values(self) -> Iterator[Remedy]:
        """Rival columns may be sexes or months, and not series at all."""
        series = self._series({self.measure})
        if self.refused.code == "conflicting_duplicates" and len(series) == 1:
            series = defaultdict(list)
            for column in self._numbers():
                series[column.patterns[1] or column.place].append(column)
        said = {one.value_heading.sex for one in self._numbers() if one.value_heading}
        has_sexes = any(one.role == "sex" for one in self.columns) or {"female", "male"} <= said
        sizes = {name: self._size(columns) for name, columns in list(series.items())[:_MOST_SERIES]}
        largest = sorted(sizes, key=sizes.__getitem__, reverse=True)
        has_total = len(sizes) > 2 and sum_of_the_others(np.array(list(sizes.values()))) is not None
        if self.measure == "births":
            yield from self._months_across()
        elif len(lacking := {"female", "male"} - said) == 1 and not has_sexes:
            yield from self._other_sex(series, lacking.pop())
        elif len(series) <= _MOST_FOR_SEXES and not has_sexes:
            for sexes, when in as_sexes(list(series)):
                meanings = {
                    self.header.name_of(column): [sex, *_place_in(column)]
                    for name, sex in sexes.items()
                    for column in series[name]
                }
                layout = self._stating(columns={"value": list(meanings)}, labels={"heading": meanings})
                yield Remedy("sexes", when, layout)
        for name in largest[:1] if has_total else largest:
            columns = series[name]
            when = f"{quote(name or columns[0].heading)} alone holds the {self.measure}"
            yield Remedy("part", when, self._stating(columns=self._naming(columns)))

    def _other_sex(self, series: dict[str, list[Column]], sex: str) -> Iterator[Remedy]:
        """Where the headings of only one sex are understood."""
        understood = [one for one in self._numbers() if one.value_heading and one.value_heading.sex]
        for name, columns in list(series.items())[:_MOST_SERIES]:
            if set(columns).isdisjoint(understood):
                meanings = {self.header.name_of(column): [sex, *_place_in(column)] for column in columns}
                layout = self._stating(
                    columns=self._naming(understood + columns), labels={"heading": meanings}
                )
                yield Remedy("sexes", f"{quote(name)} is of {sex}s", layout)

    def _size(self, columns: list[Column]) -> float:
        block = self.header.block
        area = NumberRange(block.sheet, columns, block.rows)
        return float(np.nansum(area.parsed(shown_mark(area) or "point")))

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
        elif role == "month" and (months := _as_months(every)):
            yield Remedy("months", months[1], self._stating(labels={role: months[0]}))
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


def _as_months(names: list[str]) -> tuple[dict[str, int], str] | None:
    """Twelve names in the file's order, unless that is the alphabet's."""
    if len(names) != _MONTHS or names == sorted(names):
        return None
    when = f"{listing(names, 2)} are the months from January to December"
    return {name: month for month, name in enumerate(names, 1)}, when


def _place_in(column: Column) -> list[str]:
    """What a heading says besides a sex."""
    said = column.value_heading
    facts = spell_heading(replace(said, sex=None), False) if said else []
    return [YEAR.sub("{year}", fact) for fact in facts]
