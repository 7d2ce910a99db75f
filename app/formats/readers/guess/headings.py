"""Guesses from the headings which columns hold labels, and of what, and what the others' numbers are."""

import re
from collections import defaultdict
from dataclasses import replace

from app.formats.readers.guess.spellings import names_a_total, phrases, repaired, repairs
from app.formats.readers.layout.columns import YEAR, Column, Header, read_meaning
from app.formats.readers.layout.meanings import Meanings
from app.formats.vocabulary.headings import Heading, heading_role, read_heading, split_capitals
from app.formats.vocabulary.hints import DAY, LIFE_TABLE_COLUMNS, NOT_A_ROLE, SYMBOLS, WEEK
from app.formats.vocabulary.labels import read_ages, read_sex, sex_letters
from app.formats.vocabulary.periods import Period, is_span_of_years
from app.formats.vocabulary.runs import are_months, numbered, role_of_run, years_with_marks
from app.formats.vocabulary.words import BIRTH, HEADINGS, ROMAN_MONTHS, bare, fold, tokens
from app.schemas.layout import Meaning, Part

# By the bare text of a cell, labels for it that the vocabulary knows.
Respelt = dict[str, list[str]]

# The R package HMDHFDplus numbers the populations of 1 January and 31 December.
_NUMBERED_SEX = re.compile(r"(female|male|total)([12])")
_US_ESTIMATE = re.compile(r"popest(?:imate)?([0-9]{4})(?: (male|fem|female))?")
_FEWEST_AGES_ACROSS = 3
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
    in_series = _numbered_series(columns, measure)
    respelt = _sex_letters(columns) | _symbols(columns, measure) | in_series
    for column in free:
        if (stated := meanings.of_heading(column.names)) is not None and column.is_numeric:
            column.value_heading = read_meaning(
                [column.filled_in(one) for one in stated], measure == "births"
            )
        else:
            cells = [one for cell in column.cells for one in _respelt(cell, respelt, meanings)]
            # Among `Age0` to `Age90`, the first is no column of ages with a footnote mark.
            headings = [" ".join(in_series.get(bare(cell), [cell])) for cell in column.cells]
            _name(column, headings, cells, measure == "births")
    if any(column.role == "sex" and column.texts for column in columns):
        # Beside a column of sexes, M and W are the married and the widowed.
        for column in (one for one in free if len(one.heading) == 1 and one.value_heading):
            if column.value_heading and column.value_heading.sex in ("female", "male"):
                column.value_heading = None
    named = [column for column in free if column.value_heading]
    _number_quarters([column.value_heading for column in named if column.value_heading])
    if measure != "births":
        _drop_stray_months(named)
    by_age = [column for column in named if column.value_heading and column.value_heading.ages]
    has_age_column = any(column.role == "age" for column in columns)
    if len(by_age) == 1 or (
        has_age_column and len(by_age) < _FEWEST_AGES_ACROSS and len(by_age) < len(named)
    ):
        for column in by_age:
            column.value_heading = None


def with_respelt_headings(header: Header, stated: Part, measure: str) -> Part:
    """A layout may name the columns of numbers and leave it unsaid that, say, V is a man and M a woman."""
    respelt = _sex_letters(header.columns) | _numbered_series(header.columns, measure)
    meanings, labels = Meanings(stated), stated.labels or {}
    guessed: dict[str, Meaning] = {
        cell: respelt[bare(cell)][0] if len(respelt[bare(cell)]) == 1 else [*respelt[bare(cell)]]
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
    dated = (_NUMBERED_SEX.fullmatch(fold(column.heading)) for column in columns)
    return {match[2] for match in dated if match} == {"1", "2"}


def _drop_stray_months(columns: list[Column]) -> None:
    """Beside `M Tot`, `M Mar` is no March; and beside 2013, `2011-12` is no December."""
    headed = [(one, one.value_heading) for one in columns if one.value_heading]
    dated = [(one, said) for one, said in headed if said.period and said.period.month and not said.period.day]
    months = [said.period.month or 0 for _, said in dated if said.period]
    are_spans = all(is_span_of_years(cell) for one, _ in dated for cell in one.cells if YEAR.search(cell))
    for column, said in dated:
        if are_spans and YEAR.search(column.heading):
            said.period, said.rest = None, [column.heading]
        elif len(dated) < len(headed) and not are_months(months):
            year = said.period and said.period.year
            said.period, said.rest = Period(year) if year else None, [column.heading]


def _sex_letters(columns: list[Column]) -> Respelt:
    letters = sex_letters({bare(cell) for column in columns for cell in column.cells})
    return {letter: [sex] for letter, sex in letters.items()}


def _numbered_series(columns: list[Column], measure: str) -> Respelt:
    """Headings that count up, in any words: `Age0` or `M0` onwards, twelve months, years with footnotes."""
    cells = {bare(cell) for column in columns for cell in column.cells if column.is_numeric}
    if cells >= ROMAN_MONTHS.keys():
        return {numeral: [f"month {month}"] for numeral, month in ROMAN_MONTHS.items()}
    respelt = {cell: [year] for cell, year in years_with_marks(cells).items()}
    runs: dict[str, dict[int, str]] = defaultdict(dict)
    for cell, (wording, number) in numbered(cells).items():
        runs[wording][number] = cell
    stems = {wording: " ".join(tokens(wording)) for wording in runs}
    sexes = sex_letters(set(stems.values()))
    for wording, run in runs.items():
        stem, role = stems[wording], role_of_run(run)
        if role == "month" and measure == "births" and not read_heading([run[1]]).period and stem:
            respelt |= {cell: [stem, f"month {month}"] for month, cell in run.items()}
        is_known = HEADINGS.get(stem) == "age" or read_sex(stem) or stem in sexes
        ends = _ends_of(wording, runs) if len(run) > _MORE_THAN_MONTHS else {}
        is_ages = role == "age" and (min(run) != 1 or "0" in ends.values())
        if measure == "births" or not (is_ages or (is_known and len(run) > _MORE_THAN_MONTHS)):
            continue
        is_read = not is_known and read_heading([run[min(run)]]).ages
        words = [] if not stem or HEADINGS.get(stem) == "age" else [sexes.get(stem, stem)]
        if not is_read:
            ages = ends | {cell: str(age) for age, cell in run.items() if stem}
            respelt |= {cell: [*words, age] for cell, age in ages.items()}
    return respelt


def _ends_of(wording: str, runs: dict[str, dict[int, str]]) -> dict[str, str]:
    """Other words with the first age of a run mean "under", and with the next after its last "and over"."""
    run, ends = runs[wording], {}
    is_alone = sum(len(other) > _MORE_THAN_MONTHS for other in runs.values()) == 1
    for other, ((number, cell), *more) in ((other, own.items()) for other, own in runs.items()):
        is_akin = wording != "#" and all(part.strip() in other for part in wording.split("#"))
        if more or not (is_akin or (is_alone and not read_heading([cell]).ages)):
            continue
        if number == max(run) + 1:
            ends[cell] = f"{number}+"
        elif number == 1 == min(run):
            ends[cell] = "0"
    return ends


def _symbols(columns: list[Column], measure: str) -> Respelt:
    """Headings such as `Ex_male` and `M`, in words. M is a man only beside a woman."""
    cells = {bare(cell) for column in columns for cell in column.cells if column.is_numeric}
    if numbers_its_dates(columns):
        dated = (match for cell in cells if (match := _NUMBERED_SEX.fullmatch(cell)))
        return {m[0]: [f"{m[1]} population{' at year end' if m[2] == '2' else ''}"] for m in dated}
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
        first, _, rest = cell.replace(".", " ").partition(" ")
        if first in symbols and (len(first) > 1 or not rest) and not read_heading([rest]).rest:
            respelt[cell] = [f"{symbols[first]} {rest}".strip()]
    return respelt


def _respelt(cell: str, respelt: Respelt, meanings: Meanings) -> list[str]:
    """A cell of the header as one or more labels that the vocabulary knows."""
    if (stated := meanings.of_heading([fold(cell)])) is not None:
        return stated
    if bare(cell) in respelt:
        return respelt[bare(cell)]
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
    bare_numbers = [heading for heading in headings if heading.number is not None and not heading.ages]
    numbers = {heading.number or 0 for heading in bare_numbers}
    for heading in bare_numbers:
        period = heading.period or Period()
        if numbers == {1, 2, 3, 4}:
            heading.period = replace(period, month=None, quarter=heading.number)
        elif max(numbers) > 13 and not heading.rest and max(numbers) < 99:
            heading.period = replace(period, month=None)
            heading.rest.append(str(heading.number))
