"""Ages, sexes and totals, as labels write them."""

import re
from dataclasses import dataclass

from app.formats.vocabulary import words
from app.formats.vocabulary.words import bare, fold, for_labels

# The last age of an open group, and the first age of one that says only "the rest".
OPEN, REST = 10**12, -2

_AGE_UNITS = re.compile(
    r"\bd'|(?<![a-z])(?:years?|yrs?|of age|aged?|old|ans?|annees?|jahren?|jahr|-? ?jae?hrige?r?|^alter|anos?"
    r"|edad|anni|anno|eta|-? ?jarigen?|jaar|leeftijd|ar|lat|de|di|da|von|^[yx]|y$)(?![a-z])"
)
_AND_OVER = (
    r"\+|-|plus|p|over|(?:and|or|&) ?(?:over|older|above|more|up|upwards?|\+)|(?:et|ou) ?(?:plus|\+)"
    r"|et au-dela"
    r"|(?:und|oder|u\.?) ?(?:mehr|ae?lter|daruber|m\.?)|[yo] ?(?:mas|\+)|[eo] ?(?:piu'?|oltre)"
    r"|(?:en|of) (?:ouder|meer)|(?:e|ou) mais|(?:og|eller|och) (?:over|derover|eldre|mer|aldre)|i wiecej"
)
_UNDER = r"<|lt|under|less than|below|unter|moins|menos|menor(?:es)?|meno|jonger dan|onder|minder dan"
_SINGLE = re.compile(r"(-?[0-9]{1,10})(?:[.,]0*)?")
_OPEN = re.compile(rf"([0-9]{{1,3}}) ?(?:{_AND_OVER})|(?:>=|=>|ge|ab|\+) ?([0-9]{{1,3}})")
# "Over 100" follows 99 in some tables and 100 in others.
_REST = re.compile(
    r"open(?:-ended)?(?: class)?|(?:>|gt|over|more than|plus|uber|mas|oltre|ouder dan) ?[0-9]{2,3}"
)
# As R cuts ages into classes.
_INTERVAL = re.compile(r"\[([0-9]{1,3}), ?([0-9]{1,3}(?=\))|Inf)[])]")
_BELOW = re.compile(rf"(?:{_UNDER}) ?([0-9]{{1,3}}|one|un|uno|een|einem)")
_RANGE = re.compile(rf"([0-9]{{1,3}}) ?(-|to|a|bis|t/m|t|tot|(?:-|to|bis|a) ?(?:{_UNDER})) ?([0-9]{{1,3}})")


@dataclass(frozen=True)
class Ages:
    first: int
    last: int


@for_labels
def read_ages(label: str) -> Ages | None:
    if match := _INTERVAL.fullmatch(label):
        return Ages(int(match[1]), OPEN if match[2] == "Inf" else max(int(match[2]) - 1, int(match[1])))
    text = " ".join(_AGE_UNITS.sub(" ", bare(label)).split())
    if match := _SINGLE.fullmatch(text):
        return Ages(int(match[1]), int(match[1]))
    if match := _OPEN.fullmatch(text):
        return Ages(int(match[1] or match[2]), OPEN)
    if _REST.fullmatch(text):
        return Ages(REST, OPEN)
    if match := _BELOW.fullmatch(text):
        return Ages(0, max(int(match[1]) - 1, 0) if match[1].isdigit() else 0)
    if match := _RANGE.fullmatch(text):
        last = int(match[3]) - (match[2] not in ("-", "to", "a", "bis", "t/m", "t"))
        return Ages(int(match[1]), last) if last >= int(match[1]) else None
    return None


def is_total(label: str) -> bool:
    text = bare(label).strip(":. ")
    return text in words.TOTALS or bool(re.match(r"(?:total|totaal|totale|insgesamt)\b", text))


def is_unknown(label: str) -> bool:
    return words.UNKNOWN.search(fold(label)) is not None


def read_sex(label: str) -> str | None:
    text = bare(label).strip(":. ")
    return words.SEXES.get(text) or ("total" if is_total(label) else None)


def sex_letters(labels: set[str]) -> dict[str, str]:
    """Among some bare labels and headings, the letters whose sex depends on the language."""
    if "f" in labels:
        return {}
    if "h" in labels or ("v" in labels and not labels.isdisjoint(words.SPANISH | words.LITHUANIAN)):
        return {"m": "female", "v": "male"}
    if {"m", "n"} <= labels and not labels.isdisjoint(words.FINNISH_OR_ESTONIAN):
        return {"n": "female"}
    if {"m", "z"} <= labels:
        return {"z": "female"}
    return {}


def without_code(label: str) -> str:
    """SDMX files may write `Y1: 1 year`."""
    match = re.fullmatch(r"[A-Za-z0-9_]+ ?: ?(\S.*)", label) if ":" in label and label[-3:-2] != ":" else None
    return match[1] if match else label
