"""What the lines above a table state outright: HMD's title, a year, a country, a protocol."""

import re
from dataclasses import dataclass
from functools import cached_property

from app.formats.files.own_exports import CORRECTED
from app.formats.vocabulary.countries import countries_in
from app.formats.vocabulary.periods import LIKELY_YEARS, is_span_of_years
from app.formats.vocabulary.reference_dates import STAMP
from app.formats.vocabulary.words import fold
from app.services.lexis import Protocol

# HMD's comma after the name can be missing, as in "RussiaPopulation size". Then the words must run together,
# or HMD's stamp must follow, lest "Number of deaths (1-year)" pass for one of its titles.
_AFTER_NAME = r"[\s,]*,\s*|(?<=[\w.)])(?-i:(?=[A-Z][a-z]))|\s+(?=.{1,60}last modified.{1,40}(?:protocol|mpv))"
_HMD = re.compile(
    rf"(?P<name>.{{1,200}}?)(?:{_AFTER_NAME})(?P<kind>deaths|population size|exposures?(?: to risk)?"
    r"|death rates|life tables?|births|life expectancy)[\s,]*(?:\((?P<shape>[^)]*)\)|(?=last modified))",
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
_DATED = re.compile(rf"{STAMP}|©|\bsource")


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


@dataclass(frozen=True, eq=False)
class Title:
    """`lines` go from the most particular (the table's own labels) to the most general."""

    lines: tuple[str, ...]
    notes: tuple[str, ...] = ()

    @cached_property
    def folded(self) -> list[str]:
        return [fold(line) for line in self.lines]

    def says(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        return next(filter(None, map(pattern.search, self.folded)), None)

    @cached_property
    def hmd(self) -> HmdTitle | None:
        return next(filter(None, map(hmd_title, self.lines)), None)

    @property
    def year(self) -> int | None:
        for line in self.folded:
            years = {int(year) for year in re.findall(r"\b[0-9]{4}\b", line) if int(year) in LIKELY_YEARS}
            if years and not _DATED.search(line):
                return years.pop() if len(years) == 1 and not is_span_of_years(line) else None
        return None

    @property
    def country(self) -> str | None:
        lines = (line for line in self.folded if not _DATED.match(line))
        named = next(filter(None, map(countries_in, lines)), set())
        return named.pop() if len(named) == 1 else None

    @property
    def protocol(self) -> Protocol | None:
        if any(CORRECTED in line for line in self.folded):
            return "corrected"
        match = self.says(re.compile(r"(?:protocol:? ?|\bmp)v([56])\b"))
        return None if match is None else "v6" if match[1] == "6" else "v5"

    @property
    def synthetic(self) -> bool:
        return any("(synthetic)" in line for line in self.folded)
