"""Parses R's saved objects with rdata, within the limits on size. Functions among them stay inert data."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, CharFlags, RObject, RObjectInfo, RObjectType
from rdata.parser._ascii import ParserASCII
from rdata.parser._parser import BYTECODE_SPECIAL_SET, Parser, get_altrep_name
from rdata.parser._xdr import ParserXDR

from app.cancellation import stop_if_abandoned
from app.formats.files.building import Texts
from app.formats.files.guards.sizes import check_size
from app.formats.files.refusals import over_limit
from app.limits import Limits
from app.memory import need_memory

_BYTES_PER_OBJECT = 400
_STRETCH = 50_000
_OBJECTS_PER_ROW = 5
_NUMBERS = (RObjectType.INT, RObjectType.REAL, RObjectType.LGL)
_RAW, _PACKAGE, _BASE_NAMESPACE, _UNBOUND = 24, 248, 250, 252
_HAS_ATTRIBUTES = 1 << 9
# Inside compiled functions, objects of these kinds come without a header of their own.
_IN_BYTECODE = {kind.value for kind in BYTECODE_SPECIAL_SET}
_INERT = RObject(RObjectInfo(RObjectType.NIL, False, False, False, 0, 0), None, None)


@dataclass(frozen=True, eq=False)
class RValue:
    """Numbers, texts or a list of further values; None for anything else, such as a function."""

    content: "np.ndarray | Texts | list[RValue] | None" = None
    attributes: "dict[str, RValue]" = field(default_factory=dict)


class _Bounded(Parser):
    """rdata makes an object for every text, and writes out a sequence such as 1:1e9 unasked."""

    _looked_at: int | None = None

    def bound(self, where: str, limits: Limits) -> None:
        self._where, self._limits = where, limits
        self._texts: dict[tuple[bytes | None, int], RObject] = {}
        self._parsed = self._shared = self._generated = 0

    def parse_R_object(
        self, references: Any = None, repeats: Any = None, info_int: int | None = None
    ) -> RObject:
        self._parsed += 1
        if self._parsed % _STRETCH == 0:
            self._check()
        if info_int not in _IN_BYTECODE and self._step_over(references, repeats):
            return _INERT
        parsed = super().parse_R_object(references, repeats, info_int)
        if parsed.info.type is not RObjectType.CHAR:
            return parsed
        first = self._texts.setdefault((parsed.value, parsed.info.gp), parsed)
        self._shared += first is not parsed
        return first

    def _step_over(self, references: Any, repeats: Any) -> bool:
        """rdata stops at some kinds of object that come with fitted models and whole workspaces."""
        flags = self.parse_int()
        kind = flags & 0xFF
        if kind == _RAW:
            self._skip_bytes(self.parse_int())
            if flags & _HAS_ATTRIBUTES:
                self.parse_R_object(references, repeats)
        elif kind == _PACKAGE:
            self.parse_int()
            self._parse_vector_value(references, repeats)
            references.append(_INERT)
        elif kind not in (_BASE_NAMESPACE, _UNBOUND):
            self._looked_at = flags
            return False
        return True

    def _parse_bytecode(self, references: Any, repeats: Any = None) -> Any:
        """rdata makes room for as many repeated parts as a compiled function declares."""
        if repeats is None:
            self._looked_at = count = self.parse_int()
            self._generated += max(count, 0)
            check_size(self._where, 0, self._generated, self._limits)
            need_memory(8 * count)
        return super()._parse_bytecode(references, repeats)

    def parse_int(self) -> int:
        """A number that was looked at is given again, to the library."""
        number, self._looked_at = self._looked_at, None
        return self._next_int() if number is None else number

    def _next_int(self) -> int:
        return super().parse_int()

    def _skip_bytes(self, count: int) -> None:
        self.parse_string(count)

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
    def _next_int(self) -> int:
        """Several times faster than the library's, which goes through NumPy."""
        written = self.file.read(4)
        if len(written) < 4:
            raise EOFError
        return int.from_bytes(written, signed=True)


class _Text(_Bounded, ParserASCII):
    def _parse_array_values(self, dtype: Any, length: int) -> Any:
        """rdata makes room for the declared length before it reads a number."""
        check_size(self._where, 0, length, self._limits)
        need_memory(16 * length)
        return super()._parse_array_values(dtype, length)

    def _skip_bytes(self, count: int) -> None:
        for _ in range(count):
            int(self._readline(), 16)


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
