"""What every benchmark shares: timing, the yardstick, and the row it reports."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

DATA = Path(os.environ.get("MORTCORR_TEST_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))


@dataclass(frozen=True)
class Figure:
    """A measured value, with the bar that it must stay under or over, if it has one."""

    name: str
    value: float
    unit: str
    at_most: float | None = None
    at_least: float | None = None

    @property
    def holds(self) -> bool:
        under = self.at_most is None or self.value <= self.at_most
        return under and (self.at_least is None or self.value >= self.at_least)


def best_times(*jobs: Callable[[], object], rounds: int = 7) -> list[float]:
    """Each job's fastest time in seconds. The jobs take turns, so that a busy spell slows all alike."""
    best = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for position, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[position] = min(best[position], time.perf_counter() - start)
    return best


def pandas_reads(country: str = "FRATNP") -> None:
    """The yardstick: `pandas.read_csv` on a country's deaths and population."""
    for name in ("Deaths_lexis.txt", "Population.txt"):
        pd.read_csv(DATA / "hmd" / country / name, sep=r"\s+", skiprows=2)


def peak_megabytes(process: int | str = "self") -> float:
    """Linux's own high-water mark: getrusage would count a parent's memory from before the exec."""
    return int(Path(f"/proc/{process}/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024
