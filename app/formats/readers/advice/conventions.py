"""Remedies for refusals that leave open how a file is written."""

from collections.abc import Iterator
from datetime import date

from app.errors import BadInput
from app.formats.files.refusals import quote
from app.formats.readers.advice.remedy import Remedy, in_layout
from app.formats.readers.extract.conflicts import RivalRows
from app.formats.readers.guess.suitability import LikeRates

_DECIMALS = [
    ("decimal", "point", "1.234 is a little over one"),
    ("decimal", "comma", "1,234 is a little over one"),
]
_DATES = [
    ("population_date", "1-january", "the population was counted nearest to the start of its year"),
    ("population_date", "mid-year", "the population was counted nearest to the middle of its year"),
    ("population_date", "31-december", "the population was counted nearest to the end of its year"),
]
# The refusals that an option for the whole request settles: the option, its value, and when that is right.
BY_OPTIONS: dict[str, list[tuple[str, str, str]]] = {
    "ambiguous_number": _DECIMALS,
    "ambiguous_date": [
        ("date_order", "day-first", "02/03 is the 2nd of March"),
        ("date_order", "month-first", "02/03 is the 3rd of February"),
    ],
    "population_date_unknown": _DATES,
    "population_date_conflict": _DATES,
    "implausible_rates": [
        ("population_unit", "thousands", "the population is in thousands"),
        ("population_unit", "persons", "the population is in persons"),
        *_DECIMALS,
    ],
}
_RATE_BASES = (1, 100, 1000, 10_000, 100_000, 1_000_000)


def for_conventions(error: BadInput) -> Iterator[Remedy]:
    for option, value, when in BY_OPTIONS.get(error.code, ()):
        yield Remedy("convention", when, {option: value})
    if error.code == "two_digit_year":
        for first in (date.today().year - 99, 1900, 1800):
            when = f"the years lie in {first}-{first + 99}"
            yield Remedy("convention", when, {"two_digit_years_from": first})
    if error.code == "implausible_rates" or any(isinstance(one, LikeRates) for one in error.evidence):
        yield from as_rates("deaths")
    if error.code == "several_areas" and not any(isinstance(one, RivalRows) for one in error.evidence):
        for area in error.choices:
            yield Remedy("part", f"you want {quote(area)} alone", {"area": area})
    if error.code == "several_tables":
        for table in error.choices:
            yield Remedy("part", f"you want the {table}", in_layout(table))


def as_rates(table: str) -> Iterator[Remedy]:
    """For numbers that cannot be counts of deaths."""
    for base in _RATE_BASES:
        when = f"the numbers are death rates per {base:,}"
        yield Remedy("guess", when, in_layout(table, holds="rate", unit=f"per {base}"))
