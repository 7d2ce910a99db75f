"""An upload, and the files inside it once zip, gzip, bzip2 and xz are undone."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import PurePosixPath
from typing import Any

from app.errors import BadInput
from app.formats.files.guards.damage import refusing_damage
from app.formats.files.guards.sizes import check_unpacked
from app.limits import Limits
from app.memory import need_memory

__all__ = ["Member", "TableInput", "Unpacker", "Upload", "is_junk", "refusing_damage", "stretches"]

_MOST_MEMBERS = 5000
_DEEPEST = 3
_CHUNK = 1 << 20
# Enough for xz at its strongest setting, which R uses.
_XZ_MEMORY = 80 << 20
_PACKED = re.compile(
    rb"(?P<zip>PK\x03\x04|PK\x05\x06)|(?P<gzip>\x1f\x8b)|(?P<bzip2>BZh\d1AY)|(?P<xz>\xfd7zXZ)"
)
_WORKBOOK_PARTS = ("xl/workbook.xml", "xl/workbook.bin", "content.xml")


@dataclass(frozen=True)
class Upload:
    name: str | None
    content: bytes


TableInput = Upload | list[dict[str, Any]]


@dataclass(frozen=True)
class Member:
    """A file that is not packed; `name` is its path in a zip. A `workbook` is unpacked as it is read."""

    name: str
    content: bytes
    workbook: zipfile.ZipFile | None = None


def is_junk(path: str) -> bool:
    """What an operating system or an editor leaves beside real files."""
    return any(part.startswith((".", "~$", "__MACOSX")) for part in PurePosixPath(path).parts if part != "..")


def stretches(archive: zipfile.ZipFile, entry: zipfile.ZipInfo | str) -> Iterator[bytes]:
    """A file of a zip, a megabyte at a time, and never more of it than the zip declares."""
    with archive.open(entry) as file:
        yield from iter(partial(file.read, _CHUNK), b"")


def _gzip(content: bytes) -> Iterator[bytes]:
    return iter(partial(gzip.GzipFile(fileobj=io.BytesIO(content)).read, _CHUNK), b"")


def _bzip2(content: bytes) -> Iterator[bytes]:
    return iter(partial(bz2.BZ2File(io.BytesIO(content)).read, _CHUNK), b"")


def _xz(content: bytes) -> Iterator[bytes]:
    """`lzma.open` would give a file all the memory that its header asks for."""
    need_memory(_XZ_MEMORY)
    inflater = lzma.LZMADecompressor(memlimit=_XZ_MEMORY)
    yield inflater.decompress(content, _CHUNK)
    while not inflater.eof and not inflater.needs_input:
        yield inflater.decompress(b"", _CHUNK)
    if not inflater.eof or inflater.unused_data.strip(b"\0"):
        raise EOFError


_INFLATERS: dict[str, Callable[[bytes], Iterator[bytes]]] = {"gzip": _gzip, "bzip2": _bzip2, "xz": _xz}


def joined(pieces: Iterator[bytes]) -> bytes:
    """Unlike `bytes.join`, this does not hold the pieces and the whole at once."""
    whole = io.BytesIO()
    whole.writelines(pieces)
    return whole.getvalue()


class Unpacker:
    """Unpacks one upload within one allowance of bytes, however its archives nest."""

    def __init__(self, where: str, limits: Limits) -> None:
        self._where, self._limits, self._spent = where, limits, 0

    def members(self, content: bytes, name: str = "", depth: int = 0) -> Iterator[Member]:
        packed = _PACKED.match(content)
        if packed is None:
            yield Member(name, content)
        elif depth > _DEEPEST:
            raise BadInput("file_damaged", f"{self._where}: archives are nested too deep. Unpack the file.")
        elif packed["zip"]:
            yield from self._unzip(content, name, depth)
        else:
            yield from self.members(self._inflate(content, packed.lastgroup or ""), name, depth + 1)

    def read(self, archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
        self._admit(entry)
        need_memory(entry.file_size)
        with refusing_damage(self._where):
            return joined(stretches(archive, entry))

    def _admit(self, entry: zipfile.ZipInfo) -> None:
        self._spend(entry.file_size)
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # The library inflates the other methods without a bound.
            raise BadInput("file_damaged", f"{self._where}: pack the zip with the usual method, deflate.")

    def _spend(self, size: int) -> None:
        self._spent += size
        check_unpacked(self._where, self._spent, self._limits)

    def _inflate(self, content: bytes, method: str) -> bytes:
        """Measures first, since such a file need not tell the truth about its size."""
        before = self._spent
        with refusing_damage(self._where):
            for stretch in _INFLATERS[method](content):
                self._spend(len(stretch))
            need_memory(self._spent - before)
            return joined(_INFLATERS[method](content))

    def _unzip(self, content: bytes, name: str, depth: int) -> Iterator[Member]:
        if content.count(b"PK\x01\x02") > _MOST_MEMBERS:
            raise BadInput("too_many_files", f"{self._where}: the zip holds over {_MOST_MEMBERS} files.")
        with refusing_damage(self._where):
            archive = zipfile.ZipFile(io.BytesIO(content))
        entries = sorted((e for e in archive.infolist() if e.filename[-1:] != "/"), key=lambda e: e.filename)
        check_unpacked(self._where, self._spent + sum(entry.file_size for entry in entries), self._limits)
        if any(entry.filename in _WORKBOOK_PARTS for entry in entries):
            for entry in entries:
                self._admit(entry)
            yield Member(name, b"", archive)
            return
        for entry in entries:
            if not is_junk(entry.filename):
                path = f"{name}/{entry.filename}" if name else entry.filename
                yield from self.members(self.read(archive, entry), path, depth + 1)
