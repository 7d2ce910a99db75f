"""Advice is tried before it is given."""

import json

import pytest

from app.formats.readers.advice import trials
from app.formats.readers.assemble import uploads
from tests.formats.readers.files import read, refusal, xlsx, zipped
from tests.formats.readers.nation import YEARS, Sample, count, deaths, numbers, people, text, tidy
from tests.formats.readers.scrambling import followed, is_flagged, is_right, scrambled
from tests.formats.readers.test_stated_layout import EVERY_LAYOUT
from tests.realdata import case

AGES = range(100)
CELLS = [(year, age) for year in YEARS for age in AGES]
NATION = Sample("deaths", b"", ages=AGES, sexes=("total",)).expected()


def refused(content, table="deaths", **options):
    return refusal(reader=tidy, table=table, content=content, **options)


def by_region(table="deaths", heading="region", **regions):
    """The nation's women live in the North and its men in the South."""
    regions = {"North": "female", "South": "male"} | regions
    rows = [[name, *cell, count(table, *cell, sex)] for name, sex in regions.items() for cell in CELLS]
    return text([[heading, "year", "age", table], *rows])


def across(table, sex, share=1):
    return [["age", *YEARS], *([age, *(count(table, y, age, sex) // share for y in YEARS)] for age in AGES)]


def test_regions_without_a_total_are_offered_as_a_sum_that_is_ready_to_paste():
    error = refused(by_region())
    pasted = error.detail.split("send layout=")[1].split(". ")[0]
    assert error.code == "several_areas"
    assert json.loads(pasted) == error.context["layout"] == error.advice[0]["options"]["layout"]
    assert numbers(tidy("deaths", by_region(), layout=pasted)) == NATION
    assert error.advice[1]["options"].keys() == {"area"}


def test_one_piece_of_advice_settles_every_table_and_keeps_what_was_stated():
    files = {"deaths": by_region(), "population": by_region("population")}
    error = refusal(**files, layout={"population": {"population_date": "mid-year"}})
    counts = read(**files, **error.advice[0]["options"]).series["total"]
    assert (counts.deaths[70, 0], counts.population_mid[70, 0]) == (
        deaths(2016, 70, "total"),
        people(2016, 70, "total"),
    )
    assert len(error.advice) == 2


@pytest.mark.parametrize(
    "content",
    [
        by_region(Mainland="total", Island="female"),
        by_region().replace(b"North", b"Austria").replace(b"South", b"Belgium"),
        by_region(heading="basis", North="total", South="total").replace(b",265\n", b",266\n", 1),
    ],
    ids=["a subtotal", "countries", "two versions of one count"],
)
def test_no_sum_is_offered_that_would_count_people_twice_or_join_countries(content):
    error = refused(content)
    assert error.advice
    assert '"sum"' not in error.detail


def test_a_series_that_may_include_the_others_is_not_added_to_them_without_saying_so():
    content = by_region(heading="cause", North="total")
    error = refused(content)
    assert numbers(tidy("deaths", content, **error.advice[0]["options"])) == NATION
    assert ("only you can say" in error.detail, error.context.get("layout")) == (True, None)


def test_an_area_that_the_file_lacks_is_replaced_by_one_that_it_has():
    assert refused(by_region(), area="Nort").advice[0]["options"].keys() == {"area"}


def test_a_fault_behind_the_first_is_named_in_place_of_advice():
    population = text(across("population", "total")).replace(b"\n70,", b"\n70,-")
    error = refusal("another fault: population", "negative", deaths=by_region(), population=population)
    assert (error.code, error.advice) == ("several_areas", [])


def test_a_workbook_of_two_areas_is_settled_by_area():
    sheets = {
        f"{area} {sex} {table}": across(table, sex, share)
        for area, share in (("AA", 1), ("BB", 2))
        for sex in ("male", "female")
        for table in ("deaths", "population")
    }
    book = xlsx(sheets)
    error = refusal("only you can say", deaths=book, population=book)
    assert [one["options"] for one in error.advice] == [{"area": "AA"}, {"area": "BB"}]
    assert (error.code, error.context.get("layout")) == ("several_sheets", None)
    assert read(book, book, area="BB").series["male"].deaths[70, 0] == deaths(2016, 70, "male") // 2


def test_only_the_sheet_that_has_the_shape_of_deaths_is_offered():
    book = xlsx({"a": across("population", "total"), "b": across("deaths", "total")})
    [advice] = refused(book).advice
    assert numbers(tidy("deaths", book, **advice["options"])) == NATION


def test_sexes_that_the_numbers_tell_apart_need_no_advice():
    rows = [[*cell, code, people(*cell, sex)] for cell in CELLS for code, sex in ((1, "female"), (2, "male"))]
    content = text([["year", "age", "sex", "population"], *rows])
    assert numbers(tidy("population", content)) == Sample("population", b"", ages=AGES).expected()


def test_sexes_that_the_numbers_tell_apart_are_offered_the_right_way_round():
    rows = [[*cell, people(*cell, "total"), deaths(*cell, "male"), deaths(*cell, "female")] for cell in CELLS]
    content = text([["year", "age", "Qa", "Qb", "Qc"], *rows])
    [advice] = refused(content).advice
    found = numbers(tidy("deaths", content, **advice["options"]))
    assert found == Sample("deaths", b"", ages=AGES).expected()


def test_sexes_that_the_numbers_do_not_tell_apart_are_left_to_the_user():
    shares = {"Qa": 11, "Qb": 10}
    rows = [
        [*cell, code, deaths(*cell, "male") * share // 10] for cell in CELLS for code, share in shares.items()
    ]
    error = refused(text([["year", "age", "sex", "deaths"], *rows]))
    assert (len(error.advice), error.context.get("layout")) == (2, None)
    assert "only you can say" in error.detail


@pytest.mark.parametrize(("male", "female"), ["VM", "MN"])
def test_letters_of_an_unknown_language_are_not_read_against_the_numbers(male, female):
    rows = [[*cell, people(*cell, "male"), people(*cell, "female")] for cell in CELLS]
    content = text([["year", "age", male, female], *rows])
    assert numbers(tidy("population", content)) == Sample("population", b"", ages=AGES).expected()


def test_a_table_without_a_sex_is_no_total_of_one_nearly_as_large():
    men = [[age, *(deaths(y, age, "female") + 5 for y in YEARS)] for age in AGES]
    assert is_flagged(
        tidy("deaths", xlsx({"Females": across("deaths", "female"), "x": [["age", *YEARS], *men]}))
    )


def test_a_table_with_one_count_at_every_age_is_read_with_a_serious_warning():
    assert is_flagged(
        tidy("population", text([["year", "age", "population"], *([*cell, 7] for cell in CELLS)]))
    )


def test_a_population_in_thousands_is_offered_that_unit_alone():
    rows = [[*cell, people(*cell, "total") / 1000] for cell in CELLS]
    died = text(across("deaths", "total"))
    error = refusal(
        deaths=died, exposures=text([["year", "age", "exposure"], *rows]), population=None, decimal="point"
    )
    assert [one["options"] for one in error.advice] == [{"population_unit": "thousands"}]


def test_rates_under_headings_that_do_not_say_so_are_offered_with_their_unit():
    rates = [[y, *(round(1e6 * deaths(y, x, "total") / people(y, x, "total")) for x in AGES)] for y in YEARS]
    content = text([["year", *(f"Dra{age}" for age in AGES)], *rates])
    [advice] = refused(content).advice
    rate = numbers(tidy("deaths", content, **advice["options"]))[2016, 70, "total"]
    assert rate == pytest.approx(deaths(2016, 70, "total") / people(2016, 70, "total"), abs=1e-6)


@pytest.mark.parametrize(
    "content",
    [
        json.dumps({"2016": [{"age": 70, "deaths": 5}], "2017": [{"age": 70, "deaths": 6}]}),
        text(
            [
                ["region", "year", "age", "deaths"],
                *([name, *cell, len(name)] for name in ("A", "Bb") for cell in CELLS),
            ]
        ),
        zipped({name: text(across("population", "total", share)) for name, share in (("a", 1), ("b", 3))}),
    ],
    ids=["nested JSON", "the same count at every age", "populations sent as deaths"],
)
def test_where_nothing_plausible_is_read_the_advice_is_to_reshape(content):
    error = refused(content)
    assert ("reshape" in error.detail, "send " in error.detail) == (True, False)
    assert error.context.keys().isdisjoint({"advice", "layout"})


def test_a_sheet_that_is_asked_for_and_not_there_is_named_with_the_advice_to_reshape():
    book = xlsx({"a": across("population", "total"), "b": across("population", "total", 3)})
    refusal(
        "None is named 'a$deeper'", "reshape", reader=tidy, table="deaths", content=book, sheet="a$deeper"
    )


def test_trying_parses_nothing_again_and_stops_at_its_budget(monkeypatch):
    parsed, sheets_of = [], uploads.sheets_of
    monkeypatch.setattr(uploads, "sheets_of", lambda *given: parsed.append(1) or sheets_of(*given))
    monkeypatch.setattr(trials, "MOST_SECONDS", 0)
    error = refused(by_region())
    assert (len(parsed), len(error.advice), error.context.get("layout")) == (1, 1, None)
    assert "no time to try" in error.detail


def test_a_file_that_is_read_has_nothing_tried(monkeypatch):
    monkeypatch.delattr(trials, "_Trials")
    assert numbers(tidy("deaths", by_region(), layout={"deaths": {"sum": ["region"]}})) == NATION


@pytest.mark.parametrize(
    ("name", "reading"), [("regions_without_total.csv", 0), ("two_areas_deaths_and_population.xlsx", 1)]
)
def test_a_refused_case_of_reading_gives_its_right_values_in_one_step(name, reading):
    [right] = [
        one["right"] for one in json.loads(case("reading/cases.json").read_text()) if one["file"] == name
    ]
    content = case(f"reading/{name}").read_bytes()
    found = numbers(tidy("deaths", content, **refused(content).advice[reading]["options"]))
    assert [found[row["year"], row["age"], row["sex"]] for row in right] == [row["value"] for row in right]


@pytest.mark.parametrize("name", EVERY_LAYOUT)
def test_with_its_headings_scrambled_advice_gives_no_wrong_numbers_unannounced(name):
    sample = EVERY_LAYOUT[name]()
    original = sample.read()
    error, tables = followed(scrambled(sample, original, seed=name))
    sound = [is_right(table, original) or is_flagged(table) for table in tables if error]
    assert all(sound) or (any(sound) and "only you can say" in error.detail)
