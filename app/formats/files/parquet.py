"""Parquet files, read by pyarrow a column at a time."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import orjson

from app.cancellation import stop_if_abandoned
from app.formats.arrow import load_arrow_with_parquet
from app.formats.files.building import BYTES_PER_NEW_TEXT, ColumnValues, Texts, from_columns
from app.formats.files.guards.damage import refusing_damage
from app.formats.files.guards.parquet_pages import page_headers
from app.formats.files.guards.sizes import check_size, check_texts, check_unpacked
from app.formats.files.pandas_periods import as_dates
from app.formats.files.refusals import unsuitable
from app.formats.files.worksheet import SheetOrigin, Worksheet
from app.limits import Limits
from app.memory import need_memory

_LIBRARY_BYTES = 60 << 20
_BATCH_ROWS, _BATCH_BYTES = 1 << 16, 16 << 20
_LARGEST_FOOTER = 4 << 20
_BYTES_PER_FOOTER_BYTE = 30
_MOST_FOOTER_ITEMS = 100_000
_WIDEST_FIXED_CELL = 32
_BYTES_PER_HASH, _BYTES_PER_BATCH = 100, 1000
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")


def read_parquet(content: bytes, origin: SheetOrigin, limits: Limits) -> Worksheet:
    footer = min(int.from_bytes(content[-8:-4], "little"), len(content), _LARGEST_FOOTER)
    need_memory(_LIBRARY_BYTES + footer * _BYTES_PER_FOOTER_BYTE)
    with refusing_damage(origin.where, "the Parquet file is damaged, truncated or encrypted"):
        return from_columns(origin, _ParquetReader(content, origin.where, limits).columns(), limits)


class _ParquetReader:
    def __init__(self, content: bytes, where: str, limits: Limits) -> None:
        self._content, self._where, self._limits = content, where, limits
        self._arrow = load_arrow_with_parquet()
        self._file = self._arrow.parquet.ParquetFile(
            self._arrow.BufferReader(content),
            pre_buffer=False,
            thrift_container_size_limit=_MOST_FOOTER_ITEMS,
            thrift_string_size_limit=_LARGEST_FOOTER,
            page_checksum_verification=True,
            arrow_extensions_enabled=False,
        )
        self._rows: int = self._file.metadata.num_rows
        self._categorical = self._categorical_columns()
        self._page_bytes = self._text_bytes = self._texts = 0

    def columns(self) -> list[tuple[str, ColumnValues]]:
        """Lists and other nested columns hold nothing that a table of counts needs, and are not read."""
        flat = [
            (position, column.name)
            for position, column in enumerate(self._file.schema)
            if column.path == column.name
            and not column.max_repetition_level
            and (column.length or 0) <= _WIDEST_FIXED_CELL
        ]
        if not self._rows:
            raise unsuitable("file_empty", f"{self._where}: the Parquet file has no rows.")
        check_size(self._where, self._rows, self._rows * len(flat), self._limits)
        # Each step refuses what it can, in every column, before the next and dearer one begins.
        sizes = {at: self._measure(at) for at, _ in flat}
        read = {at: self._column(at, *sizes[at]) for at in sizes}
        kinds, stored = self._pandas_types(), []
        for at, name in flat:
            column = as_dates(self._values(read.pop(at)), kinds.get(name, ""), self._where, self._limits)
            stored.append(("" if _UNNAMED_INDEX.fullmatch(name) else name, column))
        return [*self._range_index([name for name, _ in stored]), *stored]

    def _pandas_types(self) -> dict[str, str]:
        try:
            described = orjson.loads((self._file.metadata.metadata or {})[b"pandas"])["columns"]
            return {one["field_name"]: str(one["numpy_type"]) for one in described}
        except (KeyError, TypeError, ValueError):
            return {}

    def _categorical_columns(self) -> set[str]:
        fields, is_dictionary = self._file.schema_arrow, self._arrow.types.is_dictionary
        # Two columns can have one name.
        return set(fields.names) - {field.name for field in fields if not is_dictionary(field.type)}

    def _range_index(self, headings: list[str]) -> list[tuple[str, ColumnValues]]:
        """pandas stores evenly spaced labels as their range, not as a column. Unnamed ones number rows."""
        try:
            (index,) = orjson.loads((self._file.metadata.metadata or {})[b"pandas"])["index_columns"]
            name, labels = index["name"], range(index["start"], index["stop"], index["step"])
            if not isinstance(name, str) or name in headings or len(labels) != self._rows:
                return []
            return [(name, labels.start + labels.step * np.arange(self._rows, dtype=float))]
        except (KeyError, TypeError, ValueError, OverflowError):
            return []

    def _column(self, position: int, largest: int, longest_text: int) -> Any:
        """Numbers in NumPy; anything else still in Arrow, with one dictionary of its distinct values."""
        pieces = [
            self._numbers(cells) if self._is_number(cells.type) else self._encoded(cells)
            for cells in self._batches(position, largest, longest_text)
        ]
        if sum(map(len, pieces)) != self._rows:
            raise ValueError("a column of another length than the file declares")
        if isinstance(pieces[0], np.ndarray):
            return np.concatenate(pieces)
        need_memory(sum(3 * piece.nbytes + _BYTES_PER_HASH * len(piece.dictionary) for piece in pieces))
        column = self._arrow.chunked_array(pieces).unify_dictionaries()
        self._texts += len(column.chunk(0).dictionary)
        check_texts(self._where, self._texts, self._limits)
        return column

    def _batches(self, position: int, largest: int, longest_text: int) -> Iterator[Any]:
        """Rows that could all repeat a long text are read a few at a time, and joined if they prove short."""
        need_memory(4 * largest + 4 * _BATCH_BYTES + 16 * self._rows)
        size, rows = max(min(_BATCH_ROWS, _BATCH_BYTES // longest_text), 1), 0
        groups = range(self._file.num_row_groups)
        held, held_bytes = [], 0
        for batch in self._file.reader.iter_batches(size, groups, [position], use_threads=False):
            stop_if_abandoned()
            rows += batch.num_rows
            if rows > self._rows:
                raise ValueError("more rows than the file declares")
            # Once pandas is loaded, its periods come wrapped in a type of its own.
            held.append(getattr(batch.column(0), "storage", batch.column(0)))
            held_bytes += batch.get_total_buffer_size() + _BYTES_PER_BATCH
            if size == _BATCH_ROWS or held_bytes > _BATCH_BYTES / 8 or rows == self._rows:
                yield held[0] if len(held) == 1 else self._arrow.concat_arrays(held)
                held, held_bytes = [], 0

    def _measure(self, position: int) -> tuple[int, int]:
        """The most that one group of rows unpacks to, and the longest text that many rows could share."""
        largest = longest_text = 1
        # A categorical column comes with its texts apart from its rows.
        is_expanded = self._file.schema.column(position).name not in self._categorical
        for group in range(self._file.num_row_groups):
            chunk, before = self._file.metadata.row_group(group).column(position), self._page_bytes
            start = min(chunk.dictionary_page_offset or chunk.data_page_offset, chunk.data_page_offset)
            for page in page_headers(self._content, start, chunk.total_compressed_size):
                self._page_bytes += page.unpacked_size + _WIDEST_FIXED_CELL
                check_unpacked(self._where, self._page_bytes, self._limits)
                if is_expanded and page.shares_text and chunk.physical_type == "BYTE_ARRAY":
                    longest_text = max(longest_text, page.unpacked_size)
            largest = max(largest, self._page_bytes - before)
        return largest, longest_text

    def _is_number(self, kind: Any) -> bool:
        types = self._arrow.types
        return any(
            test(kind) for test in (types.is_integer, types.is_floating, types.is_decimal, types.is_null)
        )

    def _numbers(self, cells: Any) -> Any:
        return cells.cast("float64", safe=False).to_numpy(zero_copy_only=False)

    def _encoded(self, cells: Any) -> Any:
        self._text_bytes += cells.nbytes
        check_unpacked(self._where, self._text_bytes, self._limits)
        encoded, types = cells.dictionary_encode(), self._arrow.types
        distinct = encoded.dictionary
        need_memory(encoded.nbytes)
        if types.is_timestamp(distinct.type) or types.is_date(distinct.type):
            # The day as it was in the column's own time zone.
            distinct = self._arrow.compute.utf8_slice_codeunits(distinct.cast("string"), 0, 10)
        return self._arrow.DictionaryArray.from_arrays(encoded.indices.cast("int32"), distinct)

    def _values(self, column: Any) -> ColumnValues:
        if isinstance(column, np.ndarray):
            return column
        stop_if_abandoned()
        distinct = column.chunk(0).dictionary
        need_memory(len(distinct) * BYTES_PER_NEW_TEXT + 4 * distinct.nbytes + 8 * self._rows)
        index = np.concatenate([piece.indices.fill_null(-1).to_numpy() for piece in column.chunks])
        return Texts(list(map(_as_text, distinct.to_pylist())), index)


def _as_text(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None else str(value)
