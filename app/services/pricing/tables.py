"""Tables of q to price on: central or at a quantile, by calendar year or by generation."""

from collections.abc import Iterator, Sequence
from math import ceil

import numpy as np

from app.services.forecasting.basis import Basis
from app.services.forecasting.classical.basis import ClassicalBasis
from app.services.forecasting.classical.extrapolation import Extrapolation, simulated_rates
from app.services.lexis import Floats
from app.services.pricing.improvement import LongTermRate
from app.services.spans import Span

# Raise this whenever the numbers made here or in `improvement` change: stored projections are found by it.
VERSION = 1


class RefittedBasis(ClassicalBasis):
    """The same central forecast, whose paths are shared out among refits of the model."""

    def __init__(self, basis: ClassicalBasis, refits: Sequence[Extrapolation]) -> None:
        super().__init__(basis.series, basis.sex, basis.spec, basis.extrapolation, basis.shocks)
        self._refits = refits

    def simulate(self, paths: int, random: np.random.Generator) -> Iterator[Floats]:
        return map(self._closed, simulated_rates(self._refits, ceil(paths / len(self._refits)), random))


def closed_table(
    basis: Basis,
    last_year: int,
    long_term: LongTermRate | None,
    quantile: float | None,
    paths: int,
    seed: int,
) -> Floats:
    """`q[age, year]` from the first observed year on."""
    q = basis.q(Span(basis.observed_years.first, last_year), quantile, paths, seed)
    future = q[:, basis.observed_years.length :]
    if long_term is not None and future.size:
        central = basis.probabilities(basis.central(future.shape[1]))
        # A quantile stays the same multiple of the central rate.
        multiple = np.divide(future, central, out=np.ones_like(future), where=central > 0)
        future[:] = np.minimum(long_term.applied(central) * multiple, 1)
    return q


def generations(ages: Span, years: Span) -> Span:
    """The years of birth that reach the last age within `years`."""
    return Span(years.first - ages.last, years.last - ages.last)


def by_generation(q: Floats) -> Floats:
    """`[age, year]` as `[age, generation]`, for `generations`; NaN at ages lived before the first year."""
    ages, years = q.shape
    columns = np.arange(years) + np.arange(1 - ages, 1)[:, None]
    return np.where(columns >= 0, np.take_along_axis(q, np.maximum(columns, 0), axis=1), np.nan)


def quantile_in_words(quantile: float | None) -> str:
    if quantile is None:
        return "Future rates are the central forecast: each is as likely to be too high as too low."
    direction = ""
    if quantile < 0.5:
        direction = " Mortality is lighter than in the central table, so annuities cost more."
    elif quantile > 0.5:
        direction = " Mortality is heavier than in the central table, so annuities cost less."
    return (
        f"Each future q is at its own {100 * quantile:g}% point: the forecast gives that chance to a lower "
        f"rate.{direction} All rates move together here, so a value on this table is usually further from "
        "the central one than that quantile of the value itself."
    )
