"""One portfolio saved in many ways, and the mistakes that must be refused by line."""

import gzip
import io
import json

import openpyxl
import pytest

from app.errors import BadInput, TooLarge
from app.formats.portfolio import read_portfolio
from app.formats.readers import Upload
from app.limits import Limits
from app.services.lexis import SEXES

PLAIN = "id,age,sex,amount,start_age\n007,65,male,12000.5,\nZoë,58,female,800,65\n1e5,90,male,0,60\n"
POLICIES = [("007", 65, "male", 12000.5, 65), ("Zoë", 58, "female", 800, 65), ("1e5", 90, "male", 0, 90)]
HEADINGS = ["id", "age", "sex", "amount", "start_age"]
ROWS = [["007", 65, "male", 12000.5, None], ["Zoë", 58, "female", 800, 65], ["1e5", 90, "male", 0, 60]]
OBJECTS = [dict(zip(HEADINGS, row, strict=True)) for row in ROWS]


def read(content, limits=None, **options):
    if not isinstance(content, list):
        content = Upload("policies", content.encode() if isinstance(content, str) else content)
    return read_portfolio(content, limits or Limits(), **options)


def policies(portfolio):
    sexes = [SEXES[code] for code in portfolio.sex_codes]
    columns = (portfolio.ids, portfolio.ages, sexes, portfolio.amounts, portfolio.start_ages)
    return list(zip(*columns, strict=True))


def codes(portfolio):
    return [notice.code for notice in portfolio.warnings]


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


SAME = {
    "plain": PLAIN,
    "windows": ("\ufeff" + PLAIN.replace("\n", "\r\n")),
    "no last line end": PLAIN.rstrip(),
    "utf-16 with tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "code page": PLAIN.encode("cp1252"),
    "continental": PLAIN.replace(",", ";").replace("12000.5", "12.000,50 €"),
    "all quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in PLAIN.splitlines()),
    "thousands": PLAIN.replace("12000.5", '"£12,000.50"'),
    "spaces": PLAIN.replace(",", " , "),
    "title and blank lines": "Annuities in force\n\n" + PLAIN.replace("\nZ", "\n\n,,,,\nZ"),
    "headings again": PLAIN.replace("\nZ", "\n" + ",".join(HEADINGS) + "\nZ"),
    "other words": "Policy No,Age (years),Gender,Annual pension,Start age\n"
    + PLAIN.partition("\n")[2].replace("female", "F").replace("male", "M").replace(",90,", ",90.0,"),
    "spanish letters": PLAIN.replace("female", "M").replace("male", "H"),
    "gzip": gzip.compress(PLAIN.encode()),
    "json rows": OBJECTS,
    "json file": json.dumps(OBJECTS),
    "xlsx": workbook(notes=[["Extract of 1 January"]], book=[["In force"], [], HEADINGS, *ROWS]),
}


@pytest.mark.parametrize("way", SAME)
def test_the_same_policies_however_saved(way):
    portfolio = read(SAME[way])
    assert policies(portfolio) == POLICIES
    assert codes(portfolio) == (["encoding_guessed"] if way == "code page" else [])


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("x,abc,male,1,", "'abc' is not an age"),
        ("x,,male,1,", "age is missing"),
        ("x,-1,male,1,", "not an age"),
        ("x,121,male,1,", "not an age"),
        ("x,65.5,male,1,", "not a whole age"),
        ("x,65,1,1,", "'1' is not a sex"),
        ("x,65,,1,", "sex is missing"),
        ("x,65,male,-1,", "not a yearly amount"),
        ("x,65,male,nan,", "amount"),
        ("x,65,male,1e999,", "amount"),
        ("x,65,male,,", "amount is missing"),
        ("x,65,male,12k,", "not a number"),
        ("x,65,male,1,soon", "start_age"),
        ("x,65,male,1,200,70", "more cells"),
        ("x,65", "sex is missing"),
        ("x", "age is missing"),
    ],
)
@pytest.mark.parametrize("title", ["", "Policies\n\n"])
def test_a_bad_row_is_named_by_its_line(row, words, title):
    line = 5 + title.count("\n")
    with pytest.raises(BadInput) as refusal:
        read(f"{title}{PLAIN}{row}\n")
    assert refusal.value.context["line"] == line
    assert f"line {line}" in refusal.value.detail
    assert words in refusal.value.detail


def test_lines_are_counted_through_a_long_file():
    rows = ["age,sex,amount", *["70,F,100"] * 60_000]
    rows[50_000] = "70,F,lots"
    with pytest.raises(BadInput, match="line 50001,"):
        read("\n".join(rows))


@pytest.mark.parametrize("bad", [{"age": True}, {"age": [65]}, {"amount": None}, {"sex": {}}])
def test_a_bad_json_row_is_named_by_its_position(bad):
    with pytest.raises(BadInput, match="row 2,"):
        read([OBJECTS[0], OBJECTS[1] | bad])


def test_a_mark_that_could_be_either_is_not_guessed():
    doubtful = "age;sex;amount\n65;M;1.200\n70;F;800\n"
    with pytest.raises(BadInput, match=r"line 2.*Set decimal"):
        read(doubtful)
    assert read(doubtful, decimal="comma").amounts.tolist() == [1200, 800]
    assert read(doubtful, decimal="point").amounts.tolist() == [1.2, 800]
    assert read(doubtful + "71;F;5,5\n").amounts.tolist() == [1200, 800, 5.5]
    with pytest.raises(BadInput, match=r"line 5.*decimal point"):
        read(doubtful + "71;F;5,5\n71;F;5.5\n")


def test_two_currencies_are_not_added_up():
    with pytest.raises(BadInput, match=r"line 3.*one currency"):
        read("age,sex,amount\n65,M,£10\n70,F,€10\n")


def test_what_is_not_valued_is_told():
    portfolio = read(PLAIN + "Total,,,12800.5,\nSource: the policy system\n")
    assert (policies(portfolio), codes(portfolio)) == (POLICIES, ["rows_ignored"])
    assert "line 5-6" in portfolio.warnings[0].message
    portfolio = read("id,age,amount\nA,55,1\nB,60,2\nTotal,115,3\n", sex="male")
    assert (portfolio.ids, codes(portfolio)) == (["A", "B"], ["rows_ignored"])
    portfolio = read("id,age,sex,amount,escalation\nA,65,M,1,0.03\nA,66,M,1,0\n")
    assert codes(portfolio) == ["ids_repeated", "columns_ignored"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("age,sex,monthly pension\n65,M,1\n", "no column is headed amount"),
        ("age,amount\n65,1\n", "no column is headed sex"),
        ("age,sex,pension,annuity\n65,M,1,2\n", "could each be amount"),
        ("age,sex,amount\n", "no policies"),
        ([], "no rows"),
        (workbook(one=[HEADINGS, [12345678901234567890, 65, "M", 1]]), "Store the ids as text"),
        (workbook(men=[HEADINGS, ROWS[0]], women=[HEADINGS, ROWS[1]]), "portfolio_sheet"),
    ],
    ids=range(7),
)
def test_a_table_that_cannot_be_valued(content, words):
    with pytest.raises(BadInput, match=words):
        read(content)


def test_options_fill_in_what_the_file_leaves_open():
    two = workbook(men=[HEADINGS, ROWS[0]], women=[HEADINGS, ROWS[1]])
    assert policies(read(two, sheet="Women")) == POLICIES[1:2]
    assert list(read("age,amount\n65,1\n", sex="total").by_sex) == ["total"]
    assert list(read("age,sex,amount\n65,,1\n65,M,1\n", sex="female").by_sex) == ["female", "male"]


def test_a_long_number_in_json_keeps_its_digits():
    assert read([OBJECTS[0] | {"id": 12345678901234567891}]).ids == ["12345678901234567891"]


@pytest.mark.parametrize("way", ["plain", "json rows", "xlsx"])
def test_the_limit_on_policies(way):
    with pytest.raises(TooLarge, match="MORTCORR_MAX_POLICIES"):
        read(SAME[way], Limits(max_policies=2))


@pytest.mark.parametrize("mark", "|;\t")
def test_a_separator_inside_ids_cuts_nothing(mark):
    assert read(f"id,age,sex,amount\n1{mark}A,65,M,10\n2{mark}B,70,F,20\n").ids == [f"1{mark}A", f"2{mark}B"]


def test_a_data_frames_gaps_are_empty_cells():
    gaps = dict.fromkeys(["id", "sex", "start_age"], float("nan"))
    assert policies(read([OBJECTS[0] | gaps], sex="female")) == [("", 65, "female", 12000.5, 65)]
    with pytest.raises(BadInput, match=r"row 2.*age is missing"):
        read([OBJECTS[0], {}, OBJECTS[1]])
