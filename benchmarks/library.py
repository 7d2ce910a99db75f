"""The Python package on France's two files, against pandas reading them."""

from collections.abc import Iterator

import mortcorr
from benchmarks.measure import DATA, Figure, best_times, pandas_reads

_FRANCE = DATA / "hmd" / "FRATNP"
_ROUNDS = 15


def figures() -> Iterator[Figure]:
    corrected = _read()
    mortcorr.correct(corrected)
    untouched = [_read() for _ in range(_ROUNDS)]
    plain, both, first, later = best_times(
        pandas_reads,
        lambda: mortcorr.correct(_read()),
        lambda: mortcorr.correct(untouched.pop()),
        lambda: mortcorr.correct(corrected, sex="male"),
        rounds=_ROUNDS,
    )
    yield Figure("mortcorr.read and correct, France with no births", both / plain, "x pandas", at_most=1.7)
    yield Figure("  of which correct", first / plain, "x pandas")
    yield Figure("a later verb: correct for another sex", later / plain, "x pandas", at_most=0.6)


def _read() -> mortcorr.Data:
    return mortcorr.read(deaths=_FRANCE / "Deaths_lexis.txt", population=_FRANCE / "Population.txt")
