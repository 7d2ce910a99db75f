"""Scores a correction made from one sex by the stripes that it leaves in the other.

The sexes share their birthdays but not their noise, so this is fair to a method that reads the deaths. It
needs no births, so it covers every country.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from app.research.benchmark import without_published_exposures
from app.services.correction.auto import AUTO
from app.services.correction.exposures import raw_exposure
from app.services.correction.stripes import kinks
from app.services.correction.table import correct
from app.services.lexis import Dataset, Floats, Sex
from app.services.spans import Span

FIRST_YEAR, COHORTS = 1950, Span(1880, 1965)
_OTHER_SEX: dict[Sex, Sex] = {"male": "female", "female": "male"}


@dataclass(frozen=True)
class StripesScore:
    """One sex's stripes, where 0.02 is 2%. None stands for too few deaths, or for exposures not at hand.

    `auto` has read both sexes. `auto_from_other_sex` has read only the other, and so has
    `inferred_from_other_sex`, which does not read HMD's birthdays back from its exposures either.
    """

    country: str
    sex: Sex
    raw: float | None
    published: float | None
    auto: float | None
    auto_from_other_sex: float | None
    inferred_from_other_sex: float | None


def has_both_sexes(data: Dataset) -> bool:
    return _OTHER_SEX.keys() <= data.series.keys()


def score_stripes(country: str, data: Dataset) -> Iterator[StripesScore]:
    """Males, then females. Any births in the data are left out."""
    data = replace(data, births=None)
    blind = without_published_exposures(data) if "population" in data.holdings else data
    for sex in _OTHER_SEX:
        published = data.series[sex].exposure
        yield StripesScore(
            country,
            sex,
            raw=_stripes(data, sex, raw_exposure(data, sex)),
            published=None if published is None else _stripes(data, sex, published),
            auto=_stripes(data, sex, correct(data, sex, AUTO).exposure),
            auto_from_other_sex=_stripes(data, sex, _corrected_from_other_sex(data, sex)),
            inferred_from_other_sex=_stripes(data, sex, _corrected_from_other_sex(blind, sex)),
        )


def _corrected_from_other_sex(data: Dataset, sex: Sex) -> Floats:
    other = _OTHER_SEX[sex]
    table = correct(replace(data, series={other: data.series[other]}), other, AUTO)
    exposure: Floats = raw_exposure(data, sex) * data.grid.spread(
        np.nan_to_num(table.cohort_indicator, nan=1)
    )
    return exposure


def _stripes(data: Dataset, sex: Sex, exposure: Floats) -> float | None:
    years = Span(FIRST_YEAR, data.grid.year_span.last)
    return kinks(data.grid, data.series[sex].deaths, exposure, years).stripes(COHORTS)
