"""Files as their publishers export them. Expected values are read off the files, by eye or by pandas."""

import numpy as np
import pandas as pd
import pytest

from app.errors import BadInput
from app.formats.readers import inspect
from app.formats.readers.assemble.hmd_births import FIRST_CORRECTED_COHORT
from app.formats.readers.guess.hmd import hmd_structure
from app.formats.readers.hmd_download import find_countries
from app.limits import Limits
from app.services.correction.published import published_birthdays
from tests.formats.readers.files import births, read, refusal, source, warned
from tests.realdata import country, published, published_matrix, real
from tests.samples import ok


def layout(name):
    return real(f"layouts/{name}").read_bytes()


@pytest.mark.parametrize("code", ["FRATNP", "UKR", "ITA"])
def test_hmd_deaths_are_what_pandas_reads(code):
    deaths = published(code, "Deaths_lexis.txt")
    lower = deaths[deaths.Cohort == deaths.Year - deaths.Age]
    for sex, counts in country(code).series.items():
        np.testing.assert_array_equal(
            counts.deaths, deaths.groupby(["Age", "Year"])[sex.title()].sum().unstack()
        )
        np.testing.assert_array_equal(
            counts.deaths_lower[:-1], lower.pivot(index="Age", columns="Year")[sex.title()]
        )


def test_frances_territory_changes():
    data = country("FRATNP")
    column = list(data.grid.years).index(1919)
    people = (
        published("FRATNP", "Population.txt").query("Age == 0").astype({"Year": str}).set_index("Year").Female
    )
    assert data.series["female"].population_end[0, column] == people["1920-"]
    assert data.series["female"].population_start[0, column + 1] == people["1920+"]
    assert (data.warnings, data.inputs["deaths"]["layout"]) == ((), "hmd")


def test_an_old_release():
    data = country("DEUTW-2013-v5", deaths="Deaths_1x1.txt")
    np.testing.assert_array_equal(
        data.series["male"].deaths, published_matrix("DEUTW-2013-v5", "Deaths_1x1.txt", "Male")
    )
    assert (data.title, data.holdings) == ("West Germany", {"population"})


def test_destatis_files_give_a_corrected_table(client):
    names = {"deaths": "deaths", "population": "population_31dec", "births": "births"}
    files = {table: layout(f"destatis_{name}.csv") for table, name in names.items()}
    data = read(**files)
    assert (str(data.grid.year_span), data.grid.open_age, data.title) == ("2015-2018", 85, "Germany")
    male = data.series["male"]
    assert (male.deaths[0, 0], male.population_start[0, 0], data.births.months[0, 2]) == (
        1297,
        367_563,
        103_103,
    )
    assert male.deaths.sum(axis=0).tolist() == [449_512, 448_304, 457_756, 470_032]
    assert data.series["female"].deaths.sum(axis=0).tolist() == [475_688, 462_595, 474_507, 484_842]
    table = ok(client.post("/correct", files=files, data={"method": "v6", "ages": "0-60"})).json()
    assert {cohort["source"] for cohort in table["cohorts"]} == {"births"}
    assert 0 < np.abs(np.array(table["indicator"]) - 1).max() < 0.03


def test_ons_workbook_with_hmd_population():
    data = read(layout("ons_deaths.xlsx"), real("hmd/GBRTENW/Population.txt").read_bytes())
    assert (str(data.grid.year_span), data.grid.open_age) == ("1963-2019", 105)
    assert (data.series["male"].deaths[:, -1].sum(), data.series["male"].deaths[0, 0]) == (265_300, 10_401)
    assert data.series["total"].deaths[:, -1].sum() == 530_841


def test_cdc_wonder_holds_deaths_and_a_mid_year_population():
    data = read(layout("cdc_wonder_deaths.txt"), None)
    female = data.series["female"]
    assert (str(data.grid.age_span), female.deaths[0, 0], female.population_mid[0, 0]) == (
        "0-84",
        10_447,
        1_942_904,
    )
    assert warned(data) == {"population_date_from_file", "ages_left_out"}


def test_eurostat():
    people = layout("eurostat_population_sdmx.csv")
    deaths = real("hmd/AUT/Deaths_lexis.txt").read_bytes()
    refusal("'Austria', 'Belgium'", deaths=deaths, population=people)
    refusal("'Austria'", "'Belgium'", deaths=deaths, population=people, area="BE")
    data = read(deaths, people, births=layout("eurostat_births_sdmx.csv"), area="Austria")
    assert (data.grid.open_age, data.series["total"].population_start[:, 0].sum()) == (100, 8_584_926)
    assert data.births.months[0].sum() == 84_381
    refusal("single years of age", population=layout("eurostat_population_no_ages.tsv"))


def test_insee():
    months = births(layout("insee_births.csv")).months
    assert (months.shape, months[0, 0], months[-1, -1]) == ((73, 12), 64_599, 59_800)


def test_tables_from_r_packages():
    path = real("reference/france_1950_2006.csv")
    male = pd.read_csv(path).query("sex == 'male'").pivot(index="age", columns="year")
    np.testing.assert_allclose(read(path.read_bytes(), None).series["male"].deaths, male.rate * male.exposure)


def test_inspect_tells_each_file_apart():
    held = {
        name: [table.holds for table in inspect({"file": source(layout(name))}).tables]
        for name in ("destatis_deaths.csv", "destatis_population_31dec.csv", "insee_births.csv")
    }
    assert list(held.values()) == [["deaths"], ["population"], ["births"]]


def test_the_real_folders_are_a_download():
    found = {files.code: files for files in find_countries(real("."))}
    assert set(found) == {folder.name for folder in real("hmd").iterdir()}
    assert found["FRATNP"].read(Limits()).holdings == {"triangles", "population", "exposures", "births"}
    assert found["FRATNP"].paths["exposures"] == "hmd/FRATNP/Exposures_1x1.txt"


def test_the_years_in_which_hmds_correction_begins_are_those_of_its_files():
    first = {}
    for files in find_countries(real("hmd")):
        if (data := files.read(Limits())).exposures_protocol == "v6":
            first[data.title] = data.grid.birth_years[published_birthdays(data).counted].min()
    assert first == FIRST_CORRECTED_COHORT


@pytest.mark.parametrize(
    ("old", "new", "is_stated"),
    [
        (b"", b"", True),
        (b"\n", b"\r\n", True),
        (b"   ", b" ", True),
        (b"110+", b"110 ", False),
        (b"Female", b"Women ", False),
        (b" 2019    5 ", b" 2O19    5 ", False),
        (b" 2019    5      2014", b" 2019    5         .", False),
    ],
)
def test_the_structure_stated_for_hmds_tables_is_the_one_that_guessing_finds(
    monkeypatch, old, new, is_stated
):
    lines = real("hmd/FRATNP/Deaths_lexis.txt").read_bytes().splitlines(keepends=True)
    content = b"".join([*lines[:3], *lines[-3 * 221 :]]).replace(old, new)
    stated = []

    def outcome(structure):
        monkeypatch.setattr("app.formats.readers.guess.structure.hmd_structure", structure)
        try:
            return inspect({"deaths": source(content)})
        except BadInput as error:
            return error.code, error.detail

    def watched(*arguments):
        stated.append(hmd_structure(*arguments))
        return stated[-1]

    assert outcome(watched) == outcome(lambda *_: None)
    assert (stated[0] is not None) == is_stated
