"""Ages, mortality factors and ids. A label is read once, however many policies have it."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from app.formats.files.refusals import quote
from app.formats.portfolio.columns import PolicyColumns
from app.formats.vocabulary.policies import NOT_GIVEN
from app.services.actuarial.survival import OLDEST_AGE
from app.services.lexis import Floats, Integers, Notice
from app.services.pricing.portfolio import LARGEST_FACTOR, SMALLEST_FACTOR

_AGE = re.compile(r"'?\+?([0-9]{1,3}(?:[.,][0-9]{0,20})?(?:[eE]\+?0?[0-2])?)")
_FACTOR = re.compile(r"'?\+?([0-9]{0,4}[.,]?[0-9]{1,20}(?:[eE][-+]?0?[0-2])?)\s?(%?)")
# From here on a spreadsheet's numbers have lost digits.
_LONGEST_NUMBER = 1e15


class BadLabel(Exception):
    """Its text is the complaint."""


def read_ages(columns: PolicyColumns) -> Integers:
    return coded(columns, "age", _age)


def read_start_ages(columns: PolicyColumns, ages: Integers) -> Integers:
    """An annuity with no start age, or with one that has passed, is in payment."""
    if "start_age" not in columns.positions:
        return ages
    given = coded(columns, "start_age", lambda text: 0 if text.lower() in NOT_GIVEN else _age(text))
    return np.maximum(given, ages)


def read_factors(columns: PolicyColumns, usual: float) -> Floats:
    """The multiple of the table's q that each life has. `usual` is that of a policy which gives none."""
    return _read_labels(columns, "mortality_factor", lambda text: _factor(text, usual))


def check_ids(columns: PolicyColumns, ids: Sequence[str]) -> list[Notice]:
    if not ids:
        return []
    for row, cell in enumerate(columns.cells("id") if columns.origin.separator is None else ()):
        if not isinstance(cell, str) and abs(cell) >= _LONGEST_NUMBER:
            raise columns.fault(row, "id", "a number this long may have lost digits. Store the ids as text.")
    return [*_repeats(columns, ids), *_guessed_letters(columns, ids)]


def _guessed_letters(columns: PolicyColumns, ids: Sequence[str]) -> list[Notice]:
    encoding = columns.origin.encoding
    if not encoding or encoding.startswith("utf") or all(map(str.isascii, ids)):
        return []
    message = (
        "The portfolio is not in UTF-8, so the letters of some ids were guessed. No value depends on that. "
        "Save the file as UTF-8 to keep the ids exactly."
    )
    return [Notice("encoding_guessed", message)]


def _repeats(columns: PolicyColumns, ids: Sequence[str]) -> list[Notice]:
    if not columns.may_repeat("id"):
        return []
    first_rows: dict[str, int] = {}
    again = [row for row, name in enumerate(ids) if name and first_rows.setdefault(name, row) != row]
    if not again:
        return []
    message = (
        f"{len(again):,} row(s) repeat an earlier id, first at {columns.place} {columns.line(again[0])}. "
        "Every row was valued, so check that no policy is counted twice."
    )
    return [Notice("ids_repeated", message)]


def _age(text: str) -> int:
    if not text:
        raise BadLabel("the age is missing.")
    written = _AGE.fullmatch(text)
    if written is None or (age := float(written[1].replace(",", "."))) > OLDEST_AGE:
        raise BadLabel(f"{quote(text)} is not an age from 0 to {OLDEST_AGE}.")
    if not age.is_integer():
        raise BadLabel(f"{quote(text)} is not a whole age. Round it to the nearest birthday.")
    return int(age)


def _factor(text: str, usual: float) -> float:
    if text.lower() in NOT_GIVEN:
        return usual
    written = _FACTOR.fullmatch(text)
    factor = float(written[1].replace(",", ".")) / (100 if written[2] else 1) if written else 0
    if not SMALLEST_FACTOR <= factor <= LARGEST_FACTOR:
        raise BadLabel(
            f"{quote(text)} is not a factor from {SMALLEST_FACTOR} to {LARGEST_FACTOR}. For 85% of the "
            "table, write 0.85 or 85%."
        )
    return factor


def coded(columns: PolicyColumns, role: str, read: Callable[[str], int]) -> Integers:
    return _read_labels(columns, role, read).astype(np.int64)


def _read_labels(columns: PolicyColumns, role: str, read: Callable[[str], float]) -> Floats:
    texts, positions = columns.labels(role)
    meanings = np.full(len(texts), -1.0)
    for position, text in enumerate(texts):
        with suppress(BadLabel):
            meanings[position] = read(text)
    numbers = meanings.take(positions)
    # If any label is bad, this is the first row that has one.
    row = int(np.argmin(numbers))
    try:
        read(texts[positions[row]])
    except BadLabel as complaint:
        raise columns.fault(row, role, str(complaint)) from None
    return numbers
