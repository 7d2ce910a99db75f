"""The structure of HMD's own tables, which their titles give away, so that there is nothing to guess."""

import re

import numpy as np

from app.formats.readers.layout.columns import YEAR, Header
from app.formats.readers.layout.tables import own_title
from app.schemas.layout import Columns, Part

_ROLES = {"Year": "year", "Age": "age", "Cohort": "cohort"}
_SEXES = {"Female": "female", "Male": "male", "Total": "total"}
_IN_SQUARES, _IN_TRIANGLES = ["Year", "Age", *_SEXES], [*_ROLES, *_SEXES]
_OPEN_GROUP, _NO_COHORT = "110+", "."
_AGES = {*map(str, range(110)), _OPEN_GROUP}
# A sign marks a population before or after a change of territory.
_YEAR = re.compile(rf"{YEAR.pattern}[-+]?")


def hmd_structure(header: Header, stated: Part, measure: str) -> Part | None:
    """What guessing would find. None if a layout has a say in it, or the table is not as HMD writes it."""
    title, headings = own_title(header.block).hmd, [column.heading for column in header.columns]
    if title is None or title.measure != measure or not title.is_by_year_and_age:
        return None
    if any([stated.holds, stated.columns, stated.labels, stated.ignore, stated.select, stated.sum]):
        return None
    if headings != _IN_SQUARES and (headings != _IN_TRIANGLES or measure == "population"):
        return None
    if not _has_hmd_rows(header):
        return None
    roles = {role: heading for heading, role in _ROLES.items() if heading in headings}
    columns = Columns.model_validate(roles | {"value": list(_SEXES)})
    return stated.stating(holds=measure, columns=columns, labels={"heading": dict(_SEXES)})


def _has_hmd_rows(header: Header) -> bool:
    block, (year, age, *others) = header.block, header.columns
    if any(column.numbers < len(block.rows) for column in others):
        return False
    years, (ages, age_index) = block.labels(year.position)[0], block.labels(age.position)
    if set(ages) != _AGES or not all(map(_YEAR.fullmatch, years)):
        return False
    if len(others) == len(_SEXES):
        return True
    cohorts, cohort_index = block.labels(others[0].position)
    odd = [at for at, cohort in enumerate(cohorts) if not YEAR.fullmatch(cohort)]
    return all(
        cohorts[at] == _NO_COHORT and np.all(age_index[cohort_index == at] == ages.index(_OPEN_GROUP))
        for at in odd
    )
