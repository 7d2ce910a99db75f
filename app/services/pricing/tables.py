"""Tables of q to price on: central or at a quantile, by calendar year or by generation."""

import numpy as np

from app.services.forecasting.basis import Basis
from app.services.lexis import Floats, cohort_of
from app.services.pricing.graduation import graduated_past
from app.services.pricing.improvement import LongTermRate
from app.services.spans import Span

# Raise this whenever the numbers made here, in `improvement` or in `graduation` change: stored
# projections are found by it.
VERSION = 1


def closed_table(
    basis: Basis,
    last_year: int,
    long_term: LongTermRate | None,
    quantile: float | None,
    paths: int,
    seed: int,
    graduated: bool = False,
) -> Floats:
    """`q[age, year]` from the first observed year on."""
    q = basis.q(Span(basis.observed_years.first, last_year), quantile, paths, seed)
    if graduated:
        past = q[:, : basis.observed_years.length]
        past[:] = basis.probabilities(graduated_past(basis))[:, : past.shape[1]]
    future = q[:, basis.observed_years.length :]
    if long_term is not None and future.size:
        central = basis.probabilities(basis.central(future.shape[1]))
        # A quantile stays the same multiple of the central rate.
        multiple = np.divide(future, central, out=np.ones_like(future), where=central > 0)
        future[:] = np.minimum(long_term.applied(central) * multiple, 1)
    return q


def generations(ages: Span, years: Span) -> Span:
    """The years of birth that reach the last age within `years`."""
    return Span(cohort_of(years.first, ages.last), cohort_of(years.last, ages.last))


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
