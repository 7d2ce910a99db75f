import pytest

from app.formats.files.delimited import read_text
from app.limits import Limits


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("cell", ["0", "10", "9" * 15, "9" * 16, "9" * 30, "007", "", "1.50", "-3", "x"])
def test_a_long_series_of_whole_numbers_keeps_every_cell_as_written(separator, cell):
    rows = [
        ["year", "month", "births"],
        *([str(1900 + k // 12), str(k % 12 + 1), str(k)] for k in range(600)),
    ]
    rows[300][2] = cell
    content = "".join(separator.join(row) + "\n" for row in rows).encode()

    sheet = read_text(content, "births", "", "utf-8", Limits())

    assert [sheet.row(row) for row in range(len(sheet.lines))] == rows
    assert sheet.place(300) == "line 301"
    assert (sheet.numbers is not None) == (cell in ("0", "10", "9" * 15))
