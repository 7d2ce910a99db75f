"""Layouts like those of Statistics Canada, the ABS, Stats NZ and the UN."""

import calendar
import csv
import datetime
from itertools import product

from tests.formats.readers.files import xlsx
from tests.formats.readers.nation import SEXES, YEARS, Sample, born, deaths, people, text
from tests.formats.readers.offices.writing import ASSUMED, FROM_FILE, MF, MONTHS, label, sample, upto

STATCAN = [
    "UOM",
    "UOM_ID",
    "SCALAR_FACTOR",
    "SCALAR_ID",
    "VECTOR",
    "COORDINATE",
    "VALUE",
    "STATUS",
    "DECIMALS",
]


@sample
def groups_and_medians_among_the_ages():
    ages = [("All ages", None), ("0 to 4 years", range(5)), ("65 years and older", range(65, 111))]
    ages += [(label(a, 100, "{} years", "{} years and older"), a) for a in upto(100)]
    words = dict(zip(SEXES, ("Men+", "Women+", "Total - gender"), strict=True))
    rows = [["REF_DATE", "GEO", "DGUID", "Gender", "Age group", *STATCAN]]
    for y, (g, (geo, share)), (s, sex) in product(
        YEARS, enumerate((("Canada", 1), ("Ontario", 3), ("Yukon", 90))), enumerate(SEXES)
    ):
        stub = [y, geo, f"2021A{g}", words[sex]]
        for k, (name, age) in enumerate(ages):
            rows += [
                [
                    *stub,
                    name,
                    "Persons",
                    249,
                    "units",
                    0,
                    f"v{g}{s}{k}",
                    f"{g}.{s}.{k}",
                    people(y, age, sex, 100) // share,
                    "",
                    0,
                ]
            ]
        rows += [[*stub, "Median age", "Years", 308, "units", 0, f"v{g}{s}", f"{g}.{s}.0", 40.6, "", 1]]
    return Sample(
        "population", text(rows, quoting=csv.QUOTE_ALL), 100, date="mid-year", warns={ASSUMED, "area_assumed"}
    )


@sample
def labels_that_repeat_their_heading():
    rows = [["REF_DATE", "GEO", "DGUID", "Age at time of death", "Sex", "Characteristics", *STATCAN]]
    words = dict(zip(SEXES, ("Males", "Females", "Both sexes"), strict=True))
    for y, a, sex in product(YEARS, (None, *upto(100)), SEXES):
        age = label(a, 100, "{} years", "{} years and over", "under 1 year", "all ages")
        stub = [y, "Canada, place of residence", "2021A", f"Age at time of death, {age}", words[sex]]
        rows += [
            [
                *stub,
                "Number of deaths",
                "Number",
                223,
                "units",
                0,
                f"v{a}{sex}",
                "1.1",
                deaths(y, a, sex, 100),
                "",
                0,
            ]
        ]
        rows += [
            [*stub, "Percentage of deaths", "Percentage", 242, "units", 0, f"w{a}{sex}", "1.2", 0.5, "", 1]
        ]
    rows += [
        [
            2019,
            "Canada, place of residence",
            "2021A",
            "Age at time of death, not stated",
            "Males",
            "Number of deaths",
            "Number",
            223,
            "units",
            0,
            "v",
            "1.1",
            0,
            "",
            0,
        ]
    ]
    return Sample("deaths", text(rows), 100)


@sample
def months_that_repeat_their_heading():
    rows = [["REF_DATE", "GEO", "DGUID", "Month of birth", "Characteristics", *STATCAN]]
    for y, m in product(YEARS, (None, *MONTHS)):
        stub = [
            y,
            "Canada, place of residence of mother",
            "A",
            f"Month of birth, {calendar.month_name[m]}" if m else "Total, month of birth",
        ]
        rows += [[*stub, "Number of live births", "Number", 223, "units", 0, f"v{m}", "1", born(y, m), "", 0]]
        rows += [
            [*stub, "Percentage of live births", "Percentage", 242, "units", 0, f"w{m}", "2", 8.3, "", 1]
        ]
    return Sample("births", text(rows))


@sample
def a_workbook_of_time_series():
    def sheet(sexes):
        series = list(product(sexes, upto(100)))
        words = dict(zip(SEXES, ("Male", "Female", "Persons"), strict=True))
        names = (
            f"Estimated Resident Population ;  {words[sex]} ;  {label(a, 100, last='{} and over')} ;"
            for sex, a in series
        )
        facts = {
            "Unit": "Persons",
            "Series Type": "Original",
            "Data Type": "STOCK",
            "Frequency": "Annual",
            "Collection Month": 6,
        }
        facts |= {
            "Series Start": datetime.date(2016, 6, 1),
            "Series End": datetime.date(2019, 6, 1),
            "No. Obs": 4,
            "Series ID": "A21X",
        }
        return [
            ["", *names],
            *([name, *[fact] * len(series)] for name, fact in facts.items()),
            *([datetime.date(y, 6, 1), *(people(y, a, sex, 100) for sex, a in series)] for y in YEARS),
        ]

    index = [
        ["Time Series Workbook"],
        ["Data Item Description", "Series Type", "Series ID", "No. Obs."],
        ["Estimated Resident Population ;  Male ;  0 ;", "Original", "A2", 4],
    ]
    return Sample(
        "population",
        xlsx({"Index": index, "Data1": sheet(MF), "Data2": sheet(["total"])}),
        100,
        date="mid-year",
        warns={FROM_FILE},
    )


def infoshare(title, kind, periods):
    series = list(product(MF, upto(95)))
    return text(
        [
            [title],
            ["", kind],
            [" ", *(sex.title() if age == 0 else "" for sex, age in series)],
            [" ", *(label(a, 95, "{} Years", "{} Years and Over") for _, a in series)],
            *([name, *(people(y, a, sex, 95) + more for sex, a in series)] for name, y, more in periods),
            ["Table information:"],
            ["Estimates after 30 June 2018 have a new base."],
        ]
    )


@sample
def populations_at_the_ends_of_quarters():
    periods = [(f"{y}Q{q}", y, 4 - q) for y in YEARS for q in (1, 2, 3, 4)]
    content = infoshare(
        "Estimated Resident Population by Age and Sex (1991+) (Qrtly-Mar/Jun/Sep/Dec)", "As At", periods
    )
    return Sample("population", content, 95, date="1-january", shift=1, warns={FROM_FILE})


@sample
def a_mean_over_the_year_ended_december():
    content = infoshare(
        "Estimated Resident Population (Annual-Dec)", "Mean year ended", [(y, y, 0) for y in YEARS]
    )
    return Sample("population", content, 95, date="mid-year", warns={FROM_FILE})


@sample
def a_count_at_the_end_of_june():
    content = infoshare("Estimated Resident Population (Annual-Jun)", "As At", [(y, y, 0) for y in YEARS])
    return Sample("population", content, 95, date="mid-year", warns={FROM_FILE})


@sample
def thousands_that_only_the_publisher_knows_of():
    header = [
        "SortOrder",
        "LocID",
        "ISO3_code",
        "Location",
        "VarID",
        "Variant",
        "Time",
        "MidPeriod",
        "AgeGrp",
        "AgeGrpStart",
        "AgeGrpSpan",
        "PopMale",
        "PopFemale",
        "PopTotal",
    ]
    rows = [
        [
            1,
            40,
            code,
            name,
            2,
            "Medium",
            y,
            y + 0.5,
            label(a, 100),
            a,
            -1 if a == 100 else 1,
            *(people(y, a, sex, 100) * k / 1000 for sex in SEXES),
        ]
        for (code, name, k), y, a in product((("AUT", "Austria", 1), ("", "World", 900)), YEARS, upto(100))
    ]
    return Sample(
        "population",
        text([header, *rows]),
        100,
        date="mid-year",
        warns={ASSUMED, "in_thousands"},
        options={"area": "Austria"},
    )


@sample
def a_long_preamble_and_thousands_in_the_title():
    def sheet(sex):
        return [
            ["United Nations"],
            ["World Population Prospects 2022"],
            [
                f"File POP/01: {sex.title()} population by single age, region and country, annually for "
                "1950-2100 (thousands)"
            ],
            ["July 2022 - Copyright © 2022 by United Nations"],
            [*[""] * 6, f"{sex.title()} population by single age (thousands), as of 1 July"],
            [
                "Index",
                "Variant",
                "Region, subregion, country or area *",
                "Location code",
                "Type",
                "Year",
                *upto(99),
                "100+",
            ],
            *(
                [
                    k,
                    "Estimates",
                    name,
                    40,
                    kind,
                    y,
                    *(people(y, a, sex, 100) * share / 1000 for a in upto(100)),
                ]
                for k, ((name, kind, share), y) in enumerate(
                    product((("WORLD", "World", 9), ("Austria", "Country/Area", 1)), YEARS)
                )
            ),
        ]

    warns = {"in_thousands", FROM_FILE}
    return Sample(
        "population",
        xlsx({"Estimates": sheet("male")}),
        100,
        sexes=("male",),
        date="mid-year",
        warns=warns,
        options={"area": "Austria"},
    )


@sample
def editions_and_footnotes():
    header = [
        "Country or Area",
        "Year",
        "Area",
        "Sex",
        "Age",
        "Record Type",
        "Reliability",
        "Source Year",
        "Value",
        "Value Footnotes",
    ]
    words = dict(zip(SEXES, ("Male", "Female", "Both Sexes"), strict=True))
    ages = [*((label(a, 100, last="{} +"), a) for a in (None, *upto(100))), ("0 - 4", range(5))]
    rows = [
        [
            "Austria",
            y,
            area,
            words[sex],
            name,
            "Data tabulated by year of occurrence",
            "Final figure, complete",
            edition,
            deaths(y, a, sex, 100) + off,
            "",
        ]
        for y, (area, edition, off), sex, (name, a) in product(
            YEARS, (("Total", 2021, 0), ("Total", 2020, 1), ("Urban", 2021, 2)), SEXES, ages
        )
    ]
    return Sample(
        "deaths", text([header, *rows, [], ["footnoteSeqID", "Footnote"], [1, "Excluding visitors."]]), 100
    )
