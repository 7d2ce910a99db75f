"""Writes guesses down as a layout does: in standard spellings, and so that they hold for another year too."""

from app.formats.readers.layout.columns import AGE, YEAR, Column, Header, read_meaning
from app.formats.vocabulary.headings import Heading
from app.formats.vocabulary.labels import OPEN, REST, Ages
from app.formats.vocabulary.periods import Period
from app.schemas.layout import Meaning

_FEWEST_AGES_ACROSS = 4


def spell_ages(ages: Ages) -> str:
    if ages.last == OPEN:
        return "open" if ages.first == REST else f"{ages.first}+"
    return str(ages.first) if ages.first == ages.last else f"{ages.first}-{ages.last}"


def spell_period(period: Period) -> str:
    year = "" if period.year is None else f"{period.year:02}"
    if period.swappable:
        return f"{period.day:02}/{period.month:02}/{year}"
    if period.month and period.day and len(year) == 4:
        return f"{year}-{period.month:02}-{period.day:02}"
    if period.month:
        return f"{year}M{period.month:02}"
    if period.quarter:
        return f"Q{period.quarter} {year}".strip()
    return f"{year}-" if period.before_change else year


def spell_heading(said: Heading, of_births: bool) -> list[str]:
    facts = [said.sex, said.triangle, "unknown" if said.unknown else None]
    if said.period:
        facts.append(spell_period(said.period))
    if said.ages and not of_births:
        facts.append(spell_ages(said.ages))
    return [fact for fact in facts if fact]


def naming_values(
    header: Header, found: list[tuple[Column, Heading]], of_births: bool
) -> tuple[list[str], dict[str, Meaning]]:
    """The most general names that pick out just these columns, and the meanings that are not plain."""
    positions = {column.position for column, _ in found}
    by_age = sum(said.ages is not None for _, said in found) >= _FEWEST_AGES_ACROSS
    for level in (2, 1, 0) if by_age else (1, 0):
        names = [_name(column, said, level) for column, said in found]
        meanings = [
            _meaning(column, said, name, of_births) for (column, said), name in zip(found, names, strict=True)
        ]
        by_name = dict(zip(names, meanings, strict=True))
        matched = {column.position for name in by_name for column in header.matching(name)}
        if matched == positions and [by_name[name] for name in names] == meanings:
            break
    else:
        names = [column.place for column, _ in found]
        by_name = {column.place: spell_heading(said, of_births) for column, said in found}
    plain = {
        name: by_name[name] == [name]
        or not (by_name[name] or spell_heading(read_meaning(column.cells, of_births), of_births))
        for name, (column, _) in zip(names, found, strict=True)
    }
    stated: dict[str, Meaning] = {
        name: meaning[0] if len(meaning) == 1 else [*meaning]
        for name, meaning in by_name.items()
        if not plain[name]
    }
    return list(by_name), stated


def _name(column: Column, said: Heading, level: int) -> str:
    """A year or an age in a heading stands for any only where it places the numbers."""
    plain = column.patterns[0]
    if not plain:
        return column.place
    name = YEAR.sub("{year}", plain) if level and said.period and said.period.year else plain
    return AGE.sub("{age}", name) if level == 2 and said.ages else name


def _meaning(column: Column, said: Heading, name: str, of_births: bool) -> list[str]:
    facts = spell_heading(said, of_births)
    if "{year}" in name:
        facts = [fact.replace(column.filled_in("{year}"), "{year}") for fact in facts]
    if "{age}" in name:
        age = column.filled_in("{age}")
        facts = [{age: "{age}", f"{age}+": "{age}+"}.get(fact, fact) for fact in facts]
    return facts


def pinning_headings(header: Header, values: list[str]) -> list[str]:
    """Every column, under the name that it has in `values` or else by its heading for any year."""
    named = {column.position: name for name in values for column in header.matching(name)}
    names = (named.get(one.position) or one.patterns[1] or one.place for one in header.columns)
    return list(dict.fromkeys(names))
