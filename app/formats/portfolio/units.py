"""Titles and notes which say that the amounts are not a year's, or not in whole units of money."""

import re
from collections.abc import Iterator

from app.formats.files.refusals import quote
from app.formats.portfolio.columns import PolicyColumns
from app.formats.vocabulary.words import fold
from app.services.lexis import Notice

_PER = r"(?:\b(?:per|a|each|par|pro|je|im|por|al) |/ ?)"
# What the amounts would be, what makes them a year's, the period as an adjective, and as a noun.
_PERIODS = (
    (
        "a month's",
        12,
        r"monthly|mensuel\w*|monatl\w*|monats|mensual\w*|mensil[ei]|mensa(?:l|is)|maandelijks\w*",
        r"(?:calendar )?month|mth|mois|monat|mese?|maand",
    ),
    (
        "a week's",
        52,
        r"weekly|hebdomadaires?|woe?chentl\w*|semanal\w*|settimanal[ei]|wekelijks\w*",
        r"week|semaine|woche|semana|settimana",
    ),
    ("a fortnight's", 26, "fortnightly", "fortnight"),
    ("a quarter's", 4, r"quarterly|trimestr(?:iel|al)\w*|vierteljae?hrl\w*", "quarter|trimestre|quartal"),
    ("half a year's", 2, r"half-yearly|semi-?annual|semestr(?:iel|al)\w*|halbjae?hrl\w*", "half-year"),
)
_MONEY = (
    r"(?:amount|pension(?:e|es|i|en)?|pensioen(?:en)?|annuit(?:y|ie)|benefit|payment|income|instal+ment|figure"
    r"|value|montant|rent[ea]n?|rendit[ae]|betrae?ge?|import[eio]|cuantia|bedrag(?:en)?|uitkering(?:en)?)s?"
)
_CURRENCY = r"(?:[$£€¥]|\b(?:eur|euros?|gbp|usd|chf|pounds|dollars)\b)"
_A_YEAR = (
    r"(?<!semi-)(?<!half-)\b(?:annual(?:i[sz]ed)?|yearly|annuel\w*|jae?hrl\w*|jahres|anual\w*|annu[eio])"
)
_YEARLY = re.compile(rf"{_A_YEAR}|\bper (?:annum|year)\b|\ba year\b|\bp\.a\b")
# "Monthly pension report" is about the report, and "paid monthly" about when a year's amount is paid.
_PAPER = r"(?:report|extract|statement|run|file|return|update|listing|review|valuation|data|snapshot)s?\b"
_THOUSAND = r"thousands?|milliers?|tausend|tsd|miles|migliaia|duizend\w*|milhares"
_MILLION = r"millions?|millionen|mio|millones|milioni|miljoen\w*"
_NOT_MONEY = r"(?! (?:of )?(?:polic|lives|member|pensioner|annuitant|contract|scheme|people|person|row))"
_IN = rf"(?:\b(?:in|en|x|units?:?) ?|[(×] ?|{_CURRENCY} ?|\b{_MONEY}[:,]? |^)"
_IN_THOUSANDS = (
    rf"{_IN}(?:{_THOUSAND})\b{_NOT_MONEY}"
    rf"|(?:\b(?:in|en|x) ?|[(×] ?)1[ ,.']?000\b(?![,.' ]?\d){_NOT_MONEY}"
    r"|(?<![\d,.])(?<!\d )(?<!\d')\b000s?\b"
    rf"|(?<!\d )\b[kt](?:(?:eur|chf|usd|gbp)\b| ?[$£€])|{_CURRENCY} ?k\b"
)
_IN_MILLIONS = rf"{_IN}(?:{_MILLION})\b{_NOT_MONEY}|{_CURRENCY} ?mn?\b|(?<!\d )\bm(?:[$£€]|eur\b)"
_IN_CENTS = r"\b(?:in|en) (?:euro ?)?(?:cents?|pence|centimes|centimos|centesimi)\b"
_SCALES = (
    ("in thousands", 1000, _IN_THOUSANDS),
    ("in millions", 1_000_000, _IN_MILLIONS),
    ("in cents", 0.01, _IN_CENTS),
)


def unit_warnings(columns: PolicyColumns) -> list[Notice]:
    """The amounts stay as written, since a title may be out of date or about something else."""
    doubts: dict[str, tuple[str, float]] = {}
    is_yearly = _YEARLY.search(fold(columns.heading("amount"))) or any(map(_says_yearly, columns.remarks))
    for remark in columns.remarks:
        for meaning, multiple in (*(() if is_yearly else _periods(fold(remark))), *_scales(fold(remark))):
            doubts.setdefault(meaning, (remark, multiple))
    return [
        Notice(
            "amount_unit_doubtful",
            f"{columns.origin.where}: the file says {quote(remark)}, so its amounts may be {meaning}. They "
            f"were valued as written, as a year's in whole units of money. If they are {meaning}, multiply "
            f"them by {multiple:,}; every value changes in the same proportion.",
        )
        for meaning, (remark, multiple) in doubts.items()
    ]


def _says_yearly(remark: str) -> bool:
    text = fold(remark)
    return _describes_money(_A_YEAR, text) or re.search(r"\bper (?:annum|year)\b|\bp\.a\b", text) is not None


def _describes_money(adjective: str, text: str) -> bool:
    before = rf"\b(?:{adjective}) ?(?:(?:gross|net|brutto|netto) ?)?{_MONEY}\b(?! {_PAPER})"
    money = rf"(?:\b{_MONEY}|{_CURRENCY})(?: in payment| are| is| shown| brut\w*| net\w*)*"
    after = rf"{money}[ ,:(]+(?:{adjective})\b(?! {_PAPER}| in (?:arrears|advance))"
    return re.search(f"{before}|{after}", text) is not None


def _periods(text: str) -> Iterator[tuple[str, float]]:
    for meaning, multiple, adjective, noun in _PERIODS:
        per_period = re.search(rf"(?<!once)(?<!once ){_PER}(?:{noun})\b", text)
        is_of_money = re.search(rf"\b{_MONEY}\b|{_CURRENCY}|^\W*per ", text)
        if _describes_money(adjective, text) or (per_period and is_of_money):
            yield meaning, multiple


def _scales(text: str) -> Iterator[tuple[str, float]]:
    return ((meaning, multiple) for meaning, multiple, pattern in _SCALES if re.search(pattern, text))
