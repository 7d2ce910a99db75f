"""Whether a dataset could be of a human population, judged by its numbers alone.

A rule objects only to what lies beyond both chance and anything on record, so wars, epidemics, small
countries and insurers' portfolios pass. docs/checks.md gives each rule's reason.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from app.services.lexis import Dataset, Notice, per_dataset
from app.services.plausibility import ages, balance, jumps, rates
from app.services.plausibility.lives import Lives
from app.services.plausibility.years import short_years

__all__ = ["Finding", "FindingCode", "findings", "incomplete_years"]

FindingCode = Literal["implausible_data", "incomplete_year"]


@dataclass(frozen=True)
class Finding:
    """`years` are those that are incomplete."""

    code: FindingCode
    message: str
    years: tuple[int, ...] = ()

    @property
    def notice(self) -> Notice:
        return Notice(self.code, self.message)


@per_dataset
def findings(data: Dataset) -> tuple[Finding, ...]:
    """Empty when the data is plausible. One fault trips many rules, so each code comes at most once."""
    held = {sex: lives for sex in data.series if (lives := Lives.of(data, sex))}
    if not held:
        return ()
    everyone = held.get("total") or next(iter(held.values()))
    sexes = [lives for sex, lives in held.items() if sex != "total"] or [everyone]
    found = []
    # A rate without people is NaN, of which no comparison holds.
    with np.errstate(all="ignore"):
        if jump := jumps.population_jump(everyone):
            return (Finding("implausible_data", jump),)
        if short := short_years(everyone):
            found.append(Finding("incomplete_year", short.message, short.years))
            sexes, everyone = [one.without(short.years) for one in sexes], everyone.without(short.years)
        if objection := next(filter(None, _objections(sexes, everyone)), None):
            found.insert(0, Finding("implausible_data", objection))
    return tuple(found)


def incomplete_years(data: Dataset) -> tuple[int, ...]:
    return tuple(year for finding in findings(data) for year in finding.years)


def _objections(sexes: list[Lives], everyone: Lives) -> Iterator[str | None]:
    """Those that point most plainly to a cause come first."""
    for rule in (ages.same_count, ages.no_children, ages.childbearing_only, rates.beyond_record):
        yield from map(rule, sexes)
    if len(sexes) == 2:
        yield rates.sexes_confused(*sorted(sexes, key=lambda lives: lives.sex))
    for rule in (ages.ages_apart, ages.odd_age, ages.no_infants, ages.no_ageing):
        yield rule(everyone)
    # Both sexes together show a smaller jump than either can.
    yield from map(jumps.band_jump, dict.fromkeys([everyone, *sexes]))
    yield balance.unbalanced(everyone)
