"""What a workbook adds when the population was recounted: the effect on annuities, step by step."""

from typing import Any

import numpy as np

from app.services.correction.checks.harm import INTEREST, RecentAnnuities
from app.services.correction.checks.wording import describe_recount
from app.services.correction.table import CorrectedTable
from app.services.lexis import quotient

_HEADINGS = ("age", "raw", "birthdays only", "recounted", "by birthdays", "by the recount")
_QUOTED_AGES = (65, 85, 95)


def annuity_rows(annuities: RecentAnnuities) -> list[Any]:
    table = annuities.table
    exposures = table.exposure_raw, quotient(table.exposure, table.recount), table.exposure
    raw, birthdays, recounted = map(annuities.values, exposures)
    changes = quotient(birthdays, raw) - 1, quotient(recounted, birthdays) - 1
    columns = np.column_stack([raw, birthdays, recounted, *changes]).tolist()
    return [
        _HEADINGS,
        *([age, *row] for age, row in zip(annuities.ages.values().tolist(), columns, strict=True)),
    ]


def recount_on_cover(table: CorrectedTable, annuities: RecentAnnuities | None) -> str:
    said = describe_recount(table.details["recount"])
    if annuities is None:
        return said
    quoted = [f"{row[-1]:+.1%} at {row[0]}" for row in annuity_rows(annuities) if row[0] in _QUOTED_AGES]
    basis = f"on this workbook's rates of {annuities.years}, at {INTEREST:.0%} interest and with no forecast"
    return (
        f"{said} Valued {basis}, the recount changes an annuity by {', '.join(quoted)}." if quoted else said
    )
