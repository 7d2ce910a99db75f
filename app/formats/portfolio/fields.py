"""Ages, sexes and ids. A label is read once, however many policies have it."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import cast

import numpy as np

from app.formats.files.refusals import quote
from app.formats.portfolio.columns import PolicyColumns
from app.formats.vocabulary.labels import read_sex, sex_letters
from app.formats.vocabulary.policies import NO_START_AGE, POLICY_SEXES
from app.formats.vocabulary.words import bare
from app.services.actuarial.survival import OLDEST_AGE
from app.services.lexis import SEXES, Integers, Notice, Sex

_AGE = re.compile(r"'?\+?([0-9]{1,3}(?:[.,][0-9]{0,20})?(?:[eE]\+?0?[0-2])?)")
# From here on a spreadsheet's numbers have lost digits.
_LONGEST_NUMBER = 1e15
_MOST_SEX_LABELS = 100


class _BadLabel(Exception):
    """Its text is the complaint."""


def read_ages(columns: PolicyColumns) -> Integers:
    return _coded(columns, "age", _age)


def read_start_ages(columns: PolicyColumns, ages: Integers) -> Integers:
    """An annuity with no start age, or with one that has passed, is in payment."""
    if "start_age" not in columns.positions:
        return ages
    given = _coded(columns, "start_age", lambda text: 0 if text.lower() in NO_START_AGE else _age(text))
    return np.maximum(given, ages)


def read_sexes(columns: PolicyColumns, usual: Sex | None) -> Integers:
    """Positions in `SEXES`. `usual` is the sex of a policy that gives none."""
    labels = columns.labels("sex")[0][:_MOST_SEX_LABELS]
    special = POLICY_SEXES | sex_letters(set(map(bare, labels)))

    def position(text: str) -> int:
        sex = (special.get(bare(text)) or read_sex(text)) if text else usual
        if sex is None:
            what = f"{quote(text)} is not a sex" if text else "the sex is missing"
            raise _BadLabel(f"{what}. Write female or male (F or M), or total for a unisex table.")
        return SEXES.index(cast(Sex, sex))

    return _coded(columns, "sex", position)


def check_ids(columns: PolicyColumns, ids: list[str]) -> list[Notice]:
    if not ids:
        return []
    for row, cell in enumerate(columns.cells("id") if columns.origin.separator is None else ()):
        if not isinstance(cell, str) and abs(cell) >= _LONGEST_NUMBER:
            raise columns.fault(row, "id", "a number this long may have lost digits. Store the ids as text.")
    return [*_repeats(columns, ids), *_guessed_letters(columns, ids)]


def _guessed_letters(columns: PolicyColumns, ids: list[str]) -> list[Notice]:
    encoding = columns.origin.encoding
    if not encoding or encoding.startswith("utf") or all(map(str.isascii, ids)):
        return []
    message = (
        "The portfolio is not in UTF-8, so the letters of some ids were guessed. No value depends on that. "
        "Save the file as UTF-8 to keep the ids exactly."
    )
    return [Notice("encoding_guessed", message)]


def _repeats(columns: PolicyColumns, ids: list[str]) -> list[Notice]:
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
        raise _BadLabel("the age is missing.")
    written = _AGE.fullmatch(text)
    if written is None or (age := float(written[1].replace(",", "."))) > OLDEST_AGE:
        raise _BadLabel(f"{quote(text)} is not an age from 0 to {OLDEST_AGE}.")
    if not age.is_integer():
        raise _BadLabel(f"{quote(text)} is not a whole age. Round it to the nearest birthday.")
    return int(age)


def _coded(columns: PolicyColumns, role: str, read: Callable[[str], int]) -> Integers:
    texts, positions = columns.labels(role)
    meanings = np.full(len(texts), -1)
    for position, text in enumerate(texts):
        with suppress(_BadLabel):
            meanings[position] = read(text)
    codes = meanings.take(positions)
    # If any label is bad, this is the first row that has one.
    row = int(np.argmin(codes))
    try:
        read(texts[positions[row]])
    except _BadLabel as complaint:
        raise columns.fault(row, role, str(complaint)) from None
    return codes
