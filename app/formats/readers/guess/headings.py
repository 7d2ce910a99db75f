"""Guesses from the headings which columns hold labels, and of what, and what the others' numbers are."""

import re
from collections import Counter
from dataclasses import replace

from app.formats.readers.guess.spellings import names_a_total, phrases, repaired, repairs
from app.formats.readers.layout.columns import Column, Header, read_meaning
from app.formats.readers.layout.meanings import Meanings
from app.formats.vocabulary.headings import Heading, heading_role, read_heading, split_capitals
from app.formats.vocabulary.hints import DAY, LIFE_TABLE_COLUMNS, NOT_A_ROLE, SYMBOLS, WEEK
from app.formats.vocabulary.labels import read_ages, read_sex, sex_letters
from app.formats.vocabulary.periods import Period
from app.formats.vocabulary.words import BIRTH, HEADINGS, ROMAN_MONTHS, bare, fold, tokens
from app.schemas.layout import Meaning, Part

# The R package HMDHFDplus numbers the populations of 1 January and 31 December.
_NUMBERED_SEX = re.compile(r"(female|male|total)([12])")
_US_ESTIMATE = re.compile(r"popest(?:imate)?([0-9]{4})(?: (male|fem|female))?")
_FEWEST_AGES_ACROSS = 3
_NUMBERED = re.compile(r"([a-z]+)([0-9]{1,3}(?:plus|\+)?)")
_MORE_THAN_MONTHS = 13


def words_of(heading: str) -> list[str]:
    return tokens(split_capitals(heading[:200]))


def hinted_role(column: Column) -> str | None:
    """A role that a heading names among other words, as `age_start` and `CD_SEX` do."""
    words = words_of(column.cells[-1]) if column.cells else []
    if not NOT_A_ROLE.isdisjoint(words):
        return None
    if words == ["t"]:
        return "year"
    if not DAY.isdisjoint(words) or words == ["date", "of", "month"]:
        return "day" if WEEK.isdisjoint(words) and "year" not in words else None
    roles = {HEADINGS[word] for word in words if word in HEADINGS and len(word) > 2}
    if "age" in roles:
        return "age"
    if roles == {"year"} and not BIRTH.isdisjoint(words):
        return "cohort"
    return roles.pop() if len(roles) == 1 else None


def name_columns(columns: list[Column], meanings: Meanings, measure: str) -> None:
    """Gives a role or a meaning to each column that has neither and whose heading is understood."""
    free = [column for column in columns if not column.role and not column.value_heading]
    respelt = sex_letters({bare(cell) for column in columns for cell in column.cells})
    in_series = _numbered_series(columns, measure)
    respelt |= _symbols(columns, measure) | in_series
    for column in free:
        if (stated := meanings.of_heading(column.names)) is not None and column.is_numeric:
            column.value_heading = read_meaning(
                [column.filled_in(one) for one in stated], measure == "births"
            )
        else:
            cells = [one for cell in column.cells for one in _respelt(cell, respelt, meanings)]
            # Among `Age0` to `Age90`, the first is no column of ages with a footnote mark.
            headings = [in_series.get(bare(cell), cell) for cell in column.cells]
            _name(column, headings, cells, measure == "births")
    named = [column for column in free if column.value_heading]
    _number_quarters([column.value_heading for column in named if column.value_heading])
    by_age = [column for column in named if column.value_heading and column.value_heading.ages]
    has_age_column = any(column.role == "age" for column in columns)
    if len(by_age) == 1 or (
        has_age_column and len(by_age) < _FEWEST_AGES_ACROSS and len(by_age) < len(named)
    ):
        for column in by_age:
            column.value_heading = None


def with_respelt_headings(header: Header, stated: Part, measure: str) -> Part:
    """A layout may name the columns of numbers and leave it unsaid that, say, V is a man and M a woman."""
    respelt = sex_letters({bare(cell) for column in header.columns for cell in column.cells})
    respelt |= _numbered_series(header.columns, measure)
    meanings, labels = Meanings(stated), stated.labels or {}
    guessed: dict[str, Meaning] = {
        cell: respelt[bare(cell)]
        for column in header.with_roles(stated, measure == "births")
        if column.value_heading and meanings.of_heading(column.names) is None
        for cell in column.cells
        if bare(cell) in respelt and meanings.of_heading([fold(cell)]) is None
    }
    given = labels.get("heading", {})
    if not guessed or not isinstance(given, dict):
        return stated
    return stated.stating(labels=labels | {"heading": guessed | given})


def is_life_table(columns: list[Column]) -> bool:
    symbols = {word for column in columns for word in tokens(re.sub(r"[()]", "", column.heading))}
    return len(symbols & LIFE_TABLE_COLUMNS) > 1


def numbers_its_dates(columns: list[Column]) -> bool:
    numbered = (_NUMBERED_SEX.fullmatch(fold(column.heading)) for column in columns)
    return {match[2] for match in numbered if match} == {"1", "2"}


def _numbered_series(columns: list[Column], measure: str) -> dict[str, str]:
    """Headings that count up, in words: `Age0` or `M0` onwards, or the months I to XII."""
    cells = {bare(cell) for column in columns for cell in column.cells if column.is_numeric}
    if cells >= ROMAN_MONTHS.keys():
        return {numeral: f"month {month}" for numeral, month in ROMAN_MONTHS.items()}
    numbered = [] if measure == "births" else list(filter(None, map(_NUMBERED.fullmatch, cells)))
    lengths = Counter(match[1] for match in numbered)
    words = {word: "age" if HEADINGS.get(word) == "age" else read_sex(word) for word in lengths}
    words |= sex_letters(set(lengths))
    return {
        match[0]: f"{words[match[1]]} {match[2].replace('plus', '+')}"
        for match in numbered
        if words[match[1]] and lengths[match[1]] > _MORE_THAN_MONTHS
    }


def _symbols(columns: list[Column], measure: str) -> dict[str, str]:
    """Headings such as `Ex_male` and `M`, in words. M is a man only beside a woman."""
    cells = {bare(cell) for column in columns for cell in column.cells if column.is_numeric}
    if numbers_its_dates(columns):
        numbered = (match for cell in cells if (match := _NUMBERED_SEX.fullmatch(cell)))
        return {m[0]: f"{m[1]} population{' at year end' if m[2] == '2' else ''}" for m in numbered}
    if measure == "births" or is_life_table(columns):
        return {}
    symbols = {symbol: name for name, own in SYMBOLS.items() for symbol in own}
    symbols |= dict.fromkeys(SYMBOLS[measure], measure)
    has_sex_column = any(
        heading_role(column.heading) == "sex" and not column.is_numeric for column in columns
    )
    other_sexes = {read_sex(word) for cell in cells for word in cell.split() if word != "m"}
    if not has_sex_column and (
        "h" in cells or "female" in other_sexes or not any(w in symbols for w in cells - {"m"})
    ):
        del symbols["m"]
    respelt = {}
    for cell in cells:
        first, _, rest = cell.partition(" ")
        if first in symbols and (len(first) > 1 or not rest) and not read_heading([rest]).rest:
            respelt[cell] = f"{symbols[first]} {rest}".strip()
    return respelt


def _respelt(cell: str, respelt: dict[str, str], meanings: Meanings) -> list[str]:
    """A cell of the header as one or more labels that the vocabulary knows."""
    if (stated := meanings.of_heading([fold(cell)])) is not None:
        return stated
    if bare(cell) in respelt:
        return [respelt[bare(cell)]]
    if estimate := _US_ESTIMATE.fullmatch(fold(cell)):
        return ["population", estimate[1], estimate[2] or ""]
    if known := next((one for one in repairs(cell) if not read_heading([one]).rest), None):
        return [known]
    parts = phrases(cell) if not cell[0].isdigit() else ()
    if len(parts) > 1 and (";" in cell or any(read_ages(part) and not part.isdigit() for part in parts)):
        return list(parts)
    if len(parts) > 1 and names_a_total(parts[-1]) and read_heading([cell]).measure is None:
        return ["total"]
    return [cell]


def _name(column: Column, headings: list[str], cells: list[str], of_births: bool) -> None:
    roles = [repaired(heading, heading_role) for heading in headings]
    said = read_meaning(cells, of_births)
    placed = said.period or said.ages or said.sex or said.number is not None
    if roles and roles[-1]:
        column.role = roles[-1]
    elif any(roles) and not (placed and column.is_numeric):
        column.role = next(filter(None, roles))
    elif said.is_understood and _holds_numbers(column, said):
        column.value_heading = said


def _holds_numbers(column: Column, said: Heading) -> bool:
    if said.rest:
        return column.is_numeric
    return column.numbers > 0 or not column.texts or said.measure in ("deaths", "exposures", "births")


def _number_quarters(headings: list[Heading]) -> None:
    """Births under the bare numbers 1 to 4 are by quarter, and under numbers past 12 not by month."""
    numbered = [heading for heading in headings if heading.number is not None and not heading.ages]
    numbers = {heading.number or 0 for heading in numbered}
    for heading in numbered:
        period = heading.period or Period()
        if numbers == {1, 2, 3, 4}:
            heading.period = replace(period, month=None, quarter=heading.number)
        elif max(numbers) > 13 and not heading.rest and max(numbers) < 99:
            heading.period = replace(period, month=None)
            heading.rest.append(str(heading.number))
