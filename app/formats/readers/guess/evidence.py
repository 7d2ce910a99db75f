"""What a table's own numbers say about its labels, where words fail."""

import numpy as np

from app.formats.readers.extract.cells import Cells, number_range
from app.formats.readers.extract.coordinates import NONE
from app.formats.readers.extract.values import NumberRange
from app.formats.readers.guess.marks import shown_mark
from app.formats.readers.layout.blocks import Block
from app.formats.readers.layout.columns import Column
from app.formats.readers.layout.rows import Labels
from app.formats.readers.layout.tables import SheetTable
from app.formats.vocabulary.labels import OPEN, Ages, read_ages
from app.formats.vocabulary.runs import OLDEST
from app.schemas.layout import DecimalMark
from app.services.lexis import Floats, Integers

# A population with so few at age 0 for each at age 1 goes by the age reached, and is of 1 January.
NO_INFANTS = 0.02
# Counts are often rounded, or perturbed to protect privacy.
_ROUNDING = 0.002
_FEWEST_ROWS, _MOST_CODES = 24, 60


def rough_values(table: SheetTable) -> Floats:
    """`[column, row]`, with 0 for whatever is no number. Undecided marks are taken to group thousands."""
    return _roughly(number_range(table), table.layout.decimal)


def _roughly(area: NumberRange, decimal: DecimalMark | None) -> Floats:
    decimal = decimal or shown_mark(area)
    if decimal is None:
        decimal = "point" if any("," in digits for digits in area.written.values()) else "comma"
    return np.nan_to_num(area.parsed(decimal), posinf=0.0, neginf=0.0)


def rough_ages(table: SheetTable) -> Integers:
    """Broadcasts to `rough_values`. NONE for what is neither a single age nor an open group."""

    def first(ages: Ages | None) -> int:
        return ages.first if ages and ages.last in (ages.first, OPEN) and ages.first <= OLDEST else NONE

    for labels in table.body.with_role("age"):
        return np.array([first(read_ages(text)) for text in table.meant(labels)]).take(labels.index)[None, :]
    return np.array([first(said.ages) for said in table.headings])[:, None]


def is_code(block: Block, column: Column) -> bool:
    """Whether a column of numbers counts nobody: it has row numbers, months' lengths or a few codes."""
    if not column.is_numeric or len(block.rows) < _FEWEST_ROWS:
        return False
    if "." in block.sheet.cell(column.position, int(block.rows[0])):
        return False
    texts, index = block.sheet.labels(column.position, block.rows[: 2 * _MOST_CODES])
    if not all(text.isascii() and text.isdigit() and len(text) < 20 for text in texts if text):
        return False
    if {"30", "31"} <= set(texts) <= {"28", "29", "30", "31"}:
        return True
    if len(texts) > _MOST_CODES:
        numbers = [int(texts[at] or 0) for at in index[:_FEWEST_ROWS].tolist()]
        return len(block.rows) > OLDEST and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    uses = np.bincount(block.sheet.labels(column.position, block.rows)[1])
    return bool(len(uses) <= _MOST_CODES and uses.min() >= max(0.8 * uses.max(), _FEWEST_ROWS / 2))


def column_values(block: Block, columns: list[Column]) -> Floats:
    """As `rough_values`, before the rows are sorted."""
    return _roughly(NumberRange(block.sheet, columns, block.rows), None)


def deaths_or_people(pair: Floats, ages: Integers, measure: str) -> int | None:
    """Which of two series holds the measure, if one is a death rate times the other.

    Such a rate is a few percent at ages 70-84, and far less before 60.
    """
    young, old = (pair[:, (ages >= first) & (ages < end)].sum(axis=1) for first, end in ((15, 60), (70, 85)))
    deaths, people = np.argsort(old).tolist()
    if measure in ("births", "rate") or not (young > 0).all() or not old[people]:
        return None
    rate = old[deaths] / old[people]
    if not 0.01 < rate < 0.2 or rate < 3 * young[deaths] / young[people]:
        return None
    return int(deaths if measure == "deaths" else people)


def which_holds_the_measure(table: SheetTable, parts: Integers) -> int | None:
    """`parts` broadcasts to the table's numbers, and puts each in series 0 or 1."""
    values = rough_values(table)
    pair = np.array([(values * (parts == part)).ravel() for part in (0, 1)])
    ages = np.broadcast_to(rough_ages(table), values.shape).ravel()
    return deaths_or_people(pair, ages, table.layout.holds or "")


def holds_all_others(totals: Floats) -> int | None:
    """The largest, where each level of a full breakdown adds up to it again."""
    if (largest := sum_of_the_others(totals)) is not None or np.count_nonzero(totals) < 3:
        return largest
    second, first = np.sort(totals)[-2:]
    multiple = totals.sum() / first
    fits = multiple > 1.5 and abs(multiple - round(multiple)) < _ROUNDING and second < (1 - _ROUNDING) * first
    return int(np.argmax(totals)) if fits else None


def label_totals(table: SheetTable, labels: Labels) -> Floats:
    """The sum of the numbers in each label's rows."""
    return np.bincount(labels.index, rough_values(table).sum(axis=0), len(labels.texts)).astype(float)


def sum_of_the_others(totals: Floats) -> int | None:
    """The position of the one of three or more that the others add up to."""
    largest = int(np.argmax(totals))
    others = totals.sum() - totals[largest]
    adds_up = np.count_nonzero(totals) > 2 and abs(totals[largest] - others) <= _ROUNDING * others
    return largest if adds_up else None


def lacks_infants(table: SheetTable, values: Floats) -> bool:
    ages = np.broadcast_to(rough_ages(table), values.shape)
    return bool((ages == 0).any() and values[ages == 0].sum() < NO_INFANTS * values[ages == 1].sum())


def infant_ratios(cells: Cells) -> Floats:
    """For each year that has both, the count at age 0 for each one at age 1."""
    age, known = cells.facet("age"), np.isfinite(cells.values)
    sums = []
    for single in (0, 1):
        among = known & (age == single) & (cells.facet("open") == NONE)
        years = cells.spread("year")[among]
        sums.append(np.bincount(years, cells.values[among], int(cells.facet("year").max()) + 1))
        sums[-1] = np.where(np.bincount(years, minlength=len(sums[-1])) > 0, sums[-1], np.nan)
    both = np.isfinite(sums[0]) & (sums[1] > 0)
    return np.asarray(sums[0][both] / sums[1][both])
