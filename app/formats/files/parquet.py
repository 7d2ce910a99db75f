"""Parquet files, read by pyarrow a column at a time."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import orjson

from app.cancellation import stop_if_abandoned
from app.formats.arrow import load_arrow
from app.formats.files.building import BYTES_PER_NEW_TEXT, ColumnValues, Texts, from_columns
from app.formats.files.guards.damage import refusing_damage
from app.formats.files.guards.parquet_pages import page_headers
from app.formats.files.guards.sizes import check_size, check_texts, check_unpacked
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
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")


def read_parquet(content: bytes, origin: SheetOrigin, limits: Limits) -> Worksheet:
    footer = min(int.from_bytes(content[-8:-4], "little"), len(content), _LARGEST_FOOTER)
    need_memory(_LIBRARY_BYTES + footer * _BYTES_PER_FOOTER_BYTE)
    with refusing_damage(origin.where, "the Parquet file is damaged, truncated or encrypted"):
        return from_columns(origin, _ParquetReader(content, origin.where, limits).columns(), limits)


class _ParquetReader:
    def __init__(self, content: bytes, where: str, limits: Limits) -> None:
        self._content, self._where, self._limits = content, where, limits
        self._arrow = load_arrow()
        self._file = self._arrow.parquet.ParquetFile(
            self._arrow.BufferReader(content),
            pre_buffer=False,
            thrift_container_size_limit=_MOST_FOOTER_ITEMS,
            thrift_string_size_limit=_LARGEST_FOOTER,
            page_checksum_verification=True,
            arrow_extensions_enabled=False,
        )
        self._rows: int = self._file.metadata.num_rows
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
        stored = [("" if _UNNAMED_INDEX.fullmatch(name) else name, self._column(at)) for at, name in flat]
        return [*self._range_index([name for name, _ in stored]), *stored]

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

    def _column(self, position: int) -> ColumnValues:
        known: dict[str, int] = {}
        pieces = [
            self._numbers(cells) if self._is_number(cells.type) else self._index(cells, known)
            for cells in self._batches(position)
        ]
        whole: Any = np.concatenate(pieces)
        if len(whole) != self._rows:
            raise ValueError("a column of another length than the file declares")
        return whole if whole.dtype == float else Texts(list(known), whole)

    def _batches(self, position: int) -> Iterator[Any]:
        largest, longest_text = self._measure(position)
        need_memory(4 * largest + 3 * _BATCH_BYTES + 16 * self._rows)
        size, rows = max(min(_BATCH_ROWS, _BATCH_BYTES // longest_text), 1), 0
        groups = range(self._file.num_row_groups)
        for batch in self._file.reader.iter_batches(size, groups, [position], use_threads=False):
            stop_if_abandoned()
            rows += batch.num_rows
            if rows > self._rows:
                raise ValueError("more rows than the file declares")
            yield batch.column(0)

    def _measure(self, position: int) -> tuple[int, int]:
        """The most that one group of rows unpacks to, and the longest text that many rows could share."""
        largest = longest_text = 1
        for group in range(self._file.num_row_groups):
            chunk, before = self._file.metadata.row_group(group).column(position), self._page_bytes
            start = min(chunk.dictionary_page_offset or chunk.data_page_offset, chunk.data_page_offset)
            for page in page_headers(self._content, start, chunk.total_compressed_size):
                self._page_bytes += page.unpacked_size + _WIDEST_FIXED_CELL
                check_unpacked(self._where, self._page_bytes, self._limits)
                if page.shares_text and chunk.physical_type == "BYTE_ARRAY":
                    longest_text = max(longest_text, page.unpacked_size)
            largest = max(largest, self._page_bytes - before)
        return largest, longest_text

    def _is_number(self, kind: Any) -> bool:
        types = self._arrow.types
        return bool(types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind))

    def _numbers(self, cells: Any) -> Any:
        return cells.cast("float64", safe=False).to_numpy(zero_copy_only=False)

    def _index(self, cells: Any, known: dict[str, int]) -> Any:
        """Each cell's position in `known`, which takes in the texts that are new."""
        self._text_bytes += cells.nbytes
        check_unpacked(self._where, self._text_bytes, self._limits)
        encoded = cells.dictionary_encode()
        need_memory(len(encoded.dictionary) * BYTES_PER_NEW_TEXT + 4 * encoded.dictionary.nbytes)
        before = len(known)
        positions = [known.setdefault(text, len(known)) for text in self._as_texts(encoded.dictionary)]
        self._texts += len(known) - before
        check_texts(self._where, self._texts, self._limits)
        index = np.nan_to_num(self._numbers(encoded.indices), nan=-1).astype(int)
        return np.array([*positions, -1])[index]

    def _as_texts(self, values: Any) -> list[str]:
        types = self._arrow.types
        if types.is_timestamp(values.type) or types.is_date(values.type):
            # The day as it was in the column's own time zone.
            return [(text or "")[:10] for text in values.cast("string").to_pylist()]
        return [
            value.decode(errors="replace")
            if isinstance(value, bytes)
            else ""
            if value is None
            else str(value)
            for value in values.to_pylist()
        ]
