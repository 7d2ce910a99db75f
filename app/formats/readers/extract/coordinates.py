"""Turns labels and headings into whole numbers that place each cell: its year, age, sex and so on."""

import numpy as np

from app.errors import BadInput
from app.formats.files.refusals import quote
from app.formats.readers.layout.ages import Places, usable_ages
from app.formats.readers.layout.meanings import IGNORE, TIME_ROLES, read_day
from app.formats.readers.layout.rows import Labels
from app.formats.readers.layout.tables import SheetTable
from app.formats.vocabulary.labels import OPEN, REST, Ages, is_total, is_unknown, read_ages, read_sex
from app.formats.vocabulary.numerals import Kind, kind_of
from app.formats.vocabulary.periods import Period, period_reader, read_headed_period
from app.formats.vocabulary.words import TRIANGLES, bare
from app.limits import Limits
from app.services.lexis import SEXES, Integers

NONE = -1
# The values of the facet `skip`.
TOTAL, UNKNOWN, GROUP, UNWANTED = 0, 1, 2, 3
# The values of the facet `part`: a Lexis triangle, or a population before a change of territory.
LOWER, UPPER, BEFORE = 1, 2, 1
# Such a day still counts in its month.
UNKNOWN_DAY = 0

_PARTS = {"lower": LOWER, "upper": UPPER}
_EXAMPLES = {
    "age": "an age, such as 65 or 110+",
    "sex": "a sex: female, male or total",
    "triangle": "a triangle: lower or upper",
    "year": "a single year, such as 1919",
    "month": "a month, such as 3, March or 1919-03",
    "quarter": "a quarter, such as 1 or Q1",
    "day": "a day of the month, such as 28",
    "date": "a single year or a date, such as 1919 or 1919-03",
}
_MOST_SHOWN = 15
_LAYOUT_MEMBERS = ("open_age", "edition")

Facts = dict[str, int]
Facets = dict[str, Integers]


def unread_labels(labels: Labels, unread: list[int]) -> dict[str, list[str]]:
    """For a refusal's member of that name."""
    return {labels.scope: [labels.texts[at] for at in unread[:_MOST_SHOWN]]}


def facets_of(table: SheetTable, limits: Limits) -> Facets:
    """Each broadcasts to `[column, row]`, and is NONE for a cell that has no such thing."""
    reader = _FacetReader(table, limits)
    by_row, by_column = reader.by_row(), reader.by_column()
    facets = by_column | by_row
    for name in by_row.keys() & by_column.keys():
        facets[name] = np.where(by_row[name] == NONE, by_column[name], by_row[name])
    for column in (column for column in table.columns if column.role in _LAYOUT_MEMBERS):
        texts, index = table.block.sheet.labels(column.position, table.body.rows)
        numbers = [
            int(text) if text.isascii() and text.isdigit() and len(text) < 5 else NONE for text in texts
        ]
        facets[column.role or ""] = np.array(numbers).take(index)[None, :]
    if "open_age" in facets and "age" in facets:
        is_open = (facets["age"] == facets.pop("open_age")) & (facets["age"] != NONE)
        facets["open"] = np.where(is_open, 1, facets.get("open", NONE))
    return facets


class _FacetReader:
    def __init__(self, table: SheetTable, limits: Limits) -> None:
        self.table, self.layout, self.limits = table, table.layout, limits

    def by_row(self) -> Facets:
        facets: Facets = {}
        for labels in (labels for labels in self.table.body.labels if labels.role):
            for name, by_text in _tabulate(self._read_labels(labels)).items():
                values = by_text.take(labels.index)[None, :]
                if name == "year" and labels.role in TIME_ROLES:
                    values = self._carried_to_months(labels, values)
                facets[name] = self._merged(labels, name, facets[name], values) if name in facets else values
        return facets

    def _carried_to_months(self, labels: Labels, years: Integers) -> Integers:
        """Where one column holds both, a month without a year has the one last written above it."""
        dated = years[0] != NONE
        if dated.all() or not dated[0]:
            return years
        periods = (read_headed_period(text, labels.role or "") for text in self.table.meant(labels))
        is_month = labels.where([bool(one and (one.month or one.quarter)) for one in periods])
        above = np.maximum.accumulate(np.where(dated, np.arange(len(dated)), 0))
        return np.where(is_month, years[:, above], years)

    def _merged(self, labels: Labels, name: str, known: Integers, values: Integers) -> Integers:
        if name != "skip" and (clash := (known != values) & (known != NONE) & (values != NONE)).any():
            body = self.table.body
            at = body.sheet.at(int(body.rows[np.argmax(clash)]), labels.column, labels.heading)
            said = f"{at}: this {name} differs from the one in another column."
            raise BadInput("bad_label", said, role=labels.role)
        return np.where(known == NONE, values, known)

    def by_column(self) -> Facets:
        def places(at: int) -> str:
            return f"{self.table.where}, header: {quote(self.table.values[at].heading)}"

        headings = self.table.headings
        periods = self._period_facts([heading.period for heading in headings], places)
        ages = [heading.ages for heading in headings]
        if (at := self._out_of_range(ages)) is not None:
            raise self._no_age(places(at))
        by_sex = any(heading.sex in ("female", "male") for heading in headings)
        facts = [period | age for period, age in zip(periods, _age_facts(ages, places), strict=True)]
        for heading, fact in zip(headings, facts, strict=True):
            if by_sex:
                fact["sex"] = SEXES.index(heading.sex or "total")
            if heading.triangle:
                fact["part"] = _PARTS[heading.triangle]
            if heading.unknown:
                fact["skip"] = UNKNOWN
        return {name: values[:, None] for name, values in _tabulate(facts).items()}

    def _read_labels(self, labels: Labels) -> list[Facts]:
        role, meant, places = labels.role or "", self.table.meant(labels), self.table.body.places(labels)
        facts: list[Facts]
        if role == "age":
            ages = [read_ages(text) for text in meant]
            if (at := self._out_of_range(ages)) is not None:
                error = self._no_age(places(at))
                error.context["unread_labels"] = unread_labels(labels, [at])
                raise error
            facts = _age_facts(ages, places)
        elif role in TIME_ROLES:
            facts = self._period_facts(list(map(period_reader(role), meant)), places)
        elif role == "cohort":
            # The cohort of an open age group is written in many ways, and is never needed.
            born = map(period_reader("year"), meant)
            return [{"cohort": period.year} if period and period.year is not None else {} for period in born]
        elif role == "day":
            days = (UNKNOWN_DAY if is_unknown(text) else read_day(text) for text in meant)
            facts = [{} if day is None else {"day": day} for day in days]
        elif role == "sex":
            facts = [{"sex": SEXES.index(sex)} if sex else {} for sex in map(read_sex, meant)]
        else:
            facts = [{"part": _PARTS[side]} if (side := TRIANGLES.get(bare(text))) else {} for text in meant]
        found = [fact or self._aside(role, text) for fact, text in zip(facts, meant, strict=True)]
        if unread := [at for at, fact in enumerate(found) if fact is None]:
            said = f"{places(unread[0])} is not {_EXAMPLES[role]}."
            raise BadInput("bad_label", said, unread_labels=unread_labels(labels, unread))
        return [fact or {} for fact in found]

    def _aside(self, role: str, text: str) -> Facts | None:
        """What a label means that places no cell, if anything."""
        absent = kind_of(text) in (Kind.BLANK, Kind.MISSING, Kind.DASH)
        if text == IGNORE:
            return {"skip": UNWANTED}
        if role == "triangle" and (absent or is_total(text) or bare(text) in ("rr", "square", "both")):
            return {}
        if role in ("month", "quarter", "day") and (absent or is_total(text)):
            # The row is of a whole year, or of a whole month.
            return {}
        if is_total(text):
            return {"skip": TOTAL}
        return {"skip": UNKNOWN} if is_unknown(text) else None

    def _out_of_range(self, read: list[Ages | None]) -> int | None:
        oldest = self.limits.max_age
        beyond = ((at, ages) for at, ages in enumerate(read) if ages and not 0 <= ages.first <= oldest)
        return next((at for at, ages in beyond if ages != Ages(REST, OPEN)), None)

    def _no_age(self, place: str) -> BadInput:
        return BadInput("age_out_of_range", f"{place} is no age: ages run from 0 to {self.limits.max_age}.")

    def _period_facts(self, read: list[Period | None], places: Places) -> list[Facts]:
        def facts(at: int, period: Period) -> Facts:
            if period.swappable:
                period = self._in_order(period, places, at)
            found = {} if period.year is None else {"year": self._full_year(period.year, places, at)}
            if period.month or period.quarter:
                within = {"month": period.month, "day": period.day, "quarter": period.quarter}
                found |= {name: value for name, value in within.items() if value}
            return found | {"part": BEFORE} if period.before_change else found

        return [facts(at, period) if period else {} for at, period in enumerate(read)]

    def _in_order(self, date: Period, places: Places, at: int) -> Period:
        order = self.layout.date_order
        if order is None and date != date.swapped():
            raise BadInput("ambiguous_date", f"{places(at)} could have its day or its month first.")
        ordered = date.swapped() if order == "month-first" else date
        if not ordered.is_valid:
            raise BadInput("ambiguous_date", f"{places(at)} is no date if the dates are {order}.")
        return ordered

    def _full_year(self, year: int, places: Places, at: int) -> int:
        first, limits = self.layout.two_digit_years_from, self.limits
        if year < 100 and first is None:
            raise BadInput("two_digit_year", f"{places(at)} has a two-digit year.")
        if year < 100 and first is not None:
            year = first + (year - first) % 100
        if not limits.min_year <= year <= limits.max_year:
            span = f"{limits.min_year}-{limits.max_year}"
            raise BadInput("year_out_of_range", f"{places(at)} is outside the years {span}.")
        return year


def _tabulate(facts: list[Facts]) -> Facets:
    names = sorted(set().union(*facts))
    return {name: np.array([fact.get(name, NONE) for fact in facts], dtype=np.int64) for name in names}


def _age_facts(read: list[Ages | None], places: Places) -> list[Facts]:
    def facts(written: Ages | None, usable: Ages | None) -> Facts:
        if usable is None:
            return {"skip": GROUP} if written else {}
        return {"age": usable.first, "open": 1} if usable.last == OPEN else {"age": usable.first}

    return list(map(facts, read, usable_ages(read, places)))
