"""The sex column, whose labels are read as a set: M is a man beside F, and a woman beside H."""

from typing import cast

from app.formats.files.refusals import quote
from app.formats.portfolio.columns import PolicyColumns
from app.formats.portfolio.fields import BadLabel, coded
from app.formats.vocabulary import words
from app.formats.vocabulary.labels import read_sex, sex_letters
from app.formats.vocabulary.policies import DUTCH_HEADINGS, POLICY_SEXES, SPANISH_HEADINGS, SPANISH_MEN
from app.formats.vocabulary.words import bare, tokens
from app.services.lexis import SEXES, Integers, Notice, Sex

_MOST_LABELS = 100


def read_sexes(columns: PolicyColumns, usual: Sex | None) -> tuple[Integers, list[Notice]]:
    """Positions in `SEXES`. `usual` is the sex of a policy that gives none."""
    labels = {_key(label) for label in columns.labels("sex")[0][:_MOST_LABELS]}
    headings = {word for role in columns.positions for word in tokens(columns.heading(role))}
    special = POLICY_SEXES | _letters(labels, headings)

    def position(text: str) -> int:
        sex = (special.get(_key(text)) or read_sex(text)) if text else usual
        if sex is None:
            what = f"{quote(text)} is not a sex" if text else "the sex is missing"
            raise BadLabel(f"{what}. Write female or male (F or M), or total for a unisex table.")
        return SEXES.index(cast(Sex, sex))

    codes = coded(columns, "sex", position)
    if not (doubtful := _doubtful_letters(labels, headings)):
        return codes, []
    readings = " and ".join(f"{letter.upper()} as {SEXES[position(letter)]}" for letter in doubtful)
    message = (
        f"{columns.origin.where}: the sex column was read with {readings}, though other languages use those "
        "letters otherwise. If that is wrong, write female and male."
    )
    return codes, [Notice("sex_codes_assumed", message)]


def _key(label: str) -> str:
    return bare(label).strip(":. ")


def _letters(labels: set[str], headings: set[str]) -> dict[str, str]:
    is_spanish = bool(headings & SPANISH_HEADINGS or labels & SPANISH_MEN)
    if "f" in labels:
        return {"v": "male"} if is_spanish else {}
    if labels & SPANISH_MEN or (is_spanish and "v" in labels):
        return {"m": "female", "v": "male"}
    return sex_letters(labels | {word for word in headings if len(word) > 1})


def _doubtful_letters(labels: set[str], headings: set[str]) -> list[str]:
    """Those whose meaning neither the other labels nor the language of the headings settles."""
    if "v" in labels and "h" not in labels:
        known = SPANISH_HEADINGS | DUTCH_HEADINGS | words.LITHUANIAN
        return [] if headings & known or labels & SPANISH_MEN else sorted(labels & {"m", "v"})
    if {"f", "h", "m"} <= labels or (labels - {""} == {"m"} and headings & SPANISH_HEADINGS):
        return ["m"]
    # In Romanian B is a man, and in English it is both sexes.
    return ["b"] if {"b", "f"} <= labels and "m" not in labels else []
