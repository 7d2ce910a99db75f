"""Turns labels and headings into whole numbers that place each cell: its year, age, sex and so on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.errors import BadInput
from app.formats.readers.body import Body, Labels
from app.formats.readers.columns import TIME_ROLES
from app.formats.readers.context import Context, listing, quote, unsuitable
from app.formats.readers.labels import (
    OPEN,
    REST,
    Ages,
    Heading,
    is_total,
    is_unknown,
    read_ages,
    read_sex,
    without_code,
)
from app.formats.readers.numerals import Kind, kind_of
from app.formats.readers.periods import Period, read_headed_period
from app.formats.readers.words import TRIANGLES, bare
from app.services.lexis import SEXES, Integers

NONE = -1
# The values of the facet `skip`.
TOTAL, UNKNOWN, GROUP = 0, 1, 2
# The values of the facet `part`: a Lexis triangle, or a population before a change of territory.
LOWER, UPPER, BEFORE = 1, 2, 1

_FEWEST_SINGLE_AGES = 20
_SEX_CODES = {"1": "male", "2": "female"}
_EXAMPLES = {
    "age": "an age, such as 65 or 110+",
    "sex": "a sex: female, male or total",
    "triangle": "a triangle: lower or upper",
    "month": "a month, such as 3, March or 1919-03",
    "quarter": "a quarter, such as 1 or Q1",
    "date": "a year or a date, such as 1919 or 1919-03",
}

Facts = dict[str, int]
Facets = dict[str, Integers]


@dataclass(frozen=True)
class Places:
    """The start of a message about each of some labels."""

    body: Body
    labels: Labels | None = None
    headings: Sequence[str] = ()

    def __getitem__(self, at: int) -> str:
        if self.labels:
            return f"{self.body.at(self.labels, at)}: {quote(self.labels.texts[at])}"
        return f"{self.body.page.origin.where}, header: {quote(self.headings[at])}"


def check_has_single_ages(body: Body) -> None:
    """Before anything else is asked of a table that will be of no use."""
    for labels in (labels for labels in body.labels if labels.role == "age"):
        read = _as_single([read_ages(without_code(text)) for text in labels.texts])
        groups = [at for at, ages in enumerate(read) if ages and ages.first < ages.last < OPEN]
        if sum(ages.first == ages.last for ages in read if ages) <= min(len(groups), 5):
            at = groups[0] if groups else 0
            if groups or all(
                ages or is_total(text) or is_unknown(text)
                for ages, text in zip(read, labels.texts, strict=True)
            ):
                raise _not_single(Places(body, labels)[at])


def _not_single(place: str) -> BadInput:
    return unsuitable("ages_not_single", f"{place} is a group of ages; single years of age are needed.", 2)


def _as_single(read: list[Ages | None]) -> list[Ages | None]:
    """Life tables write each single age as `60-61`."""
    closed = [ages for ages in read if ages and ages.last != OPEN]
    starts = {ages.first for ages in closed}
    if (
        len(starts) < 3
        or len(starts) <= max(starts) - min(starts)
        or any(ages.first and ages.last != ages.first + 1 for ages in closed)
    ):
        return read
    return [ages and (ages if ages.last == OPEN else replace(ages, last=ages.first)) for ages in read]


def row_facets(body: Body, context: Context) -> Facets:
    """Each as `[1, row]`, with NONE where a row has no such thing."""
    facets: Facets = {}
    roles = {labels.role for labels in body.labels}
    for labels in body.labels:
        if labels.role in (None, "area", "repeat") or (labels.role == "date" and {"year", "month"} <= roles):
            continue
        for name, by_text in _tabulate(_read_labels(labels, Places(body, labels), context)).items():
            values = by_text.take(labels.index)[None, :]
            facets[name] = _merged(body, labels, name, facets[name], values) if name in facets else values
    return facets


def _merged(body: Body, labels: Labels, name: str, known: Integers, values: Integers) -> Integers:
    if name != "skip" and (clash := (known != values) & (known != NONE) & (values != NONE)).any():
        at = body.page.at(int(body.rows[np.argmax(clash)]), labels.column, labels.heading)
        raise BadInput(
            "bad_label", f"{at}: this {name} differs from the one in another column. Keep one of them."
        )
    return np.where(known == NONE, values, known)


def column_facets(headings: list[Heading], places: Places, context: Context) -> Facets:
    """Each as `[column, 1]`."""
    periods = _period_facts([heading.period for heading in headings], places, context)
    ages = _age_facts([heading.ages for heading in headings], places, context)
    by_sex = any(heading.sex in ("female", "male") for heading in headings)
    facts = [period | age for period, age in zip(periods, ages, strict=True)]
    for heading, fact in zip(headings, facts, strict=True):
        if by_sex:
            fact["sex"] = SEXES.index(heading.sex or "total")
        if heading.triangle:
            fact["part"] = LOWER if heading.triangle == "lower" else UPPER
        if heading.unknown:
            fact["skip"] = UNKNOWN
    return {name: values[:, None] for name, values in _tabulate(facts).items()}


def _tabulate(facts: list[Facts]) -> Facets:
    names = {name for fact in facts for name in fact}
    return {
        name: np.array([fact.get(name, NONE) for fact in facts], dtype=np.int64) for name in sorted(names)
    }


def _read_labels(labels: Labels, places: Places, context: Context) -> list[Facts]:
    role, texts = labels.role or "", [without_code(text) if ":" in text else text for text in labels.texts]
    if role == "age":
        facts = _age_facts([read_ages(text) for text in texts], places, context)
    elif role in TIME_ROLES:
        periods = [
            read_headed_period(full, role) or read_headed_period(text, role)
            for full, text in zip(labels.texts, texts, strict=True)
        ]
        facts = _period_facts(periods, places, context)
    elif role == "cohort":
        # The cohort of an open age group is written in many ways, and is never needed.
        born = (read_headed_period(text, "year") for text in texts)
        return [{"cohort": period.year} if period and period.year is not None else {} for period in born]
    elif role == "sex":
        facts = [{"sex": SEXES.index(sex)} if sex else {} for sex in _read_sexes(texts)]
    else:
        sides = (TRIANGLES.get(bare(text)) for text in texts)
        facts = [{"part": LOWER if side == "lower" else UPPER} if side else {} for side in sides]
    return [fact or _unread(role, texts[at], places, at) for at, fact in enumerate(facts)]


def _unread(role: str, text: str, places: Places, at: int) -> Facts:
    absent = kind_of(text) in (Kind.BLANK, Kind.MISSING, Kind.DASH)
    if role == "triangle" and (absent or is_total(text) or bare(text) in ("rr", "square", "both")):
        return {}
    if is_total(text):
        return {"skip": TOTAL}
    if is_unknown(text) or (role, text) in (("month", "99"), ("sex", "9")):
        return {"skip": UNKNOWN}
    if role in ("month", "quarter") and absent:
        return {}
    wanted = _EXAMPLES.get(role, "a single year, such as 1919")
    raise BadInput("bad_label", f"{places[at]} is not {wanted}.")


def _read_sexes(texts: list[str]) -> list[str | None]:
    """M is a woman beside the Spanish H; 1 and 2 are as in ISO 5218, unless there are only 0 and 1."""
    labels = {bare(text) for text in texts}
    special = {"m": "female"} if "h" in labels and "f" not in labels else {}
    if {"1", "2"} <= labels:
        special |= _SEX_CODES | {"0": "total", "3": "total"}
    elif "0" not in labels:
        special |= _SEX_CODES
    return [special.get(bare(text)) or read_sex(text) for text in texts]


def _age_facts(read: list[Ages | None], places: Places, context: Context) -> list[Facts]:
    for at, ages in enumerate(read):
        if ages and not 0 <= ages.first <= context.limits.max_age and ages != Ages(REST, OPEN):
            raise BadInput(
                "age_out_of_range", f"{places[at]} is no age: ages run from 0 to {context.limits.max_age}."
            )
    read = _as_single(read)
    singles = {ages.first for ages in read if ages and ages.first == ages.last}
    top = max(singles, default=-1)
    groups = [(at, ages) for at, ages in enumerate(read) if ages and ages.first < ages.last < OPEN]
    uncovered = [
        (at, ages) for at, ages in groups if not singles.issuperset(range(ages.first, ages.last + 1))
    ]
    for at, ages in uncovered:
        if ages.last <= top or len(singles) < _FEWEST_SINGLE_AGES:
            raise _not_single(places[at])

    def facts(ages: Ages) -> Facts:
        if ages.last == OPEN and not (uncovered and ages.first > top + 1):
            return {"age": ages.first, "open": 1}
        return {"age": ages.first} if ages.first == ages.last else {"skip": GROUP}

    return [facts(ages) if ages else {} for ages in read]


def _period_facts(read: list[Period | None], places: Places, context: Context) -> list[Facts]:
    if any(period and period.swappable for period in read):
        read = _in_order(read, places, context)
    facts: list[Facts] = []
    for at, period in enumerate(read):
        facts.append({})
        if period is None:
            continue
        if period.year is not None:
            facts[at]["year"] = _full_year(period.year, places, at, context)
        if period.month or period.quarter or period.before_change:
            more = {
                "month": period.month,
                "day": period.day,
                "quarter": period.quarter,
                "part": BEFORE * period.before_change,
            }
            facts[at] |= {name: value for name, value in more.items() if value}
    return facts


def _full_year(year: int, places: Places, at: int, context: Context) -> int:
    first, limits = context.options.two_digit_years_from, context.limits
    if year < 100 and first is None:
        raise BadInput(
            "two_digit_year",
            f"{places[at]} has a two-digit year. Write years in full, or set two_digit_years_from to the first "
            "year that they can stand for, such as 1900.",
        )
    if year < 100 and first is not None:
        year = first + (year - first) % 100
    if not limits.min_year <= year <= limits.max_year:
        raise BadInput(
            "year_out_of_range", f"{places[at]} is outside the years {limits.min_year}-{limits.max_year}."
        )
    return year


def _in_order(read: list[Period | None], places: Places, context: Context) -> list[Period | None]:
    """Day first or month first: whichever makes every date valid and, if both do, the start or end of a month."""
    orders = {"day-first": read, "month-first": [period and period.swapped() for period in read]}
    valid = {name: dates for name, dates in orders.items() if all(date.is_valid for date in dates if date)}
    if (asked := context.options.date_order) in valid:
        return valid[asked or ""]
    likely = [
        dates for dates in valid.values() if all(date.marks_a_month for date in dates if date and date.day)
    ]
    for candidates in (list(valid.values()), likely):
        if candidates and candidates[0] == candidates[-1]:
            return candidates[0]
    at = next((at for at, date in enumerate(read) if date and date != date.swapped()), 0)
    advice = (
        f"Set date_order to one of {listing(orders)}." if valid else "The column's dates are in both orders."
    )
    raise BadInput("ambiguous_date", f"{places[at]} could have its day or its month first. {advice}")
