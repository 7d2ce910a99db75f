"""`auto`'s two corrections together, so that neither mends what is the other's.

People who do not exist lower a cohort's death rates as late birthdays do. So after a recount birthdays
are inferred again, and the population is then recounted afresh.
"""

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from app.services.correction.inferred.birthdays import Inference, infer
from app.services.correction.inferred.constants import Constants
from app.services.correction.inferred.known import Known
from app.services.correction.inferred.method import apply
from app.services.correction.inferred.observe import observe
from app.services.correction.method import Estimate
from app.services.correction.recount.evidence import OLD_AGES
from app.services.correction.recount.notice import (
    OF_OLD_AGES,
    OF_SEAMS,
    doubted_notice,
    recounted_notice,
    summarise,
)
from app.services.correction.recount.population import Recount, recount, with_recount
from app.services.lexis import Dataset, Floats, Sex, cohort_of, quotient

_PEOPLE = ("population_start", "population_end", "population_mid", "exposure")
_YEARS_THAT_SUFFICE = 10


@dataclass(frozen=True, eq=False)
class _Counted:
    """Each sex's estimate for birthdays alone, and the recounts that go with them."""

    inference: Inference | None
    estimates: dict[Sex, Estimate]
    recounts: dict[Sex, Recount]

    @property
    def sure(self) -> dict[Sex, Recount]:
        return {sex: found for sex, found in self.recounts.items() if found.doubt is None}

    def factor(self, sex: Sex, recounts: dict[Sex, Recount]) -> Floats | None:
        """From these recounts alone. The total's is that of the sexes together, so that they still add up."""
        if sex in self.estimates:
            return recounts[sex].factor if sex in recounts else None
        if not recounts:
            return None
        people = {one: np.fmax(estimate.exposure, 0.0) for one, estimate in self.estimates.items()}
        change = np.sum([people[one] * (found.factor - 1) for one, found in recounts.items()], axis=0)
        return 1 + quotient(change, np.sum(list(people.values()), axis=0), 0.0)


# The sexes share the work, for as long as the births' verdict is remembered with its dataset.
_first_pass: WeakKeyDictionary[Known, _Counted] = WeakKeyDictionary()
_second_pass: WeakKeyDictionary[Known, _Counted] = WeakKeyDictionary()


def recounted_estimate(
    data: Dataset, sex: Sex, known: Known, inference: Inference | None, trust_population: bool
) -> Estimate:
    if known not in _first_pass:
        _first_pass[known] = _count(data, known, inference)
    counted = _first_pass[known]
    if counted.sure and inference is not None and not trust_population:
        if known not in _second_pass:
            again = infer(observe(_without_miscounts(data, counted)), known, Constants())
            _second_pass[known] = _count(data, known, again or inference)
        counted = _second_pass[known]

    estimate = counted.estimates.get(sex) or apply(data, sex, known, counted.inference)
    deaths = data.series[sex].deaths
    own = {one: found for one, found in counted.recounts.items() if sex in (one, "total")}
    sure = {one: found for one, found in own.items() if found.doubt is None and not trust_population}
    of_old_ages = {one: found for one, found in own.items() if found.at_old_ages}
    if (factor := counted.factor(sex, sure)) is not None:
        change = summarise(data.grid, factor, deaths)
        notice = recounted_notice(change, OF_OLD_AGES if sure.keys() & of_old_ages.keys() else OF_SEAMS)
        estimate = with_recount(estimate, factor)
    elif (factor := counted.factor(sex, of_old_ages)) is not None:
        change = summarise(data.grid, factor, deaths)
        notice = doubted_notice(change, next(iter(of_old_ages.values())).doubt)
    else:
        return estimate
    details = {"recount": change.details(applied=bool(sure))}
    return replace(estimate, warnings=(*estimate.warnings, notice), details=details)


def _count(data: Dataset, known: Known, inference: Inference | None) -> _Counted:
    sexes = data.separate_sexes
    estimates = {sex: apply(data, sex, known, inference) for sex in sexes}
    recounts = {sex: found for sex in sexes if (found := recount(data, sex, estimates[sex])) is not None}
    return _Counted(inference, estimates, recounts)


def _without_miscounts(data: Dataset, counted: _Counted) -> Dataset:
    """The data as recounted. Where that rests on the deaths they are no evidence of birthdays, so a cohort's
    old age is left out if enough of its earlier life is there."""
    grid, sure = data.grid, counted.sure
    seen_younger = grid.cell_cohorts >= cohort_of(grid.year_span.first, OLD_AGES.first - _YEARS_THAT_SUFFICE)
    seen_younger &= grid.age_span.first <= OLD_AGES.first - _YEARS_THAT_SUFFICE
    left_out = seen_younger & (grid.ages >= OLD_AGES.first)[:, None]
    left_out &= any(found.at_old_ages for found in sure.values())
    series = dict(data.series)
    for sex, counts in data.series.items():
        if (factor := counted.factor(sex, sure)) is not None:
            people = {
                name: cells * factor for name in _PEOPLE if (cells := getattr(counts, name)) is not None
            }
            deaths = np.where(left_out & (factor != 1), np.nan, counts.deaths)
            series[sex] = replace(counts, deaths=deaths, **people)
    return replace(data, series=series)
