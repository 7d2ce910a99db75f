"""Texts that stay in pyarrow's memory: making a string of each would take most of a long file's time."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from app.formats.arrow import load_arrow
from app.services.lexis import Floats


class PackedTexts(Sequence[str]):
    """Over a pyarrow array of strings. Whoever goes through most has them all unpacked, once."""

    def __init__(self, array: Any) -> None:
        self._array = array

    def __len__(self) -> int:
        return len(self._array)

    @overload
    def __getitem__(self, at: int) -> str: ...

    @overload
    def __getitem__(self, at: slice) -> list[str]: ...

    def __getitem__(self, at: int | slice) -> str | list[str]:
        is_most = isinstance(at, slice) and 2 * len(range(len(self))[at]) > len(self)
        if is_most or "_unpacked" in self.__dict__:
            return self._unpacked[at]
        return list(self._array[at].to_pylist()) if isinstance(at, slice) else str(self._array[at].as_py())

    def __iter__(self) -> Iterator[str]:
        return iter(self._unpacked)

    def take(self, positions: NDArray[np.signedinteger]) -> "PackedTexts":
        arrow = load_arrow()
        # `arrow.array` would import pandas.
        cells = arrow.py_buffer(np.ascontiguousarray(positions, np.int32))
        return PackedTexts(
            self._array.take(arrow.Array.from_buffers(arrow.int32(), len(positions), [None, cells]))
        )

    def as_numbers(self) -> Floats:
        """A ValueError unless each is a plain number."""
        return np.asarray(np.from_dlpack(self._array.cast("float64")), float)

    def has_repeats(self) -> bool:
        # Ids mostly rise, which is ten times quicker to see.
        rise = load_arrow().compute.less(self._array[:-1], self._array[1:]).false_count == 0
        return not rise and len(self._array.unique()) < len(self)

    @cached_property
    def _unpacked(self) -> list[str]:
        texts: list[str] = self._array.to_pylist()
        return texts
