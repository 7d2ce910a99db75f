"""Guesses what labels mean where they are not in a standard spelling: by their words, order and numbers."""

import re
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from app.formats.files.refusals import quote
from app.formats.readers.context import layout_text
from app.formats.readers.guess.evidence import label_totals, sum_of_the_others
from app.formats.readers.guess.patterns import spell_ages, spell_period
from app.formats.readers.guess.spellings import loosely, names_a_total, phrases, repaired, sex_named
from app.formats.readers.layout.blocks import Block
from app.formats.readers.layout.columns import AGE, YEAR, Column
from app.formats.readers.layout.meanings import IGNORE, TIME_ROLES, Meanings, is_aside, read_day, reader_of
from app.formats.readers.layout.rows import PLACING_ROLES, SECTION, Labels, lone_cells
from app.formats.readers.layout.tables import SheetTable
from app.formats.vocabulary.hints import STATISTIC
from app.formats.vocabulary.labels import (
    OPEN,
    Ages,
    read_ages,
    read_sex,
    sex_letters,
    without_code,
)
from app.formats.vocabulary.numerals import Kind, kind_of
from app.formats.vocabulary.periods import read_headed_period, read_period
from app.formats.vocabulary.runs import (
    FEWEST_AGES,
    OLDEST,
    numbered,
    role_of_run,
    years_with_marks,
    years_with_words,
)
from app.formats.vocabulary.words import ROMAN_MONTHS, SPANISH, bare, fold
from app.services.lexis import Notice, cohort_of

# By scope, what some labels mean.
Glossary = dict[str, dict[str, str]]

_MOST_LABELS = 3000
_NUMBER = re.compile(r"[0-9]+")
_CODE = re.compile(r"9{2,}[89]|888")
_SEX_CODES = {"1": "male", "2": "female"}
_MOST_SHOWN = 4
_PLAIN_YEAR = re.compile(r"[0-9]{4}[-+]?")
_DECIMAL_YEAR = re.compile(r"[12][0-9]{3}(?:\.[0-9]{1,20})?")
# In months: three decimals of a year are enough.
_ROUNDING = 0.01


class LabelGuesser:
    """Gathers a `glossary`, and `notices` of the entries that are more than a matter of spelling."""

    def __init__(self, block: Block, table: str, stated: Meanings) -> None:
        self.block, self.table, self.stated = block, table, stated
        self.glossary: Glossary = defaultdict(dict)
        self.notices: list[Notice] = []
        self._assumed: Glossary = defaultdict(dict)

    def by_words(self, columns: list[Column]) -> None:
        """Before the rows are sorted, so that no label is taken for a note."""
        for column in columns:
            if column.role in (*TIME_ROLES, "age", "sex"):
                texts = self.block.labels(column.position)[0][:_MOST_LABELS]
                free = self.stated.unstated(column.role, list(filter(None, texts)))
                if column.role == "sex":
                    self._sexes(free, column.heading)
                elif column.role == "age":
                    self._ages(free, texts)
                else:
                    self._periods(free, column.role)
                if column.role == "month":
                    self._months_in_order([text for text in texts if kind_of(text) == Kind.TEXT])
        self._sections(columns)

    def _sexes(self, texts: list[str], heading: str) -> None:
        """1 and 2 are as in ISO 5218, unless there are only 0 and 1."""
        labels = {bare(without_code(text)) for text in texts}
        special = sex_letters(labels | {bare(heading)})
        if {"1", "2"} <= labels or "0" not in labels:
            special |= _SEX_CODES
        for text in texts:
            if sex := special.get(bare(without_code(text))) or sex_named(text):
                self.glossary["sex"][text] = sex
        where = self.block.sheet.origin.where
        if not labels.isdisjoint(special.keys() & _SEX_CODES.keys()):
            piece = layout_text(self.table, {"labels": {"sex": {"1": "female", "2": "male"}}})
            message = f"{where}: sex 1 is read as male, and 2 as female. For the reverse, send {piece}."
            self.notices.append(Notice("sex_codes_assumed", message))
        elif labels == {"m"} and bare(heading) in SPANISH:
            piece = layout_text(self.table, {"labels": {"sex": {"M": "female"}}})
            self.notices.append(
                Notice("sex_codes_assumed", f"{where}: M is read as male. For women, send {piece}.")
            )

    def _periods(self, texts: list[str], role: str) -> None:
        if role == "year" and all(map(YEAR.fullmatch, texts)):
            return
        if all(_PLAIN_YEAR.fullmatch(text) for text in texts):
            return
        if spelt_out := _months_in_a_series(texts) or _in_a_run(texts, role):
            self.glossary[role] |= spelt_out
            texts = [text for text in texts if text not in spelt_out]
        read = {text: read_headed_period(without_code(text), role) for text in texts}
        # In `01 January` to `12 December` the numbers are no years.
        dated = [period for period in read.values() if period and period.year is not None]
        if len(dated) > 3 and all(period.year == period.month for period in dated):
            read = {text: period and replace(period, year=None) for text, period in read.items()}
        for text, period in read.items():
            is_plain = period is not None and (period.year is not None or text.isdigit())
            period = period or loosely(text, read_period)
            if period and not is_plain:
                is_month = period.month and period.year is None and role == "month"
                self.glossary[role][text] = str(period.month) if is_month else spell_period(period)
            elif not period and names_a_total(text):
                self.glossary[role][text] = "total"

    def _months_in_order(self, texts: list[str]) -> None:
        """Twelve names are the months, if the several that are known stand in their places."""
        stated = {text: meaning for text in texts if (meaning := self.stated.stated("month", text))}
        known = self.glossary["month"] | stated
        names = [text for text in texts if not is_aside(known.get(text, text))]
        offsets = Counter(
            at - int(known[name]) for at, name in enumerate(names) if known.get(name, "").isdigit()
        )
        if len(offsets) == 1 and offsets.total() >= 2:
            start = next(iter(offsets)) + 1
            if start >= 0 and 12 <= len(names) - start <= 14:
                for month, name in enumerate(names[start : start + 12], 1):
                    if name not in known:
                        self.assume("month", name, str(month))

    def _ages(self, texts: list[str], every: list[str]) -> None:
        """`texts` are those of `every` label that the layout does not explain."""
        shared = Counter(phrase for text in texts if not text.isdigit() for phrase in phrases(text))
        read = dict(zip(every, map(read_ages, self.stated.of_each("age", every)), strict=True))
        texts = [text for text in texts if not AGE.fullmatch(text)]
        for text in texts:
            read[text] = ages = repaired(text, read_ages)
            # Words that one label alone has may well mean "and over".
            if (
                not ages
                and not text[0].isdigit()
                and all(read_ages(one) or shared[one] > 2 for one in phrases(text))
            ):
                read[text] = ages = loosely(text, read_ages)
            if ages and (ages.last == OPEN or not read_ages(without_code(text))) and spell_ages(ages) != text:
                self.glossary["age"][text] = spell_ages(ages)
            elif not ages and names_a_total(text) and not _NUMBER.search(text):
                self.glossary["age"][text] = "total"
            elif not ages and STATISTIC.search(fold(text)):
                self.glossary["age"][text] = IGNORE
        unread = [text for text in texts if not read[text] and text not in self.glossary["age"]]
        if any(_NUMBER.search(text) for text in unread):
            self._ages_by_number([text for text in every if text in unread or read[text]], read)

    def _ages_by_number(self, texts: list[str], read: dict[str, Ages | None]) -> None:
        """In words that are not known, a label with one number is that age, if such labels count up."""
        numbers = {
            text: sorted({int(one) for one in _NUMBER.findall(text) if len(one) < 5}) for text in texts
        }
        lone = {text: own[0] for text, own in numbers.items() if len(own) == 1 and own[0] <= OLDEST}
        wording = {text: _NUMBER.sub("#", fold(text)) for text in lone}
        usage = Counter(wording.values())
        by_age: dict[int, list[str]] = defaultdict(list)
        for text, number in lone.items():
            ages = read[text]
            by_age[ages.first if ages and ages.first >= 0 else number].append(text)
        if len(by_age) < FEWEST_AGES or max(by_age) - min(by_age) >= len(by_age):
            return
        if 0 not in by_age and len(by_age[1]) == 2 and texts.index(by_age[1][1]) < texts.index(by_age[2][0]):
            self.assume("age", by_age[1].pop(0), "0")
        last = max(by_age)
        for age, rivals in by_age.items():
            single = max(rivals, key=lambda text: usage[wording[text]], default="")
            for text in (text for text in rivals if not read[text]):
                if text == single and (usage[wording[text]] > 1 or age < last):
                    self.glossary["age"][text] = str(age)
                elif age == last:
                    self.assume("age", text, f"{age}+" if text == single else "open")
        for text, own in numbers.items():
            if len(own) == 2 and not read[text] and own[0] + 1 < own[1] < last:
                self.glossary["age"][text] = IGNORE

    def _sections(self, columns: list[Column]) -> None:
        """Lines within the table that name a sex or a year, where no column does."""
        sheet, rows = self.block.sheet, self.block.rows
        roles = {column.role for column in columns}
        if sheet.origin.header_first:
            return
        texts = [
            next(filter(None, sheet.row(row)))
            for row in rows[lone_cells(sheet, rows)][:_MOST_LABELS].tolist()
        ]
        lone = [text for text in texts if self.stated.stated(SECTION, text) is None]
        if [column.position for column in columns if column.role in PLACING_ROLES] == [0]:
            texts = sheet.labels(0, rows)[0][:_MOST_LABELS]
        free = [text for text in {*texts, *lone} if self.stated.stated(SECTION, text) is None]
        # Beside its numbers, `All ages` heads nothing.
        named = [
            text
            for text in sorted(free)
            if text in lone or not names_a_total(text) or sex_named(text) in ("female", "male")
        ]
        sexes = {text: sex for text in named if not text[:1].isdigit() and (sex := sex_named(text))}
        if "sex" not in roles and {"female", "male"} <= set(sexes.values()):
            self.glossary[SECTION] |= sexes
        has_years = not roles.isdisjoint({"year", "date"}) or any(
            one.value_heading and one.value_heading.period for one in columns
        )
        years = {
            text: found[0] for text in lone if len(found := YEAR.findall(text)) == 1 and not read_period(text)
        }
        if not has_years and len({YEAR.sub("", text) for text in years}) == 1:
            self.glossary[SECTION] |= years

    def by_numbers(self, table: SheetTable) -> None:
        """For labels that are still unread, once the rows have been narrowed to one series."""
        for labels in table.body.with_role("age", "month", "day", "sex", "triangle"):
            role, meant = labels.role or "", table.meant(labels)
            unread = [at for at, text in enumerate(meant) if not _is_read(role, text) and not is_aside(text)]
            if role == "triangle" and unread:
                self._triangles(table, labels)
            elif unread and len(unread) < len(meant):
                self._totals(table, labels, unread)

    def _totals(self, table: SheetTable, labels: Labels, unread: list[int]) -> None:
        """A label that counts as many as the others is their total; a code that counts few is unknown."""
        role, meant, totals = labels.role or "", table.meant(labels), label_totals(table, labels)
        parts = [at for at, text in enumerate(meant) if _is_part(role, text)]
        whole = totals[parts].sum()
        is_rate = table.layout.holds == "rate"
        for at in unread if len(parts) > 1 else ():
            text = labels.texts[at]
            if not text and labels.column is not None and role != "sex":
                continue
            if whole and 0.98 * whole <= totals[at] <= 1.5 * whole and not is_rate:
                self.assume(labels.scope, text, "total", certain=_is_usual_total(role, text))
            elif role == "sex" and text in ("0", "3") and (is_rate or totals[at] > totals[parts].max()):
                self.glossary[labels.scope][text] = "total"
            elif _is_usual_unknown(role, text) and (is_rate or totals[at] <= whole / 10):
                self.glossary[labels.scope][text] = "unknown"
        if role == "sex" and sum_of_the_others(totals) in parts:
            # A code that was taken for a sex is the total, so the codes are not those of ISO 5218.
            self.glossary["sex"] = {
                text: sex for text, sex in self.glossary["sex"].items() if not text.isdigit()
            }

    def _triangles(self, table: SheetTable, labels: Labels) -> None:
        """The year of birth says which code is which."""
        keys = [table.body.with_role(*roles) for roles in (("year", "date"), ("age",), ("cohort",))]
        if not all(keys):
            return
        year, age, cohort = (
            np.array(
                [
                    int(text) if text.isascii() and text.isdigit() and len(text) < 5 else np.nan
                    for text in one.texts
                ]
            ).take(one.index)
            for one, *_ in keys
        )
        for at, text in enumerate(labels.texts):
            lags = (cohort_of(year, age) - cohort)[labels.index == at]
            for lag, side in enumerate(("lower", "upper")):
                if set(lags[np.isfinite(lags)].tolist()) == {lag}:
                    self.glossary["triangle"][text] = side

    def is_stated(self, labels: Labels, role: str) -> bool:
        return any(self.stated.stated(scope, text) for text in labels.texts for scope in (role, labels.scope))

    def assume(self, scope: str, text: str, meaning: str, certain: bool = False) -> None:
        self.glossary[scope][text] = meaning
        if not certain:
            self.note(scope, text, meaning)

    def note(self, scope: str, text: str, meaning: str) -> None:
        self._assumed[scope][text] = meaning

    def all_notices(self) -> list[Notice]:
        pairs = [
            f"{quote(text)} as {meaning}" for own in self._assumed.values() for text, meaning in own.items()
        ]
        if not pairs:
            return self.notices
        more = f" and {len(pairs) - _MOST_SHOWN} more" if len(pairs) > _MOST_SHOWN else ""
        message = (
            f"{self.block.sheet.origin.where}: some labels are not known, and are read by their places or "
            f"their numbers: {', '.join(pairs[:_MOST_SHOWN])}{more}. If that is wrong, correct `labels` in "
            "the layout."
        )
        return [*self.notices, Notice("labels_assumed", message)]


def _months_in_a_series(texts: list[str]) -> dict[str, str]:
    """Labels that only all twelve together show to be months: I to XII, or R's 2019.0833."""
    if all(map(str.isdigit, texts)) and all(map(str.isascii, texts)):
        return {}
    if set(map(bare, texts)) >= ROMAN_MONTHS.keys():
        return {text: str(ROMAN_MONTHS[bare(text)]) for text in texts if bare(text) in ROMAN_MONTHS}
    twelfths = {text: 12 * float(text) for text in texts if _DECIMAL_YEAR.fullmatch(text)}
    months = {text: divmod(round(count), 12) for text, count in twelfths.items()}
    are_whole = all(abs(count - round(count)) < _ROUNDING for count in twelfths.values())
    if not are_whole or len({month for _, month in months.values()}) < 12:
        return {}
    return {text: f"{year}-{month + 1:02}" for text, (year, month) in months.items()}


def _in_a_run(texts: list[str], role: str) -> dict[str, str]:
    """Years and months that carry footnotes, or words that are not known."""
    if role == "month" and role_of_run([number for _, number in numbered(texts).values()]) == role:
        return {text: str(number) for text, (_, number) in numbered(texts).items() if not text.isdigit()}
    return years_with_marks(texts) | years_with_words(texts) if role in ("year", "date") else {}


def _is_read(role: str, text: str) -> bool:
    if role == "age" and (ages := read_ages(text)):
        return ages.last == OPEN or 0 <= ages.first <= OLDEST
    return bool(reader_of(role)(text))


def _is_part(role: str, text: str) -> bool:
    """Whether a label is one of those that add up to a total."""
    if role == "age":
        ages = read_ages(text)
        return ages is not None and _is_read(role, text) and ages.first == ages.last
    if role == "day":
        return read_day(text) is not None
    if role == "month":
        period = read_headed_period(text, role)
        return period is not None and period.month is not None
    return read_sex(text) in ("female", "male")


def _is_usual_total(role: str, text: str) -> bool:
    return role == "sex" and text in ("0", "3")


def _is_usual_unknown(role: str, text: str) -> bool:
    codes = {"sex": ("0", "9", "u"), "month": ("99",), "day": ("99",)}
    return bool(_CODE.fullmatch(text)) if role == "age" else bare(text) in codes[role]
