"""Tells by their numbers what unknown labels and headings are: the sexes, the months, or a total."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from app.formats.files.refusals import quote
from app.formats.readers.extract.cells import Cells
from app.formats.readers.guess.evidence import is_code, rough_ages, rough_values, sum_of_the_others
from app.formats.readers.guess.labels import LabelGuesser
from app.formats.readers.guess.value_columns import Headed, series_name
from app.formats.readers.layout.columns import Column
from app.formats.readers.layout.meanings import is_aside
from app.formats.readers.layout.rows import SECTION, Labels
from app.formats.readers.layout.tables import SheetTable, is_area
from app.formats.vocabulary.countries import country_of
from app.formats.vocabulary.headings import Heading
from app.formats.vocabulary.labels import read_sex
from app.formats.vocabulary.periods import Period
from app.formats.vocabulary.words import bare, fold
from app.services.lexis import SEXES, Floats, Integers, Notice

_BAND_STARTS = (0, 15, 40, 60, 75, 85)
# The fewest and the most men for each woman in those bands of age, in nearly all countries and times.
_MEN_PER_WOMAN = {
    "deaths": np.array([(1.05, 1.7), (1.2, 5.0), (1.15, 3.3), (0.9, 2.6), (0.45, 1.8), (0.2, 1.0)]),
    "people": np.array([(1.01, 1.2), (0.8, 1.25), (0.65, 1.15), (0.5, 1.1), (0.3, 1.0), (0.15, 0.75)]),
}
_FEWEST_IN_A_BAND, _FEWEST_BANDS = 200, 3
_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_EVEN, _SMOOTHER = 1.6, 0.68
_MOST_PARTS, _LETTERS = 14, 3
# A part so small beside the largest is of unknown sex or month.
_FEW = 0.002


def name_parts(
    table: SheetTable, columns: list[Column], found: Headed, guesser: LabelGuesser, may_be_across: bool
) -> Headed:
    """Writes what it finds into `columns` and `guesser`. If anything, it returns the columns of numbers."""
    measure = table.layout.holds
    role = "month" if measure == "births" else "sex"
    if table.own_title.hmd or (role == "sex" and table.layout.sex):
        return []
    known = table.body.with_role(role)
    is_across = any(
        said.sex in ("female", "male") if role == "sex" else _has_month(said.period) for _, said in found
    )
    if measure == "rate" and not known:
        return []
    for labels in [] if is_across else known or _splitting(table):
        if _name_rows(table, labels, role, guesser):
            for column in (column for column in columns if column.position == labels.column):
                column.role = role
            return found
    if known or not may_be_across or (is_across and (role == "month" or _has_plain_sexes(found))):
        return []
    wider = _with_neighbours(table, columns, found) if role == "sex" else found
    return _name_columns(table, wider, guesser) or (
        _name_columns(table, found, guesser) if wider != found else []
    )


def _are_plain_sexes(labels: Iterable[str]) -> bool:
    """Letters and codes mean other things in other languages: only F beside M is beyond doubt."""
    texts = {bare(label) for label in labels}
    return texts >= {"f", "m"} or {"female", "male"} <= {read_sex(text) for text in texts if len(text) > 1}


def _has_plain_sexes(found: Headed) -> bool:
    has_both = {"female", "male"} <= {said.sex for _, said in found}
    cells = [cell for column, _ in found for cell in column.cells]
    return has_both and (_are_plain_sexes(cells) or all(len(cell) > 1 for cell in cells))


def _with_neighbours(table: SheetTable, columns: list[Column], found: Headed) -> Headed:
    """Beside a heading that is understood, those that are not may be the other sex and the total."""
    taken = {column.position for column, _ in found}
    others = [
        (one, one.value_heading or Heading(rest=[one.heading]))
        for one in columns
        if one.is_numeric and one.cells and not one.role and one.position not in taken
        if not one.value_heading or not one.value_heading.measure or len(one.cells[-1]) <= _LETTERS
    ]
    others = [pair for pair in others[:_MOST_PARTS] if not is_code(table.block, pair[0])]
    return sorted([*found, *others], key=lambda pair: pair[0].position)


def _has_month(period: Period | None) -> bool:
    return bool(period and (period.month or period.quarter))


def _splitting(table: SheetTable) -> list[Labels]:
    """The columns of a few labels or codes that the layout says nothing of."""
    settled = [table.labels_named(name) for name in (*(table.layout.select or ()), *(table.layout.sum or ()))]
    return [one for one in with_codes(table).body.with_role(None) if one not in settled and not is_area(one)]


def with_codes(table: SheetTable) -> SheetTable:
    """With its columns of numeric codes among the labels."""
    sheet, body = table.block.sheet, table.body
    taken = {labels.column for labels in body.labels}
    codes = [
        Labels(one.heading, None, *sheet.labels(one.position, body.rows), one.position)
        for one in table.columns
        if not (one.role or one.value_heading or one.position in taken) and is_code(table.block, one)
    ]
    splitting = [labels for labels in codes if len(labels.texts) > 1]
    return replace(table, body=replace(body, labels=[*body.labels, *splitting])) if splitting else table


def _name_rows(table: SheetTable, labels: Labels, role: str, guesser: LabelGuesser) -> bool:
    meant = table.meant(labels)
    parts = [at for at, text in enumerate(meant) if not is_aside(text)]
    if len(parts) not in ((2, 3, 4) if role == "sex" else (12, 13)) or guesser.is_stated(labels, role):
        return False
    texts = [labels.texts[at] for at in parts]
    if role == "month" and (_are_sorted(texts) or (labels.role and any(map(str.isdigit, meant)))):
        return False
    is_read = {"female", "male"} <= set(map(read_sex, meant))
    if is_read and (_are_plain_sexes(texts) or all(len(text) > 1 for text in texts)):
        return False
    index = labels.index[None, :]
    counts = _by_band(table, index, len(labels.texts))[parts]
    meanings = meanings_of(counts, table.layout.holds or "", labels.role == "sex" and not is_read)
    changes = [(at, one) for at, one in zip(parts, meanings, strict=False) if read_sex(meant[at]) != one]
    if is_read and not any(meaning in ("female", "male") for _, meaning in changes):
        return False
    if changes:
        guesser.notices = [notice for notice in guesser.notices if notice.code != "sex_codes_assumed"]
    for at, meaning in zip(parts, meanings, strict=False):
        guesser.assume(SECTION if labels.column is None else role, labels.texts[at], meaning)
    return bool(meanings)


def _name_columns(table: SheetTable, found: Headed, guesser: LabelGuesser) -> Headed:
    of_births = table.layout.holds == "births"
    names = [series_name(said) if said.rest or of_births else _last_word(one, said) for one, said in found]
    distinct = [name for name in dict.fromkeys(names) if name]
    if not 1 < len(distinct) <= _MOST_PARTS or all(map(country_of, distinct)) or _are_sorted(distinct):
        return []
    index = np.array([distinct.index(name) if name else len(distinct) for name in names])
    headed = replace(table, columns=[replace(column, value_heading=said) for column, said in found])
    counts = _by_band(headed, index[:, None], len(distinct) + 1)[:-1]
    meanings = dict(zip(distinct, meanings_of(counts, table.layout.holds or ""), strict=False))
    named = []
    for (column, said), name in zip(found, names, strict=True):
        meaning = meanings.get(name, "")
        if meaning in ("female", "male") and not (said.rest or said.sex) and len(name) > _LETTERS:
            # The heading says plainly that it is something else.
            return []
        if meaning and (said.rest or said.sex != meaning):
            guesser.note("heading", name, meaning)
        period = replace(said.period or Period(), month=int(meaning)) if meaning.isdigit() else said.period
        if meaning.isdigit() or (read_sex(meaning) and not of_births):
            named.append((column, replace(said, period=period, sex=read_sex(meaning), rest=[])))
    return named


def _last_word(column: Column, said: Heading) -> str:
    """Of a heading that is understood, what tells it from those of the same year and age."""
    if said.period or said.ages:
        return said.sex or "total"
    return column.heading


def _are_sorted(names: list[str]) -> bool:
    """No language has its months in the order of the alphabet."""
    return sum(fold(one) < fold(other) for one, other in pairwise(names)) >= 11


def _by_band(table: SheetTable, parts: Integers, size: int) -> Floats:
    """`[part, band of ages]`, where `parts` broadcasts to the table's numbers. Births have one band."""
    counts = _banded(rough_values(table), rough_ages(table), parts, size)
    return counts[:, :1] if table.layout.holds == "births" else counts[:, 1:]


def _banded(values: Floats, ages: Integers, parts: Integers | int, size: int) -> Floats:
    """The first band holds what has no age."""
    bands = len(_BAND_STARTS) + 1
    index = np.broadcast_to(parts * bands + np.searchsorted(_BAND_STARTS, ages, side="right"), values.shape)
    return np.bincount(index.ravel(), values.ravel(), size * bands).reshape(size, bands).astype(float)


def meanings_of(counts: Floats, measure: str, are_sexes: bool = False) -> list[str]:
    """For each part its sex or month, or `total`; nothing unless the numbers leave no doubt."""
    total = sum_of_the_others(counts.sum(axis=1))
    sizes = counts.sum(axis=1)
    asides = {at: "unknown" for at, size in enumerate(sizes) if size <= _FEW * sizes.max()}
    asides |= {} if total is None else {total: "total"}
    parts = np.delete(counts, list(asides), axis=0)
    meanings = _months(parts[:, 0]) if measure == "births" else _sexes(parts, measure, are_sexes)
    for at in sorted(asides) if meanings else ():
        meanings.insert(at, asides[at])
    return meanings


def _months(births: Floats) -> list[str]:
    """In the order of the calendar, February is short, and births by the day change smoothly."""
    if len(births) != 12 or births.max() >= _EVEN * births.min():
        return []
    by_month, by_day = (
        2 * counts / (np.roll(counts, 1) + np.roll(counts, -1)) for counts in (births, births / _DAYS)
    )
    fits = np.argmin(by_month) == 1 and by_day.std() < _SMOOTHER * by_month.std()
    return [str(month) for month in range(1, 13)] if fits else []


def _sexes(counts: Floats, measure: str, are_sexes: bool) -> list[str]:
    """More boys are born, men die sooner, and the old are mostly women."""
    if len(counts) != 2:
        return []
    telling = counts.min(axis=0) >= (_FEWEST_IN_A_BAND if measure != "rate" else np.finfo(float).tiny)
    if not telling[-1] or telling.sum() < _FEWEST_BANDS:
        return []
    low, high = _MEN_PER_WOMAN["deaths" if measure == "deaths" else "people"][telling].T
    for male in (0, 1):
        ratios = counts[male, telling] / counts[1 - male, telling]
        fits = ((low <= ratios) & (ratios <= high)).all()
        if are_sexes and (measure == "rate" or not fits):
            fits = (ratios[-3:-1] > 1.1).all() if measure == "rate" else ratios[-1] < min(0.8 * ratios[-3], 1)
        if fits:
            return ["female", "male"] if male else ["male", "female"]
    return []


def with_sexes_named(tables: list[Cells]) -> list[Cells]:
    """Two or three tables of the same years that name no sex, or only by a letter, may be one for each."""
    if len(tables) not in (2, 3) or tables[0].measure in ("births", "rate"):
        return tables
    sexes = [cells.layout.sex for cells in tables]
    names = [cells.area.sheet.origin.name or f"table {cells.table.block.number}" for cells in tables]
    are_unnamed = all(
        sex == "total" or (sex and len(name) == 1) for sex, name in zip(sexes, names, strict=True)
    )
    years = {tuple(np.unique(cells.facet("year"))) for cells in tables}
    if not are_unnamed or len(years) > 1 or len(set(sexes)) == len(sexes):
        return tables
    counts = np.vstack([_banded(np.nan_to_num(one.values), one.facet("age"), 0, 1)[:, 1:] for one in tables])
    meanings = meanings_of(counts, tables[0].measure)
    if not meanings or "unknown" in meanings:
        return tables
    read = ", ".join(f"{quote(name)} as {sex}" for name, sex in zip(names, meanings, strict=True))
    notice = Notice(
        "labels_assumed",
        f"{tables[0].table.name}: the sexes are told by their numbers: {read}. If that is wrong, correct "
        "`parts` in the layout.",
    )
    return [
        replace(
            cells,
            layout=cells.layout.stating(sex=sex),
            facets=cells.facets | {"sex": np.full((1, 1), SEXES.index(sex))},
            notices=(*(one for one in cells.notices if not one.code.startswith("sex_")), notice),
        )
        for cells, sex in zip(tables, meanings, strict=True)
    ]
