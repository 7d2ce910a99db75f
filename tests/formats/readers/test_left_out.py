"""Data that is left out gets a warning. What a file says plainly, and sheets of other things, get none."""

import pytest

from app.formats.readers import read_tidy
from app.schemas.reading import ReadOptions
from tests.formats.readers.files import source, xlsx

AGES = range(60, 80)


def sheet(years, title="Deaths", ages=AGES):
    return [[title], ["Age", *years], *([age, *(100 + at for _ in years)] for at, age in enumerate(ages))]


def tidy(content):
    table = read_tidy("deaths", source(content), ReadOptions())
    return table, {notice.code: notice.message for notice in table.warnings}


def test_sheets_that_never_were_data_share_one_line_and_raise_no_warning():
    by_year = [["Year", "Male", "Female"], *([year, 5, 6] for year in range(1980, 2002))]
    sheets = {
        "Contents": [["This workbook has four sheets."]],
        "EW male deaths": sheet([2000, 2001], "Registrations"),
        "EW female deaths": sheet([2000, 2001], "Registrations"),
        "People": sheet([2000, 2001], "Population"),
        "Chart": by_year,
    }
    table, warnings = tidy(xlsx(sheets))
    assert warnings == {}
    [line] = [line for line in table.left_out if "Contents" in line or "People" in line]
    assert "'Contents', 'People'" in line
    assert "swapped" not in "".join(table.left_out)


@pytest.mark.parametrize(
    "other",
    [
        {"Females": sheet([2000, 2001], ages=[f"{age}-{age + 4}" for age in range(60, 85, 5)])},
        {"Later": sheet([2002, 2003], title="Continued")},
        {"Misprinted": sheet([2000, 2001], ages=[f"row {letter}" for letter in "abcdefghijklmnopqrst"])},
    ],
    ids=lambda other: next(iter(other)),
)
def test_a_sheet_of_data_that_is_left_out_is_warned_of(other):
    _, warnings = tidy(xlsx({"Males": sheet([2000, 2001]), **other}))
    assert next(iter(other)) in warnings["table_left_out"]


def test_a_year_given_only_in_groups_of_ages_is_warned_of():
    rows = [f"{year},{age},{age + 40}" for year in (2000, 2001) for age in AGES] + [
        "2002,60-69,50",
        "2002,70-79,50",
    ]
    _, warnings = tidy("\n".join(["year,age,deaths", *rows, ""]))
    assert "2002" in warnings["years_left_out"]


def test_many_rows_outside_the_table_are_warned_of_unless_the_layout_leaves_them():
    rows = [f"{year},{age},{age + 40}" for year in (1999, 2000, 2001) for age in AGES]
    content = "\n".join([*rows[:20], "year,age,deaths", *rows[20:], ""])
    stated = ReadOptions(layout={"deaths": {"header_row": 21}})
    assert read_tidy("deaths", source(content), stated).warnings == []
    assert "line 1 and 19 more" in tidy(content)[1]["rows_left_out"]


def test_later_years_under_another_heading_are_warned_of():
    rows = [f"{year},{age},{age + 40}" for year in (1999, 2000, 2001) for age in AGES]
    _, warnings = tidy("\n".join(["year,age,deaths", *rows[:40], "year,age,so far", *rows[40:], ""]))
    assert "table_left_out" in warnings


def test_a_sex_that_a_title_only_mentions_is_still_noted():
    _, warnings = tidy(xlsx({"Deaths": sheet([2000, 2001], "Annual review of the health of older women")}))
    assert "females" in warnings["sex_from_title"]
