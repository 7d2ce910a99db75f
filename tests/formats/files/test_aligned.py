"""The fast way of cutting aligned text gives the cells that splitting each line does."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from app.formats.files.fixed_width import read_aligned
from app.formats.files.worksheet import SheetOrigin
from app.limits import Limits


def cut(lines):
    return read_aligned("".join(lines).encode(), SheetOrigin("deaths", "text"), str.split, Limits())


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 2**32),
    decimals=st.integers(0, 6),
    digits=st.integers(1, 12),
    odd=st.lists(
        st.sampled_from([".", "-1.50", "110+", "1e3", "7", "1.2.3", "0012", "1,25", "x"]), max_size=5
    ),
)
def test_every_cell_is_the_word_or_its_number(seed, decimals, digits, odd):
    random = np.random.default_rng(seed)
    words = [
        f"{value:.{decimals}f}" for value in random.uniform(0, 10.0 ** random.integers(0, digits + 1, 150))
    ]
    for word in odd:
        words[random.integers(150)] = word
    sheet = cut(
        ["Title\n", "\n", "Year Value\n", *(f" {1900 + k} {word:>21}\n" for k, word in enumerate(words))]
    )
    assert sheet.lines.tolist() == [1, *range(3, 154)]
    for row, word in enumerate(words, 2):
        year, cell = sheet.row(row)
        assert (year, cell == word or float(cell) == float(word)) == (str(1898 + row), True)


def test_other_text_is_left_to_the_general_way():
    lines = ["Year Value\n", *["2000   12.50\n"] * 150]
    assert cut(lines) is not None
    for odd in ("2000  112.50 \n", "2000        \n", "2000   1 2.5\n"):
        assert cut([*lines, odd, *lines[1:]]) is None
