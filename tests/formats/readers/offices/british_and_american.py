"""Layouts like those of the ONS, NRS and the US Census Bureau."""

from itertools import product

from tests.formats.readers.files import xlsx
from tests.formats.readers.nation import SEXES, YEARS, Sample, deaths, people, text
from tests.formats.readers.offices.writing import ASSUMED, FROM_FILE, MF, label, sample, upto


def ons_areas(sex, word):
    areas = [
        ("K02000001", "UNITED KINGDOM", "Country", 1),
        ("K03000001", "GREAT BRITAIN", "Country", 0.97),
        ("E92000001", "ENGLAND", "Country", 0.8),
        ("E12000001", "NORTH EAST", "Region", 0.1),
        ("E06000047", "County Durham", "Unitary Authority", 0.01),
    ]
    return [
        ["Contents"],
        [
            f"MYE2: Population estimates: {word} by single year of age for local authorities in the UK, "
            "mid-2019"
        ],
        [],
        ["Code", "Name", "Geography1", "All ages", *upto(90)],
        *(
            [*area, *(round(k * people(2019, age, sex, 90)) for age in (None, *upto(90)))]
            for *area, k in areas
        ),
        [],
        ["Footnotes"],
        ["1. Geographies are as of April 2020."],
    ]


@sample
def a_sheet_for_each_sex_and_a_row_for_each_area():
    sheets = {
        "Contents": [["Table", "Title"], ["MYE1", "Summary for the UK, mid-2019"]],
        "MYE1": [
            ["MYE1: Summary, mid-2019"],
            ["Age", "UNITED KINGDOM", "ENGLAND"],
            ["0-4", 9, 8],
            ["5-9", 9, 8],
        ],
        **{
            f"MYE2 - {w}": ons_areas(sex, w)
            for sex, w in zip(SEXES, ("Males", "Females", "Persons"), strict=True)
        },
        "MYE4": [
            ["MYE4: Population"],
            ["Code", "Name", "Mid-2019", "Mid-2018"],
            ["K02", "UNITED KINGDOM", 5, 4],
        ],
    }
    warns = {FROM_FILE, "year_from_title", "open_age_assumed"}
    return Sample(
        "population",
        xlsx(sheets),
        90,
        (2019,),
        date="mid-year",
        warns=warns,
        options={"area": "United Kingdom"},
    )


@sample
def sections_by_sex_with_extra_words():
    rows = [
        ["Table 1. Population estimates for Xland, Mid-2016 to Mid-2019"],
        [],
        ["Age", *(f"Mid-{y}" for y in YEARS)],
    ]
    for sex, word in (("total", "PERSONS"), ("male", "MALES"), ("female", "FEMALES")):
        rows += [[f"ALL {word} (units)"]]
        rows += [
            [label(a, 90, total="All Ages"), *(people(y, a, sex, 90) for y in YEARS)]
            for a in (None, *upto(90))
        ]
    return Sample("population", xlsx({"T": rows}), 90, date="mid-year")


@sample
def sexes_coded_and_years_inside_headings():
    header = [
        "ladcode21",
        "laname21",
        "country",
        "sex",
        "age",
        *(f"population_{y}" for y in YEARS),
        *(f"deaths_{y}" for y in YEARS),
    ]
    rows = [
        [
            code,
            name,
            "E",
            k,
            a,
            *(people(y, a, sex, 90) // share for y in YEARS),
            *(deaths(y, a, sex, 90) for y in YEARS),
        ]
        for (code, name, share), (k, sex), a in product(
            (("E01", "Hart", 1), ("E02", "Rye", 2)), enumerate(MF, 1), upto(90)
        )
    ]
    options = {"area": "Hart", "population_date": "mid-year"}
    return Sample(
        "population",
        text([header, *rows]),
        90,
        date="mid-year",
        options=options,
        warns={"sex_codes_assumed", "open_age_assumed"},
    )


@sample
def years_down_and_sexes_in_sections():
    rows = [
        ["Table DT.03: Deaths by sex and single year of age, Xland, 2016 to 2019"],
        [],
        ["Year", "All ages", *upto(99), "100+", "NS"],
    ]
    for sex, word in (("total", "Persons"), ("male", "Males"), ("female", "Females")):
        rows += [
            [word],
            *([y, *(deaths(y, a, sex, 100) for a in (None, *upto(100))), "-"] for y in YEARS),
            [],
        ]
    return Sample("deaths", xlsx({"DT.03": [*rows, ["© Crown copyright 2020"]]}), 100)


@sample
def ages_across_with_a_word():
    header = [
        "Area code",
        "Area name",
        "Sex",
        "Year",
        "All Ages",
        *(label(a, 90, "Age {}", "Age {}+") for a in upto(90)),
    ]
    rows = [
        ["S92", "Scotland", word, y, *(people(y, a, sex, 90) for a in (None, *upto(90)))]
        for y, (sex, word) in product(YEARS, zip(SEXES, ("Males", "Females", "Persons"), strict=True))
    ]
    return Sample(
        "population",
        xlsx({"Table_1": [["Mid-year population estimates"], header, *rows]}),
        90,
        date="mid-year",
        warns={FROM_FILE},
    )


@sample
def codes_beside_labels_in_a_flat_file():
    header = [
        "v4_0",
        "calendar-years",
        "Time",
        "administrative-geography",
        "Geography",
        "sex",
        "Sex",
        "single-year-of-age",
        "Age",
    ]
    words = dict(zip(SEXES, ("Male", "Female", "All"), strict=True))
    rows = [
        [
            people(y, a, sex, 90),
            y,
            y,
            "K04",
            "England and Wales",
            words[sex].lower(),
            words[sex],
            label(a, 90).lower(),
            label(a, 90),
        ]
        for y, sex, a in product(YEARS, SEXES, (None, *upto(90)))
    ]
    return Sample(
        "population", text([header, *rows]), 90, date="mid-year", options={"population_date": "mid-year"}
    )


@sample
def a_code_for_all_ages_and_a_year_inside_each_heading():
    header = ["SEX", "AGE", "CENSUS2016POP", "ESTIMATESBASE2016", *(f"POPESTIMATE{y}" for y in YEARS)]
    rows = [
        [k, 999 if a is None else a, 7, 8, *(people(y, a, sex, 100) for y in YEARS)]
        for (k, sex), a in product(enumerate(("total", *MF)), (*upto(100), None))
    ]
    warns = {ASSUMED, "sex_codes_assumed", "labels_assumed", "open_age_assumed"}
    return Sample("population", text([header, *rows]), 100, date="mid-year", warns=warns)


@sample
def states_with_their_nation_and_sexes_in_headings():
    names = [f"POPEST{y}_{sex}" for y in YEARS for sex in ("MALE", "FEM")]
    areas = (("United States", 1), ("Alabama", 0.5), ("Georgia", 0.25), ("Ohio", 0.25))
    rows = [
        ["010", k, name, a, *(share * people(y, a, sex, 85) for y in YEARS for sex in MF)]
        for (k, (name, share)), a in product(enumerate(areas), upto(85))
    ]
    content = text([["SUMLEV", "STATE", "NAME", "AGE", *names], *rows])
    return Sample(
        "population", content, 85, date="mid-year", warns={ASSUMED, "area_assumed", "open_age_assumed"}
    )


@sample
def ages_set_in_with_dots():
    rows = [
        ["table with row headers in column A and column headers in rows 3 through 5"],
        [
            "Annual Estimates of the Resident Population by Single Year of Age and Sex: April 1, 2010 to "
            "July 1, 2019"
        ],
        ["Sex and Age", "April 1, 2010", "", "Population Estimate (as of July 1)"],
        ["", "Census", "Estimates Base", *YEARS],
    ]
    for sex, word in (("total", "BOTH SEXES"), ("male", "MALE"), ("female", "FEMALE")):
        rows += [[word, 9, 9, *(people(y, None, sex) for y in YEARS)]]
        rows += [[f".{label(a, 100)}", 9, 9, *(people(y, a, sex, 100) for y in YEARS)] for a in upto(100)]
        rows += [["Median Age (years)", 37.2, 37.2, 38.0, 38.1, 38.2, 38.4]]
    return Sample("population", xlsx({"NC-EST": rows}), 100, date="mid-year", warns={FROM_FILE})
