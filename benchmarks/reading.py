"""What tolerance costs on a clean HMD file, and how reading grows with a file's size."""

import io
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd

from app.formats.readers import Upload, read_dataset, read_tidy
from benchmarks.measure import DATA, Figure, best_times, pandas_reads
from tests.formats.readers.file_types import FILE_TYPES, deaths_frame

_FILES = {"deaths": "Deaths_lexis.txt", "population": "Population.txt"}
_TIMES, _YEARS = 10, 50


def figures() -> Iterator[Figure]:
    france = {table: (DATA / "hmd" / "FRATNP" / name).read_bytes() for table, name in _FILES.items()}
    plain, tolerant = best_times(pandas_reads, partial(_read, france), rounds=15)
    yield Figure("France's files, from bytes to a checked grid", tolerant / plain, "x pandas", at_most=1.1)
    for name, rewrite in (("HMD text", _repeated), ("tidy CSV of ten regions", _regions)):
        small, large = (
            partial(_read, {table: rewrite(content, times) for table, content in france.items()})
            for times in (1, _TIMES)
        )
        yield from _growth(name, small, large)
    frames = [_deaths(_YEARS * times) for times in (1, _TIMES)]
    for name, save in FILE_TYPES.items():
        yield from _growth(name, *(partial(_read_deaths, save(frame)) for frame in frames))


def _growth(name: str, small: Callable[[], object], large: Callable[[], object]) -> Iterator[Figure]:
    once, tenfold = best_times(small, large, rounds=5)
    yield Figure(f"ten times the size, {name}: time", tenfold / once, "x", at_most=12)
    yield Figure("  memory", _peak(large) / _peak(small), "x", at_most=12)


def _deaths(years: int) -> pd.DataFrame:
    ages = [*map(str, range(110)), "110+"]
    return deaths_frame(range(2020 - years, 2020), ages, lambda year, age, _: year % 97 + 10 * len(age))


def _read_deaths(content: bytes) -> None:
    read_tidy("deaths", Upload("deaths", content))


def _read(files: dict[str, bytes]) -> None:
    read_dataset({table: Upload(table, content) for table, content in files.items()}, country_hint="R0")


def _repeated(content: bytes, times: int) -> bytes:
    """The limits on years leave no room for ten times as many, so the rows stand again."""
    *heading, rows = content.split(b"\n", 3)
    return b"\n".join([*heading, rows * times])


def _regions(content: bytes, times: int) -> bytes:
    rows = pd.read_csv(io.BytesIO(content), sep=r"\s+", skiprows=2, dtype=str)
    return pd.concat(rows.assign(Region=f"R{k}") for k in range(times)).to_csv(index=False).encode()


def _peak(job: Callable[[], object]) -> int:
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
