"""Tests births against the deaths."""

from dataclasses import dataclass

import numpy as np

from app.services.births import birthdays
from app.services.correction.inferred.birthdays import infer
from app.services.correction.inferred.observe import observations
from app.services.correction.inferred.settings import Settings
from app.services.correction.published import published_birthdays
from app.services.lexis import Dataset, Integers, Mask, Notice, per_dataset
from app.services.spans import describe_runs

_MOST_STANDARD_ERRORS = 6.5


@dataclass(frozen=True, eq=False)
class Judgement:
    """`contradicted` goes by `years`, which are `grid.birth_years`."""

    years: Integers
    contradicted: Mask

    def notices_set_aside(self) -> tuple[Notice, ...]:
        """For a method that did without the contradicted births."""
        return self._notices("They were set aside, and the correction was estimated from the deaths.")

    def notices_used(self) -> tuple[Notice, ...]:
        """For a method that took the births as given."""
        return self._notices("They were used all the same; method=auto sets them aside.")

    def _notices(self, outcome: str) -> tuple[Notice, ...]:
        if not self.contradicted.any():
            return ()
        years = describe_runs(self.years[self.contradicted])
        return (Notice("births_contradicted", f"The deaths contradict the births of {years}. {outcome}"),)


@per_dataset
def judge_births(data: Dataset) -> Judgement:
    years = data.grid.birth_years
    born = published_birthdays(data) if data.births is None else birthdays(data.births, years)
    inference = infer(observations(data), birthdays(None, years), Settings()) if born.counted.any() else None
    if inference is None or inference.birthdays.sd is None:
        return Judgement(years, np.zeros(len(years), dtype=bool))
    gap = np.abs(born.mean - inference.birthdays.mean) / inference.birthdays.sd
    return Judgement(years, born.counted & (gap > _MOST_STANDARD_ERRORS))
