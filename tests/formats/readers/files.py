"""One tiny country, and ways to write files of it."""

import io
import textwrap
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt

from app.errors import MortcorrError
from app.formats.readers import Upload, read_births, read_dataset
from app.schemas.reading import ReadOptions

# Ages 0, 1 and 2+ by the years 2000 and 2001; the population runs on to 2002.
FEMALE_DEATHS = np.array([[10, 11], [20, 21], [30, 31]])
MALE_DEATHS = np.array([[40, 41], [50, 51], [60, 61]])
FEMALES = np.array([[1000, 1010, 1020], [2000, 2010, 2020], [3000, 3010, 3020]])
MALES = FEMALES + 3000
AGES = ("0", "1", "2+")


def rows(female, male, ages=AGES, sexes=("female", "male"), first_year=2000):
    """Year, age, sex and count."""
    return [
        (first_year + year, label, sex, cells[age][year].item())
        for year in range(female.shape[1])
        for age, label in enumerate(ages)
        for sex, cells in zip(sexes, (female, male), strict=True)
    ]


def lines(header, pattern, table, **labels):
    """A header, then a line for each row; `pattern` has {year}, {age}, {sex} and {n}."""
    cells = rows(*table, **labels)
    body = (pattern.format(year=year, age=age, sex=sex, n=n) for year, age, sex, n in cells)
    return "\n".join([header, *body, ""])


def deaths_as(header, pattern, **labels):
    return lines(header, pattern, (FEMALE_DEATHS, MALE_DEATHS), **labels)


def population_as(header, pattern, **labels):
    return lines(header, pattern, (FEMALES, MALES), **labels)


def hmd(title, female, male, ages=AGES, first_year=2000):
    body = [
        f"{first_year + year:>6}{label:>8}{f:>14.2f}{m:>14.2f}{f + m:>14.2f}"
        for year in range(female.shape[1])
        for label, f, m in zip(ages, female[:, year], male[:, year], strict=True)
    ]
    dated = (
        title if "modified" in title else f"{title}\tLast modified: 01 May 2024;  Methods Protocol: v6 (2017)"
    )
    return "\n".join([dated, "", "  Year     Age        Female          Male         Total", *body, ""])


DEATHS = deaths_as("year,age,sex,deaths", "{year},{age},{sex},{n}")
POPULATION = population_as("year,age,sex,population on 1 January", "{year},{age},{sex},{n}")
UNDATED = POPULATION.replace(" on 1 January", "")
HMD_DEATHS = hmd("Xland, Deaths (period 1x1), ", FEMALE_DEATHS, MALE_DEATHS)
HMD_POPULATION = hmd("Xland, Population size (abridged)", FEMALES, MALES)
BIRTHS = "year,month,births\n" + "".join(f"1999,{month},{5000 + month}\n" for month in range(1, 13))


def source(content):
    if isinstance(content, str):
        content = textwrap.dedent(content).removeprefix("\n").encode()
    return Upload("upload", content) if isinstance(content, bytes) else content


def read(deaths=DEATHS, population=POPULATION, *, limits=None, hint=None, **more):
    """Further tables and options go by their names."""
    options = {name: more.pop(name) for name in list(more) if name in ReadOptions.model_fields}
    tables = {"deaths": deaths, "population": population, **more}
    sources = {table: source(content) for table, content in tables.items() if content is not None}
    return read_dataset(sources, ReadOptions(**options), limits, hint)


def births(content, **options):
    return read_births(source(content), ReadOptions(**options))[0]


def refusal(*words, reader=read, **arguments):
    with pytest.raises(MortcorrError) as caught:
        reader(**arguments)
    for word in words:
        assert word in caught.value.detail
    return caught.value


def warned(data):
    return {notice.code for notice in data.warnings}


def assert_is_the_country(data):
    assert (str(data.grid.age_span), str(data.grid.year_span), data.grid.open_age) == ("0-2", "2000-2001", 2)
    for sex, deaths, people in (
        ("female", FEMALE_DEATHS, FEMALES),
        ("male", MALE_DEATHS, MALES),
        ("total", FEMALE_DEATHS + MALE_DEATHS, FEMALES + MALES),
    ):
        np.testing.assert_array_equal(data.series[sex].deaths, deaths)
        np.testing.assert_array_equal(data.series[sex].population_start, people[:, :-1])
        np.testing.assert_array_equal(data.series[sex].population_end, people[:, 1:])


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, file in files.items():
            archive.writestr(name, file)
    return content.getvalue()


def xlsx(sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def xls(sheets):
    book, content = xlwt.Workbook(), io.BytesIO()
    dates = xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for name, cells in sheets.items():
        sheet = book.add_sheet(name)
        for row, values in enumerate(cells):
            for column, value in enumerate(values):
                sheet.write(row, column, value, *[dates] * hasattr(value, "year"))
    book.save(content)
    return content.getvalue()
