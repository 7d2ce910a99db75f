"""Layouts of demographers' packages."""

from itertools import product

from tests.formats.readers.nation import SEXES, YEARS, Sample, deaths, people, text
from tests.formats.readers.offices.writing import MF, label, sample, upto


@sample
def headings_of_one_letter():
    rows = [
        [y, sex, label(a, 100), deaths(y, a, sex, 100), people(y, a, sex, 100), 0.01]
        for y, sex, a in product(YEARS, MF, upto(100))
    ]
    return Sample("exposures", text([["Year", "Sex", "Age", "D", "E", "M"], *rows]), 100)


@sample
def symbols_with_sexes():
    rows = [
        [y, label(a, 100), *(people(y, a, sex, 100) for sex in SEXES)] for y, a in product(YEARS, upto(100))
    ]
    return Sample("exposures", text([["year", "age", "Ex_male", "Ex_female", "Ex_total"], *rows], " "), 100)


@sample
def symbols_for_deaths_and_exposures():
    rows = [[y, a, deaths(y, a, "total"), people(y, a, "total")] for y, a in product(YEARS, upto(89))]
    return Sample("deaths", text([["t", "x", "Dx", "Nx"], *rows]), ages=upto(89), sexes=("total",))


@sample
def the_start_and_width_of_each_age():
    rows = [
        ["XY", sex.title(), y, a, "" if a == 95 else 1, deaths(y, a, sex, 95), people(y, a, sex, 95)]
        for sex, y, a in product(MF, YEARS, upto(95))
    ]
    header = ["region_iso", "sex", "year", "age_start", "age_width", "death_total", "population_py"]
    return Sample("deaths", text([header, *rows]), 95, warns={"open_age_assumed"})


@sample
def populations_numbered_1_and_2():
    header = ["Year", "Age", "OpenInterval", *(f"{sex.title()}{k}" for k in (1, 2) for sex in SEXES)]
    rows = [
        [y, a, str(a == 100).upper(), *(people(y, a, sex, 100) + k for k in (0, 1) for sex in SEXES)]
        for y, a in product(YEARS, upto(100))
    ]
    return Sample("population", text([header, *rows]), 100, date="1-january", warns={"open_age_assumed"})


@sample
def triangles_numbered_1_and_2():
    rows = [
        [y, a, k, y - a - k + 1, 5, n // 2 if k == 1 else n - n // 2]
        for y, a, k in product(YEARS, range(80, 105), (1, 2))
        for n in [deaths(y, a, "total")]
    ]
    return Sample(
        "deaths",
        text([["Year", "Age", "Triangle", "Cohort", "Population", "Deaths"], *rows]),
        ages=range(80, 105),
        sexes=("total",),
    )


@sample
def an_open_age_of_100_without_its_plus():
    rows = [[y, sex[0], a, deaths(y, a, sex, 100)] for y, sex, a in product(YEARS, MF, upto(100))]
    return Sample("deaths", text([["Year", "Sex", "Age", "Deaths"], *rows]), 100, warns={"open_age_assumed"})


@sample
def single_ages_that_only_stop():
    rows = [[y, sex[0], a, deaths(y, a, sex)] for y, sex, a in product(YEARS, MF, upto(100))]
    return Sample("deaths", text([["Year", "Sex", "Age", "Deaths"], *rows]), ages=upto(100))
