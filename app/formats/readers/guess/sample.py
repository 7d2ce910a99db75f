"""What the labels of a column show by themselves, judged on a sample of its rows."""

from collections import Counter

import numpy as np

from app.formats.readers.guess.spellings import loosely, names_a_total, sex_named
from app.formats.readers.layout.blocks import Block
from app.formats.readers.layout.columns import Column
from app.formats.readers.layout.meanings import Meanings, Reader, reader_of
from app.formats.vocabulary.labels import is_unknown, read_ages, read_sex
from app.formats.vocabulary.periods import LIKELY_YEARS, read_period
from app.formats.vocabulary.runs import FEWEST_AGES, numbered, role_of_run
from app.formats.vocabulary.words import fold

SAMPLE = 120
MOST = 0.8
OLDEST = 150
_MOST_LABELS = 600
# For a total, or for what is unknown.
_CODES = (888, 998, 999, 9999)


class Sample:
    """`rows` are the block's first, and some spread over the rest."""

    def __init__(self, block: Block, meanings: Meanings) -> None:
        self.block, self.sheet, self.meanings = block, block.sheet, meanings
        spread = np.linspace(0, len(block.rows) - 1, SAMPLE // 4).astype(int)
        rows = np.union1d(block.rows[:SAMPLE], block.rows[spread])
        self.rows = rows[np.count_nonzero(self.sheet.kinds[:, rows], axis=0) > 1]

    def labels(self, column: Column) -> Counter[str]:
        """A sample without totals, and how many rows have each."""
        labels: Counter[str] = Counter()
        if len(self.rows):
            texts, index = self.sheet.labels(column.position, self.rows)
            for text, rows in zip(texts, np.bincount(index, minlength=len(texts)).tolist(), strict=True):
                if text.isdigit() or (text and not names_a_total(text) and not is_unknown(text)):
                    labels[self.meanings.of(column.role or "series", text)] += rows
        return labels

    def share(self, column: Column, read: Reader) -> float:
        """Of the rows, so that a few notes among them count for little."""
        labels = self.labels(column)
        return sum(rows for label, rows in labels.items() if read(label)) / max(labels.total(), 1)

    def run(self, column: Column) -> tuple[str | None, list[int]]:
        """The role that its numbers show by counting up, each about as often as the next; and the numbers."""
        block, at = self.block, column.position
        texts, index = block.labels(at) if column.role else self.sheet.labels(at, block.rows)
        found = numbered(texts) if len(texts) <= _MOST_LABELS else {}
        uses = [rows for text, rows in zip(texts, np.bincount(index).tolist(), strict=False) if text in found]
        numbers = sorted({number for _, number in found.values() if number not in _CODES})
        filled = column.numbers + column.texts
        if (
            not uses
            or sum(uses) < (MOST if column.is_numeric else 0.6) * filled
            or 2 * np.median(uses) < max(uses)
        ):
            return None, []
        # Bare numbers from 1 may only number the rows, or the regions.
        is_index = column.is_numeric and numbers[:1] == [1] and len(numbers) >= FEWEST_AGES
        return None if is_index else role_of_run(numbers), numbers

    def bears_out(self, column: Column, role: str) -> bool:
        labels = self.labels(column)
        return not labels or any(map(loose_reader(role), labels))

    def fitness(self, column: Column, role: str) -> tuple[float, float, bool]:
        read = loose_reader(role)
        single = self.share(column, _is_single_age) if role == "age" else 0.0
        if role in ("year", "date"):
            single = self.share(column, has_year)
        return round(self.share(column, read), 1), round(single), not column.is_numeric

    def holds_month_lengths(self, column: Column) -> bool:
        return {"30", "31"} <= self.labels(column).keys() <= {"28", "29", "30", "31"}

    def holds_sexes(self, column: Column) -> bool:
        labels = list(self.labels(column))[:5]
        sexes = {sex_named(label) if len(labels) in (2, 3) else read_sex(label) for label in labels}
        if len(labels) == 3 and {"female", "male"} <= sexes:
            return True
        if all(len(label) == 1 for label in labels) and "male" not in sexes and "f" not in map(fold, labels):
            return False
        # A lone M may as well be a flag, or stand for monthly.
        return bool(sexes & {"female", "male"}) and None not in sexes and len("".join(labels)) > 1


def loose_reader(role: str) -> Reader:
    if role == "sex":
        return lambda label: sex_named(label) or label in ("1", "2") or None
    return lambda label: loosely(label, reader_of(role))


def _is_single_age(label: str) -> bool:
    ages = read_ages(label)
    return ages is not None and ages.first == ages.last <= OLDEST


def has_year(label: str) -> bool:
    period = loosely(label, read_period)
    return (
        period is not None and period.year is not None and (period.year in LIKELY_YEARS or period.year < 100)
    )


def is_full_year(label: str) -> bool:
    period = read_period(label)
    return period is not None and period.year in LIKELY_YEARS


def is_part_of_year(label: str) -> bool:
    period = loosely(label, read_period)
    return period is not None and period.year is None
