"""The day of the year on which a title, or a note, says that a population was counted."""

import re
from collections.abc import Collection, Iterable

from app.formats.vocabulary.words import MEASURES, MONTHS, fold, tokens
from app.schemas.reading import PopulationDate

# Words that date a file rather than its counts.
STAMP = (
    r"\b(?:updated?|modified|download(?:ed)?|extracted|accessed|retrieved|created|released?|published|stand"
    r"|boundaries|abgerufen|a jour|extrait|actualiza\w+|aggiorna\w+|gewijzigd|bijgewerkt)\b"
)
_STAMPED = re.compile(rf"{STAMP}.{{0,30}}$")
_THEN_A_YEAR = re.compile(r"[a-z]*[ ,./-]*(?:de )?([0-9]{4})\b(?! ?(?:-|to|bis|a) ?[0-9]{4})")
_DAY = r"(?:st|nd|rd|th|er|o|°)?\.?[ -]?(?:de |of )?"
_DAYS: dict[PopulationDate, re.Pattern[str]] = {
    "1-january": re.compile(
        rf"\b0?1{_DAY}(?:jan|gennaio|enero)|\bjan(?:uary|\.)? 1(?:st)?\b|\b0?1\. ?0?1\.|\bpjan\b"
        r"|jahresanfang|jahresbeginn|(?:start|beginning) of (?:the )?year"
    ),
    "mid-year": re.compile(
        rf"\bmid[ -]?(?:year|\d{{4}})|\b30{_DAY}(?:jun|juin|giugno)|\b0?1{_DAY}(?:jul|juil|luglio)|\bjune 30"
        r"|\b30[./]0?6\b|\bjuly 1(?:st)?\b|jahres(?:mitte|durchschnitt)|(?:durchschnittliche|mittlere) \w*bev"
        r"|(?:average|mean) population|population moyenne|milieu d(?:e l)?'annee|gemiddelde bevolking"
        r"|(?:poblacion|popolazione) media|mitad del? ano|meta anno|medelfolkmangd"
        r"|(?:average|mean) (?:annual |yearly |resident )+population|average number of (?:residents|inhab)"
        r"|middle of (?:the )?year|\bend[ -](?:of )?june|\b0?1\. ?0?7\.|\b30 vi\b|^mye$|populacao media"
        r"|middelfolke|keskivakiluku|^(?:annual )?average,? [0-9]{4}$"
    ),
    "31-december": re.compile(
        rf"\b31{_DAY}(?:de[cz]|dic)|\bdec(?:ember|\.)? 31|\b(?:31[./-] ?12|12/31)\b|jahresende"
        r"|year[ -]end|end[ -](?:of[ -])?(?:the |each )?(?:reference |calendar )?(?:year|period)"
        r"|ende des jahres|fin d(?:e l)?'annee|\b[0-9]{4}-12-31\b(?! ?t?[0-9]{2}:)"
        r"|fine (?:d'|dell')?anno|einde? (?:van )?(?:het )?jaar|fin(?:al|ales)? del? ano"
        r"|\b31 xii\b|\bend[ -](?:of )?december|\bultimo (?:aret|december)"
    ),
}
_MONTH = "|".join(name for name in MONTHS if len(name) > 3 or name in ("may", "mai", "mei"))
_ANY_DAY = re.compile(rf"\b[0-3]?[0-9]{_DAY}(?:{_MONTH})\b|\b(?:{_MONTH}) [0-3]?[0-9](?:st|nd|rd|th)?\b")


def count_days(lines: Iterable[str], years: Collection[int]) -> list[PopulationDate]:
    """`years` are the table's."""
    folded = [fold(line) for line in lines]
    return [date for date, pattern in _DAYS.items() if _said(pattern, folded, years)]


def other_day(lines: Iterable[str], years: Collection[int]) -> str | None:
    """Any day, such as 1 October."""
    return _said(_ANY_DAY, map(fold, lines), years)


def _said(pattern: re.Pattern[str], lines: Iterable[str], years: Collection[int]) -> str | None:
    matches = (match for line in lines for match in pattern.finditer(line))
    return next((match[0] for match in matches if _dates_the_counts(match, years)), None)


def _dates_the_counts(day: re.Match[str], years: Collection[int]) -> bool:
    """A day with a year of its own may date the file, or a change of boundaries."""
    year, before = _THEN_A_YEAR.match(day.string, day.end()), day.string[: day.start()]
    # A date such as 2019-12-31 has its year first.
    if day[0][:4].isdigit():
        return int(day[0][:4]) in years and not _STAMPED.search(before)
    if year is None or set(years) == {int(year[1])}:
        return True
    of_population = any(MEASURES.get(word) == "population" for word in tokens(before)[-5:])
    return not _STAMPED.search(before) and (int(year[1]) in years or of_population)
