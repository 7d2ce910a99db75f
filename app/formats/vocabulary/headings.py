"""What a heading says: the role of a column of labels, or the measure and place of a column of numbers."""

import re
from dataclasses import dataclass, field

from app.formats.vocabulary import words
from app.formats.vocabulary.labels import Ages, is_unknown, read_ages, read_sex, without_code
from app.formats.vocabulary.periods import LIKELY_YEARS, Period, is_span_of_years, read_period
from app.formats.vocabulary.words import bare, fold, for_labels, tokens

_MULTIPLIER = re.compile(r"\b(?:per|pour|je|pro|por|x|in|en) ?1(?:[ ,.']?0)+\b|'?\b000s?\b|\(1[ ,.']?000\)")
_TWO_YEARS = re.compile(r"[0-9]{4} ?[-/] ?[0-9]{4}")
_PHRASES = re.compile(r"\b(?:both|all|ambos) sex[eo]s\b|\bperson[ -]years?\b")
# Statistics Netherlands numbers its columns: `LevendGeborenKinderen_2`.
_NUMBERED_WORDS = re.compile(r"((?:[A-Z][a-z]+){3,})_[0-9]{1,2}")
_DAY_OF_COUNT = re.compile(
    r"\b(?:op |au |am |al )?(?:1(?:st|er)?|3[01](?:st)?)\.? (?:de )?"
    r"(?:jan|gen|ene|de[cz]|dic|ju|lug)[a-z]*\b(?! \d)|\b(?:jan|jul)[a-z]* 1(?:st)?\b"
)


def split_capitals(heading: str) -> str:
    """`AgeGrpStart` as three words."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)


@for_labels
def heading_role(heading: str) -> str | None:
    """What the labels under a heading are."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", without_code(heading.split("\\")[0][:80]))
    text = _DAY_OF_COUNT.sub("", re.sub(r"(?<=\S) ?\(.*\)|(?<=[a-z])[0-9]$", "", bare(text)))
    kept = [word for word in tokens(text) if word not in words.HEADING_FILLERS]
    if not kept:
        return "age" if heading == "x" else None
    if role := words.HEADINGS.get(" ".join(kept)):
        return role
    roles = {"birth" if word in words.BIRTH else words.HEADINGS.get(word) for word in kept}
    if roles == {"age", "year"} and "/" not in text:
        return "age"
    if "birth" in roles and len(roles) == 2:
        (role,) = roles - {"birth"}
        return {"year": "cohort", "cohort": "cohort", "month": "month", "date": "date"}.get(role or "")
    return None


@dataclass
class Heading:
    """What the headings above a column of numbers say. `rest` is what they say that is not understood."""

    measure: str | None = None
    period: Period | None = None
    ages: Ages | None = None
    sex: str | None = None
    triangle: str | None = None
    number: int | None = None
    unknown: bool = False
    says_values: bool = False
    rest: list[str] = field(default_factory=list)

    @property
    def is_understood(self) -> bool:
        facts = (self.measure, self.period, self.ages, self.sex, self.triangle, self.number)
        return self.says_values or self.unknown or any(fact is not None for fact in facts)

    def add(self, label: str) -> None:
        """Takes in one more row of the header."""
        text = bare(label)
        period = read_period(label)
        if re.fullmatch(r"[0-9]{1,3}", text):
            self.number = int(text)
        elif period and (period.year is None or period.year < 100 or period.year >= 1000):
            self._add_period(period)
        elif ages := read_ages(label):
            self.ages = ages
        elif is_unknown(label):
            self.unknown = True
        elif text in words.SEXES or text in words.TOTALS:
            self._add_sex(read_sex(label))
        elif heading_role(label):
            # `Sex` above `Male` and `Female` adds nothing.
            self.says_values = True
        elif is_span_of_years(label) or _TWO_YEARS.fullmatch(text):
            words_alone = re.sub(r"[0-9]{4} ?[-/] ?[0-9]+", "", text)
            self._add_words(words_alone, words_alone)
            self.rest.append(label)
        elif label:
            self._add_words(text, label)

    def _add_period(self, period: Period) -> None:
        above = self.period or Period()
        self.period = (
            period
            if period.year is not None and period.month
            else Period(
                period.year or above.year,
                period.month or above.month,
                above.day,
                period.quarter or above.quarter,
                before_change=period.before_change,
            )
        )

    def _add_sex(self, sex: str | None) -> None:
        self.sex = self.sex if sex == "total" and self.sex else sex

    def _add_words(self, text: str, label: str) -> None:
        if re.search(r"\b(?:per|pour|je|pro|por) 1", text):
            self.measure = "rate"
        text = _PHRASES.sub(lambda found: "personyears" if "year" in found[0] else "total", text)
        text = _DAY_OF_COUNT.sub(" ", _MULTIPLIER.sub(" ", re.sub(r"(?<=[a-z]{4})[0-9]$", "", text)))
        if label != label.lower() and " " not in text:
            text = fold(split_capitals(label))
        elif numbered := _NUMBERED_WORDS.fullmatch(label):
            text = fold(split_capitals(numbered[1]))
        found = re.findall(r"[^\W\d]+|\d+\+?|[%<]", text)
        left = [word for word in found if not self._add_word(word)]
        rest = " ".join(word for word in left if word not in words.VALUE_FILLERS)
        if rest and (period := read_period(rest)) and (period.year or LIKELY_YEARS[0]) in LIKELY_YEARS:
            self._add_period(period)
        elif rest and len(rest) < 20 and (ages := read_ages(rest)) and abs(ages.first) < 1000:
            self.ages = ages
        elif rest:
            self.rest.append(label)
        else:
            self.says_values = True

    def _add_word(self, word: str) -> bool:
        if measure := words.MEASURES.get(word):
            # "Death rate" is a rate and "share of population" neither; "population exposed" is an exposure.
            order = (None, "population", "births", "deaths", "exposures", "rate", "other")
            self.measure = max(self.measure, measure, key=order.index)
        elif sex := read_sex(word):
            self._add_sex(sex)
        elif len(word) > 2 and word in words.TRIANGLES:
            self.triangle = words.TRIANGLES[word]
        elif word.isascii() and word.isdigit() and len(word) == 4 and int(word) in LIKELY_YEARS:
            self._add_period(Period(int(word)))
        else:
            return False
        return True


def read_heading(labels: list[str]) -> Heading:
    heading = Heading()
    for label in labels:
        heading.add(label)
    return heading
