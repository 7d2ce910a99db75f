"""An invented country of a realistic size and shape, for layouts that only the numbers can explain."""

import csv
import io
from dataclasses import dataclass, field

import numpy as np

from app.formats.readers import read_tidy
from app.schemas.reading import ReadOptions
from tests.formats.readers.files import source

YEARS = (2016, 2017, 2018, 2019)
SEXES = ("male", "female", "total")
OLDEST = 110


def _by_sex(male, female):
    return {"male": male, "female": female, "total": male + female}


def _rates(level):
    ages = np.arange(OLDEST + 1)
    return np.minimum(0.0003 + 0.004 * (ages == 0) + level * np.exp(0.1 * ages), 0.7)


def _people(level, born):
    alive = np.exp(-np.cumsum(_rates(level)))
    cohorts = np.subtract.outer(np.arange(len(YEARS)), np.arange(OLDEST + 1))
    return np.round(born * alive * (1 + 0.03 * np.sin(cohorts))).astype(int)


_MEN, _WOMEN = _people(2.4e-5, 31_500), _people(1.5e-5, 30_000)
COUNTS = {
    "population": _by_sex(_MEN, _WOMEN),
    "deaths": _by_sex(
        np.round(_MEN * _rates(2.4e-5)).astype(int), np.round(_WOMEN * _rates(1.5e-5)).astype(int)
    ),
}


def count(table, year, age, sex, top=None):
    """At one age; from `top` up if that is the age; of all ages for None; of some for a range."""
    counts = COUNTS[table][sex][YEARS.index(year)]
    if isinstance(age, range):
        return int(counts[age.start : age.stop].sum())
    return int(counts.sum() if age is None else counts[age:].sum() if age == top else counts[age])


def people(year, age, sex, top=None):
    return count("population", year, age, sex, top)


def deaths(year, age, sex, top=None):
    return count("deaths", year, age, sex, top)


def born(year, month):
    """In the whole year for None."""
    if month is None:
        return sum(born(year, one) for one in range(1, 13))
    return 4800 + 37 * (year - 2016) + (month * month * 53) % 410


def text(rows, separator=",", encoding="utf-8", quoting=csv.QUOTE_MINIMAL):
    written = io.StringIO()
    csv.writer(written, delimiter=separator, lineterminator="\n", quoting=quoting).writerows(rows)
    return written.getvalue().encode(encoding)


def tidy(table, content, **options):
    return read_tidy(table, source(content), ReadOptions(**options))


@dataclass(frozen=True)
class Sample:
    """A file of the country, and what reading it must give. `shift` is 1 for counts of 31 December."""

    table: str
    content: bytes
    top: int | None = None
    years: tuple = YEARS
    sexes: tuple = SEXES
    date: str | None = None
    shift: int = 0
    ages: range | None = None
    warns: set = field(default_factory=set)
    options: dict = field(default_factory=dict)

    def read(self, **more):
        return tidy(self.table, self.content, **(self.options | more))

    def expected(self):
        if self.table == "births":
            return {(year, month): born(year, month) for year in self.years for month in range(1, 13)}
        table = "population" if self.table == "exposures" else self.table
        return {
            (year + self.shift, age, sex): count(table, year, age, sex, self.top)
            for year in self.years
            for age in self.ages or range(self.top + 1)
            for sex in self.sexes
        }


def numbers(table):
    return {tuple(row.values())[:-1]: row["value"] for row in table.rows}
