"""R's and Parquet's files are refused by the sizes that they declare, before their cells are read."""

import io
import struct
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from app.errors import MortcorrError
from app.formats.files.parquet import read_parquet
from app.formats.files.r_objects import read_r
from app.formats.files.worksheet import SheetOrigin
from app.limits import Limits
from tests.formats.readers.file_types import as_parquet

ORIGIN = SheetOrigin("deaths", "file", "", header_first=True)
# R's kinds of object, and the flags for a class, attributes and a tag.
SYMBOL, PAIR, TEXT, INTEGERS, TEXTS, LIST, END = 1, 2, 9, 13, 16, 19, 254
CLASSED, TAGGED = 0x300, 0x400


def words(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def texts(*cells):
    return words(TEXTS, len(cells)) + b"".join(words(TEXT, len(cell)) + cell for cell in cells)


def integers(count):
    return words(INTEGERS, count) + words(7) * count


def frame(*columns):
    attributes = words(PAIR | TAGGED, SYMBOL, TEXT, 5) + b"class" + texts(b"data.frame") + words(END)
    return words(LIST | CLASSED, len(columns)) + b"".join(columns) + attributes


def rds(content):
    return b"X\n" + words(2, 0x40000, 0x20300) + content


def test_a_column_of_texts_is_refused_by_its_length_alone():
    with pytest.raises(MortcorrError, match="more than 1,000,000 rows"):
        read_r(rds(words(LIST | CLASSED, 1, TEXTS, 1_000_001)), ORIGIN, Limits())


@pytest.mark.parametrize(("rows", "columns", "fault"), [(20_001, 5, "rows"), (20_000, 21, "cells")])
def test_columns_of_numbers_are_refused_without_a_copy(rows, columns, fault):
    content = rds(frame(*[integers(rows)] * columns))
    tracemalloc.start()
    try:
        with pytest.raises(MortcorrError, match=f"more than [0-9,]+ {fault}"):
            read_r(content, ORIGIN, Limits(max_rows=20_000))
        assert tracemalloc.get_traced_memory()[1] < len(content) / 4
    finally:
        tracemalloc.stop()


def test_a_frame_at_the_limit_is_read_beside_longer_vectors():
    table = frame(integers(100), texts(*[b"male"] * 100))
    content = rds(words(LIST, 3) + integers(150) + texts(*[b"x"] * 150) + table)
    (sheet,) = read_r(content, ORIGIN, Limits(max_rows=100))
    assert sheet.codes.shape == (2, 101)


def test_parquet_is_refused_by_the_pages_of_its_last_column_before_its_first_is_read():
    saved = io.BytesIO()
    pd.DataFrame(np.ones((1000, 3)), columns=list("abc")).to_parquet(saved, use_dictionary=False)
    content = bytearray(saved.getvalue())
    content[100:140] = b"\xff" * 40
    with pytest.raises(MortcorrError, match="damaged"):
        read_parquet(bytes(content), ORIGIN, Limits())
    with pytest.raises(MortcorrError, match="MAX_UNPACKED_BYTES"):
        read_parquet(bytes(content), ORIGIN, Limits(max_unpacked_bytes=20_000))


@pytest.mark.parametrize("kind", ["category", "str"])
def test_parquet_with_many_labels_is_measured_at_its_true_size(kind):
    labels = [f"Municipality {number % 5000}" for number in range(70_000)]
    content = as_parquet(pd.DataFrame({"area": labels}, dtype=kind))
    sheet = read_parquet(content, ORIGIN, Limits(max_unpacked_bytes=2_000_000))
    assert [sheet.texts[code] for code in sheet.codes[0]] == ["area", *labels]
