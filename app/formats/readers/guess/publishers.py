"""Conventions that some publishers follow without saying so in the file."""

import re
from dataclasses import dataclass

from app.formats.readers.layout.tables import SheetTable
from app.formats.vocabulary.words import fold
from app.schemas.layout import PopulationDate


@dataclass(frozen=True)
class Publisher:
    """`mark` is looked for in a table's title and headings. With `at_period_end`, Q1 is 31 March."""

    name: str
    mark: str
    population_date: PopulationDate | None = None
    at_period_end: bool = False
    in_thousands: bool = False


_PUBLISHERS = (
    Publisher("the US Census Bureau", r"\bpopest(?:imate)?[0-9]{4}", "mid-year"),
    Publisher("Statistics Canada", r"\bref date\b.*\bdguid\b", "mid-year"),
    Publisher(
        "the Australian Bureau of Statistics",
        r"\babs:erp|\bseries id\b|\bestimated resident population ;",
        "mid-year",
        True,
    ),
    Publisher("Stats NZ", r"\((?:qrtly|annual)-(?:mar|jun|sep|dec)", None, True),
    Publisher(
        "the UN's World Population Prospects",
        r"\blocid\b.*\bmidperiod\b|\bworld population prospects\b",
        None,
        False,
        True,
    ),
    Publisher(
        "Statistics Sweden", r"\bfolkmangd(?:en)?\b|\bbe0101n1\b|\b00 (?:sweden|riket)\b", "31-december"
    ),
)


def publisher_of(table: SheetTable) -> Publisher | None:
    headings = [column.heading for column in table.columns[:40]]
    text = " | ".join(map(fold, [*headings, *table.title.lines[:40]]))
    return next((one for one in _PUBLISHERS if re.search(one.mark, text)), None)
