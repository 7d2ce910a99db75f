"""Turns labels and headings into whole numbers that place each cell: its year, age, sex and so on."""

import numpy as np

from app.errors import BadInput
from app.formats.readers.context import Context, listing, quote
from app.formats.readers.layout.ages import Places, check_range, usable_ages
from app.formats.readers.layout.roles import REPEAT, TIME_ROLES
from app.formats.readers.layout.rows import Body, Labels
from app.formats.readers.layout.selection import Chosen
from app.formats.readers.vocabulary.labels import (
    OPEN,
    Ages,
    is_total,
    is_unknown,
    read_ages,
    read_sex,
    spanish_letters,
    without_code,
)
from app.formats.readers.vocabulary.numerals import Kind, kind_of
from app.formats.readers.vocabulary.periods import Period, read_headed_period
from app.formats.readers.vocabulary.words import SPANISH, TRIANGLES, bare
from app.services.lexis import SEXES, Integers, Notice

NONE = -1
# The values of the facet `skip`.
TOTAL, UNKNOWN, GROUP = 0, 1, 2
# The values of the facet `part`: a Lexis triangle, or a population before a change of territory.
LOWER, UPPER, BEFORE = 1, 2, 1

_PARTS = {"lower": LOWER, "upper": UPPER}
_SEX_CODES = {"1": "male", "2": "female"}
_EXAMPLES = {
    "age": "an age, such as 65 or 110+",
    "sex": "a sex: female, male or total",
    "triangle": "a triangle: lower or upper",
    "year": "a single year, such as 1919",
    "month": "a month, such as 3, March or 1919-03",
    "quarter": "a quarter, such as 1 or Q1",
    "date": "a single year or a date, such as 1919 or 1919-03",
    "cohort": "a year of birth",
}

Facts = dict[str, int]
Facets = dict[str, Integers]


def facets_of(body: Body, chosen: Chosen, context: Context) -> Facets:
    """Each broadcasts to `[column, row]`, and is NONE for a cell that has no such thing."""
    by_row, by_column = _row_facets(body, context), _column_facets(body, chosen, context)
    facets = by_column | by_row
    for name in by_row.keys() & by_column.keys():
        facets[name] = np.where(by_row[name] == NONE, by_column[name], by_row[name])
    return facets


def _row_facets(body: Body, context: Context) -> Facets:
    facets: Facets = {}
    roles = {labels.role for labels in body.labels}
    unneeded = (None, "area", REPEAT, *["date"] * ({"year", "month"} <= roles))
    for labels in (labels for labels in body.labels if labels.role not in unneeded):
        for name, by_text in _tabulate(_read_labels(labels, body.places(labels), context)).items():
            values = by_text.take(labels.index)[None, :]
            facets[name] = _merged(body, labels, name, facets[name], values) if name in facets else values
    return facets


def _merged(body: Body, labels: Labels, name: str, known: Integers, values: Integers) -> Integers:
    if name != "skip" and (clash := (known != values) & (known != NONE) & (values != NONE)).any():
        at = body.page.at(int(body.rows[np.argmax(clash)]), labels.column, labels.heading)
        raise BadInput("bad_label", f"{at}: this {name} differs from the one in another column.")
    return np.where(known == NONE, values, known)


def _column_facets(body: Body, chosen: Chosen, context: Context) -> Facets:
    def places(at: int) -> str:
        return f"{body.page.origin.where}, header: {quote(chosen.columns[at][0].heading)}"

    headings = [said for _, said in chosen.columns]
    periods = _period_facts([heading.period for heading in headings], places, context)
    ages = _age_facts([heading.ages for heading in headings], places, context)
    by_sex = any(heading.sex in ("female", "male") for heading in headings)
    facts = [period | age for period, age in zip(periods, ages, strict=True)]
    for heading, fact in zip(headings, facts, strict=True):
        if by_sex:
            fact["sex"] = SEXES.index(heading.sex or "total")
        if heading.triangle:
            fact["part"] = _PARTS[heading.triangle]
        if heading.unknown:
            fact["skip"] = UNKNOWN
    return {name: values[:, None] for name, values in _tabulate(facts).items()}


def _tabulate(facts: list[Facts]) -> Facets:
    names = sorted(set().union(*facts))
    return {name: np.array([fact.get(name, NONE) for fact in facts], dtype=np.int64) for name in names}


def _read_labels(labels: Labels, places: Places, context: Context) -> list[Facts]:
    role, texts = labels.role or "", [without_code(text) for text in labels.texts]
    if role == "age":
        facts = _age_facts([read_ages(text) for text in texts], places, context)
    elif role in TIME_ROLES:
        facts = _period_facts([read_headed_period(text, role) for text in texts], places, context)
    elif role == "cohort":
        # The cohort of an open age group is written in many ways, and is never needed.
        born = (read_headed_period(text, "year") for text in texts)
        return [{"cohort": period.year} if period and period.year is not None else {} for period in born]
    elif role == "sex":
        facts = [{"sex": SEXES.index(sex)} if sex else {} for sex in _read_sexes(texts, labels.heading)]
    else:
        facts = [{"part": _PARTS[side]} if (side := TRIANGLES.get(bare(text))) else {} for text in texts]
    return [fact or _unread(role, texts[at], places, at) for at, fact in enumerate(facts)]


def _unread(role: str, text: str, places: Places, at: int) -> Facts:
    absent = kind_of(text) in (Kind.BLANK, Kind.MISSING, Kind.DASH)
    if role == "triangle" and (absent or is_total(text) or bare(text) in ("rr", "square", "both")):
        return {}
    if is_total(text):
        return {"skip": TOTAL}
    if is_unknown(text) or (role, bare(text)) in (("month", "99"), ("sex", "9"), ("sex", "u")):
        return {"skip": UNKNOWN}
    if role in ("month", "quarter") and absent:
        return {}
    raise BadInput("bad_label", f"{places(at)} is not {_EXAMPLES[role]}.")


def _read_sexes(texts: list[str], heading: str) -> list[str | None]:
    """1 and 2 are as in ISO 5218, unless there are only 0 and 1."""
    labels = {bare(text) for text in texts}
    special = spanish_letters(labels | {bare(heading)})
    if {"1", "2"} <= labels:
        special |= _SEX_CODES | {"0": "total", "3": "total"}
    elif "0" not in labels:
        special |= _SEX_CODES
    return [special.get(bare(text)) or read_sex(text) for text in texts]


def sex_code_notices(body: Body) -> list[Notice]:
    """For codes that some files use the other way round."""
    for labels in (labels for labels in body.labels if labels.role == "sex"):
        codes, where = {bare(text) for text in labels.texts}, body.page.origin.where
        if codes & set(_SEX_CODES):
            return [Notice("sex_codes_assumed", f"{where}: sex 1 is read as male, and 2 as female.")]
        if codes == {"m"} and bare(labels.heading) in SPANISH:
            return [Notice("sex_codes_assumed", f"{where}: M is read as male; for women, write Mujeres.")]
    return []


def _age_facts(read: list[Ages | None], places: Places, context: Context) -> list[Facts]:
    def facts(ages: Ages) -> Facts:
        return {"age": ages.first, "open": 1} if ages.last == OPEN else {"age": ages.first}

    check_range(read, places, context.limits.max_age)
    pairs = zip(usable_ages(read, places), read, strict=True)
    return [facts(usable) if usable else {"skip": GROUP} if written else {} for usable, written in pairs]


def _period_facts(read: list[Period | None], places: Places, context: Context) -> list[Facts]:
    def facts(at: int, period: Period) -> Facts:
        found = {} if period.year is None else {"year": _full_year(period.year, places, at, context)}
        if period.month or period.quarter:
            within = {"month": period.month, "day": period.day, "quarter": period.quarter}
            found |= {name: value for name, value in within.items() if value}
        return found | {"part": BEFORE} if period.before_change else found

    if any(period and period.swappable for period in read):
        read = _in_order(read, places, context)
    return [facts(at, period) if period else {} for at, period in enumerate(read)]


def _full_year(year: int, places: Places, at: int, context: Context) -> int:
    first, limits = context.options.two_digit_years_from, context.limits
    if year < 100 and first is None:
        raise BadInput(
            "two_digit_year",
            f"{places(at)} has a two-digit year. Write years in full, or set two_digit_years_from to the "
            "first year that they can stand for, such as 1900.",
        )
    if year < 100 and first is not None:
        year = first + (year - first) % 100
    if not limits.min_year <= year <= limits.max_year:
        span = f"{limits.min_year}-{limits.max_year}"
        raise BadInput("year_out_of_range", f"{places(at)} is outside the years {span}.")
    return year


def _in_order(read: list[Period | None], places: Places, context: Context) -> list[Period | None]:
    """Whichever order makes every date valid and, if both do, puts it at the start or end of a month."""
    orders = {"day-first": read, "month-first": [period and period.swapped() for period in read]}
    valid = {name: dates for name, dates in orders.items() if all(date.is_valid for date in dates if date)}
    if (asked := context.options.date_order) in valid:
        return valid[asked or ""]
    likely = [dates for dates in valid.values() if all(one.marks_a_month for one in dates if one and one.day)]
    for candidates in (list(valid.values()), likely):
        if candidates and candidates[0] == candidates[-1]:
            return candidates[0]
    at = next((at for at, date in enumerate(read) if date and date != date.swapped()), 0)
    advice = f"Set date_order to one of {listing(orders)}." if valid else "The dates are in both orders."
    raise BadInput("ambiguous_date", f"{places(at)} could have its day or its month first. {advice}")
