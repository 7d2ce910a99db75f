"""Finds open age groups that are not labelled as such: some files write `90` for 90 and over."""

import numpy as np

from app.formats.readers.extract.cells import Cells
from app.formats.vocabulary.hints import OPEN_GROUP_HEADING, OPEN_GROUP_MARKS
from app.formats.vocabulary.words import fold
from app.services.lexis import Floats, Mask

_YOUNGEST_OPEN_AGE, _FEWEST_AGES = 80, 20
_JUMP, _FEWEST_PEOPLE = 1.6, 100
# From this age each single age counts far fewer than the one below, so that any rise is a jump.
_STEEP_FROM, _RISE = 95, 1.15


def counts_an_open_group(values: Floats, age: int) -> bool:
    """Whether the last age counts too many to be a single one. `values` are `[sex, age, year]`."""
    if age < _YOUNGEST_OPEN_AGE or np.isfinite(values).any(axis=(0, 2)).sum() < _FEWEST_AGES:
        return False
    last_three = values[:, age - 2 : age + 1]
    # Each person counts once: by sex if the table allows, and only where all three ages are known.
    complete: Mask = np.asarray(np.isfinite(last_three).all(axis=1))
    complete[-1] &= ~complete[:-1].any(axis=0)
    earlier, before, last = np.where(complete[:, None], last_three, 0.0).sum(axis=(0, 2))
    if 2 * last >= _FEWEST_PEOPLE and last > _JUMP * max(before, earlier):
        return True
    is_significant = last - before > 3 * np.sqrt(last + before)
    return bool(age >= _STEEP_FROM and before < earlier and last > _RISE * before and is_significant)


def marked_open_ages(cells: Cells) -> set[int]:
    """The ages whose rows a column such as `OpenInterval` or `age_width` marks as open."""
    ages: set[int] = set()
    for column in cells.table.columns:
        if not column.role and OPEN_GROUP_HEADING.fullmatch(fold(column.heading)):
            texts, index = cells.area.sheet.labels(column.position, cells.area.rows)
            marks = [not text or fold(text) in OPEN_GROUP_MARKS for text in texts]
            marked: Mask = np.array(marks).take(index)
            if not marked.all():
                ages.update(np.unique(cells.spread("age")[:, marked]).tolist())
    return ages
