"""What a table's own numbers say about its labels, where words fail."""

import numpy as np

from app.formats.readers.extract.cells import Cells, number_range
from app.formats.readers.extract.coordinates import NONE
from app.formats.readers.guess.marks import shown_mark
from app.formats.readers.layout.rows import Labels
from app.formats.readers.layout.tables import SheetTable
from app.formats.vocabulary.labels import Ages, read_ages
from app.services.lexis import Floats

# A population with so few at age 0 for each at age 1 goes by the age reached, and is of 1 January.
NO_INFANTS = 0.02
# Counts are often rounded, or perturbed to protect privacy.
_ROUNDING = 0.002


def rough_values(table: SheetTable) -> Floats:
    """`[column, row]`, with 0 for whatever is no number. Undecided marks are taken to group thousands."""
    area = number_range(table)
    decimal = table.layout.decimal or shown_mark(area)
    if decimal is None:
        decimal = "point" if any("," in digits for digits in area.written.values()) else "comma"
    return np.nan_to_num(area.parsed(decimal), posinf=0.0, neginf=0.0)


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
    for labels in table.body.with_role("age"):
        ages = [read_ages(text) for text in table.meant(labels)]
        infants, next_age = (
            values[:, labels.where([one == Ages(age, age) for one in ages])] for age in (0, 1)
        )
        return bool(infants.size and infants.sum() < NO_INFANTS * next_age.sum())
    return False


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
