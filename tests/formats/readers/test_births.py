"""The births of 1919 and 1920, in the layouts and spellings that they come in."""

import calendar
import datetime

import numpy as np
import pytest

from app.formats.readers import read_births
from tests.formats.readers.files import births, refusal, source, xls, xlsx

COUNTS = 5000 + np.arange(24).reshape(2, 12) * 7
DATED = [(datetime.date(1919 + k // 12, k % 12 + 1, 1), int(n)) for k, n in enumerate(COUNTS.flat)]
NAMES = {
    "english": "January February March April May June July August September October November December",
    "french": "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "french, short": "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
    "german": "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
    "spanish": "Enero Febrero Marzo Abril Mayo Junio Julio Agosto Septiembre Octubre Noviembre Diciembre",
    "italian": "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre "
    "ottobre novembre dicembre",
    "dutch": "januari februari maart april mei juni juli augustus september oktober november december",
    "codes": " ".join(f"M{month:02}" for month in range(1, 13)),
    "numbers": " ".join(map(str, range(1, 13))),
}


def written(header, pattern):
    return "\n".join([header, *(pattern.format(d=date, n=n) for date, n in DATED), ""])


def across(header, pattern):
    rows = (pattern.format(year=1919 + k, counts=",".join(map(str, row))) for k, row in enumerate(COUNTS))
    return "\n".join([header, *rows, ""])


def assert_are_the_births(read):
    assert (read.first_year, read.quarterly.any()) == (1919, False)
    np.testing.assert_array_equal(read.months, COUNTS)


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m",
        "%YM%m",
        "%Y%m",
        "%Y.%m",
        "%m/%Y",
        "%b-%Y",
        "%B %Y",
        "%Y %B",
        "%YMM%m",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%Y-%m-%d",
        "%Y-%m-%dT00:00:00",
        "%d %b %Y",
        "%Y%m%d",
    ],
)
@pytest.mark.parametrize("heading", ["date", "month", ""])
def test_dates(spelling, heading):
    assert_are_the_births(births(written(f"{heading},births", f"{{d:{spelling}}},{{n}}")))


@pytest.mark.parametrize("language", NAMES)
def test_month_names_down_and_across(language):
    names = NAMES[language].split()
    down = "".join(f"{date.year};{names[date.month - 1]};{n}\n" for date, n in DATED)
    assert_are_the_births(births(f"Jahr;Monat;Lebendgeborene\n{down}"))
    assert_are_the_births(births(across(f"Year,{','.join(names)},Total", "{year},{counts},99999")))
    by_year = "".join(f"{name},{one},{other}\n" for name, (one, other) in zip(names, COUNTS.T, strict=True))
    assert_are_the_births(births(f",1919,1920\n{by_year}"))


MONTHS = ",".join(calendar.month_name[1:])
LAYOUTS = {
    "hmd": written(
        "PopName,Area,Year,YearReg,Month,Vital,Births,Access,Note1,Note2,Note3,RefCode,LDB",
        "XYZ,1,{d.year},.,{d.month},1,{n},O,.,.,.,2,1",
    )
    + "XYZ,1,1919,.,UNK,1,12,O,.,.,.,2,1\nXYZ,1,1919,.,TOT,1,70114,O,.,.,.,2,1\n"
    + "XYZ,2,1919,.,1,1,777,O,.,.,.,3,0\nXYZ,1,1919,.,1,1,5000,O,.,.,.,4,1\nXYZ,1,1921,.,1,1,.,O,.,.,.,2,1\n",
    "hfd, other order and stray spaces": written(
        "PopName, Area,Year ,Month,YearReg,Vital, Births,LDB ",
        "XYZ, 1,{d.year}, {d.month},{d.year},1, {n}.0,1 ",
    ),
    "short-term fluctuations": across(
        f"CountryCode,Area,Year,{MONTHS},UNK,TOT,"
        f"{','.join('TFR' + name for name in calendar.month_name[1:])}",
        "XYZ,1,{year},{counts},.,." + ",1.61" * 12,
    ),
    "undata": written(
        '"Country or Area";"Year";"Area";"Month";"Record Type";"Source Year";"Value";"Value Footnotes"',
        '"Xyz";"{d.year}";"Total";"{d:%B}";"Data tabulated by year of occurrence";"2022";"{n}";"1"',
    )
    + '"Xyz";"1919";"Total";"January";"Data tabulated by year of occurrence";"2020";"4990";""\n'
    + '"Xyz";"1919";"Total";"January - March";"Data tabulated by year of occurrence";"2022";"15021";""\n'
    + '"Xyz";"1919";"Total";"Total";"Data tabulated by year of occurrence";"2022";"60000";""\n'
    + '"Xyz";"1919";"Total";"Unknown";"Data tabulated by year of occurrence";"2022";"3";"1,2"\n'
    + '\n"footnoteSeqID";"Footnote"\n"1";"Excluding infants who died early."\n"2";"Provisional."\n',
    "eurostat bulk": "geo,month,unit,freq\\TIME_PERIOD\t1918 \t1919 \t1920 \n"
    + "".join(f"XY,M{k + 1:02},NR,A\t: \t{one} \t{other} p\n" for k, (one, other) in enumerate(COUNTS.T))
    + "XY,TOTAL,NR,A\t: \t1 \t1 \nXY,UNK,NR,A\t: \t0 \t: \n",
    "insee": written(
        '"Libellé";"Naissances vivantes - Xland";"Codes"\n"idBank";"000436391";""\n'
        '"Dernière mise à jour";"28/01/2021 12:00";""\n"Période";"";""',
        '"{d:%Y-%m}";"{n}";"A"',
    ),
    "months of all years across": f"Libellé;idBank;Période;{';'.join(f'{date:%Y-%m}' for date, _ in DATED)}\n"
    f"Naissances;436391;;{';'.join(str(n) for _, n in DATED)}\n",
    "boys and girls": written("year,month,sex,births", "{d.year},{d.month},boys,2600").replace(
        "2600\n", "2600\n"
    )
    + "".join(f"{date.year},{date.month},girls,{n - 2600}\n" for date, n in DATED),
    "by the mother's age": written(
        "year,month,age,births", "{d.year},{d.month},Total,{n}\n{d.year},{d.month},20,9"
    ),
    "year of birth": written("Year of birth,Month of birth,Number", "{d.year},{d.month},{n}"),
    "thousands with points": "Monat;Geburten\n" + "".join(f"{d:%m.%Y};5.{n - 5000:03}\n" for d, n in DATED),
    "xlsx dates": xlsx({"Sheet1": [["Month", "Births"], *DATED]}),
    "xls dates": xls({"Sheet1": [["Month", "Births"], *DATED]}),
    "excel's day numbers": "date,births\n"
    + "".join(f"{(date - datetime.date(1899, 12, 30)).days},{n}\n" for date, n in DATED),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout):
    assert_are_the_births(births(LAYOUTS[layout]))


@pytest.mark.parametrize(
    "table",
    [
        "year,quarter,births\n1919,1,90\n1919,2,182\n1919,3,276\n1919,4,368\n",
        "period,births\n1919Q1,90\n1919-Q2,182\nQ3 1919,276\n4. Quartal 1919,368\n",
        "year,Q1,Q2,Q3,Q4\n1919,90,182,276,368\n",
        "year,month,births\n1919,Jan-Mar,90\n1919,April - June,182\n1919,Jul-Sep,276\n1919,Oct-Dec,368\n",
    ],
)
def test_quarters_are_spread_by_day(table):
    read = births(table)
    assert read.quarterly.tolist() == [True]
    np.testing.assert_allclose(read.months, [[31, 28, 31, 60, 62, 60, 93, 93, 90, 124, 120, 124]])


def test_a_missing_month_is_unknown_and_not_zero():
    read, notices = read_births(
        source(written("date,births", "{d:%Y-%m},{n}").replace("1920-03,5098", "1920-03,-"))
    )
    assert np.isnan(read.months).nonzero() == (1, 2)
    assert [(notice.code, "1920" in notice.message) for notice in notices] == [("births_incomplete", True)]


def test_two_digit_years():
    content = written("month,births", "{d:%b-%y},{n}")
    refusal("line 2", "two-digit", "two_digit_years_from", reader=births, content=content)
    assert_are_the_births(births(content, two_digit_years_from=1850))


def test_a_date_that_could_be_either_way_round():
    content = "date,births\n02/03/1919,5\n02/04/1919,6\n"
    refusal("line 2", "date_order", reader=births, content=content)
    assert births(content, date_order="day-first").months[0, 2:4].tolist() == [5, 6]


def test_yearly_births_are_of_no_use():
    refusal("month", reader=births, content="year,births\n1919,5\n1920,6\n")
