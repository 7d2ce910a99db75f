"""Births by month, and what they say about when in the year a cohort has its birthdays."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

EVEN_MEAN = 1 / 2
EVEN_VARIANCE = 1 / 12

_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31], dtype=np.float64)


def month_lengths(years: NDArray[np.int64]) -> NDArray[np.float64]:
    """Days in each month, `[year, 12]`."""
    days = np.tile(_DAYS, (len(years), 1))
    days[:, 1] += (years % 4 == 0) & ((years % 100 != 0) | (years % 400 == 0))
    return days


def month_edges(years: NDArray[np.int64]) -> NDArray[np.float64]:
    """The fraction of the year gone at each month boundary, `[year, 13]`, from 0 to 1."""
    days = np.cumsum(month_lengths(years), axis=1)
    return np.hstack([np.zeros((len(years), 1)), days / days[:, -1:]])


def spread_quarters(years: NDArray[np.int64], quarters: NDArray[np.float64]) -> NDArray[np.float64]:
    """Quarterly counts `[year, 4]` as months `[year, 12]`, the same number on each day of a quarter."""
    days = month_lengths(years).reshape(-1, 4, 3)
    months: NDArray[np.float64] = quarters[:, :, None] * days / days.sum(axis=2, keepdims=True)
    return months.reshape(-1, 12)


@dataclass(frozen=True, eq=False)
class Births:
    """Live births of both sexes, `[year, 12]` for consecutive years, NaN where a month is unknown.

    `quarterly` marks the years whose months were spread from quarters.
    """

    first_year: int
    months: NDArray[np.float64]
    quarterly: NDArray[np.bool_]

    @property
    def years(self) -> NDArray[np.int64]:
        return np.arange(self.first_year, self.first_year + len(self.months))

    def of(self, years: NDArray[np.int64]) -> NDArray[np.float64]:
        """The months of any years; a year that lacks a month, or has no births at all, is all NaN."""
        rows = years - self.first_year
        inside = (rows >= 0) & (rows < len(self.months))
        months = np.full((len(years), 12), np.nan)
        months[inside] = self.months[rows[inside]]
        months[~(months.sum(axis=1) > 0)] = np.nan
        return months


@dataclass(frozen=True, eq=False)
class Birthdays:
    """Mean (b) and variance (s2) of the time of birth within the year, for `Grid.birth_years`.

    `counted` marks the years that births settle; `sd` is the standard error of an estimated mean.
    """

    mean: NDArray[np.float64]
    variance: NDArray[np.float64]
    counted: NDArray[np.bool_]
    sd: NDArray[np.float64] | None = None


def birthdays(births: Births | None, years: NDArray[np.int64]) -> Birthdays:
    """Each year's birthdays from its births, and even ones where it has none."""
    if births is None:
        uncounted = np.zeros(len(years), dtype=bool)
        return Birthdays(np.full(len(years), EVEN_MEAN), np.full(len(years), EVEN_VARIANCE), uncounted)
    months = births.of(years)
    share = months / months.sum(axis=1, keepdims=True)
    edges = month_edges(years)
    start, end = edges[:, :-1], edges[:, 1:]
    mean = (share * (start + end) / 2).sum(axis=1)
    variance = (share * (start**2 + start * end + end**2) / 3).sum(axis=1) - mean**2
    counted = np.isfinite(mean)
    return Birthdays(np.where(counted, mean, EVEN_MEAN), np.where(counted, variance, EVEN_VARIANCE), counted)
