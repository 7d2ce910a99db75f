"""Scores every method that needs no births on each country in turn, having trained it on the others."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.errors import BadInput
from app.research.benchmark import Case
from app.research.training import training_examples
from app.services.correction.exposures import raw_exposure
from app.services.correction.learned.fitted import Neural, Regression
from app.services.correction.learned.methods import estimate_with
from app.services.correction.method import MethodOptions
from app.services.correction.registry import METHODS
from app.services.correction.table import correct
from app.services.lexis import Counts, Dataset, Sex

SCORED_SEXES: tuple[Sex, ...] = ("male", "female")
LEARNED = ("regression", "neural")


def in_squares(data: Dataset) -> Dataset:
    return replace(
        data, series={sex: replace(counts, deaths_lower=None) for sex, counts in data.series.items()}
    )


def as_exposures(data: Dataset) -> Dataset:
    series = {
        sex: Counts(counts.deaths, exposure=raw_exposure(data, sex)) for sex, counts in data.series.items()
    }
    return replace(data, series=series)


# Each column of the table: a method, and what is taken from the data before it runs.
COLUMNS: dict[str, tuple[str, Callable[[Dataset], Dataset] | None]] = {
    "none": ("none", None),
    "bayesian": ("bayesian", None),
    "regression": ("regression", None),
    "neural": ("neural", None),
    "inferred": ("inferred", None),
    "inferred-squares": ("inferred", in_squares),
    "inferred-exposures": ("inferred", as_exposures),
}


@dataclass(frozen=True)
class IndicatorScore:
    """The indicator's mean squared error. Of `intervals` cohorts' 95% intervals, `covered` hold the truth."""

    country: str
    sex: Sex
    method: str
    error: float
    intervals: int = 0
    covered: int = 0


def evaluate(
    cases: Mapping[str, Case], columns: Sequence[str], seeds: int, on_step: Callable[[], object]
) -> Iterator[IndicatorScore]:
    """`neural` is averaged over `seeds` trainings. `on_step` is called `steps` times."""
    if len(cases) < 2 and set(columns) & set(LEARNED):
        raise BadInput(
            "too_little_data",
            "Leaving a country out of the training of regression and neural takes two countries or more. "
            "Add one, or choose other --methods.",
        )
    for country, case in cases.items():
        others = {code: other for code, other in cases.items() if code != country}
        for column in columns:
            if column in LEARNED:
                errors = []
                for model in _trained(column, others, seeds):
                    errors.append([_learned_error(model, case, sex) for sex in SCORED_SEXES])
                    on_step()
                for sex, error in zip(SCORED_SEXES, np.mean(errors, axis=0), strict=True):
                    yield IndicatorScore(country, sex, column, float(error))
            else:
                yield from _untrained(country, case, column)
                on_step()


def steps(cases: Mapping[str, Case], columns: Sequence[str], seeds: int) -> int:
    return len(cases) * sum(seeds if column == "neural" else 1 for column in columns)


def _trained(column: str, cases: Mapping[str, Case], seeds: int) -> Iterator[Regression | Neural]:
    examples = training_examples(cases)
    if column == "regression":
        yield Regression.fit(examples)
    else:
        yield from (Neural.fit(examples, seed, lambda: None) for seed in range(seeds))


def _learned_error(model: Regression | Neural, case: Case, sex: Sex) -> float:
    try:
        return case.error(sex, estimate_with(model, case.blind, sex, MethodOptions()).exposure)
    except BadInput:
        return _uncorrected_error(case, sex)


def _uncorrected_error(case: Case, sex: Sex) -> float:
    """The score of a method that declines a country: its user is left with the raw table."""
    return case.error(sex, raw_exposure(case.blind, sex))


def _untrained(country: str, case: Case, column: str) -> Iterator[IndicatorScore]:
    method, reduce = COLUMNS[column]
    data = case.blind if reduce is None else reduce(case.blind)
    for sex in SCORED_SEXES:
        try:
            table = correct(data, sex, METHODS[method])
        except BadInput:
            yield IndicatorScore(country, sex, column, _uncorrected_error(case, sex))
            continue
        covered = case.covered(table) if np.isfinite(table.cohort_sd).any() else np.zeros(0, dtype=bool)
        yield IndicatorScore(
            country, sex, column, case.error(sex, table.exposure), len(covered), int(covered.sum())
        )
