"""Parquet: the columns of the CSV, typed, with the result's provenance in the file's metadata."""

from collections.abc import Iterable, Sequence
from typing import Any

import orjson

from app.formats.arrow import load_arrow_with_parquet
from app.formats.writers.csv import cells_of
from app.formats.writers.layout import pedigree
from app.schemas.common import About, Document
from app.schemas.corrections import Correction
from app.schemas.sheets import Sheet

MEDIA_TYPE = "application/vnd.apache.parquet"
# A column without a single value keeps its type, so that several exports can be read as one table.
_OFTEN_EMPTY = {"open_age": "int64", "sd": "float64"}


def write_correction(correction: Correction) -> bytes:
    types = dict.fromkeys(correction.fields, "float64") | _OFTEN_EMPTY
    return _file(cells_of(correction), types, [("id", correction.id), *pedigree(correction.about)])


def write_document(document: Document) -> bytes:
    provenance = pedigree(document) if isinstance(document, About) else ()
    return _file(next(iter(document.sheets().values())), _OFTEN_EMPTY, provenance)


def _file(sheet: Sheet, types: dict[str, str], provenance: Iterable[tuple[str, Any]]) -> bytes:
    arrow = load_arrow_with_parquet()
    table = arrow.table(
        {name: arrow.array(_of_one_type(list(cells)), types.get(name)) for name, cells in sheet.items()},
        metadata={"mortcorr": orjson.dumps(dict(provenance), default=str)},
    )
    content = arrow.BufferOutputStream()
    arrow.parquet.write_table(table, content, write_page_checksum=True)
    return bytes(content.getvalue())


def _of_one_type(cells: Sequence[Any]) -> Sequence[Any]:
    """A column that mixes text, numbers and truth values is written as text."""
    kinds = {type(cell) for cell in cells} - {type(None)}
    if len(kinds) <= 1 or all(issubclass(kind, int | float) and kind is not bool for kind in kinds):
        return cells
    return [None if cell is None else str(cell) for cell in cells]
