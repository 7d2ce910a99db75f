"""The files in `cases/misread`, against the right values that are listed with them."""

import json

import pytest

from tests.formats.readers.files import refusal
from tests.formats.readers.nation import numbers, tidy
from tests.realdata import case

# What their notes ask for.
REFUSED = {
    "mean_population_by_birth_year.csv": "age_not_completed",
    "life_table_without_title.txt": "wrong_table",
}
NEEDS_OPTIONS = {"undated_year_end_population.csv": {"population_date": "31-december"}}


def read(name, table, **options):
    return tidy(table, case(f"misread/{name}").read_bytes(), **options)


def test_every_case_gives_its_right_values_or_its_refusal():
    cases = json.loads(case("misread/cases.json").read_text())
    assert len(cases) >= 36
    for one in cases:
        name, options = one["file"], one["options"] | NEEDS_OPTIONS.get(one["file"], {})
        if name in REFUSED:
            assert refusal(reader=read, name=name, table=one["table"]).code == REFUSED[name]
            continue
        found = numbers(read(name, one["table"], **options))
        for *cell, value in (row.values() for row in one["right"]):
            assert found[tuple(cell)] == value, name


@pytest.mark.parametrize(
    ("name", "table", "code"),
    [
        ("undated_year_end_population.csv", "population", "population_date_assumed"),
        ("unmarked_open_age.csv", "deaths", "open_age_assumed"),
        ("open_age_changes_unmarked.xlsx", "population", "open_age_assumed"),
    ],
)
def test_a_guess_is_named(name, table, code):
    assert code in {notice.code for notice in read(name, table).warnings}


def test_an_early_open_group_is_not_taken_for_a_single_age():
    assert (2016, 85, "total") not in numbers(read("open_age_changes_unmarked.xlsx", "population"))


def test_a_percentage_in_a_title_scales_nothing():
    assert numbers(read("title_percent.csv", "deaths"))[2000, 80, "total"] == 0.066972
