"""The backtest of forecasts over many countries: life expectancy at 65, without hindsight."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from app.errors import BadInput, suggestion
from app.formats.readers.hmd_download import find_countries
from app.limits import Limits
from app.services.actuarial.observed import observed_whole_life
from app.services.actuarial.open_group import in_single_ages
from app.services.actuarial.period import yearly_rates
from app.services.actuarial.survival import OLDEST_AGE, Closure
from app.services.correction.auto import AUTO
from app.services.correction.table import correct
from app.services.forecasting.auto.basis import AutoBasis
from app.services.forecasting.auto.tuning import TUNING, Tuning
from app.services.forecasting.auto.usual import FLAT_PACE, pace_known_in
from app.services.forecasting.basis import Basis
from app.services.forecasting.checks import RETIREMENT
from app.services.forecasting.classical.basis import ClassicalBasis
from app.services.forecasting.outlook import central_outlook, simulated_outlook
from app.services.forecasting.shocks import Shocks, find_shocks
from app.services.lexis import Dataset, Floats, Sex
from app.services.models.experience import Experience
from app.services.models.registry import AUTO_MODEL, MODELS
from app.services.spans import Span
from app.workflows.analyses.specs import modelled, spec_with
from app.workflows.analyses.windows import experience_of

LAST_YEARS = (1969, 1979, 1989, 1999, 2009)
_SEXES: tuple[Sex, ...] = ("female", "male")
_FIRST_YEAR, _FINAL_YEAR, _HORIZON, _LEAST_YEARS = 1950, 2019, 20, 16
_TAILS, _PATHS, _AT = np.array([0.025, 0.975]), 1000, (RETIREMENT,)
# The interval score of a 95% band (Gneiting and Raftery 2007) counts a miss 2 / 0.05 times.
_MISS_COST = 40

CANDIDATES = tuple(
    replace(TUNING, memory=memory, momentum=momentum, own_share=share, trend_error=error)
    for memory, momentum, share, error in product((6.0, 10.0), (0.0, 0.1), (0.6, 0.75, 0.9), (0.0025, 0.0035))
)


@dataclass(frozen=True, eq=False)
class Trial:
    """One forecast to be made from `series`, and the life expectancies that followed."""

    country: str
    sex: Sex
    series: Mapping[Sex, Experience]
    shocks: Shocks
    outcome: Floats

    @property
    def data(self) -> Experience:
        return self.series[self.sex]


@dataclass(frozen=True)
class Accuracy:
    """Errors are absolute, in years of life. `score` is the band's width plus 40 times any miss."""

    error: float
    first_year: float
    cover: float
    score: float

    @classmethod
    def of(cls, outcome: Floats, central: Floats, low: Floats, high: Floats) -> "Accuracy":
        known = np.isfinite(outcome)
        error = np.abs(outcome - central)[known]
        miss = (np.maximum(low - outcome, 0) + np.maximum(outcome - high, 0))[known]
        score = (high - low)[known] + _MISS_COST * miss
        return cls(float(error.mean()), float(error[0]), float((miss == 0).mean()), float(score.mean()))

    @classmethod
    def mean(cls, several: Sequence["Accuracy"]) -> "Accuracy":
        return cls(*map(fmean, zip(*(vars(one).values() for one in several), strict=True)))


def read_trials(paths: Sequence[Path], countries: Sequence[str], last_years: Sequence[int]) -> list[Trial]:
    """The named countries of some HMD downloads; by default all."""
    found = {files.code: files for path in paths for files in find_countries(path)}
    for code in countries:
        if code not in found:
            raise BadInput("unknown_country", f"There is no country {code}. {suggestion(code, found)}")
    trials = [
        trial
        for code in countries or found
        for trial in trials_of(code, found[code].read(Limits()), last_years)
    ]
    if not trials:
        raise BadInput(
            "too_little_data",
            f"No country has both sexes for {_LEAST_YEARS} years up to one of the years "
            f"{', '.join(map(str, last_years))}, and a later year to score on.",
        )
    return trials


def trials_of(country: str, data: Dataset, last_years: Sequence[int] = LAST_YEARS) -> Iterator[Trial]:
    if not set(_SEXES) <= set(data.series):
        return
    tables = {sex: correct(data, sex, AUTO) for sex in _SEXES}
    held = data.grid.year_span
    for last in last_years:
        past = Span(max(held.first, _FIRST_YEAR), last)
        future = Span(last + 1, min(last + _HORIZON, _FINAL_YEAR, held.last))
        if past.length < _LEAST_YEARS or future.length < 1:
            continue
        shocks = find_shocks(experience_of(table, raw=True).window(None, past) for table in tables.values())
        series = {sex: experience_of(table).window(None, past) for sex, table in tables.items()}
        for sex, table in tables.items():
            outcome = observed_whole_life(experience_of(table).window(None, future), sex, RETIREMENT)
            if np.isfinite(outcome).any():
                yield Trial(country, sex, series, shocks, outcome)


def flat_rate_error(trial: Trial) -> float:
    """The mean error of the last observed rates with a fall of 1.5% a year at every age. It has no band."""
    ages, years = Span(trial.data.grid.age_span.first, OLDEST_AGE), np.arange(1, len(trial.outcome) + 1)
    latest = yearly_rates({trial.sex: in_single_ages(trial.data)}, trial.sex, ages.last)[:, -1:]
    central = Closure(ages, "open").expectancies(list(latest * (1 - FLAT_PACE) ** years), trial.sex, _AT)[0]
    return float(np.nanmean(np.abs(central - trial.outcome)))


def accuracy(trial: Trial, model: str, tuning: Tuning = TUNING) -> Accuracy:
    """Of the model at its defaults, as `/forecast` gives it, but with the usual pace known at the time."""
    basis: Basis
    if model == AUTO_MODEL:
        tuning = replace(tuning, usual_pace=pace_known_in(trial.data.grid.year_span.last))
        basis = AutoBasis(trial.series, trial.sex, trial.shocks, tuning=tuning)
    else:
        spec = spec_with(MODELS[model], {})
        basis = ClassicalBasis.of(spec, modelled(trial.data, None, None, [spec]), trial.sex)
    horizon = len(trial.outcome)
    central = central_outlook(basis, horizon, _AT)
    bands = simulated_outlook(basis, horizon, _AT, _TAILS, _PATHS, np.random.default_rng(0))
    return Accuracy.of(trial.outcome, central.life_expectancy[0], *bands.life_expectancy[:, 0])


def tuned_without_each_country(
    trials: Sequence[Trial], advance: Callable[[], object], candidates: Sequence[Tuning] = CANDIDATES
) -> tuple[list[Accuracy], Mapping[str, Tuning]]:
    """Each trial's accuracy under the settings that score best in all the other countries, and those."""
    countries = np.array([trial.country for trial in trials])
    if len(set(countries)) < 2:
        raise BadInput("too_little_data", "Tuning without the scored country needs two countries or more.")
    results = []
    for trial in trials:
        results.append([accuracy(trial, AUTO_MODEL, tuning) for tuning in candidates])
        advance()
    scores = np.array([[result.score for result in row] for row in results])
    best = {code: int(scores[countries != code].mean(axis=0).argmin()) for code in countries.tolist()}
    held_out = [row[best[trial.country]] for trial, row in zip(trials, results, strict=True)]
    return held_out, {code: candidates[position] for code, position in best.items()}


def summary(
    trials: Sequence[Trial], results: Mapping[str, Sequence[Accuracy]], by_country: bool
) -> list[dict[str, Any]]:
    """Each model's mean accuracy over all the trials, and perhaps over each country's."""
    shown = ["all", *dict.fromkeys(trial.country for trial in trials if by_country)]
    flat = [(trial.country, flat_rate_error(trial)) for trial in trials]
    rows = []
    for name, found in results.items():
        for code in shown:
            own = [one for trial, one in zip(trials, found, strict=True) if code in ("all", trial.country)]
            rows.append(
                {
                    "model": name,
                    "country": code,
                    "forecasts": len(own),
                    **asdict(Accuracy.mean(own)),
                    "flat_rate_error": fmean(error for country, error in flat if code in ("all", country)),
                }
            )
    return rows
