"""Tells by their numbers what unknown labels and headings are: the sexes, the months, or a total."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from app.formats.readers.guess.evidence import is_code, rough_ages, rough_values, sum_of_the_others
from app.formats.readers.guess.labels import LabelGuesser
from app.formats.readers.guess.value_columns import Headed, series_name
from app.formats.readers.layout.columns import Column
from app.formats.readers.layout.meanings import is_aside
from app.formats.readers.layout.rows import SECTION, Labels
from app.formats.readers.layout.tables import SheetTable, is_area
from app.formats.vocabulary.countries import country_of
from app.formats.vocabulary.labels import read_sex
from app.formats.vocabulary.periods import Period
from app.formats.vocabulary.words import fold
from app.services.lexis import Floats

_BAND_STARTS = (0, 15, 40, 60, 75, 85)
# The fewest and the most men for each woman in those bands of age, in nearly all countries and times.
_MEN_PER_WOMAN = {
    "deaths": np.array([(1.05, 1.7), (1.2, 5.0), (1.15, 3.3), (0.9, 2.6), (0.45, 1.8), (0.2, 1.0)]),
    "people": np.array([(1.0, 1.2), (0.8, 1.25), (0.65, 1.15), (0.5, 1.1), (0.3, 1.0), (0.15, 0.85)]),
}
_FEWEST_IN_A_BAND, _FEWEST_BANDS = 200, 3
_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_EVEN, _SMOOTHER = 1.6, 0.68
_MOST_PARTS = 14


def name_parts(
    table: SheetTable, columns: list[Column], found: Headed, guesser: LabelGuesser, may_be_across: bool
) -> Headed:
    """Writes what it finds into `columns` and `guesser`. If anything, it returns the columns of numbers."""
    measure = table.layout.holds
    role = "month" if measure == "births" else "sex"
    if any(said.sex in ("female", "male") if role == "sex" else _has_month(said.period) for _, said in found):
        return []
    known = table.body.with_role(role)
    if (measure == "rate" and not known) or (role == "sex" and table.layout.sex):
        return []
    for labels in known or _splitting(table):
        if _name_rows(table, labels, role, guesser):
            for column in (column for column in columns if column.position == labels.column):
                column.role = role
            return found
    return _name_columns(table, found, guesser) if may_be_across and not known else []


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
    splitting = [labels for labels in codes if 1 < len(labels.texts) <= _MOST_PARTS]
    return replace(table, body=replace(body, labels=[*body.labels, *splitting])) if splitting else table


def _name_rows(table: SheetTable, labels: Labels, role: str, guesser: LabelGuesser) -> bool:
    meant = table.meant(labels)
    parts = [at for at, text in enumerate(meant) if not is_aside(text)]
    is_read = {"female", "male"} <= set(map(read_sex, meant)) or (role == "month" and labels.role)
    if is_read and (role == "sex" or any(text.isdigit() for text in meant)):
        return False
    if len(parts) not in ((2, 3) if role == "sex" else (12, 13)) or guesser.is_stated(labels, role):
        return False
    if role == "month" and _are_sorted([labels.texts[at] for at in parts]):
        return False
    counts = _by_band(table, labels.index[None, :], len(labels.texts))[parts]
    meanings = meanings_of(counts, table.layout.holds or "", labels.role == "sex")
    for at, meaning in zip(parts, meanings, strict=False):
        guesser.assume(SECTION if labels.column is None else role, labels.texts[at], meaning)
    return bool(meanings)


def _name_columns(table: SheetTable, found: Headed, guesser: LabelGuesser) -> Headed:
    names = [series_name(said) for _, said in found]
    distinct = [name for name in dict.fromkeys(names) if name]
    if not 1 < len(distinct) <= _MOST_PARTS or len(found) != len(table.values):
        return []
    if all(map(country_of, distinct)) or _are_sorted(distinct):
        return []
    index = np.array([distinct.index(name) if name else len(distinct) for name in names])
    counts = _by_band(table, index[:, None], len(distinct) + 1)[:-1]
    meanings = dict(zip(distinct, meanings_of(counts, table.layout.holds or ""), strict=False))
    named = []
    for (column, said), name in zip(found, names, strict=True):
        if meaning := meanings.get(name):
            guesser.note("heading", name, meaning)
            period = (
                replace(said.period or Period(), month=int(meaning)) if meaning.isdigit() else said.period
            )
            said = replace(said, period=period, sex=read_sex(meaning), rest=[])
        if table.layout.holds != "births" or _has_month(said.period):
            named.append((column, said))
    return named if meanings else []


def _are_sorted(names: list[str]) -> bool:
    """No language has its months in the order of the alphabet."""
    return sum(fold(one) < fold(other) for one, other in pairwise(names)) >= 11


def _by_band(table: SheetTable, parts: np.ndarray, size: int) -> Floats:
    """`[part, band of ages]`, where `parts` broadcasts to the table's numbers. Births have one band."""
    values, bands = rough_values(table), len(_BAND_STARTS) + 1
    band = np.searchsorted(_BAND_STARTS, rough_ages(table), side="right")
    index = np.broadcast_to(parts * bands + band, values.shape)
    counts = np.bincount(index.ravel(), values.ravel(), size * bands).reshape(size, bands)
    return np.asarray(counts[:, :1] if table.layout.holds == "births" else counts[:, 1:], dtype=float)


def meanings_of(counts: Floats, measure: str, are_sexes: bool = False) -> list[str]:
    """For each part its sex or month, or `total`; nothing unless the numbers leave no doubt."""
    total = sum_of_the_others(counts.sum(axis=1))
    parts = counts if total is None else np.delete(counts, total, axis=0)
    meanings = _months(parts[:, 0]) if measure == "births" else _sexes(parts, measure, are_sexes)
    if meanings and total is not None:
        meanings.insert(total, "total")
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
    telling = counts.min(axis=0) >= (_FEWEST_IN_A_BAND if measure != "rate" else np.finfo(float).tiny)
    if len(counts) != 2 or not telling[-1] or telling.sum() < _FEWEST_BANDS:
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
