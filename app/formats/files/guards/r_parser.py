"""Parses R's saved objects with rdata, within the limits on size. Functions among them stay inert data."""

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from rdata.missing import R_INT_NA
from rdata.parser import DEFAULT_ALTREP_MAP, CharFlags, RObject, RObjectInfo, RObjectType
from rdata.parser._ascii import ParserASCII
from rdata.parser._parser import BYTECODE_SPECIAL_SET, Parser, get_altrep_name
from rdata.parser._xdr import ParserXDR

from app.cancellation import stop_if_abandoned
from app.formats.files.building import BYTES_PER_NEW_TEXT, Texts
from app.formats.files.guards.sizes import check_size, check_texts
from app.formats.files.refusals import over_limit, quote
from app.limits import Limits
from app.memory import need_memory
from app.services.lexis import Floats, Integers

_BYTES_PER_OBJECT = 400
_STRETCH = 50_000
_TEXT_CELLS_PER_ROW = 5
_NUMBERS = (RObjectType.INT, RObjectType.REAL, RObjectType.LGL)
_CHAR, _RAW, _PACKAGE, _BASE_NAMESPACE, _UNBOUND = 9, 24, 248, 250, 252
_HAS_CLASS, _HAS_ATTRIBUTES, _IS_LATIN1 = 1 << 8, 1 << 9, CharFlags.LATIN1 << 12
_FLAGS_AND_LENGTH = struct.Struct(">ii")
# Inside compiled functions, objects of these kinds come without a header of their own.
_IN_BYTECODE = {kind.value for kind in BYTECODE_SPECIAL_SET}
_INERT = RObject(RObjectInfo(RObjectType.NIL, False, False, False, 0, 0), None, None)

# A text's flags, which tell its encoding, and its bytes.
_RawText = tuple[int, bytes]


@dataclass(frozen=True, eq=False)
class RValue:
    """Numbers, texts or a list of further values; None for anything else, such as a function."""

    content: "np.ndarray | Texts | list[RValue] | None" = None
    attributes: "dict[str, RValue]" = field(default_factory=dict)


class _Bounded(Parser):
    """rdata makes an object for every text, and writes out a sequence such as 1:1e9 unasked.

    Here a vector of texts is their positions in `texts`, and numbers stay as the file has them.
    """

    _looked_at: int | None = None

    def bound(self, where: str, limits: Limits) -> None:
        self._where, self._limits = where, limits
        self.texts: dict[_RawText, int] = {}
        self._objects = self._text_cells = self._generated = 0
        # Those of the objects that are being parsed, the outermost first.
        self._flags: list[int] = []

    def parse_R_object(
        self, references: Any = None, repeats: Any = None, info_int: int | None = None
    ) -> RObject:
        self._objects += 1
        if self._objects % _STRETCH == 0:
            self._check()
        if info_int not in _IN_BYTECODE and self._step_over(references, repeats):
            return _INERT
        self._flags.append(self._looked_at or 0)
        parsed = super().parse_R_object(references, repeats, info_int)
        self._flags.pop()
        return parsed

    def _parse_vector_value(self, references: Any, repeats: Any = None) -> Any:
        if not self._flags or self._flags[-1] & 0xFF != RObjectType.STR.value:
            return super()._parse_vector_value(references, repeats)
        length = self.parse_int()
        # A data frame says that it is one only after its columns, but says at once that it has a class.
        is_column = any(flags & 0xFF == RObjectType.VEC.value and flags & _HAS_CLASS for flags in self._flags)
        self._text_cells += max(length, 0)
        check_size(self._where, length * is_column, self._text_cells, self._limits, _TEXT_CELLS_PER_ROW)
        positions, known = np.empty(length, np.int32), self.texts
        for start in range(0, length, _STRETCH):
            count = min(_STRETCH, length - start)
            stop_if_abandoned()
            before = len(known)
            positions[start : start + count] = [
                known.setdefault(one, len(known)) for one in self._read_texts(count)
            ]
            if len(known) // _STRETCH > before // _STRETCH:
                need_memory(_STRETCH * _BYTES_PER_OBJECT)
            check_texts(self._where, len(known), self._limits)
        return positions

    def _read_texts(self, count: int) -> Iterator[_RawText]:
        for _ in range(count):
            flags, length = self._next_int(), self._next_int()
            if flags & 0xFF != _CHAR or length < -1:
                raise ValueError("not a text")
            yield flags, b"" if length < 0 else self.parse_string(length)

    def parse_nullable_int_array(self, **_: Any) -> Any:
        return self._parse_array(np.int32)

    def parse_nullable_bool_array(self, **_: Any) -> Any:
        return self._parse_array(np.int32)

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
        if self._objects > (most := self._limits.max_rows):
            raise over_limit(self._where, f"it holds more than {most:,} objects", "max_rows")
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
    def open(self, content: bytes, start: int) -> None:
        """The library would copy the content."""
        self._content, self.file = content, io.BytesIO(content)
        self.file.seek(start)

    def _parse_array_values(self, dtype: Any, length: int) -> Any:
        if length < 0:
            raise ValueError("a vector of an impossible length")
        numbers = np.frombuffer(self._content, np.dtype(dtype).newbyteorder(">"), length, self.file.tell())
        self.file.seek(numbers.nbytes, io.SEEK_CUR)
        return numbers

    def _read_texts(self, count: int) -> Iterator[_RawText]:
        content, at, unpack = self._content, self.file.tell(), _FLAGS_AND_LENGTH.unpack_from
        for _ in range(count):
            flags, length = unpack(content, at)
            if flags & 0xFF != _CHAR or length < -1:
                raise ValueError("not a text")
            start = at + 8
            at = start + length if length > 0 else start
            yield flags, content[start:at]
        if self.file.seek(at) > len(content):
            raise EOFError

    def _next_int(self) -> int:
        """Several times faster than the library's, which goes through NumPy."""
        written = self.file.read(4)
        if len(written) < 4:
            raise EOFError
        return int.from_bytes(written, signed=True)


class _Text(_Bounded, ParserASCII):
    def open(self, content: bytes, start: int) -> None:
        lines = io.BytesIO(content)
        lines.seek(start)
        self.file = io.TextIOWrapper(lines, encoding="ascii")

    def _parse_array_values(self, dtype: Any, length: int) -> Any:
        """rdata makes room for the declared length before it reads a number."""
        check_size(self._where, 0, length, self._limits)
        need_memory(16 * length)
        return super()._parse_array_values(dtype, length)

    def _skip_bytes(self, count: int) -> None:
        for _ in range(count):
            int(self._readline(), 16)


def parse_r(content: bytes, where: str, limits: Limits) -> RValue:
    """A workspace gives a list with names."""
    letter = len(b"RDX3\n") * content.startswith(b"RD")
    kind = _Binary if content[letter] == ord("X") else _Text
    parser = kind(memoryview(b""), expand_altrep=True, altrep_constructor_dict=DEFAULT_ALTREP_MAP)
    parser.open(content, letter + len(b"X\n"))
    parser.bound(where, limits)
    parsed = parser.parse_all()
    return _Converter(list(parser.texts), parsed.extra.encoding, where, limits).value(parsed.object)


class _Converter:
    def __init__(
        self, texts: list[_RawText], native_encoding: str | None, where: str, limits: Limits
    ) -> None:
        self._raw_texts, self._where, self._limits = texts, where, limits
        native = (native_encoding or "").lower()
        self._code_page = native if native.startswith("cp") and native[2:].isdigit() else "cp1252"

    def value(self, parsed: RObject, name: str = "") -> RValue:
        kind = parsed.info.type
        if kind is RObjectType.LIST:
            pairs = self._values(parsed)
            return RValue(list(pairs.values()), {"names": RValue(Texts(list(pairs), np.arange(len(pairs))))})
        if kind not in (*_NUMBERS, RObjectType.STR, RObjectType.VEC):
            return RValue()
        attributes = self._values(parsed.attributes)
        if kind is RObjectType.VEC:
            classes = attributes.get("class", RValue()).content
            if isinstance(classes, Texts) and "data.frame" in classes.labels:
                self._check_frame(parsed.value, name)
            return RValue([self.value(member, name) for member in parsed.value], attributes)
        if kind is RObjectType.STR:
            return RValue(self._texts(parsed.value), attributes)
        return RValue(_as_floats(parsed.value), attributes)

    def _check_frame(self, columns: list[RObject], name: str) -> None:
        """By the lengths that its columns declare, before any is converted."""
        lengths = [
            len(column.value)
            for column in columns
            if isinstance(column.value, np.ndarray) and "dim" not in dict(self._pairs(column.attributes))
        ]
        where = f"{self._where}, object {quote(name)}" if name else self._where
        check_size(where, max(lengths, default=0), sum(lengths), self._limits)

    def _values(self, link: RObject | None) -> dict[str, RValue]:
        return {name: self.value(member, name) for name, member in self._pairs(link)}

    def _pairs(self, link: RObject | None) -> Iterator[tuple[str, RObject]]:
        while link is not None and link.info.type is RObjectType.LIST:
            symbol = link.tag and (link.tag.referenced_object or link.tag)
            name = self._text(symbol.value.info.gp << 12, symbol.value.value or b"") if symbol else ""
            yield name, link.value[0]
            link = link.value[1]

    def _texts(self, positions: Integers) -> Texts:
        distinct, index = np.unique(positions, return_inverse=True)
        if len(positions) > _STRETCH:
            need_memory(len(distinct) * BYTES_PER_NEW_TEXT + index.nbytes)
        return Texts([self._text(*self._raw_texts[at]) for at in distinct.tolist()], index)

    def _text(self, flags: int, written: bytes) -> str:
        if flags & _IS_LATIN1:
            return written.decode("cp1252", "replace")
        try:
            return written.decode()
        except UnicodeDecodeError:
            return written.decode(self._code_page, "replace")


def _as_floats(written: np.ndarray) -> Floats:
    numbers = written.astype(float, copy=False)
    if written.dtype.kind == "i":
        numbers[written == R_INT_NA] = np.nan
    return numbers
