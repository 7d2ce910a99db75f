"""An upload, and the files inside it once gzip and zip are undone."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

from app.errors import BadInput
from app.formats.readers.context import over_limit
from app.limits import Limits

_MOST_MEMBERS = 5000
_DEEPEST = 3
_CHUNK = 1 << 20
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError),
    *(RuntimeError, ValueError, OverflowError),
)


@dataclass(frozen=True)
class Upload:
    name: str | None
    content: bytes


Source = Upload | list[dict[str, Any]]


@dataclass(frozen=True)
class Member:
    """A file that is not packed. `name` is its path in a zip; a workbook comes as its `parts`."""

    name: str
    content: bytes
    parts: dict[str, bytes] | None = None


def is_junk(path: str) -> bool:
    """What an operating system or an editor leaves beside real files."""
    return any(part.startswith((".", "~$", "__MACOSX")) for part in PurePosixPath(path).parts if part != "..")


@contextmanager
def refusing_damage(where: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE:
        raise BadInput(
            "file_damaged", f"{where}: the packed file is damaged, truncated or encrypted. Download it again."
        ) from None


class Unpacker:
    """Unpacks one upload within one allowance of bytes, however its archives nest."""

    def __init__(self, where: str, limits: Limits) -> None:
        self._where, self._limit = where, limits.max_unpacked_bytes
        self._left = limits.max_unpacked_bytes

    def members(self, content: bytes, name: str = "", depth: int = 0) -> Iterator[Member]:
        if not content.startswith((b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06")):
            yield Member(name, content)
        elif depth > _DEEPEST:
            raise BadInput("file_damaged", f"{self._where}: archives are nested too deep. Unpack the file.")
        elif content.startswith(b"PK"):
            yield from self._unzip(content, name, depth)
        else:
            yield from self.members(self._gunzip(content), name, depth + 1)

    def read(self, archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
        self._spend(entry.file_size)
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # The library inflates the other methods without a bound.
            raise BadInput("file_damaged", f"{self._where}: pack the zip with the usual method, deflate.")
        with refusing_damage(self._where), archive.open(entry) as file:
            return file.read(entry.file_size + 1)

    def _spend(self, size: int) -> None:
        self._left -= size
        if self._left < 0:
            raise over_limit(
                self._where, f"it unpacks to more than {self._limit:,} bytes", "max_unpacked_bytes"
            )

    def _gunzip(self, content: bytes) -> bytes:
        """Measures first, since a gzip file need not tell the truth about its size."""
        with refusing_damage(self._where), gzip.open(io.BytesIO(content)) as file:
            while chunk := file.read(_CHUNK):
                self._spend(len(chunk))
            size = file.tell()
            file.seek(0)
            return file.read(size)

    def _unzip(self, content: bytes, name: str, depth: int) -> Iterator[Member]:
        if content.count(b"PK\x01\x02") > _MOST_MEMBERS:
            raise BadInput("too_many_files", f"{self._where}: the zip holds over {_MOST_MEMBERS} files.")
        with refusing_damage(self._where):
            archive = zipfile.ZipFile(io.BytesIO(content))
        entries = sorted((e for e in archive.infolist() if e.filename[-1:] != "/"), key=lambda e: e.filename)
        if (size := sum(entry.file_size for entry in entries)) > self._left:
            self._spend(size)
        if any(entry.filename in ("xl/workbook.xml", "xl/workbook.bin", "content.xml") for entry in entries):
            yield Member(name, b"", {entry.filename: self.read(archive, entry) for entry in entries})
            return
        for entry in entries:
            if not is_junk(entry.filename):
                path = f"{name}/{entry.filename}" if name else entry.filename
                yield from self.members(self.read(archive, entry), path, depth + 1)
