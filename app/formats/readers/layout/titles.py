"""What the lines above and below a table say about it."""

import re
from dataclasses import dataclass
from functools import cached_property

from app.formats.readers.files.own_exports import CORRECTED
from app.formats.readers.vocabulary import words
from app.formats.readers.vocabulary.countries import countries_in
from app.formats.readers.vocabulary.periods import LIKELY_YEARS
from app.formats.readers.vocabulary.reference_dates import STAMP
from app.formats.readers.vocabulary.words import fold, tokens
from app.services.lexis import Protocol

_HMD = re.compile(
    r"(?P<name>.{1,200}?)[\s,]*,\s*(?P<kind>deaths|population size|exposures?(?: to risk)?|death rates"
    r"|life tables?|births|life expectancy)[\s,]*(?:\((?P<shape>[^)]*)\)|(?=last modified))",
    re.IGNORECASE,
)
_HMD_SHAPE = re.compile(r"\dx\d|lexis|abridged|\d-year|^$")
_HMD_MEASURES = {
    "deaths": "deaths",
    "population": "population",
    "exposure": "exposures",
    "death": "rate",
    "births": "births",
    "exposures": "exposures",
}
_NOT_A_MEASURE = re.compile(
    r"\b(?:total|civilian) population,|\b(?:per|pour|je|por) 1[\d ,.]* \w+(?: births)?"
)
_DEATH_RATE = re.compile(r"\b(?:death|mortality) rates?\b")
_THOUSANDS = re.compile(
    r"(?:\b(?:in|en|x|unit:?|unite ?:?|einheit:?) ?|[(×] ?|^|, )(?:thousands?|milliers?|tausend|tsd"
    r"|miles|migliaia|duizend(?:en|tallen)?|ths|1[ ,.']?000(?![ ,.']?\d))\b"
    r"|'000|\b000s\b|\bthousands$|\bunit mult: 3$"
)
_RATE_BASE = re.compile(
    r"\b(?:per|pour|je|pro|por) ?(?P<digits>1(?:[ ,.']?0)+)\b|(?P<percent>%|\bper ?cent\b)"
    r"|‰|\b(?:per|pour|je|pro|por) ?(?:thousand|mille|mil|tausend|duizend)\b"
)
_AGE_REACHED = re.compile(
    r"\bage (?:reached|atteint)|^reach$|\bage (?:at|on) (?:the )?(?:end of|31)|leeftijd \(?op 31"
    r"|alder vid arets slut|erreichte[sn] alter|difference de millesime"
)
_LIFE_TABLE = re.compile(
    r"\blife ?tables?\b|sterbetafel|tables? de mortalite|tablas? de mortalidad|tavol[ae] di mortalita"
)
_DATED = re.compile(rf"{STAMP}|©|\bsource")
_SEX_LETTER = re.compile(r"(?:\w+:? ){1,2}\(?([mf])\)?")


@dataclass(frozen=True)
class HmdTitle:
    name: str
    measure: str
    shape: str

    @property
    def is_by_year_and_age(self) -> bool:
        return not re.search(r"cohort|5x|x5|x10|5-year", self.shape)


def hmd_title(line: str) -> HmdTitle | None:
    match = _HMD.match(line.strip().strip('"#'))
    if match is None or not _HMD_SHAPE.search(shape := (match["shape"] or "").lower()):
        return None
    name = ", ".join(filter(None, (" ".join(part.split()) for part in match["name"].split(","))))
    return HmdTitle(name, _HMD_MEASURES.get(match["kind"].lower().split()[0], "other"), shape)


def measures_in(line: str) -> list[str]:
    text = _DEATH_RATE.sub("rate", _NOT_A_MEASURE.sub(" ", fold(line)))
    found = (words.MEASURES.get(word) for word in tokens(text) if word not in ("ext", "pop", "dead"))
    return [measure for measure in found if measure and measure != "other"]


def sexes_in(line: str) -> set[str]:
    text = re.sub(r"\bboth sexes\b", "both", fold(line))
    if letter := _SEX_LETTER.fullmatch(text):
        return {words.SEXES[letter[1]]}
    found = {
        words.SEXES[word] for word in tokens(text) if len(word) > 3 or word == "men" if word in words.SEXES
    }
    return found - {"total"} or found


@dataclass(frozen=True, eq=False)
class Title:
    """`lines` go from the most particular (the table's own labels) to the most general."""

    lines: tuple[str, ...]
    notes: tuple[str, ...] = ()

    @cached_property
    def _folded(self) -> list[str]:
        return [fold(line) for line in self.lines]

    def _says(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        return next(filter(None, map(pattern.search, self._folded)), None)

    @cached_property
    def hmd(self) -> HmdTitle | None:
        return next(filter(None, map(hmd_title, self.lines)), None)

    @cached_property
    def measures(self) -> list[str]:
        """In the order first named."""
        if self.hmd:
            return [self.hmd.measure]
        if self._says(_LIFE_TABLE):
            return ["other"]
        return list(dict.fromkeys(measure for line in self.lines for measure in measures_in(line)))

    @property
    def sole_sex(self) -> str | None:
        """By a line that says nothing else."""
        return next(filter(None, (words.SEXES.get(line.strip(":")) for line in self._folded)), None)

    @property
    def sex(self) -> str | None:
        """Or else by the first line that names any; one that names both settles nothing."""
        named = next(filter(None, map(sexes_in, self.lines)), set())
        return self.sole_sex or (named.pop() if len(named) == 1 else None)

    @property
    def year(self) -> int | None:
        for line in self._folded:
            years = {int(year) for year in re.findall(r"\b[0-9]{4}\b", line) if int(year) in LIKELY_YEARS}
            if years and not _DATED.search(line):
                return years.pop() if len(years) == 1 else None
        return None

    @property
    def country(self) -> str | None:
        lines = (line for line in self._folded if not _DATED.match(line))
        named = next(filter(None, map(countries_in, lines)), set())
        return named.pop() if len(named) == 1 else None

    @property
    def in_thousands(self) -> bool:
        return self._says(_THOUSANDS) is not None

    @property
    def rate_base(self) -> int:
        match = self._says(_RATE_BASE)
        if match is None:
            return 1
        return 100 if match["percent"] else int(re.sub(r"\D", "", match["digits"] or "1000")[:9])

    @property
    def by_age_reached(self) -> bool:
        return self._says(_AGE_REACHED) is not None

    @property
    def protocol(self) -> Protocol | None:
        if any(CORRECTED in line for line in self._folded):
            return "corrected"
        match = self._says(re.compile(r"(?:protocol:? ?|\bmp)v([56])\b"))
        return None if match is None else "v6" if match[1] == "6" else "v5"

    @property
    def synthetic(self) -> bool:
        return any("(synthetic)" in line for line in self._folded)
