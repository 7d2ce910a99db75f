"""Remedies for a table whose columns of numbers were not understood."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from app.formats.files.refusals import quote
from app.formats.readers.advice.remedy import Remedy, as_months, as_sexes, in_layout
from app.formats.readers.extract.values import NumberRange
from app.formats.readers.guess.marks import shown_mark
from app.formats.readers.guess.patterns import spell_heading
from app.formats.readers.guess.value_columns import series_name
from app.formats.readers.layout.columns import YEAR, Column, Header
from app.formats.vocabulary.headings import Heading
from app.services.lexis import SEXES, Floats

_MOST_SERIES, _MOST_FOR_SEXES = 12, 4
_FEWEST_AGES, _MONTHS = 15, 12
# A column of so few and so small numbers holds codes, such as of days.
_MOST_CODES, _LARGEST_CODE = 55, 99
_ROUNDING = 0.002
_PEOPLE = {"population", "exposures"}

Series = dict[str, list[Column]]


class ValueColumns:
    """`columns` have the roles that were guessed before the refusal."""

    def __init__(self, header: Header, columns: list[Column], measure: str) -> None:
        self.header, self.measure = header, measure
        self.has_sex_column = any(column.role == "sex" for column in columns)
        self.numbers = [column for column in columns if column.is_numeric and not column.role]
        uses = Counter(column.patterns[2] for column in self.numbers)
        self.by_age = [pattern for pattern in uses if "{age}" in pattern and uses[pattern] >= _FEWEST_AGES]

    def as_ages(self) -> Iterator[Remedy]:
        if len(self.by_age) == 1:
            when = f"the headings {quote(self.by_age[0])} give the ages"
            yield Remedy("guess", when, self._stating(columns={"value": self.by_age[0]}))
        elif self.by_age:
            yield from self.as_rivals()

    def as_months(self) -> Iterator[Remedy]:
        """Twelve columns, which may have a total before or after them."""
        names = [self.header.name_of(column) for column in self.numbers]
        for twelve in (names[:_MONTHS], names[-_MONTHS:]) if len(names) <= _MONTHS + 1 else ():
            for months, when in as_months(twelve):
                yield Remedy(
                    "months", when, self._stating(columns={"value": twelve}, labels={"heading": months})
                )

    def as_the_measure(self) -> Iterator[Remedy]:
        """Where the file's words name another measure, or none."""
        series = self._series(_PEOPLE if self.measure in _PEOPLE else {self.measure})
        if len(series) == 1:
            [(name, columns)] = series.items()
            when = f"the numbers under {quote(name or columns[0].heading)} are the {self.measure}"
            yield Remedy("guess", when, self._stating(holds=self.measure, columns=self._naming(columns)))
        else:
            yield from self._among(series, holds=self.measure)

    def as_rivals(self, have_clashed: bool = False) -> Iterator[Remedy]:
        """Rival columns may be sexes or months, and not series at all."""
        series = self._series({self.measure})
        if have_clashed and len(series) == 1:
            series = defaultdict(list)
            for column in self.numbers:
                series[self._name(column)].append(column)
        if self.measure == "births":
            yield from self.as_months()
        yield from self._among(series)

    def _among(self, series: Series, **stated: Any) -> Iterator[Remedy]:
        values = ((name, self._values(columns)) for name, columns in list(series.items())[:_MOST_SERIES])
        sizes = {
            name: float(one.sum())
            for name, one in values
            if len(np.unique(one)) > _MOST_CODES or one.max(initial=0) > _LARGEST_CODE
        }
        series = {name: series[name] for name in sizes}
        # Two that add up to a third are its parts, so that neither is the population alone.
        pairs = [
            [one, other]
            for one, other in combinations(sizes, 2)
            if min(sizes[one], sizes[other]) > max(sizes[one], sizes[other]) / 2
            and any(abs(sizes[one] + sizes[other] - size) < _ROUNDING * size for size in sizes.values())
        ]
        if self.measure != "births" and not self.has_sex_column:
            for columns, meanings, when in self._sexes(series, pairs):
                layout = self._stating(**stated, columns=self._naming(columns), labels={"heading": meanings})
                has_rivals = len(series) > len(SEXES)
                yield Remedy("sexes", when + ", and these count the whole population" * has_rivals, layout)
        # Deaths that were counted are whole, and those that were expected or estimated are not.
        are_estimates = {
            name: self.measure == "deaths" and (self._values(series[name]) % 1).any() for name in sizes
        }
        for name in sorted(sizes, key=lambda name: (are_estimates[name], -sizes[name])):
            if not any(name in pair for pair in pairs):
                when = f"{quote(name or series[name][0].heading)} alone holds the {self.measure}"
                yield Remedy("column", when, self._stating(**stated, columns=self._naming(series[name])))

    def _sexes(
        self, series: Series, pairs: list[list[str]]
    ) -> Iterator[tuple[list[Column], dict[str, Any], str]]:
        """The columns to read, the meanings of their headings, and the clause that says so."""
        understood = [column for column in self.numbers if _said(column).sex]
        lacking = {"female", "male"} - {_said(column).sex for column in understood}
        if len(lacking) == 1:
            [sex] = lacking
            for name, columns in list(series.items())[:_MOST_SERIES]:
                if set(columns).isdisjoint(understood):
                    yield understood + columns, self._meaning(columns, sex), f"{quote(name)} is of {sex}s"
        elif lacking:
            for names in pairs or [list(series)[: _MOST_FOR_SEXES * (len(series) <= _MOST_FOR_SEXES)]]:
                for sexes, when in as_sexes(names):
                    women, men = (series[name] for name in sexes)
                    yield women + men, self._meaning(women, "female") | self._meaning(men, "male"), when

    def _series(self, measures: set[str]) -> Series:
        """The columns that name no other measure, by what their headings do not explain."""
        series = defaultdict(list)
        for column in self.numbers:
            said = _said(column)
            if said.measure is not None and said.measure not in measures:
                continue
            if said.ages or (column.value_heading and not self.by_age):
                series[series_name(said)].append(column)
            elif column.patterns[2] in self.by_age or not self.by_age:
                series[self._name(column)].append(column)
        return series

    def _name(self, column: Column) -> str:
        """For any year and age, if other columns differ from it only in those."""
        if column.patterns[2] in self.by_age:
            return column.patterns[2]
        return column.patterns[1] if "{year}" in column.patterns[1] else self.header.name_of(column)

    def _naming(self, columns: list[Column]) -> dict[str, Any]:
        names = list(dict.fromkeys(map(self._name, columns)))
        matched = {one.position for name in names for one in self.header.matching(name)}
        if matched != {column.position for column in columns}:
            names = [column.place for column in columns]
        return {"value": names[0] if len(names) == 1 else names}

    def _meaning(self, columns: list[Column], sex: str) -> dict[str, Any]:
        meanings = {}
        for column in columns:
            is_by_age = column.patterns[2] in self.by_age
            said = replace(_said(column), sex=None, ages=None if is_by_age else _said(column).ages)
            facts = [YEAR.sub("{year}", fact) for fact in spell_heading(said, False)] + ["{age}"] * is_by_age
            meanings[self._name(column)] = [sex, *facts] if facts else sex
        return meanings

    def _values(self, columns: list[Column]) -> Floats:
        area = NumberRange(self.header.block.sheet, columns, self.header.block.rows)
        values = area.parsed(shown_mark(area) or "point")
        return values[np.isfinite(values)]

    def _stating(self, **members: Any) -> dict[str, Any]:
        return in_layout(self.header.table, **members)


def _said(column: Column) -> Heading:
    return column.value_heading or Heading()
