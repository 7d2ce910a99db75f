"""Finds the countries of an HMD download, a folder or a zip, in either of its arrangements.

Paths say only which country a file belongs to. What it holds is told by its first line.
"""

import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from app.errors import BadInput
from app.formats.files.guards.damage import refusing_damage
from app.formats.files.refusals import over_limit
from app.formats.files.unpack import Unpacker, Upload, is_junk
from app.formats.readers.assemble.dataset import MEASURES, assemble, gather
from app.formats.readers.assemble.search import first_line, hmd_rank
from app.formats.readers.context import Context
from app.formats.readers.layout.titles import hmd_title
from app.formats.vocabulary.words import HEADINGS, tokens
from app.formats.vocabulary.words import MEASURES as MEASURE_WORDS
from app.limits import Limits
from app.schemas.reading import ReadOptions
from app.services.lexis import Dataset

_OPENING = 1024
_CODE = r"[A-Z]{3}[A-Z0-9_]*"
_PREFIXED = re.compile(rf"({_CODE})\.[A-Za-z]\w*\.txt|({_CODE})(?:birthbymonth|monthly)\.\w+")
_INNER_FOLDERS = {"stats", "inputdb", "docs", "checks"}
# HMD's single ages and its five-year groups can bear the same title.
_AGE_GROUP = re.compile(rb"\s\d+-\d+\s")


@dataclass(frozen=True)
class CountryFiles:
    """`paths` go by table and lie under `root`, a folder or a zip."""

    code: str
    root: Path
    paths: dict[str, str]

    def read(self, limits: Limits) -> Dataset:
        context = Context(ReadOptions(), limits, self.code)
        sources = {
            table: Upload(PurePosixPath(path).name, self._content(path, limits))
            for table, path in self.paths.items()
        }
        return assemble(gather(sources, context), context)

    def _content(self, path: str, limits: Limits) -> bytes:
        if self.root.is_dir():
            if (self.root / path).stat().st_size > limits.max_unpacked_bytes:
                raise over_limit(
                    path, f"it is over {limits.max_unpacked_bytes:,} bytes", "max_unpacked_bytes"
                )
            return (self.root / path).read_bytes()
        with zipfile.ZipFile(self.root) as archive:
            return Unpacker(path, limits).read(archive, archive.getinfo(path))


def find_countries(path: Path) -> list[CountryFiles]:
    """Any table of deaths, population or exposures lists a country, so that what it lacks is reported."""
    best: dict[str, dict[str, tuple[int, str]]] = defaultdict(dict)
    for name, opening in _openings(path):
        table, rank = _recognise(name, opening)
        tables = best[_country_of(name, table, path)]
        if table and rank > tables.get(table, (-1, ""))[0]:
            tables[table] = rank, name
    countries = [
        CountryFiles(code, path, {table: name for table, (_, name) in tables.items()})
        for code, tables in sorted(best.items())
        if set(tables) - {"births"}
    ]
    if not countries:
        raise BadInput("no_countries", f"{path} holds none of HMD's files of deaths and population.")
    return countries


def _openings(root: Path) -> Iterator[tuple[str, bytes]]:
    if root.is_dir():
        for path in sorted(root.rglob("*")):
            if path.is_file() and not is_junk(name := path.relative_to(root).as_posix()):
                with path.open("rb") as file:
                    yield name, file.read(_OPENING)
        return
    with refusing_damage(str(root)), zipfile.ZipFile(root) as archive:
        for name in sorted(archive.namelist()):
            if not name.endswith("/") and not is_junk(name):
                with archive.open(name) as member:
                    yield name, member.read(_OPENING)


def _recognise(name: str, opening: bytes) -> tuple[str, int]:
    """The table that a file can serve as, and how well."""
    line = first_line(opening)
    if title := hmd_title(line):
        for table, measures in MEASURES.items():
            if title.measure in measures and (rank := hmd_rank(title, title.measure)):
                grouped = _AGE_GROUP.search(opening.partition(b"\n")[2])
                return ("", 0) if grouped else (table, rank + 2 * (title.measure != "rate"))
        return "", 0
    words = tokens(line)
    if "births" in map(MEASURE_WORDS.get, words) and {"month", "quarter"} & set(map(HEADINGS.get, words)):
        return "births", 1
    # Such a file that is damaged fails its country, instead of being passed over.
    stem = PurePosixPath(name).stem.rpartition(".")[2].lower()
    if stem in ("deaths_lexis", "deaths_1x1", "population"):
        return stem.partition("_")[0], 0
    return ("births", 0) if stem.endswith("birthbymonth") else ("", 0)


def _country_of(name: str, table: str, root: Path) -> str:
    path = PurePosixPath(name)
    folders = [folder for folder in path.parts[:-1] if folder.lower() not in _INNER_FOLDERS]
    if re.fullmatch(_CODE, path.stem) and table == "births":
        return path.stem
    if match := _PREFIXED.fullmatch(path.name):
        in_own_folder = bool(folders) and folders[-1].startswith(match[1] or match[2])
        return folders[-1] if in_own_folder else match[1] or match[2]
    if folders:
        return folders[-1]
    root = root.resolve()
    return root.parent.name if root.name.lower() in _INNER_FOLDERS else root.name.removesuffix(".zip")
