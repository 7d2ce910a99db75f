"""pyarrow gives the cells that splitting each line does."""

import sys
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.errors import BadInput, OutOfMemory
from app.formats.files import regular_csv
from app.formats.files.delimited import read_text
from app.formats.files.worksheet import SheetOrigin
from app.limits import Limits

CELLS = st.text(' "01.,;é\t\n\u00a0\ufeff', max_size=4) | st.sampled_from(["", "65", '"7"', '"a,""b"""'])


def cut(text):
    content = text.encode(errors="surrogateescape")
    with patch.object(regular_csv, "_SHORTEST", 0):
        origin = SheetOrigin("deaths", "text", separator=",")
        return regular_csv.read_regular(content, origin, content.count(b"\n"), Limits())


def cells(text):
    try:
        sheet = read_text(text.encode(), "deaths", "", "utf-8", Limits(), ",")
    except BadInput as refusal:
        return refusal.detail
    assert len(set(sheet.texts[2:])) == len(sheet.texts[2:])
    return [(line, sheet.row(row), sheet.widths[row]) for row, line in enumerate(sheet.lines)]


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.lists(st.tuples(CELLS, CELLS), min_size=1, max_size=3), st.sampled_from(["", "\n"]))
def test_both_ways_agree(rows, ending):
    text = "\n".join(map(",".join, [("age", "deaths"), *rows])) + ending
    by_line = cells(text)
    with patch.object(regular_csv, "_SHORTEST", 0):
        assert cells(text) == by_line


@pytest.mark.parametrize("shared", [1, 2, 100])
def test_equal_cells_are_one_label_however_many_a_column_holds(shared, monkeypatch):
    monkeypatch.setattr(regular_csv, "_SHARED_LABELS", shared)
    sheet = cut("id,n\nA,0\nB,\n,A\n B ,0\n , \n")
    assert [sheet.row(row) for row in range(1, 5)] == [["A", "0"], ["B", ""], ["", "A"], ["B", "0"]]
    assert (sheet.codes[0, 3], len(sheet.lines)) == (0, 5)
    labels, index = sheet.labels(0, np.arange(1, 5))
    assert (sorted(labels), [labels[at] for at in index]) == (["", "A", "B"], ["A", "B", "", "B"])
    assert [sheet.may_repeat(0, np.array(rows)) for rows in ([1, 2], [2, 1], [2, 4])] == [False, False, True]


def test_cells_stay_as_written_and_lines_keep_their_numbers():
    sheet = cut('id,age\n007, 65\n\n"a,""b""",NA\n')
    assert [sheet.row(row) for row in range(3)] == [["id", "age"], ["007", "65"], ['a,"b"', "NA"]]
    assert sheet.lines.tolist() == [1, 2, 4]


@pytest.mark.parametrize("odd", ["1,2,3", "Total", '"two\nlines",1', '1, "2"', "\udcff,1"], ids=range(5))
def test_other_text_is_left_to_the_general_way(odd):
    assert cut(f"id,age\n1,65\n{odd}\n") is None


def test_a_worker_without_room_for_pyarrow_does_without(monkeypatch):
    def need_memory(size):
        if size > 100 << 20:
            raise OutOfMemory("no room")

    monkeypatch.delitem(sys.modules, "pyarrow.csv", raising=False)
    monkeypatch.setattr(regular_csv, "need_memory", need_memory)
    assert cut("id,age\n1,65\n") is None


def test_a_worker_under_a_tight_ulimit_does_without_too(monkeypatch):
    assert cut("id,age\n1,65\n") is not None
    monkeypatch.delitem(sys.modules, "pyarrow.csv")
    monkeypatch.setattr(regular_csv, "address_limit", lambda: 10**9)
    assert cut("id,age\n1,65\n") is None
