"""Sound data raises no alarm, an answer warns only of what it reaches, and the gravest is shown first."""

import io
from dataclasses import fields, replace

import openpyxl
import pytest
from pydantic import TypeAdapter
from typer.testing import CliRunner

import mortcorr
from app.cli import cli
from app.schemas.requests import parse_request
from app.services.lexis import Counts, Notice
from app.services.notices import across, said_once
from app.services.spans import Span
from app.services.synthetic import Scenario, simulate
from app.settings import load_settings
from app.store import codec
from app.workflows.backend import Backend
from app.workflows.operations import OPERATIONS
from tests.realdata import country, hmd_file
from tests.routers.test_strict import with_a_year_of_zeros
from tests.samples import ok
from tests.serving import in_process

BOOK = [{"age": 65, "sex": "male", "amount": 1}, {"age": 70, "sex": "female", "amount": 1}]


def warnings_on(data, operation, book=BOOK, **options):
    backend, operation = Backend(load_settings()), OPERATIONS[operation]()
    backend.read_dataset = lambda *_: data
    sources = {"deaths": []} | ({"portfolio": book} if operation.name == "value" else {})
    return operation.run(backend, parse_request(operation.request, options), sources).warnings


def above_note(warnings):
    return [(one.code, one.severity) for one in warnings if one.severity != "note"]


def cut(data, ages=None, years=None):
    grid = data.grid.window(ages, years)

    def part(counts):
        whole = (getattr(counts, kind.name) for kind in fields(Counts))
        return Counts(*(None if cells is None else data.grid.cut(cells, grid) for cells in whole))

    return replace(data, grid=grid, series={sex: part(counts) for sex, counts in data.series.items()})


@pytest.mark.parametrize("operation", ["correct", "projection", "value"])
def test_sound_data_gets_no_serious_warning_and_two_cautions_at_most(operation):
    town = simulate(Scenario(yearly_births=1400, seed=7)).data
    sound = [town, cut(town, years=Span(2011, 2020)), cut(town, ages=Span(50, 110))]
    for data in (*sound, country("BEL", exposures=True), country("GBRTENW")):
        found = above_note(warnings_on(data, operation))
        assert len(found) <= 2
        assert "serious" not in dict(found).values()


def test_belgium_is_warned_of_1786_only_where_an_answer_reaches_it():
    def heaping(operation, **options):
        found = warnings_on(country("BEL"), operation, **options)
        return "".join(one.message for one in found if one.code == "ages_heaped")

    assert "1786, 1796" in heaping("correct")
    assert "cohorts 1796 " in heaping("correct", ages="40-60", years="1850-1860")
    assert "cohorts 1786 " in heaping("correct", shape="cohort", years="1780-1790")
    assert heaping("correct", years="1950-2022") == heaping("projection") == ""


def test_a_valuation_is_warned_of_the_cohorts_that_hold_a_policy():
    def codes(age):
        book = [{"age": age, "sex": "male", "amount": 1}]
        return {one.code for one in warnings_on(country("BEL", exposures=True), "value", book)}

    assert "births_contradicted" in codes(2023 - 1917) - codes(65)


def test_a_stored_table_keeps_its_warnings_scopes_apart_from_them(sqlite_url):
    names = {"deaths": "Deaths_lexis.txt", "population": "Population.txt"}
    files = {table: hmd_file("BEL", name).read_bytes() for table, name in names.items()}
    with in_process(sqlite_url) as client:
        asked = {"country": "BEL", "release": "1", "ages": "55-56", "years": "1841", "fields": "rate"}
        first = ok(client.post("/correct", files=files, data=asked)).json()
        again = ok(client.get(f"/results/{first['id']}")).json()
        later = ok(client.get(f"/results/{first['id']}", params={"years": 2000})).json()
    assert again["warnings"] == first["warnings"]
    assert "1786" in str(first["warnings"])
    assert "1786" not in str(later["warnings"])
    # All that the first releases can decode.
    stored = codec.unpack(codec.encode_dataset(country("BEL")))[0]["warnings"]
    assert {tuple(one) for one in stored} == {("code", "message")}


def test_a_warning_from_an_older_service_gains_its_severity_and_a_newer_one_keeps_its_own():
    parse = TypeAdapter(mortcorr.Notice).validate_python
    assert parse({"code": "correction_worsens", "message": ""}).severity == "serious"
    assert parse({"code": "from_the_future", "message": "", "severity": "note"}).severity == "note"


def test_what_sheets_or_sexes_share_is_said_once():
    sheets = [Notice("in_thousands", f"sheet {name}: in thousands.") for name in "AB"]
    assert [one.message for one in said_once(sheets)] == ["sheet A and sheet B: in thousands."]
    by_sex = {
        sex: [Notice("shock_years", f"Shock. It costs {cost}. Weigh it.")] for sex, cost in ("F1", "M2")
    }
    by_sex["M"].append(Notice("few_deaths", "Few."))
    joined = [one.message for one in across(by_sex)]
    assert joined == ["Shock. F: It costs 1. M: It costs 2. Weigh it.", "M: Few."]


def test_a_workbook_opens_on_serious_warnings_and_folds_the_notes(client):
    def workbook(route):
        answer = client.post(route, files=with_a_year_of_zeros(), data={"format": "xlsx"})
        return openpyxl.load_workbook(io.BytesIO(ok(answer).content))

    cover = workbook("/correct").active
    row_of = {row[0].value: row[0].row for row in cover.iter_rows()}
    assert row_of["year_of_zeros"] < row_of["Verdict"]
    assert not cover.row_dimensions[row_of["year_of_zeros"]].hidden
    demo = ok(client.get("/countries/DEMO/table", params={"format": "xlsx", "ages": 60})).content
    cover = openpyxl.load_workbook(io.BytesIO(demo)).active
    [note] = [row[0].row for row in cover.iter_rows() if row[0].value == "synthetic_data"]
    assert cover.row_dimensions[note].hidden
    assert "year_of_zeros" in dict(workbook("/births").active.values)


def test_the_report_has_serious_warnings_above_the_verdict_and_says_them_once(client):
    page = ok(client.post("/report", files=with_a_year_of_zeros(), data={"sections": "diagnostics"})).text
    shown = page[page.index("<main>") : page.index("</main>")]
    assert shown.count("only zeros") == 1
    assert shown.index("only zeros") < shown.index('id="verdict"')
    assert "`" not in shown
    assert "&lt;code" not in shown


def test_the_library_shows_serious_warnings_first_and_strict_does_not_travel_with_the_data():
    tables = {table: content for table, (_, content) in with_a_year_of_zeros().items()}
    assert repr(mortcorr.correct(**tables)).startswith("Serious warning (")
    with pytest.raises(mortcorr.BadInput, match="only zeros"):
        mortcorr.correct(**tables, strict=True)
    deaths = mortcorr.read(deaths=tables.pop("deaths"), strict=True)
    assert mortcorr.correct(deaths, **tables).warnings


def test_a_command_prints_serious_warnings_first_and_notes_when_asked(tmp_path):
    command = ["correct"]
    for table, (name, content) in with_a_year_of_zeros().items():
        (tmp_path / name).write_bytes(content)
        command += [f"--{table}", str(tmp_path / name)] * (table != "births")
    usual, in_full, strict = (
        CliRunner().invoke(cli, command + more) for more in ([], ["--notes"], ["--strict"])
    )
    assert usual.stderr.startswith("serious warning (")
    assert "No monthly births" in in_full.stderr
    assert "No monthly births" not in usual.stderr
    assert (usual.exit_code, strict.exit_code, strict.stdout) == (0, 1, "")
