"""Fits the coefficients of `regression` and `neural` to a folder of HMD files."""

import json
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from app.errors import BadInput, MortcorrError, suggestion
from app.formats.readers.hmd_download import find_countries
from app.limits import Limits
from app.research.benchmark import COHORTS, PAPER_COUNTRIES, YEARS, Case
from app.services.correction.learned.features import AGES
from app.services.correction.learned.fitted import Examples, Neural, Regression
from app.services.lexis import Dataset

# Told the code of a country that is passed over, and why.
OnSkipped = Callable[[str, str], object]

ALL_COUNTRIES = "all"
_FEWEST_EXAMPLES = 100
_NEEDED = (
    "deaths, Population.txt and a version 6 Exposures_1x1.txt for both sexes, in which HMD corrected some of "
    f"the cohorts {COHORTS}"
)


def read_cases(path: Path, countries: Sequence[str], on_skipped: OnSkipped) -> dict[str, Case]:
    """The named countries; by default the paper's eight if all are there, else all that can serve."""
    countries = countries or default_countries([files.code for files in find_countries(path)])
    cases = benchmark_cases(read_countries(path, countries, on_skipped), countries, on_skipped)
    if not cases:
        raise BadInput("too_little_data", f"No country in {path} has {_NEEDED}.")
    return cases


def default_countries(available: Collection[str]) -> Sequence[str]:
    return PAPER_COUNTRIES if set(PAPER_COUNTRIES) <= set(available) else [ALL_COUNTRIES]


def read_countries(path: Path, countries: Sequence[str], on_skipped: OnSkipped) -> dict[str, Dataset]:
    """The named countries, each of which must be readable; else all those in the download that are."""
    found = {files.code: files for files in find_countries(path)}
    datasets = {}
    for code in countries if _are_named(countries) else found:
        if code not in found:
            raise BadInput(
                "unknown_country", f"There is no country {code} in {path}. {suggestion(code, found)}"
            )
        with _skipping(code, countries, on_skipped):
            datasets[code] = found[code].read(Limits())
    return datasets


def benchmark_cases(
    datasets: Mapping[str, Dataset], countries: Sequence[str], on_skipped: OnSkipped
) -> dict[str, Case]:
    """The named countries, each of which must serve for the benchmark; else all those that can."""
    cases = {}
    for code in countries if _are_named(countries) else datasets:
        with _skipping(code, countries, on_skipped):
            cases[code] = _case(datasets[code])
    return cases


def _are_named(countries: Sequence[str]) -> bool:
    return bool(countries) and list(countries) != [ALL_COUNTRIES]


@contextmanager
def _skipping(code: str, countries: Sequence[str], on_skipped: OnSkipped) -> Iterator[None]:
    """A fault in a country that was named is an error. Any other country is passed over."""
    try:
        yield
    except MortcorrError as error:
        if _are_named(countries):
            raise BadInput(error.code, f"{code}: {error.detail}") from None
        on_skipped(code, error.detail)


def _case(data: Dataset) -> Case:
    case = Case.of(data)
    if not (case.scored.any() and {"female", "male"} <= set(data.series)):
        raise BadInput("too_little_data", f"It needs {_NEEDED}.")
    return case


def training_examples(cases: Mapping[str, Case]) -> Examples:
    """Males, as in the paper."""
    examples = Examples.joined([case.examples("male") for case in cases.values()])
    if len(examples.targets) < _FEWEST_EXAMPLES:
        raise BadInput(
            "too_little_data",
            f"Training needs {_FEWEST_EXAMPLES} cells with enough deaths; {', '.join(cases)} give "
            f"{len(examples.targets)}.",
        )
    return examples


def train(cases: Mapping[str, Case], seed: int, on_epoch: Callable[[], object]) -> dict[str, Any]:
    examples = training_examples(cases)
    return {
        "trained_on": {
            "data": "Human Mortality Database (www.mortality.org), CC BY 4.0",
            "countries": list(cases),
            "sex": "male",
            "ages": str(AGES),
            "years": str(YEARS),
            "cohorts": str(COHORTS),
            "cells": len(examples.targets),
            "seed": seed,
        },
        "regression": Regression.fit(examples).to_json(),
        "neural": Neural.fit(examples, seed, on_epoch).to_json(),
    }


def write_coefficients(coefficients: Mapping[str, Any], path: Path) -> None:
    """A line for each part. The file is replaced whole, since every command reads it on starting."""
    lines = (f"{json.dumps(name)}: {json.dumps(part)}" for name, part in coefficients.items())
    unfinished = path.with_name(f"{path.name}.new")
    unfinished.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    unfinished.replace(path)
