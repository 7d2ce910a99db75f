"""Checks the roles that headings give against the labels under them, and finds the rest by labels alone."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from app.errors import BadInput
from app.formats.readers.layout.blocks import Block
from app.formats.readers.layout.columns import Column
from app.formats.readers.vocabulary.headings import heading_role
from app.formats.readers.vocabulary.labels import is_total, is_unknown, read_ages, read_sex, without_code
from app.formats.readers.vocabulary.periods import LIKELY_YEARS, read_headed_period, read_period
from app.formats.readers.vocabulary.words import TRIANGLES, bare, tokens

TIME_ROLES = ("year", "date", "month", "quarter")
# A column that says again what another does.
REPEAT = "repeat"

_SAMPLE = 120
_MOST = 0.8
_WEEKS = 53
_OLDEST = 150

Reader = Callable[[str], object]


def reader_of(role: str) -> Reader:
    """What parses a label of that role, to None if it is not one."""
    if role in (*TIME_ROLES, "cohort"):
        return lambda label: read_headed_period(label, role)
    if role == "sex":
        return lambda label: read_sex(label) or label in ("1", "2") or None
    if role == "triangle":
        return lambda label: TRIANGLES.get(bare(label))
    return read_ages if role == "age" else str


def settle_roles(block: Block, columns: list[Column], of_births: bool) -> None:
    roles = _Roles(block, columns)
    doubted = roles.doubt()
    for role in ("age", "sex", "triangle", "cohort"):
        roles.keep_best(role)
    unnamed = [column for column in columns if not column.role and not column.said]
    for column in unnamed:
        column.role = roles.by_labels(column, of_births)
    for column in reversed(unnamed):
        if not (of_births or column.role or roles.has("age")) and roles.holds_bare_ages(column):
            column.role = "age"
    # With nothing better in sight the heading stands, so that the refusal can name the label at fault.
    for column, role in doubted:
        if not column.role and not roles.has(role) and role != "cohort":
            column.role = role


class _Roles:
    def __init__(self, block: Block, columns: list[Column]) -> None:
        self.page, self.columns = block.page, columns
        spread = np.linspace(0, len(block.rows) - 1, _SAMPLE // 4).astype(int)
        rows = np.union1d(block.rows[:_SAMPLE], block.rows[spread])
        self.rows = rows[np.count_nonzero(self.page.kinds[:, rows], axis=0) > 1]
        said = [(column.position, column.said) for column in columns if column.said and not column.said.rest]
        periods = [(at, heading.period) for at, heading in said if heading.period]
        across = {
            "year": [at for at, period in periods if period.year is not None],
            "month": [at for at, period in periods if period.month or period.quarter],
            "age": [at for at, heading in said if heading.ages],
            "sex": [at for at, heading in said if heading.sex in ("female", "male")],
        }
        self.across = {role for role, positions in across.items() if positions}
        self.stub_end = min((at for role in ("year", "month", "age") for at in across[role]), default=0)

    def has(self, role: str) -> bool:
        alike = {"year", "date"} if role in ("year", "date") else {role}
        return not alike.isdisjoint([*self.across, *(column.role for column in self.columns)])

    def _labels(self, column: Column) -> Counter[str]:
        """A sample without totals, and how many rows have each."""
        labels: Counter[str] = Counter()
        if len(self.rows):
            texts, index = self.page.labels(column.position, self.rows)
            for text, rows in zip(texts, np.bincount(index, minlength=len(texts)).tolist(), strict=True):
                if text.isdigit() or (text and not is_total(text) and not is_unknown(text)):
                    labels[without_code(text)] += rows
        return labels

    def _share(self, column: Column, read: Reader) -> float:
        """Of the rows, so that a few notes among them count for little."""
        labels = self._labels(column)
        return sum(rows for label, rows in labels.items() if read(label)) / max(labels.total(), 1)

    def doubt(self) -> list[tuple[Column, str]]:
        """Takes its role from each column whose labels do not bear it out."""
        doubted = []
        for column in self.columns:
            if column.said and column.position < self.stub_end and self._is_stub(column):
                column.said = None
            elif self._names_what_runs_across(column):
                column.role = None
            elif (
                column.role
                and (labels := self._labels(column))
                and not any(map(reader_of(column.role), labels))
            ):
                doubted.append((column, column.role))
                column.role = None
        return doubted

    def _names_what_runs_across(self, column: Column) -> bool:
        """As a corner cell may."""
        if column.role not in ("year", "date"):
            return column.role in self.across
        return "year" in self.across and self._share(column, _is_full_year) < _MOST

    def _is_stub(self, column: Column) -> bool:
        """Labels under a heading such as `Deaths` or `Males`, where there are no others."""
        down = {"year", "date"} if "year" not in self.across else {"age", "month", "quarter", "date"}
        if any(other.role in down for other in self.columns) or column is not self.columns[0]:
            return False
        return self._share(column, lambda label: read_ages(label) or read_period(label)) >= _MOST

    def keep_best(self, role: str) -> None:
        """Of `100+ years` and its code `100`, the words say more."""
        rivals = [column for column in self.columns if column.role == role]
        if len(rivals) > 1:
            best = max(
                rivals, key=lambda one: (round(self._share(one, reader_of(role)), 1), not one.is_numeric)
            )
            for column in rivals:
                column.role = role if column is best else REPEAT
                if role == "age" and column is not best and _headed_alike(column, best):
                    self._check_alike(column, best)

    def _check_alike(self, column: Column, other: Column) -> None:
        """Tables side by side are read by the first one's ages."""
        for row in self.rows.tolist():
            ages = [read_ages(self.page.cell(one.position, row)) for one in (column, other)]
            if ages[0] and ages[1] and ages[0].first != ages[1].first:
                raise BadInput("bad_row", f"{self.page.at(row)}: the two columns of ages differ.")

    def by_labels(self, column: Column, of_births: bool) -> str | None:
        labels = self._labels(column)
        sexes = {read_sex(label) for label in list(labels)[:5]}
        # A lone M may as well be a flag, or stand for monthly.
        if (
            not self.has("sex")
            and sexes & {"female", "male"}
            and None not in sexes
            and len("".join(labels)) > 1
        ):
            return "sex"
        if (
            not self.has("year")
            and column is not self.columns[-1]
            and self._share(column, _has_year) >= _MOST
        ):
            return "date"
        if not self.has("month") and not self.has("quarter"):
            numbered = of_births and sorted(labels) == sorted(map(str, range(1, 13)))
            if numbered or self._share(column, _is_part_of_year) >= _MOST:
                return "month"
        if not self.has("age") and not column.is_numeric and self._share(column, read_ages) >= _MOST:
            return "age"
        return None

    def holds_bare_ages(self, column: Column) -> bool:
        """Numbers under no known heading are ages only where nothing else is likely, such as weeks."""
        labels = self._labels(column)
        ages = [ages.first for ages in map(read_ages, labels) if ages]
        if not ages or len(ages) < _MOST * len(labels) or max(ages) > _OLDEST or column is self.columns[-1]:
            return False
        if any(heading_role(word) == "age" for word in tokens(column.heading)) or "+" in "".join(labels):
            return True
        steps = np.diff(np.unique(ages))
        # Ages go up in even steps; small counts do not.
        if len(steps) and np.bincount(np.minimum(steps, _OLDEST)).max() <= len(steps) / 2:
            return False
        if "year" in self.across and max(ages) > _WEEKS:
            return True
        return not column.heading and (bool({"year", "sex"} & self.across) or len(ages) < len(self.rows))


def _headed_alike(column: Column, other: Column) -> bool:
    return column.is_numeric == other.is_numeric and column.heading.split()[-1:] == other.heading.split()[-1:]


def _has_year(label: str) -> bool:
    period = read_period(label)
    return (
        period is not None and period.year is not None and (period.year in LIKELY_YEARS or period.year < 100)
    )


def _is_full_year(label: str) -> bool:
    period = read_period(label)
    return period is not None and period.year in LIKELY_YEARS


def _is_part_of_year(label: str) -> bool:
    period = read_period(label)
    return period is not None and period.year is None
