"""Years, months, quarters and dates, as labels write them."""

import calendar
import datetime
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

from app.formats.vocabulary.words import MONTHS, bare, fold, for_labels, word_set

# Years that need no heading to be taken for years.
LIKELY_YEARS = range(1500, 2201)

_CLOCK = re.compile(r"[ t]\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m|z|[-+]\d\d:?\d\d)?$")
_YEAR = re.compile(r"(?:x|y|yr|year|mid|jj)?[ -]?(\d{4})(?:[.,]0+|jj00| ?[pre]| ?[a-z]\.)?([-+]?)")
_SPAN = re.compile(r"(?<![-/.0-9])([0-9]{4}) ?[-/] ?([0-9]{2})(?![-/.]?[0-9])")
_GROUPED_YEAR = re.compile(r"([12])[ ,.'](\d{3})")
_SIGNED_MONTH = re.compile(fold(r"([0-9]{4}) ?(?:年|년) ?(0?[1-9]|1[0-2]) ?(?:月|월)"))
_NUMERIC_DATE = re.compile(r"(\d{1,2})[-/. ]+(\d{1,2})[-/. ]+(\d{4}|\d\d)\.?")
_NUMERIC = [
    re.compile(pattern)
    for pattern in (
        r"(?P<year>\d{4})[-/. ]+(?P<month>\d\d?)[-/. ]+(?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)?",
        r"x?(?P<year>\d{4})(?:[-/ ]+|[-/. ]*mm?)(?P<month>\d\d?)",
        r"x?(?P<year>\d{4})\. ?(?P<month>\d\d)",
        r"m?(?P<month>\d\d?)[-/. ]+(?P<year>\d{4})",
        r"(?:m|monat|month ?)(?P<month>\d\d?)",
        r"(?P<year>\d\d)m(?P<month>\d\d)",
    )
]
_QUARTER_WORDS = word_set("q, t, k, kw, qtr, quarter, trimestre, trim, quartal, kwartaal, vierteljahr")
_ORDINALS = {
    word: str(number)
    for number, words in enumerate(
        (
            "i first premier primer primo",
            "ii second deuxieme segundo secondo",
            "iii third troisieme tercer terzo",
            "iv fourth quatrieme cuarto quarto",
        ),
        1,
    )
    for word in words.split()
}
_FILLERS = word_set("de, del, of, st, nd, rd, th, er, e, eme, o, to, a, al, au, bis, tot, am, on, at")
_COMMON_YEAR = 2001
_EXCEL_DAY_ZERO = datetime.date(1899, 12, 30)
_EXCEL_DAYS = range(61, 80_000)


@dataclass(frozen=True)
class Period:
    """`swappable` marks a date whose day and month could be the other way round; it is held day first.

    `before_change` marks HMD's `1920-`: that 1 January, on the territory of the year before.
    """

    year: int | None = None
    month: int | None = None
    day: int | None = None
    quarter: int | None = None
    swappable: bool = False
    before_change: bool = False

    @property
    def is_valid(self) -> bool:
        if self.month is None:
            return self.quarter is None or 1 <= self.quarter <= 4
        return 1 <= self.month <= 12 and (self.day is None or 1 <= self.day <= self._month_length + 1)

    @property
    def marks_a_month(self) -> bool:
        """Whether the day is one that tables use to stand for a month: its first, middle or last."""
        return self.day in (1, 15) or (self.day or 0) >= self._month_length

    @property
    def _month_length(self) -> int:
        return calendar.monthrange(_COMMON_YEAR, self.month or 1)[1]

    def swapped(self) -> "Period":
        return replace(self, month=self.day, day=self.month) if self.swappable else self


@for_labels
def read_period(label: str) -> Period | None:
    """A year below 100 is left as written."""
    if len(label) == 4 and label.isascii() and label.isdigit():
        return Period(int(label))
    text = _CLOCK.sub("", bare(label))
    if not text.isascii():
        # As in Chinese, Japanese and Korean, where a sign follows each part.
        match = _SIGNED_MONTH.fullmatch(text)
        return Period(int(match[1]), int(match[2])) if match else None
    if match := _YEAR.fullmatch(text):
        return Period(int(match[1]), before_change=match[2] == "-")
    if match := _NUMERIC_DATE.fullmatch(text):
        date = Period(int(match[3]), int(match[2]), int(match[1]), swappable=True)
        return date if date.is_valid or date.swapped().is_valid else None
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _NUMERIC)), None)
    if match:
        parts = {name: int(digits) for name, digits in match.groupdict().items() if digits}
        period: Period | None = Period(parts.get("year"), parts.get("month"), parts.get("day"))
    else:
        period = _from_words(text)
    return period if period and period.is_valid else None


def is_span_of_years(text: str) -> bool:
    """Whether it has such as `2020-22`. `2011-12` may be one, or else a month."""
    spans = ((int(first), int(last)) for first, last in _SPAN.findall(fold(text)))
    return any(0 < (last - first) % 100 <= (1 if last <= 12 else 99) for first, last in spans)


def _from_words(text: str) -> Period | None:
    words = [_ORDINALS.get(word, word) for word in re.findall(r"[a-z]+|\d+", text) if word not in _FILLERS]
    numbers = [word for word in words if word.isdigit()]
    names = [word for word in words if not word.isdigit()]
    if any(len(number) not in (1, 2, 4) for number in numbers) or len(numbers) > 2:
        return None
    years = [number for number in numbers if len(number) == 4]
    small = [int(number) for number in numbers if len(number) < 4]
    year = int(years[0]) if years else None
    if len(years) > 1 or not names:
        return None
    if len(names) == 1 and names[0] in _QUARTER_WORDS and small:
        return Period(max(small) if len(small) == 2 else year, quarter=min(small))
    if len(names) == 2 and names[1] == "quarter" and not small and MONTHS.get(names[0], 1) % 3 == 0:
        return Period(year, quarter=MONTHS[names[0]] // 3)
    if not all(name in MONTHS for name in names):
        return None
    months = [MONTHS[name] for name in names]
    if len(months) == 2 and months[0] % 3 == 1 and months[1] == months[0] + 2 and not small:
        return Period(year, quarter=months[1] // 3)
    if len(months) > 1:
        return None
    if year is None and small:
        year = small.pop()
    return Period(year, months[0], small[0] if small else None)


def read_headed_period(label: str, role: str) -> Period | None:
    """Under a heading, bare numbers have a meaning too."""
    return period_reader(role)(label)


@cache
def period_reader(role: str) -> Callable[[str], Period | None]:
    return for_labels(partial(_read_under, role))


def _read_under(role: str, label: str) -> Period | None:
    text = bare(label)
    if match := re.fullmatch(
        r"([0-9]{1,5})(?:[.,]0*)?", _ORDINALS.get(text, text) if role == "quarter" else text
    ):
        number = int(match[1])
        if role == "month" and number <= 12:
            return Period(month=number) if number else None
        if role == "quarter" and number <= 4:
            return Period(quarter=number) if number else None
        if role in ("month", "quarter") and number < 100:
            return None
        if role in ("date", "month") and number in _EXCEL_DAYS and number > LIKELY_YEARS[-1]:
            return excel_date(number)
        return Period(number)
    if role in ("year", "cohort") and (match := _GROUPED_YEAR.fullmatch(text)):
        return Period(int(match[1] + match[2]))
    return read_period(label)


def excel_date(serial: int) -> Period:
    date = _EXCEL_DAY_ZERO + datetime.timedelta(serial)
    return Period(date.year, date.month, date.day)
