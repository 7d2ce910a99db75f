"""The headers of a Parquet file's pages.

pyarrow takes whatever memory a page's header declares, and does not show those headers. The sizes in the
file's footer need not agree with them, so they are read here: structs in Thrift's compact encoding.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

_UNPACKED_SIZE, _PACKED_SIZE, _DICTIONARY = 2, 3, 7
# For each version of data page, the field of its header and the field of its encoding in there.
_DATA_PAGES = ((5, 2), (8, 4))
_COUNT = 1
_SHARED_PREFIXES = 7
_TRUE, _FALSE, _BYTE, _DOUBLE, _BINARY, _STRUCT = 1, 2, 3, 7, 8, 12
_INTEGERS = (4, 5, 6)
_DEEPEST = 4
_MOST_FIELDS = 30


@dataclass(frozen=True)
class PageHeader:
    """With `shares_text`, every row can repeat text that the page holds once."""

    unpacked_size: int
    shares_text: bool


def page_headers(content: bytes, start: int, length: int) -> Iterator[PageHeader]:
    """Those of one column in one group of rows."""
    if start < 0:
        raise ValueError("a column before the start of the file")
    thrift = _Thrift(content, start)
    while thrift.at < start + length:
        header = thrift.struct()
        unpacked, packed = header[_UNPACKED_SIZE], header[_PACKED_SIZE]
        entries = header.get(_DICTIONARY, {}).get(_COUNT, 0)
        if min(unpacked, packed) < 0 or entries > unpacked:
            raise ValueError("a page of an impossible size")
        encodings = [header[page].get(encoding) for page, encoding in _DATA_PAGES if page in header]
        yield PageHeader(unpacked, _DICTIONARY in header or _SHARED_PREFIXES in encodings)
        thrift.at += packed


class _Thrift:
    def __init__(self, content: bytes, at: int) -> None:
        self._content, self.at = content, at

    def struct(self, depth: int = 0) -> dict[int, Any]:
        fields: dict[int, Any] = {}
        number = 0
        for _ in range(_MOST_FIELDS):
            if not (opening := self._byte()):
                return fields
            step, kind = divmod(opening, 16)
            number = number + step if step else self._integer()
            fields[number] = self._value(kind, depth)
        raise ValueError("a header without an end")

    def _value(self, kind: int, depth: int) -> Any:
        if kind in _INTEGERS:
            return self._integer()
        if kind == _STRUCT and depth < _DEEPEST:
            return self.struct(depth + 1)
        length = self._unsigned() if kind == _BINARY else {_TRUE: 0, _FALSE: 0, _BYTE: 1, _DOUBLE: 8}[kind]
        self.at += length
        return None

    def _byte(self) -> int:
        self.at += 1
        return self._content[self.at - 1]

    def _unsigned(self) -> int:
        number = 0
        for shift in range(0, 70, 7):
            byte = self._byte()
            number |= (byte & 0x7F) << shift
            if byte < 0x80:
                return number
        raise ValueError("a number without an end")

    def _integer(self) -> int:
        folded = self._unsigned()
        return (folded >> 1) ^ -(folded & 1)
