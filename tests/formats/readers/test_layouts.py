"""One country's deaths and population, in the layouts that offices and spreadsheets give them."""

import gzip
import json

import numpy as np
import pytest

from app.formats.readers import read_census
from tests.formats.readers.files import *

TIDY = "{year},{age},{sex},{n}"
ROW_OBJECTS = [
    dict(zip(("year", "age", "sex", "deaths"), row, strict=True)) for row in rows(FEMALE_DEATHS, MALE_DEATHS)
]


def by_year(title, cells):
    return [[title], ["Notes:"], ["1. By year of registration."], [], ["Age", 2001, 2000],
            *([age if age == "2+" else int(age), *row[::-1].tolist()] for age, row in zip(AGES, cells, strict=True)),
            [], ["Total", *cells.sum(axis=0)[::-1].tolist()]]  # fmt: skip


SHEETS = {
    "Contents": [["Deaths registered in 2001"], ["Table 1", "By age group"]],
    "Table 1": [["Table 1: Deaths by age group"], ["Age", 2000, 2001], ["0-4", 5, 6], ["5-9", 7, 8]],
    "Table 4": by_year("Table 4: Male death registrations1 by single year of age", MALE_DEATHS),
    "Table 5": by_year("Table 5: Female death registrations1 by single year of age", FEMALE_DEATHS),
}

DEATHS_LAYOUTS = {
    "hmd v6": HMD_DEATHS,
    "hmd v5": hmd("Xland, Deaths (1x1)     Last modified: 03-Jun-2013, MPv5 (May07)", FEMALE_DEATHS, MALE_DEATHS),
    "hmd without its title": HMD_DEATHS.split("\n", 2)[2],
    "hmd with decimal commas": HMD_DEATHS.replace(".00", ",00"),
    "json rows": ROW_OBJECTS,
    "a json file": json.dumps(ROW_OBJECTS),
    "gzip": gzip.compress(DEATHS.encode()),
    "a zip with junk": zipped(
        {"__MACOSX/._d.csv": b"\0\5", "d.csv": DEATHS, "readme.txt": "Read me, 2024", "logo.png": b"\x89PNG\0"}
    ),
    "a sheet a sex in xlsx": xlsx(SHEETS),
    "a sheet a sex in xls": xls(SHEETS),
    "sheets named by sex": xlsx({"F": by_year("", FEMALE_DEATHS)[4:], "M": by_year("", MALE_DEATHS)[4:]}),
    "sheets named by year": xlsx(
        {
            str(2000 + t): [["Age", "Women", "Men"], *zip(AGES, FEMALE_DEATHS[:, t], MALE_DEATHS[:, t], strict=True)]
            for t in (0, 1)
        }
    ),
    "any order and case": deaths_as("DEATHS, Sex, AGE, Year", "{n}, {sex}, {age}, {year}", sexes="FM"),
    "french": deaths_as(
        "Année;Âge révolu;Sexe;Nombre de décès", "{year};{age};{sex};{n},0",
        ages=("moins d'un an", "1 an", "2 ans ou plus"), sexes=("Femmes", "Hommes"),
    ),
    "german": deaths_as(
        "Jahr;Alter in Jahren;Geschlecht;Gestorbene", "{year};{age};{sex};{n}",
        ages=("unter 1 Jahr", "1 bis unter 2 Jahre", "2 Jahre und älter"), sexes="wm",
    ),
    "spanish": deaths_as(
        "Periodo\tEdad\tSexo\tTotal", "{year}\t{age}\t{sex}\t{n}",
        ages=("Menores de 1 año", "1 año", "2 y más años"), sexes="MH",
    ),
    "italian": deaths_as(
        "Territorio|Anno|Età|Sesso|Decessi", "Italia|{year}|{age}|{sex}|{n}",
        ages=("0 anni", "1 anno", "2 anni e più"), sexes=("femmine", "maschi"),
    ),
    "dutch": deaths_as(
        '"Geslacht";"Leeftijd";"Perioden";"Overledenen (aantal)"', '"{sex}";"{age}";"{year}*";"{n}"',
        ages=("0 jaar", "1 jaar", "2 jaar of ouder"), sexes=("Vrouwen", "Mannen"),
    ),
    "sexes in iso codes": deaths_as("year,age,sex,deaths", TIDY, sexes="21"),
    "an index column": deaths_as(",year,age,sex,deaths", "7," + TIDY),
    "written by R": "\n".join(
        ['"Year" "Age" "Sex" "Deaths"']
        + [f'"{k}" {y} "{a}" "{s}" {n}' for k, (y, a, s, n) in enumerate(rows(FEMALE_DEATHS, MALE_DEATHS), 1)]
    ),
    "aligned labels with spaces": deaths_as(
        "Year   Age            Sex     Number of deaths", "{year}   {age:<15}{sex:<8}{n}",
        ages=("< 1 year", "1 year", "2 and over"),
    ),
    "titles, blank rows and notes": "Deaths by year, age, sex\nXland, 2000, 2001\n,,,\n"
    + DEATHS.replace("\n2001,0,f", "\n\n,,,\n2001,0,f")
    + "\nSource: Statistics Xland, 2024\n1,Provisional figures for the last year\n",
    "total and unknown rows": DEATHS + "2000,Total,male,150\n2000,Unknown,male,0\n2000,0,unknown,0\nTotal,,,426\n",
    "subtotals": DEATHS + "2000,0-1,male,90\n2000,1+,male,110\n",
    "a repeated header": DEATHS.replace("2001,0,f", "year,age,sex,deaths\n2001,0,f"),
    "a repeated row": DEATHS + "2000,0,female,10.0\n",
    "a series with a total": deaths_as("cause,year,age,sex,deaths", f"Total,{TIDY}\nCancer,{{year}},{{age}},{{sex}},1"),
    "measures down a column": deaths_as(
        "year,age,sex,measure,value", "{year},{age},{sex},Deaths,{n}\n{year},{age},{sex},Death rate,0.1"
    ),
    "eurostat sdmx": deaths_as(
        "DATAFLOW,LAST UPDATE,freq,unit,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
        "ESTAT:DEMO_MAGEC(1.0),15/05/25 23:00:00,A,NR,{sex},{age},XY,{year},{n},",
        ages=("Y_LT1", "Y1", "Y_OPEN"), sexes="FM",
    ),
    "sdmx with codes and labels": deaths_as(
        "sex: Sex,age: Age class,TIME_PERIOD: Time,OBS_VALUE", "{sex},{age},{year},{n}",
        ages=("Y_LT1:Less than 1 year", "Y1:1 year", "Y_GE2:2 years or over"), sexes=("F:Females", "M:Males"),
    ),
    "eurostat bulk": """
        freq,unit,sex,age,geo\\TIME_PERIOD\t1999 \t2000 \t2001
        A,NR,F,TOTAL,XY\t: \t60 \t63 p
        A,NR,F,UNK,XY\t: \t0 \t0
        A,NR,F,Y1,XY\t: \t20 \t21 ep
        A,NR,F,Y_LT1,XY\t: c\t10 b\t11 p
        A,NR,F,Y_OPEN,XY\t: \t30 \t31 p
        A,NR,M,Y1,XY\t: \t50 \t51 p
        A,NR,M,Y_LT1,XY\t: \t40 \t41 p
        A,NR,M,Y_OPEN,XY\t: \t60 \t61 p
    """,
    "cdc wonder with totals": deaths_as(
        '"Notes"\t"Year"\t"Year Code"\t"Sex"\t"Single-Year Ages"\t"Single-Year Ages Code"\tDeaths\tCrude Rate',
        '\t"{year}"\t"{year}"\t"{sex}"\t"{age}"\t"{age[0]}"\t{n}\tUnreliable', ages=("0 years", "1 year", "2+ years"),
    )
    + '"Total"\t"2001"\t"2001"\t\t\t\t216\t1.5\n"Total"\t\t\t\t\t\t426\t1.5\n"---"\n"Dataset: 1999-2019"\n',
    "genesis flat file": deaths_as(
        "Statistik_Code;Statistik_Label;Zeit_Code;Zeit_Label;Zeit;2_Merkmal_Label;2_Auspraegung_Code;"
        "2_Auspraegung_Label;3_Merkmal_Label;3_Auspraegung_Label;BEV002__Gestorbene__Anzahl",
        "12613;Statistik der Sterbefälle;JAHR;Jahr;{year};Geschlecht;GES{sex[0]};{sex};Altersjahre;{age};{n}",
        ages=("unter 1 Jahr", "1-Jährige", "2 Jahre und mehr"), sexes=("weiblich", "männlich"),
    ),
    "years across, labels written once": """
        Gestorbene: Xland, Jahre, Geschlecht;;;
        ;;2000;2001
        weiblich;unter 1 Jahr;10;11
        ;1-Jährige;20;21
        ;2 Jahre und mehr;30;31
        ;Alter unbekannt;-;-
        männlich;unter 1 Jahr;40;41
        ;1-Jährige;50;51
        ;2 Jahre und mehr;60;61
        ;Insgesamt;150;153
        __________
        Stand: 08.04.2020 / 16:55:29
    """,
    "ages across": """
        Year,Sex,0,1,2+,All ages
        2000,F,10,20,30,60
        2001,F,11,21,31,63
        2000,M,40,50,60,150
        2001,M,41,51,61,153
    """,
    "years over sexes": """
        ,2000,,,2001,,
        Age,Total,Males,Females,Total,Males,Females
        0,50,40,10,52,41,11
        1,70,50,20,72,51,21
        2+,90,60,30,92,61,31
    """,
    "sexes over years": """
        Sex,Women,,Men,
        Year,2000,2001,2000,2001
        Age,,,,
        0,10,11,40,41
        1,20,21,50,51
        2 or more,30,31,60,61
    """,
    "sex and year in one heading": """
        age,deaths_f_2000,deaths_f_2001,deaths_m_2000,deaths_m_2001,change %
        0,10,11,40,41,-1
        1,20,21,50,51,2
        2+,30,31,60,61,3
    """,
    "sections": """
        Age\\Year,X2000,X2001
        Females,,
        0,10,11
        1,20,21
        2+,30,31
        Males,,
        0,40,41
        1,50,51
        2+,60,61
    """,
    "years as sections": """
        ,Female,Male
        2000
        0,10,40
        1,20,50
        2+,30,60
        2001
        0,11,41
        1,21,51
        2+,31,61
    """,
    "two tables, one under the other": """
        Deaths of males and females
        Females
        Age 2000 2001
        0 10 11
        1 20 21
        2+ 30 31

        Males
        Age 2000 2001
        0 40 41
        1 50 51
        2+ 60 61
    """,
}  # fmt: skip


@pytest.mark.parametrize("layout", DEATHS_LAYOUTS)
def test_deaths(layout):
    assert_is_the_country(read(deaths=DEATHS_LAYOUTS[layout]))


def grouped(mark, decimals=""):
    table = rows(FEMALES, MALES)
    return "year;age;sex;population\n" + "".join(
        f"{year};{age};{sex};{n // 1000}{mark}{n % 1000:03}{decimals}\n" for year, age, sex, n in table
    )


POPULATION_LAYOUTS = {
    "hmd": HMD_POPULATION,
    "spaces in numbers": grouped(" "),
    "narrow spaces in numbers": grouped("\u202f", ",0"),
    "apostrophes": grouped("'"),
    "points and a decimal comma": grouped(".", ",00"),
    "commas and a decimal point": grouped(",", ".0"),
    "quoted commas": population_as("year,age,sex,population", '{year},{age},{sex},"{n:,}"'),
    "exponents": population_as("year,age,sex,population", "{year},{age},{sex},{n:.4e}"),
    "rows dated 31 December": population_as("Stichtag;Alter;Geschlecht;Anzahl", "31.12.{year};{age};{sex};{n}", first_year=1999),
    "a title that says 31 December": population_as("Popolazione al 31 dicembre\nanno,età,sesso,valore", TIDY, first_year=1999),
    "a heading that says 1 January": population_as("year,age,sex,Population on 1 January", TIDY),
    "two dates a year": population_as(
        "Periodo;Edad simple;Sexo;Total", "1 de enero de {year};{age};{sex};{n}\n1 de julio de {year};{age};{sex};7"
    ),
    "quarters": population_as("tid;alder;køn;value", "{year}K1;{age};{sex};{n}\n{year}K2;{age};{sex};7"),
    "in thousands by its title": lines("Population (in thousands)\nyear,age,sex,value", TIDY, (FEMALES / 1000, MALES / 1000)),
}  # fmt: skip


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
    data = read(deaths, "Year Age Total\n1913 0 100\n1914 0 110\n1915 0 .\n1916 0 120\n1917 0 130\n")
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
    rates = "Xland, Death rates (period 1x1)\n\nYear Age Female Male Total\n2000 109 0.5 . 0.5\n2000 110+ 0.75 2 1\n"
    lived = "Xland, Exposure to risk (period 1x1)\n\nYear Age Female Male Total\n2000 109 8 0 8\n2000 110+ 4 1 5\n"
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


def test_the_date_of_a_population():
    for data in (read(population_date="mid-year"), read(population=f"Mid-year estimates\n{POPULATION}")):
        np.testing.assert_array_equal(data.series["female"].population_mid, FEMALES[:, :2])
        assert data.series["female"].population_start is None
    late = read(population_date="31-december")
    assert (str(late.grid.year_span), warned(late)) == ("2001", {"years_left_out"})
    np.testing.assert_array_equal(late.series["female"].population_end, FEMALES[:, 1:2])


def test_the_total_column_is_used_as_given():
    data = read("year,age,female,male,total\n2000,0,10,40,51\n")
    assert data.series["total"].deaths.item() == 51


def test_a_census():
    census = read_census(source("Age;Hommes;Femmes\n80;5;7\n81;3;4\n82 et plus;9;20\nEnsemble;17;31\n"))
    assert (str(census.ages), census.open_age, census.series["total"].tolist()) == ("80-82", 82, [12, 7, 29])
    refusal("2000-2002", reader=read_census, source=source(POPULATION))
