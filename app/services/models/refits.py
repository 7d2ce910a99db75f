"""The same model fitted again to resampled deaths or redrawn exposures."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import repeat
from typing import TypeVar

import numpy as np

from app.cancellation import stop_if_abandoned
from app.errors import BadInput
from app.services.lexis import Floats, Notice
from app.services.models.fit import Fit, Terms
from app.services.models.projection import Projection, project
from app.services.models.spec import ModelSpec

T = TypeVar("T")

# After this many refits, give up as soon as most have failed.
_PATIENCE = 20


def refits(
    spec: ModelSpec, base: Projection, exposures: Iterable[Floats], random: np.random.Generator | None
) -> tuple[list[Projection], tuple[Notice, ...]]:
    """One projection for each matrix of exposures. With `random`, deaths are redrawn as Poisson counts
    around the observed ones (the semiparametric bootstrap of Brouhns, Denuit and Van Keilegom 2005)."""

    def projected(fit: Fit) -> Projection:
        return _slimmed(project(fit, spec.trends, base), base)

    return _successful_refits(spec, base.fit, exposures, random, projected)


def bootstrapped_terms(
    spec: ModelSpec, base: Fit, count: int, random: np.random.Generator
) -> tuple[list[Terms], tuple[Notice, ...]]:
    """The same bootstrap without a forecast."""
    exposures = repeat(base.experience.exposure, count)
    return _successful_refits(spec, base, exposures, random, lambda fit: fit.terms)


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
    """A principal component's sign is arbitrary, and a change of sign is no uncertainty."""
    sign = np.where((draw.bx * base.bx).sum(axis=1, keepdims=True) < 0, -1.0, 1.0)
    return replace(draw, bx=sign * draw.bx, kt=sign * draw.kt)


def _successful_refits(
    spec: ModelSpec,
    base: Fit,
    exposures: Iterable[Floats],
    random: np.random.Generator | None,
    keep: Callable[[Fit], T],
) -> tuple[list[T], tuple[Notice, ...]]:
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
            fit = _refit(spec, base, exposure, random)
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


def _refit(spec: ModelSpec, base: Fit, exposure: Floats, random: np.random.Generator | None) -> Fit:
    observed = base.experience
    deaths = observed.deaths
    if random is not None:
        deaths = observed.redrawn(random).deaths
        if spec.model.least_squares:
            # A cell that had a log rate keeps one.
            deaths = np.maximum(deaths, np.minimum(observed.deaths, 0.5))
        if (group := spec.fitting.group) is not None:
            spec = replace(spec, fitting=replace(spec.fitting, group=group.redrawn(base.grid, random)))
    return spec.fit(replace(observed, deaths=deaths, exposure=exposure), base)


def _slimmed(draw: Projection, base: Projection) -> Projection:
    """Without its own copy of the data, and with as many settled cohorts as `base`, so that draws stack."""
    draw = replace(draw, fit=replace(base.fit, terms=draw.fit.terms))
    if draw.settled is None or draw.cohort is None or base.settled is None:
        return draw
    if (short := len(base.settled) - len(draw.settled)) <= 0:
        return replace(draw, settled=draw.settled[: len(base.settled)])
    settled = np.concatenate([draw.settled, draw.cohort.dynamics.central(short)[0]])
    return replace(
        draw, settled=settled, cohort=replace(draw.cohort, dynamics=draw.cohort.dynamics.after(short))
    )
