"""Paths, bytes and DataFrames of any usual shape are the same data."""

import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import mortcorr
from app.formats.readers.assemble.uploads import OpenUpload
from app.workflows.demo import write_demo

AGES, YEARS = range(60, 70), range(2000, 2006)
COUNTS = pd.DataFrame(
    np.random.default_rng(0).uniform(100, 200, (len(AGES), len(YEARS))), index=AGES, columns=YEARS
)
NAMED = COUNTS.rename_axis(index="age", columns="year")
LONG = NAMED.T.stack().rename("deaths").reset_index()
SHAPES = {
    "ages by years, unnamed": COUNTS,
    "ages by years": NAMED,
    "years by ages, unnamed": COUNTS.T,
    "years by ages": NAMED.T,
    "labels as text": COUNTS.rename(index=str, columns=str),
    "labels as floats": COUNTS.rename(index=float, columns=float),
    "ages as a column": NAMED.reset_index(),
    "years as dates": NAMED.rename(columns=lambda year: pd.Timestamp(year, 1, 1)),
    "a level for the measure": LONG.pivot_table(index="age", columns="year", values=["deaths"]),
    "long": LONG,
    "long, shuffled": LONG.sample(frac=1, random_state=0),
    "long, with row numbers like years": LONG.set_axis(range(1900, 1960)),
    "long, indexed": LONG.set_index(["year", "age"]),
    "long, indexed and with the columns too": LONG.set_index(["year", "age"], drop=False),
    "long, nullable": LONG.convert_dtypes(),
    "long, objects": LONG.astype(object),
    "long, categories": LONG.astype({"year": "category", "age": "category"}),
    "a series": NAMED.stack(),
    "records": LONG.to_dict("records"),
    "read without a header": pd.read_csv(io.StringIO(LONG.to_csv(index=False)), header=None),
    "text": LONG.to_csv(index=False),
    "bytes": LONG.to_csv(index=False).encode(),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_demo(tmp_path_factory.mktemp("files") / "DEMO")[0].parent


@pytest.mark.parametrize("shape", SHAPES)
def test_a_frame_of_any_shape_is_read_to_the_last_digit(shape):
    rows = mortcorr.read(deaths=SHAPES[shape]).deaths
    assert rows[["year", "age", "value"]].to_numpy().tolist() == LONG.to_numpy().tolist()


def test_a_level_of_the_columns_can_be_the_sex():
    rows = mortcorr.read(deaths=pd.concat({"Female": NAMED, "Male": 2 * NAMED}, axis="columns")).deaths
    assert rows.groupby("sex")["value"].sum().to_dict() == pytest.approx(
        {sex: times * COUNTS.to_numpy().sum() for sex, times in (("female", 1), ("male", 2), ("total", 3))}
    )


def test_births_can_be_a_series_by_date_or_years_by_months():
    counts = np.arange(1000.0, 1024.0)
    for births in (
        pd.Series(counts, pd.date_range("1919-01-01", periods=24, freq="MS")),
        pd.Series(counts, pd.period_range("1919-01", periods=24, freq="M")),
        pd.DataFrame(counts.reshape(2, 12), index=[1919, 1920], columns=range(1, 13)),
        pd.DataFrame(counts.reshape(2, 12), index=[1919, 1920], columns=range(1, 13)).T,
    ):
        assert mortcorr.births(births=births).births.loc[1920].tolist() == counts[12:].tolist()


def test_files_frames_a_folder_and_a_zip_are_the_same_data(folder, table, tmp_path):
    by_pandas = {
        name: pd.read_csv(folder / file, sep=r"\s+", skiprows=2)
        for name, file in (("deaths", "Deaths_lexis.txt"), ("population", "Population.txt"))
    }
    with (folder / "DEMObirthbymonth.txt").open() as births:
        from_frames = mortcorr.read(**by_pandas, births=births)
    zipped = mortcorr.read(shutil.make_archive(tmp_path / "DEMO", "zip", folder))
    for data in (from_frames, folder, zipped):
        assert_frame_equal(mortcorr.correct(data, sex="male").rate, table.rate, check_exact=True)
    assert_frame_equal(zipped.population, from_frames.population)


def test_data_is_parsed_once_and_again_only_for_other_options(folder, monkeypatch):
    parsed, parse = [], OpenUpload._parse
    monkeypatch.setattr(
        OpenUpload, "_parse", lambda upload, *rest: parsed.append(upload.field) or parse(upload, *rest)
    )
    files = {"deaths": folder / "Deaths_lexis.txt", "population": folder / "Population.txt"}
    data = mortcorr.read(**files)
    table = mortcorr.correct(data, sex="male")
    mortcorr.life_table(table)
    assert parsed == ["deaths", "population"]
    assert table.document.about == mortcorr.correct(**files, sex="male").document.about
    at_mid_year = mortcorr.correct(data, sex="male", population_date="mid-year")
    assert (
        at_mid_year.exposure_raw.loc[65, 1984]
        == data.population.query("year == 1984 and age == 65 and sex == 'male'")["value"].item()
    )
    assert_frame_equal(mortcorr.correct(data, sex="male").rate, table.rate, check_exact=True)


def test_one_file_of_unknown_kind_joins_the_others(folder, table):
    data = mortcorr.read(folder / "Population.txt", deaths=folder / "Deaths_lexis.txt")
    corrected = mortcorr.correct(data, births=folder / "DEMObirthbymonth.txt", sex="male")
    assert_frame_equal(corrected.rate, table.rate, check_exact=True)


def test_a_tables_own_exposures_are_not_corrected_twice(table):
    cells = table.to_frame()
    for tables in (
        {"deaths": table.deaths, "exposures": table.exposure},
        {"deaths": cells, "exposures": cells},
    ):
        again = mortcorr.correct(mortcorr.read(**tables))
        assert again.open_age == 110
        assert_frame_equal(again.exposure, table.exposure, check_exact=True)


def test_a_cohort_table_does_not_pass_for_a_period_table(data):
    cohorts = mortcorr.correct(data, shape="cohort")
    with pytest.raises(mortcorr.Error, match="cohort table"):
        mortcorr.read(deaths=cohorts.deaths)


def test_a_layout_is_taken_and_returned(tmp_path, service):
    frame = LONG.set_axis(["c1", "c2", "c3"], axis="columns")
    columns = {"year": "c1", "age": "c2", "value": "c3"}
    layout = mortcorr.read(deaths=frame, layout={"deaths": {"columns": columns}}).layout
    assert layout["deaths"]["columns"] == columns
    (tmp_path / "layout.json").write_text(json.dumps(layout))
    for read, given in ((mortcorr.read, tmp_path / "layout.json"), (service.read, layout)):
        assert read(deaths=frame, layout=given).deaths["value"].tolist() == LONG["deaths"].tolist()


def test_read_refuses_tables_that_do_not_fit_together_and_inspect_says_why():
    tables = {"deaths": COUNTS, "exposures": COUNTS.rename(columns=lambda year: year - 50) * 100}
    with pytest.raises(mortcorr.Error) as refusal:
        mortcorr.read(**tables)
    assert refusal.value.code in [notice.code for notice in mortcorr.inspect(**tables).warnings]


def test_a_portfolios_ids_keep_their_digits(data):
    for ids in ([7, 12], [2**60 + 1, 2**60 + 2], ["007", "012"]):
        policies = pd.DataFrame({"id": ids, "age": 70, "sex": "male", "amount": 100.0}).set_index("id")
        valued = mortcorr.value(data, policies, model="lc", ages="60-95", years="2000-2020", method="v5")
        assert valued.by_policy["id"].tolist() == list(map(str, ids))
