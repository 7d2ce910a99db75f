"""Each correction method on France, against pandas reading France's deaths and population."""

import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace

from app.services.correction.registry import METHODS
from app.services.correction.table import correct
from app.services.lexis import Counts, Dataset
from benchmarks.measure import Figure, best_times, pandas_reads, peak_megabytes
from tests.realdata import country

_WITHOUT_BIRTHS = ("bayesian", "regression", "neural", "inferred")


def _france(method: str) -> Dataset:
    data = country("FRATNP", births=method not in _WITHOUT_BIRTHS)
    if method != "convexity":
        return data
    series = {
        sex: Counts(one.deaths, population_mid=one.population_start) for sex, one in data.series.items()
    }
    return replace(data, series=series)


def figures() -> Iterator[Figure]:
    for name, method in METHODS.items():
        data = _france(name)
        # A copy is a new dataset, of which nothing is remembered.
        reading, own = best_times(pandas_reads, lambda d=data, m=method: correct(replace(d), "male", m))
        yield Figure(name, own / reading, "x pandas", at_most=10 if name == "bayesian" else 3)
    done = subprocess.run([sys.executable, "-m", __name__], capture_output=True, text=True, check=True)
    yield Figure("a process that runs them all: peak", float(done.stdout), "MB", at_most=500)


if __name__ == "__main__":
    for name, method in METHODS.items():
        correct(_france(name), "male", method)
    print(peak_megabytes())
