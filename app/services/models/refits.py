"""The same model fitted again to resampled deaths or redrawn exposures."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import repeat
from typing import TypeVar

import numpy as np

from app.cancellation import stop_if_abandoned
from app.errors import BadInput
from app.services.lexis import Floats, Notice
from app.services.models.fit import Fit, FitOptions, Terms
from app.services.models.registry import Model

T = TypeVar("T")

# After this many refits, give up as soon as most have failed.
_PATIENCE = 20


def bootstrapped_terms(
    model: Model, options: FitOptions, base: Fit, count: int, random: np.random.Generator
) -> tuple[list[Terms], tuple[Notice, ...]]:
    """The terms of `count` refits to redrawn deaths."""
    exposures = repeat(base.experience.exposure, count)
    return successful_refits(model, options, base, exposures, random, lambda fit: fit.terms)


def term_quantiles(base: Fit, draws: Sequence[Terms], levels: Sequence[float]) -> list[Terms]:
    """Each parameter's own quantiles over the refits, one `Terms` a level."""
    if base.has_unit_components:
        draws = [_signed_like(draw, base.terms) for draw in draws]

    def quantiles(name: str) -> Sequence[Floats | None]:
        if getattr(base.terms, name) is None:
            return [None] * len(levels)
        return list(np.quantile([getattr(draw, name) for draw in draws], levels, axis=0))

    by_term = [quantiles(name) for name in ("ax", "bx", "kt", "gc")]
    return [Terms(*values) for values in zip(*by_term, strict=True)]


def _signed_like(draw: Terms, base: Terms) -> Terms:
    """Flips each principal component to the sign that it has in `base`, since that sign is arbitrary."""
    sign = np.where((draw.bx * base.bx).sum(axis=1, keepdims=True) < 0, -1.0, 1.0)
    return replace(draw, bx=sign * draw.bx, kt=sign * draw.kt)


def successful_refits(
    model: Model,
    options: FitOptions,
    base: Fit,
    exposures: Iterable[Floats],
    random: np.random.Generator | None,
    keep: Callable[[Fit], T],
) -> tuple[list[T], tuple[Notice, ...]]:
    """What `keep` makes of a refit to each matrix of exposures.

    With `random`, deaths are redrawn as Poisson counts around the observed ones (the semiparametric
    bootstrap of Brouhns, Denuit and Van Keilegom 2005).
    """
    if not base.converged:
        raise BadInput(
            "refits_failed",
            "The fit itself does not converge, so refits would measure nothing. Leave out bootstrap and "
            "exposure_draws to see why, or choose a simpler model.",
        )
    draws: list[T] = []
    tried = 0
    for exposure in exposures:
        stop_if_abandoned()
        if tried >= _PATIENCE and len(draws) < tried / 2:
            break
        tried += 1
        try:
            fit = _refit(model, options, base, exposure, random)
            if fit.converged:
                draws.append(keep(fit))
        except BadInput:
            continue
    if len(draws) < tried / 2:
        raise BadInput(
            "refits_failed",
            f"Only {len(draws)} of {tried} refits succeeded: the model is too loosely determined. "
            "Choose a simpler model, or ages with more deaths.",
        )
    if len(draws) == tried:
        return draws, ()
    message = (
        f"{tried - len(draws)} of {tried} refits failed and were left out, so the bands may be too narrow."
    )
    return draws, (Notice("refits_failed", message),)


def _refit(
    model: Model, options: FitOptions, base: Fit, exposure: Floats, random: np.random.Generator | None
) -> Fit:
    observed = base.experience
    deaths = observed.deaths
    if random is not None:
        deaths = observed.redrawn(random).deaths
        if model.least_squares:
            # A cell that had a log rate keeps one.
            deaths = np.maximum(deaths, np.minimum(observed.deaths, 0.5))
        if options.group is not None:
            options = replace(options, group=options.group.redrawn(base.grid, random))
    return model.fit(replace(observed, deaths=deaths, exposure=exposure), options, base)
