"""Guesses from a title a table's measure, sex and unit. A word in passing decides nothing."""

import re
from pathlib import PurePosixPath

import numpy as np

from app.formats.files.refusals import quote
from app.formats.readers.context import layout_text
from app.formats.readers.extract.cells import Cells
from app.formats.readers.guess.publishers import publisher_of
from app.formats.readers.layout.tables import SheetTable
from app.formats.readers.layout.titles import Title
from app.formats.vocabulary import words
from app.formats.vocabulary.headings import split_capitals
from app.formats.vocabulary.labels import read_sex
from app.formats.vocabulary.words import fold, tokens
from app.services.lexis import Notice

_NOT_A_MEASURE = re.compile(
    r"\b(?:total|civilian) population,|\b(?:per|pour|je|por) ['1][\d ,.]* \w+(?: births)?"
)
_DEATH_RATE = re.compile(r"\b(?:death|mortality) rates?\b")
_LIFE_TABLE = re.compile(
    r"\blife ?tables?\b|sterbetafel|tables? de mortalite|tablas? de mortalidad|tavol[ae] di mortalita"
)
_PER = r"\b(?:per|pour|je|pro|por|par|ogni) ?"
_THOUSANDS = re.compile(
    r"(?:\b(?:in|en|x|unit:?|unite ?:?|einheit:?) ?|[(×] ?|^|, )(?:thousands?|milliers?|tausend|tsd"
    r"|thous|milhares|tusen(?:tal)?|tuhatta|tys|miles|migliaia|duizend(?:en|tallen)?|ths"
    r"|1[ ,.']?000(?![ ,.']?\d))\b|\bi tusen(?:tal)?\b"
    r"|(?<![0-9])'000|\b000s\b|\bthousands$|\bunit mult: 3$|^unit: 000$"
)
_NOT_A_UNIT = re.compile(rf"(?:{_PER}|\b(?:nearest|rounded to) )(?:thousands?|['0-9][0-9 ,.']*s?)")
_RATE_BASE = re.compile(
    rf"{_PER}(?P<digits>1(?:[ ,.']?0)+)\b|‰|{_PER}(?:thousand|mille|mil|tausend|duizend|'000)\b"
    r"|(?P<percent>(?:^|[(,:] ?|\b(?:in|en|as|rates?) )(?:%|per ?cent)(?! ?\w))"
)
_LONGEST_NAME = 4
_SEX_LETTER = re.compile(r"(?:\w+:? ){1,2}\(?([mf])\)?")
# In words. A sheet's name or a label that names a sex leaves no doubt.
_LONGEST_LABEL = 4
# What follows these words is an aside, to the end of its clause.
_ASIDE = re.compile(
    r"\b(?:incl\w*|excl\w*|except|of which|of whom|compiled|prepared|edited|source|contact|see|dont"
    r"|y compris|hors|einschl\w*|davon|darunter|ohne|quelle|di cui|waarvan)\b[^;)]*"
    r"|©.*|\b[a-z]\. ?(?:mann|manner|homme|male)\b"
)
_SENTENCE = re.compile(r"\b(?:is|are|was|were|has|have|may|ist|sind|wurden?|est|sont)\b")
# No country has so many people of one age, nor so low a rate of death among its old.
_MOST_OF_ONE_AGE, _LOWEST_OLD_RATE = 2e8, 2e-4


def measures_in(line: str) -> list[str]:
    text = _DEATH_RATE.sub("rate", _NOT_A_MEASURE.sub(" ", fold(line)))
    # In a sentence, these are words of their own.
    unclear = ("ext", "pop", "pops", "dead") if len(tokens(text)) > _LONGEST_NAME else ("ext",)
    found = (words.MEASURES.get(word) for word in tokens(text) if word not in unclear)
    return [measure for measure in found if measure and measure != "other"]


def measures_of(title: Title) -> list[str]:
    """In the order first named."""
    if title.hmd:
        return [title.hmd.measure]
    if title.says(_LIFE_TABLE):
        return ["other"]
    return list(dict.fromkeys(measure for line in title.lines for measure in measures_in(line)))


def guess_sex(table: SheetTable, measure: str) -> tuple[str, list[Notice]]:
    """Of a table whose rows and columns name none."""
    # The heading of an empty column may name the sex, and so may a file in an archive.
    empty = [one.cells[-1] for one in table.columns if one.cells and not one.numbers + one.texts]
    file = split_capitals(PurePosixPath(table.block.sheet.origin.member).stem)
    named_file = (
        [file] if not table.own_title.hmd and not _SEX_LETTER.fullmatch(fold(file)) and len(file) > 2 else []
    )
    title = Title(
        (
            *(cell for cell in empty if read_sex(cell) in ("female", "male")),
            *table.own_title.lines,
            *named_file,
        )
    )
    line, sex = next(
        ((one, sex) for one in title.folded if (sex := words.SEXES.get(one.strip(":")))), ("", None)
    )
    # A title of births may well speak of their mothers.
    if sex is None and measure != "births":
        naming = ((one, sexes_in(_ASIDE.sub(" ", one))) for one in title.folded if not _SENTENCE.search(one))
        line, named = next(((one, named) for one, named in naming if named), ("", set()))
        sex = named.pop() if len(named) == 1 else "total" if named else None
    says_plainly = len(tokens(line)) <= _LONGEST_LABEL or measure in measures_in(line)
    if sex in ("female", "male") and not title.hmd and not says_plainly:
        piece = layout_text(table.name, {"sex": "total"})
        message = (
            f"{table.where}: the table is taken to be of {sex}s, from {quote(line)}. If it is of both "
            f"sexes, send {piece}."
        )
        return sex, [Notice("sex_from_title", message)]
    passing = next((one for one in title.folded if len(sexes_in(one) - {"total"}) == 1), None)
    if sex is None and passing and measure != "births":
        piece = layout_text(table.name, {"sex": sexes_in(passing).pop()})
        message = (
            f"{table.where}: the table is taken to be of both sexes, since its title names one only in "
            f"passing. If it is of that sex, send {piece}."
        )
        return "total", [Notice("sex_assumed", message)]
    return sex or "total", []


def sexes_in(folded: str) -> set[str]:
    text = re.sub(r"\bboth sexes\b|^(?:gender|sex)[:,]? (?:total|all)$", "both", folded)
    if letter := _SEX_LETTER.fullmatch(text):
        return {words.SEXES[letter[1]]}
    long_enough = (word for word in tokens(text) if len(word) > 3 or word == "men")
    found = {words.SEXES[word] for word in long_enough if word in words.SEXES}
    return found - {"total"} or found


def guess_unit(cells: Cells) -> tuple[str, list[Notice]]:
    table = cells.table
    if cells.measure == "rate":
        return _rate_unit(cells)
    if table.title.hmd or (cells.measure == "births" and not np.any(cells.values % 1 > 0)):
        return "persons", []
    lines = table.title.lines
    if cells.measure == "deaths" and any(set(measures_in(one.heading)) - {"deaths"} for one in table.columns):
        # The title's unit may be that of the other columns.
        lines = tuple(column.heading for column in table.values)
    reason = "as the file says" if any(_says_thousands(line, cells.measure) for line in lines) else None
    publisher = publisher_of(table)
    if reason is None and publisher and publisher.in_thousands and np.any(cells.values % 1 > 0):
        reason = f"as in other tables of {publisher.name}"
    if reason is None or 1000 * np.nanmax(cells.values, initial=0) > _MOST_OF_ONE_AGE:
        return "persons", []
    piece = layout_text(table.name, {"unit": "persons"})
    message = (
        f"{cells.where}: the numbers are taken to be in thousands, {reason}. If they are not, send {piece}."
    )
    return "thousands", [Notice("in_thousands", message)]


def _says_thousands(line: str, measure: str) -> bool:
    """In a title that names several measures, a unit goes with the one just before it."""
    text = _NOT_A_UNIT.sub(" ", fold(line))
    unit = _THOUSANDS.search(text)
    if unit is None:
        return False
    before = measures_in(text[: unit.start()])
    alike = {measure, "population"} if measure == "exposures" else {measure}
    return len(set(before)) < 2 or before[-1] in alike


def _rate_unit(cells: Cells) -> tuple[str, list[Notice]]:
    match = cells.table.title.says(_RATE_BASE)
    if match is None:
        return "per 1", []
    base = 100 if match["percent"] else int(re.sub(r"\D", "", match["digits"] or "1000")[:9])
    in_heading = Title(tuple(column.heading for column in cells.area.columns)).says(_RATE_BASE)
    old = cells.values[np.isfinite(cells.values) & (cells.facet("age") >= 80)]
    if not in_heading and len(old) and old.max() < 1 and old.max() / base < 10 * _LOWEST_OLD_RATE:
        base = 1
    if in_heading:
        return f"per {base}", []
    piece = layout_text(cells.table.name, {"unit": "per 1" if base > 1 else "per 1000"})
    reason = "as the title says" if base > 1 else "by their size, whatever the title says"
    message = (
        f"{cells.where}: the rates are taken to be per {base:,}, {reason}. To say otherwise, send such as "
        f"{piece}."
    )
    return f"per {base}", [Notice("unit_from_title", message)]
