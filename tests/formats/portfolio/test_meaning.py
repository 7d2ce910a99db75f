"""What a portfolio's rows and words mean: totals, units, sexes and factors."""

import io

import numpy as np
import pandas as pd
import pytest

from app.errors import BadInput
from app.formats.files import regular_csv
from app.services.lexis import SEXES
from tests.formats.portfolio.test_portfolio import codes, policies, read, workbook


def random_book(count, seed=0, round_to=0.01):
    random = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "id": [f"P{number}" for number in range(count)],
            "product": random.choice(["level", "indexed"], count),
            "age": random.integers(65, 69, count),
            "sex": random.choice(["M", "F"], count),
            "amount": (np.ceil(random.lognormal(8, 0.7, count) / round_to) * round_to).round(2),
        }
    )


BOOK = random_book(60)


def with_margins(*keys):
    """Each key in turn is summed over, as in a statistical cube."""
    cube = BOOK.groupby(list(keys), as_index=False).agg(amount=("amount", "sum"), lives=("amount", "size"))
    for key in keys:
        others = [other for other in keys if other != key]
        margin = cube.groupby(others, as_index=False)[["amount", "lives"]].sum()
        cube = pd.concat([cube, margin.assign(**{key: "All"})])
    return cube


def with_subtotals(key, labels, above=False):
    rows = []
    for name, group in BOOK.groupby(key):
        total = pd.DataFrame([{**labels(name), "amount": group.amount.sum()}])
        rows += [total, group] if above else [group, total]
    return pd.concat(rows)[BOOK.columns]


TOTALLED = {
    "both sexes": with_margins("age", "sex").query("age != 'All'"),
    "every margin": with_margins("age", "sex"),
    "a third key": with_margins("age", "sex", "product"),
    "shuffled": with_margins("age", "sex", "product").sample(frac=1, random_state=0),
    "a spreadsheet's subtotals": with_subtotals("age", lambda age: {"age": f"{age} Total"}),
    "subtotals above": with_subtotals("sex", lambda sex: {"id": "Summe", "age": 66, "sex": sex}, above=True),
    "subtotals without a word": with_subtotals("sex", lambda sex: {"sex": sex}),
    "subtotals without an id": with_subtotals("sex", lambda sex: {"age": 66, "sex": sex}),
    "at the foot": with_subtotals(lambda _: 0, lambda _: {"id": "Total", "age": 66, "sex": "All"}),
    "at the head": with_subtotals(lambda _: 0, lambda _: {"id": "Grand total"}, above=True),
    "in another column": with_subtotals("product", lambda name: {"product": f"Total {name}"}),
}


@pytest.mark.parametrize("way", TOTALLED)
def test_totals_are_not_valued_again(way):
    portfolio = read(TOTALLED[way].to_csv(index=False, float_format="%.2f"))
    assert portfolio.amounts.sum() == pytest.approx(BOOK.amount.sum())
    assert "rows_ignored" in codes(portfolio)
    assert "total_suspected" not in codes(portfolio)


def test_totals_of_rounded_parts_are_found_in_json_and_workbooks_too():
    cube = with_margins("age", "sex").round().drop(columns="lives")
    parts = cube.query("age != 'All' and sex != 'All'").amount.tolist()
    assert read(cube.to_dict("records")).amounts.tolist() == parts
    assert read(workbook(book=[list(cube), *cube.to_numpy().tolist()])).amounts.tolist() == parts


@pytest.mark.parametrize(
    "rows",
    [
        "A,65,M,1234.5\nB,70,F,800.25\nC,68,M,2034.75\n",
        "A,65,M,1000\nB,70,F,800\nTotal,68,M,5000\n",
        "A,65,M,1000\nB,65,F,800\nC,65,total,1800\n",
    ],
)
def test_a_row_with_one_sign_of_a_total_is_valued_and_warned_of(rows):
    portfolio = read("id,age,sex,amount\n" + rows)
    assert (len(portfolio), codes(portfolio)) == (3, ["total_suspected"])
    assert "line 4" in portfolio.warnings[0].message


def test_ordinary_books_have_no_totals():
    for seed in range(120):
        random = np.random.default_rng(seed)
        book = random_book(int(random.choice([2, 3, 5, 12, 200])), seed, random.choice([0.01, 100, 1000]))
        book["frequency"] = random.choice(["Annual", "Monthly"], len(book))
        book.loc[random.random(len(book)) < 0.2, "sex"] = "total"
        book.loc[random.random(len(book)) < 0.1, "id"] = ""
        portfolio = read(book.to_csv(index=False))
        assert (len(portfolio), codes(portfolio)) == (len(book), ["columns_ignored"]), seed
    for rows in ("A,65,M,1000\nB,65,F,1000\nC,65,total,1000\n", "A,65,M,1000\nB,70,F,2000\nC,75,M,3000\n"):
        assert codes(read("id,age,sex,amount\n" + rows)) == []
    assert codes(read("age,sex,amount\n65,M,1000\n70,F,2000\n75,total,3000\n")) == []
    assert codes(read("id,age,sex,amount\nSum,65,M,10\nAlle,66,F,30\nNg,70,F,50\n")) == []


@pytest.mark.parametrize(
    ("title", "multiple"),
    [
        ("Monthly pensions in payment", "12"),
        ("Annuities (£ per month)", "12"),
        ("Amounts are monthly", "12"),
        ("Monatsrenten zum 1. Januar", "12"),
        ("Pensiones mensuales", "12"),
        ("Rentes trimestrielles", "4"),
        ("Weekly pension", "52"),
        ("Semi-annual payments", "2"),
        ("Amounts in thousands of euros", "1,000"),
        ("Annual pensions (£000)", "1,000"),
        ("In force in £'000s", "1,000"),
        ("Bestand in TEUR", "1,000"),
        ("Montants en k€", "1,000"),
        ("Bedragen x 1.000", "1,000"),
        ("Pensions in £m", "1,000,000"),
        ("All amounts in pence", "0.01"),
        ("Monthly extract of annuities in payment", None),
        ("Monthly pension report", None),
        ("Pensions paid monthly in arrears", None),
        ("Annual amounts of monthly pensions", None),
        ("Annuities: monthly valuation run", None),
        ("Top 1000 pensions of over £10 000", None),
        ("Sample (1000 policies) worth £3m or 3 million euros", None),
        ("Scheme 2000 run 000123", None),
    ],
)
def test_a_title_that_gives_another_unit_is_quoted(title, multiple):
    portfolio = read(f"{title}\n\nid,age,sex,pension\nP1,65,M,1000\nP2,66,F,700\n")
    assert codes(portfolio) == (["amount_unit_doubtful"] if multiple else [])
    if multiple:
        assert title in portfolio.warnings[0].message
        assert f"by {multiple};" in portfolio.warnings[0].message


def test_a_unit_is_found_in_a_footnote_or_a_sheets_name_and_a_heading_overrules_it():
    rows = [["age", "sex", "amount"], [65, "M", 1000]]
    assert "amount_unit_doubtful" in codes(read(workbook(book=[*rows, ["Note: amounts are per month."]])))
    assert codes(read(workbook(**{"Monthly pensions": rows}))) == ["amount_unit_doubtful"]
    assert codes(read("Monthly pensions\nage,sex,annual amount\n65,M,1000\n")) == []


@pytest.mark.parametrize(
    ("headings", "labels", "sexes", "is_doubtful"),
    [
        ("edad;sexo;importe", "V M", "male female", False),
        ("edad;sexo;importe", "V F", "male female", False),
        ("edad;sexo;importe", "M F", "male female", False),
        ("edad;sexo;importe", "V V", "male male", False),
        ("edad;sexo;importe", "M M", "male male", True),
        ("age;sex;amount", "Varón M", "male female", False),
        ("age;sex;amount", "H. M.", "male female", False),
        ("leeftijd;geslacht;bedrag", "V M", "female male", False),
        ("age;sex;amount", "V M", "female male", True),
        ("age;sex;amount", "M M", "male male", False),
        ("ika;sukupuoli;amount", "M N", "male female", False),
    ],
)
def test_sexes_are_read_as_a_set(headings, labels, sexes, is_doubtful):
    portfolio = read(headings + "".join(f"\n65;{label};100" for label in labels.split()))
    assert [SEXES[code] for code in portfolio.sex_codes] == sexes.split()
    assert codes(portfolio) == ["sex_codes_assumed"] * is_doubtful


def test_ids_that_pandas_keeps_as_a_range():
    book, content = BOOK.iloc[:3, 2:].set_axis(pd.RangeIndex(101, 107, 2, name="id")), io.BytesIO()
    book.to_parquet(content)
    assert read(content.getvalue()).ids == ["101", "103", "105"]
    assert read(book.rename_axis(None).to_parquet()).ids is None


def test_mortality_factors():
    rows = "age;sex;amount;Mortality factor\n65;M;1;0,85\n65;M;1;120%\n65;M;1;\n"
    assert read(rows, mortality_factor=0.9).mortality_factors.tolist() == [0.85, 1.2, 0.9]
    for bad in ("85", "0", "-1", "high"):
        with pytest.raises(BadInput, match=r"line 5, column mortality_factor.*0\.85 or 85%"):
            read(f"{rows}65;M;1;{bad}\n")


def test_a_long_file_is_read_as_a_short_one_is(monkeypatch):
    book = pd.concat([BOOK, BOOK[-1:], pd.DataFrame([{"id": "Total", "amount": 0}])])
    text = book.to_csv(index=False).replace("\nP30,", f"\n{','.join(book)}\nP30,")
    for content in (book.to_csv(index=False), text):
        short = read(content)
        with monkeypatch.context() as patched:
            patched.setattr(regular_csv, "_SHORTEST", 0)
            patched.setattr(regular_csv, "_SHARED_LABELS", 10)
            long = read(content)
        assert (policies(long), long.warnings) == (policies(short), short.warnings)
        assert codes(long) == ["rows_ignored", "ids_repeated", "columns_ignored"]
