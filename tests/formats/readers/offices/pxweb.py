"""Layouts that PxWeb gives, and labels that only their numbers explain."""

import csv
from itertools import product

from tests.formats.readers.files import xlsx
from tests.formats.readers.nation import SEXES, YEARS, Sample, deaths, people, text
from tests.formats.readers.offices.writing import ASSUMED, FROM_FILE, MF, label, sample, upto


@sample
def marital_states_without_their_total():
    def parts(n):
        return {
            "single": n - n // 3 - n // 9 - n // 20,
            "married": n // 3,
            "divorced": n // 9,
            "widowers/widows": n // 20,
        }

    rows = [
        [
            "00 Sweden",
            state,
            label(a, 100, "{} years", "{}+ years"),
            word,
            *(parts(people(y, a, sex, 100))[state] for y in YEARS),
        ]
        for state, a, (sex, word) in product(parts(0), upto(100), zip(MF, ("men", "women"), strict=True))
    ]
    content = text(
        [
            ["Population by region, marital status, age, sex and year"],
            [],
            ["region", "marital status", "age", "sex", *YEARS],
            *rows,
        ],
        quoting=csv.QUOTE_NONNUMERIC,
    )
    return Sample("population", content, 100, date="1-january", shift=1, warns={ASSUMED, "series_summed"})


@sample
def a_date_beside_each_year():
    header = [
        "Age",
        *(f"{y} {word} Population 31 Dec" for y in YEARS for word in ("Total", "Males", "Females")),
    ]
    rows = [
        [label(a, 100, last="{} -"), *(people(y, a, sex, 100) for y in YEARS for sex in ("total", *MF))]
        for a in (None, *upto(100))
    ]
    content = text(
        [
            ["Population according to age (1-year) and sex by Age, Year, Sex and Information"],
            [],
            header,
            *rows,
        ],
        ";",
    )
    return Sample("population", content, 100, date="1-january", shift=1, warns={FROM_FILE})


@sample
def labels_written_once_without_headings():
    rows = [["Deaths by sex, age and time"], ["Units: Number"], [], [" ", " ", *YEARS]]
    for sex, word in zip(MF, ("Men", "Women"), strict=True):
        rows += [
            [word],
            *(
                [
                    " ",
                    label(a, 99, "{} years", "{} years and over", total="Age, total"),
                    *(deaths(y, a, sex, 99) for y in YEARS),
                ]
                for a in (None, *upto(99))
            ),
        ]
    return Sample("deaths", text(rows, ";"), 99)


@sample
def populations_at_the_starts_of_quarters():
    rows = [
        [
            "All Denmark",
            word,
            label(a, 105, "{} years", "{} years and over"),
            *(people(y, a, sex, 105) + q for y in YEARS for q in range(4)),
        ]
        for (sex, word), a in product(zip(MF, ("Men", "Women"), strict=True), upto(105))
    ]
    header = ["", "", "", *(f"{y}Q{q}" for y in YEARS for q in (1, 2, 3, 4))]
    return Sample(
        "population",
        text([["Population at the first day of the quarter"], header, *rows]),
        105,
        date="1-january",
    )


@sample
def merged_cells_down_to_the_last_row():
    rows = [
        [
            "00 Xland" if (a, sex) == (0, "male") else "",
            label(a, 95, "{} years", "{}+ years") if sex == "male" else "",
            word,
            deaths(2016, a, sex, 95),
            deaths(2017, a, sex, 95),
        ]
        for a, (sex, word) in product(upto(95), zip(MF, ("men", "women"), strict=True))
    ]
    return Sample(
        "deaths",
        xlsx({"T": [["Deaths"], [], ["", "", "", 2016, 2017], *rows, [], ["A note."]]}),
        95,
        YEARS[:2],
    )


@sample
def codes_and_labels_without_headings():
    rows = [
        ["Deaths"],
        [],
        [*[""] * 6, "Marital status - total"],
        [*[""] * 6, *(label(a, 95, "{} years", "{} years or older") for a in upto(95))],
    ]
    for y, (k, sex) in product(YEARS, enumerate(MF, 1)):
        year = str(y) if k == 1 else ""
        rows += [
            [
                year,
                year,
                str(k),
                sex.title(),
                "-99999",
                "Citizenship - total",
                *(deaths(y, a, sex, 95) for a in upto(95)),
            ]
        ]
    return Sample("deaths", xlsx({"px": rows}), 95)


@sample
def a_balance_sheet_with_notes_that_look_like_a_header():
    rows = [
        ["Demographic balance"],
        [],
        [*[""] * 4, "Population on 1 January", "Death", "Population on 31 December"],
    ]
    for a in upto(95):
        stub = ["2017", "Xland", "Sex - total"] if a == 0 else [""] * 3
        rows += [
            [
                *stub,
                label(a, 95, "{} years", "{} years or older"),
                people(2016, a - 1, "total") if a else 0,
                3,
                people(2017, a, "total", 95),
            ]
        ]
    rows += [[], ["Reference period:"], ["2017,2016,2015"], [], ["Database:"], ["Invented"]]
    return Sample(
        "population", xlsx({"px": rows}), 95, (2017,), ("total",), "1-january", 1, warns={FROM_FILE}
    )


@sample
def ages_in_unknown_words_and_a_total_that_only_the_numbers_show():
    def age(a):
        return label(
            a,
            100,
            "{} loki" if (a or 0) % 10 in (2, 3, 4) else "{} lok",
            "{} lok ok murr",
            "nul 1 lak",
            "Hulm",
        )

    rows = [
        [y, age(a), *(deaths(y, a, sex, 100) for sex in MF)] for y, a in product(YEARS, (None, *upto(100)))
    ]
    return Sample("deaths", text([["Year", "Qux", "Males", "Females"], *rows]), 100, warns={"labels_assumed"})


@sample
def a_region_that_the_others_add_up_to():
    rows = [
        [name, y, label(a, 100), part]
        for y, a in product(YEARS, upto(100))
        for n in [deaths(y, a, "total", 100)]
        for name, part in (("Ost", n // 3), ("Hulm", n), ("Vest", n - n // 3))
    ]
    return Sample(
        "deaths",
        text([["zone", "year", "age", "deaths"], *rows]),
        100,
        sexes=("total",),
        warns={"series_assumed"},
    )


@sample
def a_code_for_both_sexes():
    rows = [
        [y, k, label(a, 100), deaths(y, a, sex, 100)]
        for y, (k, sex), a in product(YEARS, zip((1, 2, 9), SEXES, strict=True), upto(100))
    ]
    return Sample(
        "deaths",
        text([["year", "sex", "age", "deaths"], *rows]),
        100,
        warns={"sex_codes_assumed", "labels_assumed"},
    )


@sample
def codes_before_labels():
    rows = [
        [
            f"{k} {sex.title()}s",
            label(a, 105, "{0:03} {0} years", "{0}+ {0} years or older"),
            "Deaths",
            *(deaths(y, a, sex, 105) for y in YEARS),
        ]
        for (k, sex), a in product(enumerate(MF, 1), upto(105))
    ]
    return Sample(
        "deaths", text([["sex", "age", "contents", *YEARS], *rows], ";"), 105, warns={"labels_assumed"}
    )
