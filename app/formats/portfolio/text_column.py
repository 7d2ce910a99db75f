"""A column that stays in its file's bytes: making a string of each cell would take most of the time."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from app.formats.portfolio.columns import PolicyColumn
from app.formats.readers.files.worksheet import Cell
from app.services.lexis import Floats, Integers

# Cells are compared eight bytes at a time, up to this many bytes. Longer ones go the ordinary way.
LONGEST = 40
_WORD = 8
_FIRST_BYTES = np.array([(1 << 8 * count) - 1 for count in range(_WORD + 1)], dtype="<u8")
_ODD_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class TextColumn(PolicyColumn):
    """`text` is UTF-8, and goes on for at least `LONGEST` bytes after its last cell."""

    def __init__(self, text: bytes, starts: Integers, ends: Integers) -> None:
        self._text, self._starts, self._lengths = text, starts, ends - starts
        self._longest = int(self._lengths.max())

    @cached_property
    def cells(self) -> list[Cell]:
        spans = zip(self._starts.tolist(), (self._starts + self._lengths).tolist(), strict=True)
        return [self._text[start:end].decode(errors="replace") for start, end in spans]

    def labels(self) -> tuple[list[str], Integers]:
        return self._short_labels if self._longest <= _WORD else super().labels()

    def numbers(self) -> Floats:
        if self._longest > LONGEST:
            return super().numbers()
        words = self._words()
        return words.view(f"S{words[0].nbytes}")[:, 0].astype(float)

    def may_repeat(self) -> bool:
        if self._longest > LONGEST:
            return super().may_repeat()
        hashes = np.zeros(len(self._starts), dtype=np.uint64)
        for word in self._words().T:
            hashes = (hashes ^ (hashes >> np.uint64(32))) * _ODD_MULTIPLIER + word
        hashes.sort()
        return bool((hashes[1:] == hashes[:-1]).any())

    @cached_property
    def _short_labels(self) -> tuple[list[str], Integers]:
        words = self._words()[:, 0]
        ordered = np.sort(words)
        different = ordered[np.append(True, ordered[1:] != ordered[:-1])]
        texts = [label.decode(errors="replace").strip() for label in different.view("S8").tolist()]
        return texts, np.searchsorted(different, words)

    def _words(self) -> NDArray[np.uint64]:
        """`[row, word]`: each cell's bytes, filled up with zeros."""
        from_each_byte = np.ndarray(len(self._text) - _WORD + 1, "<u8", self._text, strides=(1,))
        words = [
            from_each_byte[self._starts + offset] & _FIRST_BYTES.take(self._lengths - offset, mode="clip")
            for offset in range(0, max(self._longest, 1), _WORD)
        ]
        return np.stack(words, axis=1)
