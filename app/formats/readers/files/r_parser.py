"""Parses R's saved objects with rdata, within the limits on size. Functions among them stay inert data."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, CharFlags, RObject, RObjectInfo, RObjectType
from rdata.parser._ascii import ParserASCII
from rdata.parser._parser import Parser, get_altrep_name
from rdata.parser._xdr import ParserXDR

from app.cancellation import stop_if_abandoned
from app.formats.readers.context import over_limit
from app.formats.readers.files.building import Texts
from app.formats.readers.files.sizes import check_size
from app.limits import Limits
from app.memory import need_memory

_BYTES_PER_OBJECT = 400
_STRETCH = 50_000
_OBJECTS_PER_ROW = 5
_NUMBERS = (RObjectType.INT, RObjectType.REAL, RObjectType.LGL)


@dataclass(frozen=True, eq=False)
class RValue:
    """Numbers, texts or a list of further values; None for anything else, such as a function."""

    content: "np.ndarray | Texts | list[RValue] | None" = None
    attributes: "dict[str, RValue]" = field(default_factory=dict)


class _Bounded(Parser):
    """rdata makes an object for every text, and writes out a sequence such as 1:1e9 unasked."""

    def bound(self, where: str, limits: Limits) -> None:
        self._where, self._limits = where, limits
        self._texts: dict[tuple[bytes | None, int], RObject] = {}
        self._parsed = self._shared = self._generated = 0

    def parse_R_object(self, *lists: Any, **named: Any) -> RObject:
        self._parsed += 1
        if self._parsed % _STRETCH == 0:
            self._check()
        parsed = super().parse_R_object(*lists, **named)
        if parsed.info.type is not RObjectType.CHAR:
            return parsed
        first = self._texts.setdefault((parsed.value, parsed.info.gp), parsed)
        self._shared += first is not parsed
        return first

    def _check(self) -> None:
        stop_if_abandoned()
        check_size(self._where, 0, self._parsed, self._limits, _OBJECTS_PER_ROW)
        if self._parsed - self._shared > (most := self._limits.max_rows):
            raise over_limit(self._where, f"it holds more than {most:,} objects and texts", "max_rows")
        need_memory(_STRETCH * _BYTES_PER_OBJECT)

    def expand_altrep_to_object(self, info: RObject, state: RObject) -> tuple[RObjectInfo, Any]:
        kind = get_altrep_name(info)
        if kind == b"deferred_string":
            # Numbers that R has not yet written as text serve as they are.
            return DEFAULT_ALTREP_MAP[b"wrap_real"](state)
        if kind.startswith(b"compact_"):
            length, first, step = state.value
            if abs(step) != 1 or length < 0:
                raise ValueError("not a sequence that R writes")
            self._generated += int(length)
            check_size(self._where, 0, self._generated, self._limits)
            need_memory(16 * length)
            return RObjectInfo(RObjectType.REAL, False, False, False, 0, 0), first + step * np.arange(length)
        return super().expand_altrep_to_object(info, state)


class _Binary(_Bounded, ParserXDR):
    def parse_int(self) -> int:
        """Several times faster than the library's, which goes through NumPy."""
        written = self.file.read(4)
        if len(written) < 4:
            raise EOFError
        return int.from_bytes(written, signed=True)


class _Text(_Bounded, ParserASCII):
    pass


def parse_r(serialized: memoryview, where: str, limits: Limits) -> RValue:
    """`serialized` starts with the letter of its format. A workspace gives a list with names."""
    kind = _Binary if serialized[0] == ord("X") else _Text
    parser = kind(serialized[2:], expand_altrep=True, altrep_constructor_dict=DEFAULT_ALTREP_MAP)
    parser.bound(where, limits)
    parsed = parser.parse_all()
    return _Converter(parsed.extra.encoding).value(parsed.object)


class _Converter:
    def __init__(self, native_encoding: str | None) -> None:
        native = (native_encoding or "").lower()
        self._code_page = native if native.startswith("cp") and native[2:].isdigit() else "cp1252"

    def value(self, parsed: RObject) -> RValue:
        kind = parsed.info.type
        if kind is RObjectType.LIST:
            pairs = self._pairs(parsed)
            return RValue(list(pairs.values()), {"names": RValue(Texts(list(pairs), np.arange(len(pairs))))})
        if kind not in (*_NUMBERS, RObjectType.STR, RObjectType.VEC):
            return RValue()
        attributes = self._pairs(parsed.attributes)
        if kind is RObjectType.VEC:
            return RValue([self.value(member) for member in parsed.value], attributes)
        if kind is RObjectType.STR:
            return RValue(self._texts(parsed.value), attributes)
        return RValue(np.ma.filled(parsed.value.astype(float, copy=False), np.nan), attributes)

    def _pairs(self, link: RObject | None) -> dict[str, RValue]:
        pairs = {}
        while link is not None and link.info.type is RObjectType.LIST:
            symbol = link.tag and (link.tag.referenced_object or link.tag)
            pairs[self._text(symbol.value) if symbol else ""] = self.value(link.value[0])
            link = link.value[1]
        return pairs

    def _texts(self, cells: list[RObject]) -> Texts:
        """Equal texts are one object already."""
        distinct = {id(cell): cell for cell in cells}
        positions = {identity: at for at, identity in enumerate(distinct)}
        index = np.fromiter(map(positions.__getitem__, map(id, cells)), int, len(cells))
        return Texts([self._text(cell) for cell in distinct.values()], index)

    def _text(self, cell: RObject) -> str:
        written: bytes = cell.value or b""
        if cell.info.gp & CharFlags.LATIN1:
            return written.decode("cp1252", "replace")
        try:
            return written.decode()
        except UnicodeDecodeError:
            return written.decode(self._code_page, "replace")
