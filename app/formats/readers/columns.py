"""Names a table's columns: which hold labels, and of what, and which hold numbers."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from app.formats.readers.blocks import Block
from app.formats.readers.labels import (
    Heading,
    heading_role,
    is_total,
    is_unknown,
    read_ages,
    read_heading,
    read_sex,
    without_code,
)
from app.formats.readers.numerals import Kind
from app.formats.readers.periods import LIKELY_YEARS, Period, read_headed_period, read_period
from app.formats.readers.words import TRIANGLES, bare, tokens

TIME_ROLES = ("year", "date", "month", "quarter")

_SAMPLE = 150
_WEEKS = 53


@dataclass
class Column:
    """A column holds numbers if it has `said`; else labels, which place a cell if it has a `role`."""

    position: int
    heading: str
    role: str | None = None
    said: Heading | None = None
    is_numeric: bool = False


def name_columns(block: Block, of_births: bool) -> list[Column]:
    kinds = block.page.kinds[:, block.rows[0] : block.rows[-1] + 1]
    numbers = np.count_nonzero(kinds >= Kind.MISSING.value, axis=1)
    texts = np.count_nonzero(kinds == Kind.TEXT.value, axis=1)
    headers = _headers(block, numbers + texts > 0)
    columns = []
    for position, labels in enumerate(headers):
        if not numbers[position] + texts[position] and not labels:
            continue
        role = next(filter(None, map(heading_role, reversed(labels))), None)
        said = read_heading(labels)
        if role and len(labels) > 1 and not heading_role(labels[-1]) and numbers[position] > texts[position]:
            role = None if said.period or said.ages or said.sex or said.number is not None else role
        holds_numbers = not role and said.is_understood and (numbers[position] > 0 or not texts[position])
        if said.rest and numbers[position] <= texts[position]:
            holds_numbers = False
        heading = " ".join(labels)
        column = Column(
            position, heading, role, said if holds_numbers else None, numbers[position] > texts[position]
        )
        if numbers[position] + texts[position] or holds_numbers:
            columns.append(column)
    _number_the_axis([column.said for column in columns if column.said], of_births)
    _Roles(block, columns, of_births).settle()
    return columns


def _headers(block: Block, used: np.ndarray) -> list[list[str]]:
    """Each column's headings from top to bottom. One that spans several columns stands only over the first."""
    rows = [list(row) for row in block.header]
    if len(rows) == 1 and _lacks_a_corner(block, rows[0], used):
        rows = [["", *rows[0][:-1]]]
    for depth, row in enumerate(rows[:-1]):
        for position in range(1, len(row)):
            headed_below = any(lower[position] for lower in rows[depth + 1 :])
            starts_anew = any(upper[position] != upper[position - 1] for upper in rows[:depth])
            if not row[position] and headed_below and not starts_anew:
                row[position] = row[position - 1] if position > 1 or not heading_role(row[0]) else ""
    if {"h", "m"} <= {bare(cell) for cell in rows[-1]}:
        rows[-1] = ["mujeres" if bare(cell) == "m" else cell for cell in rows[-1]]
    return [[label for label in labels if label] for labels in zip(*rows, strict=True)]


def _lacks_a_corner(block: Block, header: list[str], used: np.ndarray) -> bool:
    """R writes no heading over its row names."""
    page, rows = block.page, block.rows[:_SAMPLE]
    written = int(page.widths[block.header_row])
    if page.origin.separator is None or not header[0] or written >= len(used) or not used[written]:
        return False
    if (page.widths[rows] != written + 1).any():
        return False
    names = [page.cell(0, row) for row in rows.tolist()]
    return (
        names == [str(number + 1) for number in range(len(rows))]
        or read_heading(header[:1]).rest == []
        and not heading_role(header[0])
    )


def _number_the_axis(headings: list[Heading], of_births: bool) -> None:
    """Bare numbers across the top are months or quarters for births, and otherwise ages."""
    numbered = [heading for heading in headings if heading.number is not None]
    numbers = {heading.number or 0 for heading in numbered}
    for heading in numbered:
        if not of_births:
            heading.ages = read_ages(str(heading.number))
        elif numbers == {1, 2, 3, 4}:
            heading.period = replace(heading.period or Period(), quarter=heading.number)
        elif numbers <= set(range(1, 13)):
            heading.period = replace(heading.period or Period(), month=heading.number)
        else:
            heading.rest.append(str(heading.number))


def reader_of(role: str) -> Callable[[str], object]:
    """What parses a label of that role, to None if it is not one."""
    if role in (*TIME_ROLES, "cohort"):
        return lambda label: read_headed_period(label, role)
    if role == "sex":
        return lambda label: read_sex(label) or label in ("1", "2") or None
    return {"age": read_ages, "triangle": lambda label: TRIANGLES.get(bare(label))}.get(role, str)


class _Roles:
    """Checks the roles that headings give against the labels, and finds the others from the labels alone."""

    def __init__(self, block: Block, columns: list[Column], of_births: bool) -> None:
        self.block, self.columns, self.of_births = block, columns, of_births
        rows = block.rows[
            np.unique(
                np.append(
                    np.arange(len(block.rows))[:_SAMPLE],
                    np.linspace(0, len(block.rows) - 1, _SAMPLE).astype(int),
                )
            )
        ]
        self.rows = rows[np.count_nonzero(block.page.kinds[:, rows], axis=0) > 1]
        said = [(column.position, column.said) for column in columns if column.said and not column.said.rest]
        across = {
            "year": [at for at, heading in said if heading.period and heading.period.year is not None],
            "month": [at for at, h in said if h.period and (h.period.month or h.period.quarter)],
            "age": [at for at, heading in said if heading.ages],
            "sex": [at for at, heading in said if heading.sex in ("female", "male")],
        }
        self.across = {role for role, positions in across.items() if positions}
        self.stub_end = min((at for role in ("year", "month", "age") for at in across[role]), default=0)

    def settle(self) -> None:
        doubted = []
        for column in self.columns:
            if column.said and column.position < self.stub_end and self._share(column, "age") == 1:
                column.said = None
            # The corner cell may name what runs across instead of what runs down.
            if {"date": "year"}.get(column.role or "", column.role) in self.across:
                column.role = None
            elif column.role and self._labels(column) and not self._share(column, column.role):
                doubted.append((column, column.role))
                column.role = None
        for role in ("age", "sex", "triangle", "cohort"):
            self._keep_best(role)
        unnamed = [column for column in self.columns if not column.role and not column.said]
        for column in unnamed:
            column.role = self._role_by_labels(column)
        if not self._has("age") and not self.of_births:
            for column in reversed(unnamed):
                if not column.role and self._holds_bare_ages(column):
                    column.role = "age"
                    break
        for column, role in doubted:
            if not column.role and not self._has(role) and role != "cohort":
                column.role = role

    def _has(self, role: str) -> bool:
        alike = ("year", "date") if role in ("year", "date") else (role,)
        return any(
            name in self.across or any(column.role == name for column in self.columns) for name in alike
        )

    def _labels(self, column: Column) -> list[str]:
        labels = self.block.page.labels(column.position, self.rows)[0] if len(self.rows) else []
        return [
            without_code(label)
            for label in labels
            if label and (label.isdigit() or not (is_total(label) or is_unknown(label)))
        ]

    def _share(self, column: Column, role: str) -> float:
        labels, read = self._labels(column), reader_of(role)
        return sum(read(label) is not None for label in labels) / len(labels) if labels else 0.0

    def _keep_best(self, role: str) -> None:
        """Of `100+ years` and its code `100`, the words say more."""
        rivals = [column for column in self.columns if column.role == role]
        if len(rivals) > 1:
            best = max(
                rivals, key=lambda column: (round(self._share(column, role), 1), not column.is_numeric)
            )
            for column in rivals:
                column.role = role if column is best else "repeat"

    def _role_by_labels(self, column: Column) -> str | None:
        labels = self._labels(column)
        if not labels:
            return None

        def mostly(read: Callable[[str], object]) -> bool:
            return sum(bool(read(label)) for label in labels) >= 0.8 * len(labels)

        if (
            not self._has("sex")
            and mostly(read_sex)
            and {read_sex(label) for label in labels} & {"female", "male"}
        ):
            return "sex" if len(labels) > 1 or len(labels[0]) > 1 else None
        if not self._has("year") and mostly(_has_likely_year) and column is not self.columns[-1]:
            return "date"
        if not self._has("month") and not self._has("quarter") and mostly(_is_part_of_year):
            return "month"
        if self.of_births and not self._has("month") and sorted(labels) == sorted(map(str, range(1, 13))):
            return "month"
        if not self._has("age") and not column.is_numeric and mostly(read_ages):
            return "age"
        return None

    def _holds_bare_ages(self, column: Column) -> bool:
        """Numbers under no known heading are ages only where nothing else is likely, such as weeks."""
        ages = [ages.first for ages in map(read_ages, self._labels(column)) if ages]
        if not ages or self._share(column, "age") < 0.8 or max(ages) > 150 or column is self.columns[-1]:
            return False
        named = any(heading_role(word) == "age" for word in tokens(column.heading))
        repeats = len(ages) < len(self.rows)
        has_open_group = any(label.endswith("+") for label in self._labels(column))
        unheaded = not column.heading and ("year" in self.across or "sex" in self.across or repeats)
        return named or has_open_group or unheaded or ("year" in self.across and max(ages) > _WEEKS)


def _has_likely_year(label: str) -> bool:
    period = read_period(label)
    return (
        period is not None and period.year is not None and (period.year in LIKELY_YEARS or period.year < 100)
    )


def _is_part_of_year(label: str) -> bool:
    period = read_period(label)
    return period is not None and period.year is None
