"""The fitter against pystmomo and statsmodels, and simulation against NumPy's bare normal numbers."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from app.services.forecasting.classical.basis import ClassicalBasis
from app.services.forecasting.classical.extrapolation import TrendOptions, extrapolate
from app.services.forecasting.classical.spec import ModelSpec
from app.services.forecasting.outlook import simulated_outlook
from app.services.lexis import Floats, Grid
from app.services.models.fit import Experience, Fit, FitOptions
from app.services.models.registry import MODELS
from app.services.spans import Span
from benchmarks.measure import DATA, Figure, best_times, peak_megabytes

_PENSIONERS = Span(55, 89)
_CLIP, _PATHS, _HORIZON = 3, 10_000, 50
_LEVELS = np.array([0.025, 0.1, 0.5, 0.9, 0.975])


def figures() -> Iterator[Figure]:
    whole = _england_and_wales()
    pensioners = whole.window(_PENSIONERS, None)
    for window in (pensioners, whole):
        yield _against_pystmomo(window)
    for name in ("apc", "m7"):
        ours = _fit(name, pensioners)
        own, peer = best_times(partial(_fit, name, pensioners), _glm_like(ours), rounds=5)
        yield Figure(f"{name}, ages {_PENSIONERS}: statsmodels' GLM over ours", peer / own, "x", at_least=30)
    assert _fit("rh", whole).converged
    own, peer = best_times(partial(_fit, "rh", whole), _glm_like(_fit("apc", whole)), rounds=3)
    yield Figure("ages 0-100: statsmodels' GLM of apc over our rh", peer / own, "x", at_least=5)
    yield from _simulation(pensioners)


def _england_and_wales() -> Experience:
    rows = pd.read_csv(DATA / "reference" / "ew_male_1961_2011.csv")
    deaths, exposure = (
        np.ascontiguousarray(rows.pivot(index="age", columns="year", values=name), dtype=float)
        for name in ("deaths", "exposure")
    )
    return Experience(Grid(Span(0, 100), Span(1961, 2011)), deaths, exposure)


def _fit(name: str, window: Experience) -> Fit:
    """From bare arrays to the likelihood, so that nothing is remembered between rounds."""
    grid = Grid(window.grid.age_span, window.grid.year_span)
    fit = MODELS[name].fit(Experience(grid, window.deaths, window.exposure), FitOptions(clip=_CLIP), None)
    assert np.isfinite(fit.loglik)
    return fit


def _against_pystmomo(window: Experience) -> Figure:
    import pystmomo

    ours, grid = _fit("lc", window), window.grid

    def peer() -> object:
        model = pystmomo.lc()
        return model.fit(window.deaths, window.exposure, grid.ages, grid.years, wxt=ours.used.astype(float))

    assert np.allclose(peer().fitted_rates[ours.used], ours.fitted[ours.used], rtol=1e-2)
    own, theirs = best_times(partial(_fit, "lc", window), peer, rounds=15)
    return Figure(f"lc, ages {grid.age_span}: pystmomo over ours", theirs / own, "x", at_least=5)


def _glm_like(ours: Fit) -> Callable[[], float]:
    """A job that fits the same model by statsmodels, on a full-rank design built beforehand."""
    import statsmodels.api as sm
    from scipy.linalg import qr

    row, column = np.nonzero(ours.used)
    blocks = [_dummies(column) * loading[row, None] for loading in ours.terms.bx]
    blocks += [_dummies(column - row)] + [_dummies(row)] * (ours.terms.ax is not None)
    design = np.hstack(blocks)
    design = design[:, np.sort(qr(design, mode="r", pivoting=True)[1][: ours.npar])]
    deaths, exposure = ours.experience.deaths[ours.used], ours.experience.exposure[ours.used]

    def peer() -> float:
        return sm.GLM(deaths, design, family=sm.families.Poisson(), exposure=exposure).fit().llf

    assert abs(peer() - ours.loglik) < 0.02
    return peer


def _dummies(labels: np.ndarray) -> Floats:
    return (labels[:, None] == np.unique(labels)).astype(float)


def _simulate(window: Experience) -> None:
    spec = ModelSpec(MODELS["m7"], FitOptions(clip=_CLIP), TrendOptions())
    basis = ClassicalBasis({"male": window}, "male", spec, extrapolate(_fit("m7", window), spec.trends))
    simulated_outlook(basis, _HORIZON, (55, 65), _LEVELS, _PATHS, np.random.default_rng(1))


def _simulation(window: Experience) -> Iterator[Figure]:
    def normals() -> None:
        random = np.random.default_rng(1)
        for _ in window.grid.ages:
            random.standard_normal(_PATHS * _HORIZON)

    own, yardstick = best_times(partial(_simulate, window), normals, rounds=5)
    name = f"m7, {_PATHS} paths by {_HORIZON} years"
    yield Figure(f"{name}, over drawing as many normals an age", own / yardstick, "x", at_most=3)
    peak = subprocess.run([sys.executable, "-m", __name__], capture_output=True, check=True).stdout
    yield Figure(f"{name}: peak memory of the whole process", float(peak), "MB", at_most=500)


if __name__ == "__main__":
    _simulate(_england_and_wales().window(_PENSIONERS, None))
    print(peak_megabytes())
