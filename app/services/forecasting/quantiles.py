"""Exact quantiles of many long rows, without sorting them, and how many draws a quantile needs."""

from collections.abc import Iterable

import numpy as np

from app.services.lexis import Floats, Integers

_BLOCK = 80_000
_VALUES_PER_BIN = 8


def draws_needed(levels: Iterable[float], in_tail: float = 5) -> float:
    """With fewer than `in_tail` draws beyond the outermost of `levels`, its quantile is mostly chance."""
    return in_tail / max(min(min(level, 1 - level) for level in levels), 1e-9)


def row_quantiles(values: Floats, probabilities: Floats) -> Floats:
    """What `np.quantile(values, probabilities, axis=1)` gives: `[probability, row]`."""
    position = probabilities * (values.shape[1] - 1)
    ranks = np.concatenate([np.floor(position), np.ceil(position)]).astype(np.int64)
    rows = max(1, _BLOCK // values.shape[1])
    found = [_order_statistics(values[first : first + rows], ranks) for first in range(0, len(values), rows)]
    below, above = np.split(np.concatenate(found).T.astype(np.float64), 2)
    return np.asarray(below + (position % 1)[:, None] * (above - below))


def _order_statistics(block: Floats, ranks: Integers) -> Floats:
    """A histogram of each row shows which bins hold the ranks; only those bins' values are sorted."""
    rows, length = block.shape
    bins = length // _VALUES_PER_BIN
    low = block.min(axis=1, keepdims=True)
    width = block.max(axis=1, keepdims=True) - low
    if bins < len(ranks) or not (width > 1e-30).all():
        return np.sort(block, axis=1)[:, ranks]
    scaled = block - low
    scaled *= (bins - 1) / width
    place = scaled.astype(np.intp)
    place += bins * np.arange(rows)[:, None]
    counts = np.bincount(place.ravel(), minlength=rows * bins)
    wanted = ranks + length * np.arange(rows)[:, None]
    holding = np.searchsorted(counts.cumsum(), wanted, side="right")
    kept = np.zeros(len(counts), dtype=bool)
    kept[holding] = True
    chosen = np.flatnonzero(kept.take(place))
    candidates = block.take(chosen)
    skipped = np.where(kept, 0, counts).cumsum()
    ordered = candidates[np.lexsort((candidates, chosen // length))]
    return np.asarray(ordered[wanted - skipped[holding]])
