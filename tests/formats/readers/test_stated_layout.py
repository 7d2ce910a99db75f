"""What a layout states is not guessed."""

import json
import random
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.errors import BadInput
from tests.formats.readers.deaths_layouts import DEATHS_LAYOUTS
from tests.formats.readers.files import DEATHS, refusal
from tests.formats.readers.nation import YEARS, Sample, born, deaths, numbers, text, tidy
from tests.formats.readers.offices import SAMPLES
from tests.formats.readers.test_layouts import POPULATION_LAYOUTS

GUESS = re.compile(r".*_(assumed|from_title|from_file|summed)|in_thousands|thousands_separator")
EVERY_LAYOUT = {
    **SAMPLES,
    **{f"deaths, {name}": lambda file=file: Sample("deaths", file) for name, file in DEATHS_LAYOUTS.items()},
    **{
        f"population, {name}": lambda file=file: Sample("population", file)
        for name, file in POPULATION_LAYOUTS.items()
    },
}


def as_sent(table):
    return json.dumps(table.model_dump(mode="json")["layout"])


def data_of(table):
    return table.model_dump(exclude={"warnings", "left_out", "layout"})


@pytest.mark.parametrize("name", EVERY_LAYOUT)
def test_the_returned_layout_gives_the_same_data_and_no_guess(name):
    sample = EVERY_LAYOUT[name]()
    guessed = sample.read()
    stated = tidy(sample.table, sample.content, layout=as_sent(guessed))
    assert data_of(stated) == data_of(guessed)
    assert [notice.code for notice in stated.warnings if GUESS.fullmatch(notice.code)] == []
    assert as_sent(stated) == as_sent(guessed)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_part_of_the_returned_layout_never_gives_other_numbers(name):
    sample, chance = SAMPLES[name](), random.Random(name)
    [whole] = json.loads(as_sent(sample.read())).values()
    shared = {key: value for key, value in whole.items() if key not in ("headings", "parts")}
    part = {key: value for key, value in shared.items() if chance.random() < 0.5}
    try:
        found = numbers(sample.read(layout={sample.table: part}))
    except BadInput as error:
        found = numbers(sample.read(**error.advice[0]["options"]))
    assert found == pytest.approx(sample.expected())


def invented_words(chance, count):
    words = {"".join(chance.choices("qxzžŋþ", k=7)).title() for _ in range(2 * count)}
    return chance.sample(sorted(words), count)


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_deaths_in_an_invented_language_are_read_through_the_layout_alone(seed):
    chance = random.Random(seed)
    year, age, sex, value, women, men, infants, oldest, title = invented_words(chance, 9)
    sexes, ages = {women: "female", men: "male"}, {0: infants, 90: oldest}
    rows = [
        [one, ages.get(x, x), word, deaths(one, x, meaning, 90)]
        for one in YEARS
        for x in range(91)
        for word, meaning in sexes.items()
    ]
    order = chance.sample(range(4), 4)
    content = text([[title], *([row[at] for at in order] for row in [[year, age, sex, value], *rows])], ";")
    layout = {
        "columns": {"year": year, "age": age, "sex": sex, "value": value},
        "labels": sexes | {infants: 0, oldest: "90+"},
    }
    sample = Sample("deaths", content, 90)
    table = sample.read(layout={"deaths": layout})
    assert (numbers(table), table.open_age, table.warnings) == (sample.expected(), 90, [])


def test_births_in_an_invented_language_are_read_through_the_layout_alone():
    chance = random.Random(1)
    year, month, value, *names = invented_words(chance, 15)
    rows = [[one, name, born(one, number)] for one in YEARS for number, name in enumerate(names, 1)]
    chance.shuffle(rows)
    sample = Sample("births", text([[year, month, value], *rows]))
    layout = {
        "columns": {"year": year, "month": month, "value": value},
        "labels": {name: number for number, name in enumerate(names, 1)},
    }
    assert refusal("reshape", reader=sample.read).advice == []
    assert numbers(sample.read(layout={"births": layout})) == sample.expected()


@pytest.mark.parametrize(
    "changed",
    [
        DEATHS.replace("deaths", "exposure"),
        DEATHS.replace("\n", ",x\n"),
        DEATHS.replace(",", ";"),
        "Deaths in thousands\n" + DEATHS,
    ],
)
def test_a_pinned_layout_refuses_a_file_that_has_changed_shape(changed):
    pinned = as_sent(tidy("deaths", DEATHS))
    error = refusal("layout", reader=tidy, table="deaths", content=changed, layout=pinned)
    assert error.code in ("layout_mismatch", "no_table")


def test_a_pinned_layout_takes_a_further_year():
    table = tidy(
        "deaths",
        DEATHS + DEATHS.split("\n", 7)[7].replace("2001", "2002"),
        layout=as_sent(tidy("deaths", DEATHS)),
    )
    assert numbers(table)[2002, 1, "male"] == 51


def test_a_stated_meaning_overrules_the_word():
    swapped = {"deaths": {"labels": {"female": "male", "male": "female"}}}
    assert numbers(tidy("deaths", DEATHS, layout=swapped))[2000, 0, "male"] == 10


def test_naming_the_columns_of_numbers_leaves_their_sexes_as_they_were():
    sample = SAMPLES["lithuanian letters"]()
    assert numbers(sample.read(layout={"deaths": {"columns": {"value": ["V", "M"]}}})) == sample.expected()
