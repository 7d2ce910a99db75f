from app.formats.readers import inspect
from tests.formats.readers.files import (
    BIRTHS,
    DEATHS,
    HMD_DEATHS,
    HMD_POPULATION,
    POPULATION,
    deaths_as,
    refusal,
    source,
    zipped,
)


def inspected(**tables):
    return inspect({table: source(content) for table, content in tables.items()})


def test_a_file_is_described():
    text = (
        deaths_as("Jahr;Alter;Geschlecht;Gestorbene;Fußnote", "{year};{age};{sex};{n};a")
        + "2000;Insgesamt;m;150;\n"
    )
    report = inspected(file=text.encode("cp1252"))
    (table,) = report.tables
    assert (table.holds, table.layout, table.format) == ("deaths", "long", "text, cp1252, semicolons")
    assert [column.read_as for column in table.columns] == ["year", "age", "sex", "deaths", "not used"]
    assert (table.years, table.ages, table.open_age, table.values) == ("2000-2001", "0-2", 2, 12)
    assert table.left_out == ["line 14: a total"]
    sheet = report.sheets()["inspection"]
    assert dict(zip(sheet["name"], sheet["value"], strict=True))["column Alter"] == "age"


def test_a_file_that_names_no_measure():
    assert [table.holds for table in inspected(file=HMD_DEATHS.split("\n", 2)[2]).tables] == ["counts"]
    assert [table.holds for table in inspected(file=BIRTHS.replace("births", "value")).tables] == ["births"]


def test_an_archive_lists_all_that_it_holds():
    report = inspected(archive=zipped({"a": DEATHS, "b": POPULATION, "c": BIRTHS, "readme": "Hello"}))
    assert [(table.holds, table.name) for table in report.tables] == [
        ("deaths", "upload: a"),
        ("population", "upload: b"),
        ("births", "upload: c"),
    ]
    assert any("'readme'" in what for what in report.tables[0].left_out)


def test_tables_that_do_not_fit_together_are_still_described():
    report = inspected(deaths=HMD_DEATHS, population=HMD_POPULATION.replace("Xland", "Yland"))
    assert [table.title for table in report.tables] == ["Xland", "Yland"]
    assert [notice.code for notice in report.warnings] == ["different_countries"]


def test_an_unreadable_file_is_refused():
    refusal("HTML", reader=inspected, file="<html></html>")
