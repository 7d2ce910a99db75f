"""What must be refused, or read with a warning, and the option that settles it."""

import gzip
from functools import partial

import numpy as np
import pytest

from tests.formats.readers import files
from tests.formats.readers.files import (
    BIRTHS,
    DEATHS,
    FEMALE_DEATHS,
    FEMALES,
    HMD_DEATHS,
    HMD_POPULATION,
    MALE_DEATHS,
    MALES,
    POPULATION,
    UNDATED,
    assert_is_the_country,
    deaths_as,
    hmd,
    lines,
    population_as,
    read,
    refusal,
    rows,
    warned,
    xls,
    xlsx,
    zipped,
)

TIDY = "{year},{age},{sex},{n}"


@pytest.mark.parametrize(
    ("deaths", "words"),
    [
        (DEATHS.replace(",20\n", ",-20\n"), ["deaths, line 4, column 'deaths'", "negative"]),
        (DEATHS.replace(",20\n", ",2O\n"), ["line 4", "'2O' is not a number"]),
        (DEATHS.replace(",61\n", ",many\n"), ["line 13", "not a number"]),
        (DEATHS.replace(",20\n", ",1e999\n"), ["line 4", "too large"]),
        (DEATHS.replace(",20\n", ",1,020\n"), ["line 4", "more numbers than the header"]),
        (DEATHS.replace("2000,1,female,", "2000,female,"), ["line 4", "3 cells"]),
        (DEATHS.replace("2000,1,female", '2000,"1,female'), ["line 4", "quotation mark"]),
        (DEATHS.replace("2000,1,female", "2000,one,female"), ["line 4, column 'age'", "'one' is not an age"]),
        (DEATHS.replace("2000,1,female", "2000,1.5,female"), ["line 4", "not an age"]),
        (DEATHS.replace("2000,1,female", ",1,female"), ["line 4, column 'year'"]),
        (DEATHS.replace("2001,2+,male", "20O1,2x,male"), ["line 13"]),
        (DEATHS.replace("2000,1,female", "2000,131,female"), ["line 4", "0 to 130"]),
        (DEATHS.replace("2000,1,female", "1499,1,female"), ["line 4", "1500-2200"]),
        (DEATHS + "2000,1,female,22\n", ["line 14", "line 4", "22", "20", "conflict"]),
        (deaths_as("year,age,sex,deaths", TIDY, sexes="01"), ["line 2", "not a sex"]),
        (deaths_as("year,age,sex,deaths", TIDY, ages=("0", "1-4", "5-9")), ["line 4", "single"]),
        (deaths_as("year,age,sex,deaths", TIDY, ages=("0", "5", "10")), ["0, 5, 10", "single"]),
        (deaths_as("year,age,sex,deaths", "{year}-{year},{age},{sex},{n}"), ["line 2", "single year"]),
        (deaths_as("date,age,sex,deaths", "{year}-03,{age},{sex},{n}"), ["whole years"]),
        (deaths_as("year,age,sex,deaths", TIDY, first_year=0), ["line 2", "two-digit"]),
        (deaths_as("year,age,sex,deaths", TIDY, first_year=1950), ["overlap", "1950-1951", "2000-2002"]),
        (deaths_as("year,age,sex,deaths", TIDY, ages=("60", "61", "62")), ["overlap", "60-62"]),
        (deaths_as("year,week,sex,deaths", TIDY, ages="123"), ["no age column", "'week'"]),
        (deaths_as("year,age,sex,qx", TIDY), ["'qx', not deaths"]),
        (deaths_as("year,age,sex,rate", TIDY), ["rates", "exposures"]),
        (deaths_as("year,age,sex,deaths,cohort", TIDY + ",1950"), ["line 2", "cohort"]),
        (deaths_as("year,age,sex,deaths,triangle", TIDY + ",lower"), ["single triangles"]),
        ("Deaths by age reached during the year\n" + DEATHS, ["age last birthday"]),
        (HMD_DEATHS.replace("period", "cohort"), ["cohort table"]),
        (DEATHS.split("\n", 1)[1], ["header"]),
        ("year,age,deaths\n", ["no table"]),
        (" \n", ["empty"]),
        ([], ["no rows"]),
        ([{"year": 2000, "age": 0, "deaths": True}], ["row 1", "not a number"]),
        ([{"year": 2000, "age": 0, "deaths": 1}, 7], ["row 2", "object"]),
        ("\n<!DOCTYPE html>\n<html><body><form>Log in</form></body></html>", ["HTML", "login"]),
        (b"%PDF-1.7\n1 0 obj", ["not text"]),
        (DEATHS[:-9], ["line 13", "truncated"]),
        (HMD_DEATHS[:-20], ["line 9", "truncated"]),
        (HMD_DEATHS.rsplit("\n", 2)[0] + "\n", ["line 8", "truncated"]),
        (gzip.compress(DEATHS.encode())[:-12], ["truncated"]),
        (zipped({"d.csv": DEATHS})[:-30], ["truncated"]),
        (xls({"a": [[1]]})[:600], ["damaged"]),
    ],
    ids=lambda value: value[-1] if isinstance(value, list) and value and isinstance(value[-1], str) else "",
)
def test_a_fault_is_named(deaths, words):
    refusal("deaths", *words, deaths=deaths)


def test_a_missing_table():
    refusal("population table is missing", population=None)
    refusal("deaths table is missing", deaths=None)


def test_swapped_files():
    refusal("swapped", "as population", deaths=POPULATION, population=DEATHS)
    refusal("swapped", "as population", deaths=HMD_POPULATION, population=HMD_DEATHS)
    unnamed = [table.split("\n", 2)[2] for table in (HMD_POPULATION, HMD_DEATHS)]
    refusal("swapped", deaths=unnamed[0], population=unnamed[1])
    refusal("as exposures", population=hmd("Xland, Exposure to risk (period 1x1)", FEMALES, MALES))


def test_files_of_different_countries():
    refusal("'Xland'", "'Yland'", deaths=HMD_DEATHS, population=HMD_POPULATION.replace("Xland", "Yland"))
    french = HMD_DEATHS.replace("Xland", "France, Total Population")
    refusal(
        "Civilian", deaths=french, population=HMD_POPULATION.replace("Xland", "France, Civilian Population")
    )
    refusal("'Germany'", deaths=french, births=f"Lebendgeborene: Deutschland\n{BIRTHS}")
    assert read(french, births=f"Naissances - France métropolitaine\n{BIRTHS}").births.first_year == 1999
    western = HMD_DEATHS.replace("Xland", "West Germany")
    assert warned(read(western, births=f"Deutschland\n{BIRTHS}")) == {"births_of_another_area"}


def test_different_open_ages_close_at_the_lower():
    people = lines("year,age,sex,population", TIDY, (FEMALES[:2], MALES[:2]), ages=("0", "1+"))
    data = read(population=people, population_date="1-january")
    assert (data.grid.open_age, warned(data)) == (1, {"open_age_lowered"})
    assert data.series["female"].deaths.tolist() == [[10, 11], [50, 52]]


def test_an_open_age_that_changes_over_the_years():
    data = read("age,2000,2001\n0,1,2\n1,..,3\n1+,9,7\n2+,..,4\n")
    assert data.series["total"].deaths.tolist() == [[1, 2], [9, 7]]
    assert data.series["total"].population_start[1].tolist() == [16000, 16040]


def test_an_open_group_is_not_matched_with_a_single_age():
    data = read(deaths=DEATHS.replace("2+", "2"))
    assert (str(data.grid.age_span), data.grid.open_age, warned(data)) == ("0-1", None, {"ages_left_out"})


def test_an_open_group_without_its_plus():
    people = "age,2000,2001\n" + "".join(f"{age},{n},{n}\n" for age, n in enumerate([1000] * 90 + [4000]))
    deaths = "age,2000\n" + "".join(f"{age},{age}\n" for age in range(111))
    data = read(deaths, people)
    assert (data.grid.open_age, data.series["total"].deaths[-1, 0]) == (90, sum(range(90, 111)))
    assert "open_age_assumed" in warned(data)


def test_population_in_thousands():
    people = lines("year,age,sex,population", TIDY, (FEMALES / 1000, MALES / 1000))
    refusal("population_unit=thousands", population=people)
    assert_is_the_country(read(population=people, population_unit="thousands"))
    assert_is_the_country(read(population=f"In thousands\n{UNDATED}", population_unit="persons"))


def test_a_mark_that_could_be_either():
    deaths = "year;age;deaths\n2000;0;1.234\n2000;1;12\n"
    refusal("line 2", "'1.234'", "decimal", deaths=deaths)
    assert read(deaths, decimal="point").series["total"].deaths[0, 0] == 1.234
    assert read(deaths, decimal="comma").series["total"].deaths[0, 0] == 1234
    refusal(
        "line 4",
        "decimal point",
        deaths=deaths.replace("1.234", "1,5").replace("12", "2,5") + "2000;2+;3.5\n",
    )


def test_two_dates_for_one_population():
    refusal("population_date", population=f"On 1 January, and mid-year\n{UNDATED}")
    dated = population_as("date,age,sex,population", "{year}-12-31,{age},{sex},{n}")
    refusal("the rows say 31-december", population=dated, population_date="1-january")
    refusal("population_date", population=dated.replace("12-31", "05-09"))


def test_several_countries():
    deaths = deaths_as("geo,year,age,sex,deaths", f"Austria,{TIDY}\nBelgium,{{year}},{{age}},{{sex}},1")
    assert refusal("area=Austria", "'Austria', 'Belgium'", deaths=deaths).choices == ["Austria", "Belgium"]
    refusal("'Austria', 'Belgium'", deaths=deaths, area="France", hint="AUT")
    refusal("'Austria', 'Belgium'", deaths=deaths, hint="mine")
    for choice in ({"area": "austria"}, {"area": "AT"}, {"hint": "AUT"}):
        assert_is_the_country(read(deaths, **choice))


def test_several_series():
    down = deaths_as("basis,year,age,sex,deaths", f"final,{TIDY}\nearly,{{year}},{{age}},{{sex}},1")
    refusal("'basis'", "series", "'final', 'early'", deaths=down)
    assert_is_the_country(read(down, series="Final"))
    coded = down.replace("final", "4").replace("early", "5")
    refusal("'basis=4', 'basis=5'", deaths=coded)
    assert_is_the_country(read(coded, series="basis=4"))
    across = deaths_as("year,age,sex,early,final", "{year},{age},{sex},1,{n}")
    refusal("'early', 'final'", deaths=across)
    assert_is_the_country(read(across, series="final"))


def test_several_sheets():
    header, table = ["year", "age", "sex", "deaths"], rows(FEMALE_DEATHS, MALE_DEATHS)
    book = xlsx({"North": [header, *rows(MALE_DEATHS, MALE_DEATHS)], "South": [header, *table]})
    refusal("sheet", "'North', 'South'", deaths=book)
    assert_is_the_country(read(book, sheet="south"))
    faulty = xlsx({"Women": [header, *table[::2]], "Men": [header, (2000, 0, "male", -1)]})
    refusal("sheet 'Men', row 2", "negative", deaths=faulty)


@pytest.mark.parametrize("picker", ["area", "sheet", "series"])
def test_a_choice_that_matches_nothing_is_not_ignored(picker):
    refusal(f"{picker}='x'", **{picker: "x"})


def test_what_is_left_out_is_reported():
    assert warned(read()) == set()
    assert warned(read(DEATHS + "2000,not stated,male,5\n")) == {"unknown_left_out"}
    assert warned(read(DEATHS + "2000,0,total,70\n")) == {"total_differs"}
    gap = read(DEATHS.replace("2000,1,male,50\n", ""))
    assert (warned(gap), np.isnan(gap.series["total"].deaths).nonzero()) == ({"cells_missing"}, (1, 0))
    one_sex = read("".join(line for line in DEATHS.splitlines(True) if ",male" not in line))
    assert (list(one_sex.series), warned(one_sex)) == (["female"], {"sexes_left_out"})


@pytest.mark.parametrize("label", ["20" + "*" * 200 + "00", "per 1" + "0" * 200 + "x"])
def test_a_label_that_could_stall_a_pattern(label):
    refusal("year", deaths=f"{label}\nyear,age,deaths,{label}\n{label},0,1,1\n2000,1,1,1\n2000,2,1,1\n")


def test_countries_named_within_a_sentence():
    refusal(
        "Belgium",
        "France",
        deaths=f"Deaths in Belgium by age\n{DEATHS}",
        population=f"France population\n{UNDATED}",
    )


def test_a_population_of_another_day():
    refusal("1 october", "population_date", population=f"Population at 1 October\n{UNDATED}")


def test_one_year_in_another_unit_or_of_zeros():
    def wide(name, *counts):
        return f"{name}\nage,2000,2001,2002,2003\n" + "".join(
            f"{age},{','.join(map(str, counts))}\n" for age in (60, 61)
        )

    read = partial(files.read, population_date="1-january")
    deaths, people = wide("Deaths", 90, 90, 90, ""), wide("Population", 9000, 9000, 9000, 9000)
    assert not warned(read(deaths, people))
    refusal("population of 2003", deaths=deaths, population=wide("Population", 9000, 9000, 9000, 9))
    assert warned(read(deaths, wide("Population", 9000, 9000, 9000, 0))) == {"year_of_zeros"}
    assert warned(read(wide("Deaths", 90, 0, 90, ""), people)) == {"year_of_zeros"}


@pytest.mark.parametrize("december", ["0", "60078"])
def test_a_month_that_cannot_be_right(december):
    assert warned(read(births=BIRTHS.replace("5012", december))) == {"births_implausible"}


def test_a_year_whose_heading_is_not_understood_is_reported():
    data = read("age,2000,2001,2002 first half\n0,5,6,3\n1,5,6,3\n")
    assert "columns_left_out" in warned(data)


def test_tables_side_by_side_must_have_the_same_ages():
    refusal("ages differ", deaths="Males,,,Females,\nAge,2000,,Age,2000\n0,40,,1,20\n1,50,,0,10\n")


def test_corrected_rates_are_not_multiplied_by_raw_exposures():
    export = "year,age,exposure_raw,rate,source,open_age\n2000,60,400,0.01,births,\n"
    refusal("not made with", deaths=export, population=None)


def test_a_protocol_without_exposures_is_not_ignored():
    refusal("exposures_protocol", exposures_protocol="v6")


@pytest.mark.parametrize(
    "deaths", ["year,age,sex,deaths\n2000,0,1,5\n", "año,edad,sexo,muertes\n2000,0,M,5\n"]
)
def test_a_code_for_a_sex_that_could_be_the_other(deaths):
    data = read(deaths)
    assert (list(data.series), "sex_codes_assumed" in warned(data)) == (["male"], True)


def test_a_year_that_stands_in_two_tables_is_read_from_the_longer_with_a_warning():
    series = [["Deaths"], ["Age", 2000, 2001], [0, 5, 6], [1, 7, 8]]
    data = read(xlsx({"series": series, "late": [["Deaths in 2001"], ["Age", "Count"], [0, 9], [1, 9]]}))
    assert data.series["total"].deaths.tolist() == [[5, 6], [7, 8]]
    assert "table_left_out" in warned(data)
