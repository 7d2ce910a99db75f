"""One upload as tables on sheets. A file in it is parsed only when it is needed, and then only once."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cached_property
from math import inf
from pathlib import PurePosixPath

import orjson

from app.errors import BadInput
from app.formats.files.detect import sheets_of
from app.formats.files.guards.sizes import check_size
from app.formats.files.json_rows import sheet_of_rows
from app.formats.files.refusals import Unsuitable, unsuitable
from app.formats.files.unpack import Member, TableInput, Unpacker, Upload
from app.formats.files.worksheet import Worksheet
from app.formats.readers.context import Context
from app.formats.readers.layout.columns import YEAR
from app.formats.vocabulary.words import fold
from app.memory import address_limit
from app.schemas.layout import Part
from app.services.lexis import Notice

# A shorter file is hashed in less time than a thread takes to start.
_WORTH_A_THREAD = 1 << 19


@contextmanager
def hashing_meanwhile(sources: Mapping[str, TableInput], context: Context) -> Iterator[None]:
    """Has another core hash long files while they are read. A ulimit would count its thread's stack."""
    with ThreadPoolExecutor(1, "hash") as thread:
        for field, source in sources.items() if address_limit() == inf else ():
            if isinstance(source, Upload) and len(source.content) > _WORTH_A_THREAD:
                # Where no thread can start, the file is hashed afterwards.
                with suppress(RuntimeError):
                    context.hashes[field] = thread.submit(_sha256, source)
        yield


def _sha256(source: TableInput) -> str:
    content = source.content if isinstance(source, Upload) else orjson.dumps(source, default=str)
    return hashlib.sha256(content).hexdigest()


class OpenUpload:
    """`field` is the name that it was sent under."""

    def __init__(self, field: str, source: TableInput, context: Context) -> None:
        self.field, self.source, self.context = field, source, context
        self.name = source.name if isinstance(source, Upload) else None
        self.notices: list[Notice] = []
        self._parsed: dict[tuple[str, int, str | None, str | None], list[Worksheet] | Unsuitable] = (
            context.parsed.setdefault(field, {})
        )
        self._cells = 0

    @cached_property
    def sha256(self) -> str:
        begun = self.context.hashes.get(self.field)
        return begun.result() if begun else _sha256(self.source)

    @cached_property
    def members(self) -> list[Member]:
        if not isinstance(self.source, Upload):
            return [Member("", b"")]
        members = list(Unpacker(self.field, self.context.limits).members(self.source.content))
        paths = [member.name for member in members]
        picked = self.context.picked("sheet", paths)
        picked = picked or self.context.picked("sheet", [PurePosixPath(path).name for path in paths])
        return [members[at] for at in picked] or members

    def sheets(self, position: int, layout: Part) -> list[Worksheet]:
        """Those of one member that the option `sheet` allows. Raises `Unsuitable` if it cannot be read."""
        key = self.members[position].name, position, layout.encoding, layout.separator
        if key not in self._parsed:
            self._parsed[key] = self._parse(self.members[position], layout)
        sheets = self._parsed[key]
        if isinstance(sheets, Unsuitable):
            raise sheets
        picked = self.context.picked("sheet", [sheet.origin.sheet for sheet in sheets])
        picked = picked or self.context.picked("sheet", [sheet.origin.name for sheet in sheets])
        return [sheets[at] for at in picked] or sheets

    def _parse(self, member: Member, layout: Part) -> list[Worksheet] | Unsuitable:
        limits = self.context.limits
        try:
            if isinstance(self.source, Upload):
                sheets = sheets_of(member, self.field, limits, layout.encoding, layout.separator)
            else:
                sheets = [sheet_of_rows(self.source, self.field, limits)]
        except Unsuitable as refusal:
            return refusal
        except BadInput as error:
            if len(self.members) == 1:
                raise
            self.notices.append(Notice("file_not_read", f"{error.detail} That file is left out."))
            return unsuitable(error.code, error.detail, 2)
        self._cells += sum(sheet.codes.size for sheet in sheets)
        check_size(self.field, 0, self._cells, limits)
        return sheets

    def members_named(self, name: str) -> list[int]:
        """The members that may be, or hold, a layout's `sheet`."""
        steps = name.split("/")
        paths = [name, *("/".join(steps[:end]) for end in range(1, len(steps)))]
        named = [at for at, one in enumerate(self.members) if any(is_named(one.name, path) for path in paths)]
        return named or list(range(len(self.members)))


def is_named(path: str, name: str) -> bool:
    """Whether a layout's `sheet` names a sheet or a file: in full, or by its last steps."""
    ends = [path, *(path[slash.end() :] for slash in re.finditer("/", path))]
    return any(fold(name) in (fold(end), fold(YEAR.sub("{year}", end))) for end in ends)
