"""One country's deaths and population, in the layouts that offices and spreadsheets give them."""

import numpy as np
import pytest

from app.formats.readers import read_census
from tests.formats.readers.deaths_layouts import DEATHS_LAYOUTS, TIDY
from tests.formats.readers.files import (
    AGES,
    FEMALES,
    HMD_DEATHS,
    HMD_POPULATION,
    MALES,
    POPULATION,
    UNDATED,
    assert_is_the_country,
    hmd,
    lines,
    population_as,
    read,
    refusal,
    rows,
    source,
    warned,
    xlsx,
)


@pytest.mark.parametrize("layout", DEATHS_LAYOUTS)
def test_deaths(layout):
    assert_is_the_country(read(deaths=DEATHS_LAYOUTS[layout]))


def grouped(mark, decimals=""):
    table = rows(FEMALES, MALES)
    return "year;age;sex;population\n" + "".join(
        f"{year};{age};{sex};{n // 1000}{mark}{n % 1000:03}{decimals}\n" for year, age, sex, n in table
    )


LIVED = "year,age,exposure\n2000,60,400\n"
POPULATION_LAYOUTS = {
    "hmd": HMD_POPULATION,
    "spaces in numbers": grouped(" "),
    "narrow spaces in numbers": grouped("\u202f", ",0"),
    "apostrophes": grouped("'"),
    "points and a decimal comma": grouped(".", ",00"),
    "commas and a decimal point": grouped(",", ".0"),
    "quoted commas": population_as("year,age,sex,population", '{year},{age},{sex},"{n:,}"'),
    "exponents": population_as("year,age,sex,population", "{year},{age},{sex},{n:.4e}"),
    "rows dated 31 December": population_as(
        "Stichtag;Alter;Geschlecht;Anzahl", "31.12.{year};{age};{sex};{n}", first_year=1999
    ),
    "a title that says 31 December": population_as(
        "Popolazione al 31 dicembre\nanno,età,sesso,valore", TIDY, first_year=1999
    ),
    "a heading that says 1 January": population_as("year,age,sex,Population on 1 January", TIDY),
    "two dates a year": population_as(
        "Periodo;Edad simple;Sexo;Total",
        "1 de enero de {year};{age};{sex};{n}\n1 de julio de {year};{age};{sex};7",
    ),
    "quarters": population_as("tid;alder;køn;value", "{year}K1;{age};{sex};{n}\n{year}K2;{age};{sex};7"),
    "in thousands by its title": lines(
        "Population (in thousands)\nyear,age,sex,value", TIDY, (FEMALES / 1000, MALES / 1000)
    ),
}


@pytest.mark.parametrize("layout", POPULATION_LAYOUTS)
def test_population(layout):
    assert_is_the_country(read(population=POPULATION_LAYOUTS[layout]))


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp850", "mac-roman"]
)
def test_encodings_and_line_ends(encoding, ending):
    assert_is_the_country(read(deaths=DEATHS_LAYOUTS["french"].replace("\n", ending).encode(encoding)))


def test_triangles_by_cohort_or_by_name():
    by_cohort = (
        "year,age,cohort,deaths\n2000,0,2000,7\n2000,0,1999,3\n2000,1,1998,5\n2000,1,1999,4\n2000,2+,.,9\n"
    )
    by_name = (
        "year,age,triangle,deaths\n2000,0,U,3\n2000,0,L,7\n2000,1,L,4\n2000,1,U,5\n2000,2+,L,1\n2000,2+,U,8\n"
    )
    across = "year,age,deaths_lower,deaths_upper\n2000,0,7,3\n2000,1,4,5\n2000,2+,1,8\n"
    for deaths in (by_cohort, by_name, across):
        counts = read(deaths).series["total"]
        np.testing.assert_array_equal(counts.deaths, [[10], [9], [9]])
        np.testing.assert_array_equal(counts.deaths_lower, [[7], [4], [np.nan]])


def test_a_change_of_territory():
    people = "Year Age Total\n2000 0 100\n2001- 0 110\n2001+ 0 150\n2002 0 160\n"
    counts = read("year,age,deaths\n2000,0,1\n2001,0,2\n", people).series["total"]
    assert (counts.population_start.tolist(), counts.population_end.tolist()) == ([[100, 150]], [[110, 160]])


def test_years_missing_in_the_middle():
    deaths = "Year Age Total\n1913 0 1.5\n1914 0 .\n1915 0 .\n1916 0 2.25\n"
    data = read(
        deaths,
        "Year Age Total\n1913 0 100\n1914 0 110\n1915 0 .\n1916 0 120\n1917 0 130\n",
        population_date="1-january",
    )
    np.testing.assert_array_equal(data.series["total"].deaths, [[1.5, np.nan, np.nan, 2.25]])
    assert [notice.message for notice in data.warnings] == ["There is no data for 1914-1915."]


def test_a_dash_is_zero_only_where_counts_are_small():
    deaths = "age,2000,2001\n0,3,-\n" + "".join(
        f"{age},900,{'-' if age == 4 else 900}\n" for age in range(1, 6)
    )
    exposures = "age,2000,2001\n" + "".join(f"{age},90000,90000\n" for age in range(6))
    data = read(deaths, None, exposures=exposures)
    np.testing.assert_array_equal(data.series["total"].deaths[:, 1], [0, 900, 900, 900, np.nan, 900])
    assert "cells_missing" in warned(data)


@pytest.mark.parametrize("sent", [("deaths",), ("exposures",), ("deaths", "exposures")])
@pytest.mark.parametrize("heading", ["deaths", "mx", "Rate per 1000"])
def test_one_table_of_deaths_or_rates_with_exposures(sent, heading):
    value = {"deaths": 5, "mx": 0.0125, "Rate per 1000": 12.5}[heading]
    table = f"year,age,{heading},exposure\n2000,60,{value},400\n"
    counts = read(**{"deaths": None, "population": None, **dict.fromkeys(sent, table)}).series["total"]
    assert (counts.deaths.item(), counts.exposure.item()) == (pytest.approx(5), 400)


def test_hmd_rates_stand_in_for_deaths():
    header = "(period 1x1)\n\nYear Age Female Male Total\n"
    rates = f"Xland, Death rates {header}2000 109 0.5 . 0.5\n2000 110+ 0.75 2 1\n"
    lived = f"Xland, Exposure to risk {header}2000 109 8 0 8\n2000 110+ 4 1 5\n"
    data = read(rates, None, exposures=lived)
    assert [data.series[sex].deaths.ravel().tolist() for sex in data.series] == [[4, 3], [0, 2], [4, 5]]
    assert data.grid.open_age == 110


@pytest.mark.parametrize(
    ("stamp", "protocol"),
    [
        ("Last modified: 2013, MPv5 (May07)", "v5"),
        ("Last modified: 26 Sep 2017,MPv6 (in development)", "v6"),
        ("Last modified: 2022;  Methods Protocol: v6 (2017)", "v6"),
        ("modified and corrected by mortcorr 1.0;  Methods Protocol: v6 (2017)", "corrected"),
    ],
)
def test_the_title_says_what_exposures_allow_for(stamp, protocol):
    exposures = hmd(f"Xland (synthetic), Exposure to risk (period 1x1), \t{stamp}", FEMALES, MALES)
    data = read(exposures=exposures)
    assert (data.exposures_protocol, data.synthetic, data.title) == (protocol, True, "Xland (synthetic)")
    assert data.holdings == {"population", "exposures"}
    assert read(exposures=exposures, exposures_protocol="corrected").exposures_protocol == "corrected"


@pytest.mark.parametrize("joint", ["", " ", ",", " , "])
@pytest.mark.parametrize("name", ["Russia", "U.S.A.", "Israel, Total Population", "New Zealand -- Maori"])
def test_hmds_titles_are_known_however_the_name_is_joined(name, joint):
    population = HMD_POPULATION.replace("Xland, ", name + joint)
    data = read(HMD_DEATHS.replace("Xland, ", name + joint), population)
    assert (data.title, warned(data)) == (name, set())


def test_an_offices_title_in_hmds_words_does_not_date_its_population():
    titled = f"Estimated population size (1-year)\n{UNDATED}"
    assert warned(read(population=titled)) == {"population_date_assumed"}


def test_where_a_correction_begins_is_known_or_told():
    for name, known in (("Norway", 1931), ("Xland", None)):
        exposures = hmd(f"{name}, Exposure to risk (period 1x1), ", FEMALES, MALES)
        assert read(exposures=exposures).corrected_from == known
        assert read(exposures=exposures, corrected_from=1950).corrected_from == 1950
    refusal("corrected_from", corrected_from=1950)


def test_the_date_of_a_population():
    for data in (read(population_date="mid-year"), read(population=f"Mid-year estimates\n{UNDATED}")):
        np.testing.assert_array_equal(data.series["female"].population_mid, FEMALES[:, :2])
        assert data.series["female"].population_start is None
    late = read(population_date="31-december")
    assert (str(late.grid.year_span), warned(late)) == ("2001", {"years_left_out"})
    np.testing.assert_array_equal(late.series["female"].population_end, FEMALES[:, 1:2])


@pytest.mark.parametrize(
    "title",
    [
        "Ständige Wohnbevölkerung am 31. Dezember",
        "Source: Statistics Xland. Population at 31 December.",
        "Stand: 31.12. des jeweiligen Jahres",
        "Population as at 31-Dec",
        "Population, end-year",
        "Popolazione a fine anno",
        "Population on 31 December 1999 to 2001",
        "Estimates at 31 December, 1980-2020",
        "Population at 31 December 1980 and later",
    ],
)
def test_a_title_or_a_note_says_31_december(title):
    table = population_as("year,age,sex,population", TIDY, first_year=1999)
    assert_is_the_country(read(population=f"{title}\n{table}"))
    assert_is_the_country(read(population=f"{table}\n{title}\n"))


def test_sheets_dated_one_by_one():
    sheets = {
        str(1999 + t): [
            [f"Stand: 31.12.{1999 + t}"],
            ["Alter", "weiblich", "männlich"],
            *zip(AGES, FEMALES[:, t], MALES[:, t], strict=True),
        ]
        for t in range(3)
    }
    assert_is_the_country(read(population=xlsx(sheets)))


@pytest.mark.parametrize(
    "stamp", ["Data extracted on 31/12/2002", "Last updated 30 June 2023", "Regions as of 31 December 2020"]
)
def test_the_date_of_a_file_is_not_that_of_its_population(stamp):
    assert_is_the_country(read(population=f"Population\n{stamp}\n{UNDATED}"))
    assert_is_the_country(read(population=f"{UNDATED}\n{stamp}\n"))


@pytest.mark.parametrize(("unit", "rate"), [("‰", 12.5), ("%", 1.25), ("per 100,000", 1250)])
def test_rates_in_the_unit_of_their_title(unit, rate):
    data = read(f"Death rates ({unit})\nyear;age;value\n2000;60;{rate}\n", None, exposures=LIVED)
    assert data.series["total"].deaths.item() == pytest.approx(5)


def test_the_total_column_is_used_as_given():
    data = read("year,age,female,male,total\n2000,0,10,40,51\n")
    assert data.series["total"].deaths.item() == 51


def test_a_census():
    census = read_census(source("Age;Hommes;Femmes\n80;5;7\n81;3;4\n82 et plus;9;20\nEnsemble;17;31\n"))
    assert (str(census.ages), census.open_age, census.series["total"].tolist()) == ("80-82", 82, [12, 7, 29])
    refusal("2000-2002", reader=read_census, source=source(POPULATION))
