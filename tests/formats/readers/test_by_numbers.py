"""Tables whose words say nothing, or mislead, and whose numbers settle what they hold."""

import calendar
import datetime
import io
import json
from itertools import product

import pandas as pd
import pytest

from tests.formats.readers.files import refusal, xlsx, zipped
from tests.formats.readers.nation import SEXES, YEARS, Sample, deaths, numbers, people, text, tidy
from tests.formats.readers.offices.writing import MF, MONTHS, label
from tests.realdata import case

AGES = range(101)
TOTAL = ("total",)
UNKNOWN_SEXES = {"total": "Cuz", "male": "Aro", "female": "Bel"}
_TURKISH = "Ocak Şubat Mart Nisan Mayıs Haziran Temmuz Ağustos Eylül Ekim Kasım Aralık"
_RUSSIAN = "Январь Февраль Март Апрель Май Июнь Июль Август Сентябрь Октябрь Ноябрь Декабрь"
TURKISH, RUSSIAN = _TURKISH.split(), _RUSSIAN.split()
TABLES = {}


def died(year, age, sex="total"):
    return deaths(year, age, sex, 100)


def alive(year, age, sex="total"):
    return people(year, age, sex, 100)


def whole_and_parts(count):
    return [count, count // 2, count // 3, count - count // 2 - count // 3]


def table(name="deaths", sexes=SEXES):
    def register(write):
        TABLES[write.__name__] = name, write, sexes
        return write

    return register


def long(header, sexes, count=died, age="{}", last="{}+", year="{}"):
    cells = product(YEARS, sexes, AGES)
    rows = [[year.format(y), sexes[s], label(a, 100, age, last), count(y, a, s)] for y, s, a in cells]
    return text([header, *rows] if header else rows)


def by_age(sex="total", years=YEARS):
    return [[label(a, 100), *(died(y, a, sex) for y in years)] for a in AGES]


@table()
def unknown_words_throughout():
    return long(["Vuk", "Zim", "Nef", "Qor"], UNKNOWN_SEXES)


@table("population")
def japanese_labels():
    return long(
        ["時間軸", "男女別", "年齢", "値"], {"female": "女", "male": "男"}, alive, "{}歳", "{}歳以上", "{}年"
    )


@table()
def no_header():
    return long(None, {"male": "M", "female": "F"})


@table()
def default_names_and_coded_sexes():
    return long(["V1", "V2", "V3", "V4"], {"total": 0, "male": 1, "female": 2})


@table()
def sexes_coded_0_and_1():
    return long(["year", "sex", "age", "deaths"], {"female": 0, "male": 1})


@table("population")
def a_flag_for_women():
    return long(["year", "female", "age", "n"], {"male": 0, "female": 1}, alive)


@table()
def a_blank_sex_for_both():
    return long(["year", "sex", "age", "deaths"], {"total": "", "male": "M", "female": "F"})


@table()
def ages_headed_years():
    return long(["Periodo", "Sexo", "Años", "Defunciones"], {"male": "Hombres", "female": "Mujeres"})


@table()
def ages_cut_by_r():
    rows = [
        [y, s, f"[{a},{a + 1})" if a < 100 else "[100,Inf)", died(y, a, s)]
        for y, s, a in product(YEARS, MF, AGES)
    ]
    return text([["year", "sex", "age", "deaths"], *rows])


@table("exposures")
def headings_of_one_letter():
    cells = product(YEARS, enumerate(MF, 1), AGES)
    return text([list("ASPDY"), *([a, k, y, died(y, a, s), alive(y, a, s)] for y, (k, s), a in cells)])


@table(sexes=TOTAL)
def deaths_beside_those_at_risk_and_row_numbers():
    cells = enumerate(product(YEARS, AGES))
    return text(
        [["id", "per", "gr", "pyrs", "obs"], *([k, y, a, alive(y, a), died(y, a)] for k, (y, a) in cells)]
    )


@table("population")
def unknown_sexes_under_years():
    years = [cell for year in YEARS for cell in (year, "", "")]
    rows = [[label(a, 100), *(alive(y, a, s) for y in YEARS for s in UNKNOWN_SEXES)] for a in AGES]
    return text([["Nef", *years], ["", *[*UNKNOWN_SEXES.values()] * 4], *rows])


@table()
def unknown_sexes_over_sections():
    return text(
        [["Nef", *YEARS], *(row for s, word in UNKNOWN_SEXES.items() for row in [[word], *by_age(s)])]
    )


@table()
def two_languages_in_two_rows():
    years = [cell for year in YEARS for cell in (year, "", "")]
    rows = [[label(a, 100), *(died(y, a, s) for y in YEARS for s in SEXES)] for a in AGES]
    header = [["", *years], ["Yaş", *["Erkek", "Kadın", "Toplam"] * 4], ["Age", *SEXES * 4]]
    return text([["Deaths"], *header, *rows])


@table()
def the_sex_in_a_repeated_header():
    blocks = (
        [[word, "", *YEARS], *(["", *row] for row in by_age(s))] for s, word in zip(MF, MF, strict=True)
    )
    return text([["Sex", "Age", "Year of death"], *(row for block in blocks for row in block)])


@table()
def years_that_head_their_ages_with_totals():
    rows = [
        [y if a is None else label(a, 100), *(died(y, a, s) for s in MF)]
        for y in YEARS
        for a in (None, *AGES)
    ]
    return text([["Age", "Males", "Females"], *rows])


@table("population")
def labels_written_once_above_the_years():
    rows = [
        [s if (a, y) == (0, 2016) else "", label(a, 100, "{} years") if y == 2016 else "", y, alive(y, a, s)]
        for s, a, y in product(MF, AGES, YEARS)
    ]
    return text([["Residents"], ["", "", "", "Persons"], *rows])


@table("population")
def the_married_and_the_separated():
    header = [f"{sex} {state}" for sex in "MF" for state in ("Tot", "Sin", "Mar", "Sep")]
    rows = [
        [y, a, *(n for s in MF for n in whole_and_parts(alive(y, a, s)))] for y, a in product(YEARS, AGES)
    ]
    return text([["Year", "Age", *header], *rows])


@table("population")
def columns_that_add_up_to_another():
    rows = [[y, s, a, *whole_and_parts(alive(y, a, s))] for y, s, a in product(YEARS, MF, AGES)]
    return text([["Year", "Sex", "Age", "Realm", "Towns", "Villages", "Farms"], *rows])


@table("population")
def codes_that_add_up_to_another():
    cells = product(YEARS, MF, AGES)
    rows = [[y, s, a, k, n] for y, s, a in cells for k, n in enumerate(whole_and_parts(alive(y, a, s)))]
    return text([["year", "sex", "age", "nat", "population"], *rows])


@table()
def ages_across_in_unknown_words():
    header = ["年度", "性別", *(label(a, 100, "{}歲", "{}歲以上") for a in AGES)]
    return text(
        [header, *([y, UNKNOWN_SEXES[s], *(died(y, a, s) for a in AGES)] for y, s in product(YEARS, MF))]
    )


@table(sexes=TOTAL)
def years_with_footnotes():
    return text([["Age", "2016", "20171", "2018 2", "2019a"], *by_age()])


@table(sexes=TOTAL)
def years_with_the_letter_m():
    return text([["Amžius", *(f"{year} m." for year in YEARS)], *by_age()])


@table(sexes=TOTAL)
def spans_of_years_beside_the_years():
    return text([["Age", *YEARS, "2011-12", "2020-22"], *([*row, 7, 7] for row in by_age())])


@table()
def the_sex_and_year_in_names_of_files():
    names = {"male": "DecesHommes", "female": "DecesFemmes"}
    return zipped(
        {f"{names[s]}{y}.csv": text([["age", "n"], *by_age(s, [y])]) for s, y in product(MF, YEARS)}
    )


@table()
def m_for_women_in_an_unknown_language():
    return long(["yr", "sx", "ag", "n"], {"male": "V", "female": "M"})


@table("population")
def sexes_coded_from_the_total():
    return long(["year", "sex", "age", "population"], {"total": 1, "female": 2, "male": 3}, alive)


@table("population")
def f_for_men():
    rows = [[y, label(a, 100), *(alive(y, a, s) for s in SEXES)] for y, a in product(YEARS, AGES)]
    return text([["Év", "Korév", "F", "N", "Ö"], *rows])


@table("population")
def counts_beside_percentages():
    rows = [[y, a, *(n for s in SEXES for n in (alive(y, a, s), 1.5))] for y, a in product(YEARS, AGES)]
    return text([["year", "age", "male", "%", "female", "%", "pop", "percent"], *rows])


@table("exposures", TOTAL)
def deaths_and_exposures_in_rows():
    cells = product({"Dx": died, "Ex": alive}.items(), YEARS, AGES)
    return text([["type", "year", "age", "value"], *([k, y, a, count(y, a)] for (k, count), y, a in cells)])


@table(sexes=TOTAL)
def years_of_birth_before_the_years():
    return text([list("CAPD"), *([y - a, a, y, died(y, a)] for y, a in product(YEARS, AGES))])


@table(sexes=TOTAL)
def a_row_that_numbers_the_columns():
    return text([["Age", *YEARS], [1, 2, 3, 4, 5], *by_age()])


@table(sexes=TOTAL)
def infants_and_the_oldest_across_in_unknown_words():
    header = ["Рік", *(label(a, 100, "{} років", "{} років і старше", "до 1 року") for a in AGES)]
    return text([header, *([y, *(died(y, a) for a in AGES)] for y in YEARS)])


@table()
def a_sheet_for_each_unknown_sex():
    return xlsx({word: [["Age", *YEARS], *by_age(s)] for s, word in UNKNOWN_SEXES.items()})


@table()
def unknown_sexes_over_years():
    rows = [[label(a, 100), *(died(y, a, s) for s in MF for y in YEARS)] for a in AGES]
    return text([["Nef", "Aro", "", "", "", "Bel"], ["", *YEARS, *YEARS], *rows])


@table(sexes=TOTAL)
def races_by_letter():
    cells = product(YEARS, AGES, {"W": 0.9, "B": 0.1, "T": 1}.items())
    return text(
        [["Year", "Age", "Race", "Deaths"], *([y, a, k, died(y, a) * share] for y, a, (k, share) in cells)]
    )


@pytest.mark.parametrize("name", TABLES)
def test_the_numbers_settle_it_and_the_layout_reads_it_again(name):
    measure, write, sexes = TABLES[name]
    sample = Sample(measure, write(), 100, sexes=sexes)
    read = sample.read()
    assert (numbers(read), read.open_age) == (sample.expected(), 100)
    assert sample.read(layout=read.layout).rows == read.rows


def test_sexes_told_by_their_numbers_are_named():
    (warning,) = tidy("deaths", unknown_words_throughout()).warnings
    assert warning.code == "labels_assumed"
    assert "'Aro' as male" in warning.message


def test_two_groups_of_like_size_are_not_taken_for_the_sexes():
    rows = [[y, a, k, died(y, a) // 2 + (k == "Aro")] for y, a, k in product(YEARS, AGES, ("Aro", "Bel"))]
    content = text([["year", "age", "Zim", "deaths"], *rows])
    assert refusal(reader=tidy, table="deaths", content=content).code == "several_series"


def test_a_span_of_years_in_a_title_is_no_year():
    content = text([["Deaths, 2020-22"], ["Age", "Deaths"], *by_age(years=[2016])])
    assert refusal(reader=tidy, table="deaths", content=content).code == "column_missing"


def test_years_of_birth_alone_are_not_taken_for_the_years():
    content = text([list("CAD"), *([y - a, a, died(y, a)] for y, a in product(YEARS, AGES))])
    assert refusal(reader=tidy, table="deaths", content=content).code == "column_missing"


def test_the_31st_of_an_unknown_month_is_the_end_of_the_year():
    rows = [[a, *(alive(y, a) for y in YEARS)] for a in AGES]
    read = tidy("population", text([["Yaş", *(f"31 Aralık {y}" for y in YEARS)], *rows]))
    assert numbers(read)[2017, 5, "total"] == alive(2016, 5)


REFUSED = {
    "numbered regions": (
        "column_missing",
        ["year", "prov", "deaths"],
        lambda y, a: [y, a, 100 * (1 + a * a % 17)],
    ),
    "a part in plainer words than the whole": (
        "several_series",
        ["Year", "Age", "Realm males", "Realm females", "Males", "Females"],
        lambda y, a: [y, a, *(died(y, a, sex) // share for share in (1, 2) for sex in MF)],
    ),
}


@pytest.mark.parametrize("name", REFUSED)
def test_numbers_that_belie_the_reading_are_refused(name):
    code, header, row = REFUSED[name]
    content = text([header, *(row(y, a) for y, a in product(YEARS, AGES))])
    assert refusal(reader=tidy, table="deaths", content=content).code == code


def test_halves_mark_a_mean_population():
    rows = [[y, a, (alive(y, a) + alive(y + 1, a)) / 2] for y, a in product(YEARS[:-1], AGES)]
    content = text([["year", "age", "pop"], *rows])
    assert tidy("population", content).population_date == "mid-year"
    assert numbers(tidy("exposures", content))[2016, 0, "total"] == rows[0][2]


def test_fertility_is_not_taken_for_death_rates():
    rates = [[a, *[round(0.1 / (1 + (a - 30) ** 2 / 9), 5)] * 4] for a in range(15, 50)]
    content = xlsx({"dea": [["age", *YEARS], *by_age()], "Fertility.Rate": [["age", *YEARS], *rates]})
    assert numbers(tidy("deaths", content))[2016, 30, "total"] == died(2016, 30)


def test_unnamed_rates_are_not_taken_for_counts():
    rows = [[y, *(round(1e6 * died(y, a) / alive(y, a)) for a in range(91))] for y in YEARS]
    content = text([["Year", *(f"Dra{age}" for age in range(91))], *rows])
    read = tidy(
        "deaths", content, layout=refusal(reader=tidy, table="deaths", content=content).context["layout"]
    )
    assert numbers(read)[2016, 70, "total"] == pytest.approx(died(2016, 70) / alive(2016, 70), abs=1e-6)


def born(year, month):
    return calendar.monthrange(year, month)[1] * (160 + min(month, 13 - month))


BIRTHS = {
    "unknown names across": [["Yıl", *TURKISH], *([y, *(born(y, m) for m in MONTHS)] for y in YEARS)],
    "unknown names down": [
        ["Месяц", *YEARS],
        *([RUSSIAN[m - 1], *(born(y, m) for y in YEARS)] for m in MONTHS),
    ],
    "numbers with words": [
        ["", *(f"{m}月" for m in MONTHS)],
        *([f"Año {y}", *(born(y, m) for m in MONTHS)] for y in YEARS),
    ],
    "signs after year and month": [
        ["年月", "出生"],
        *([f"{y}年{m}月", born(y, m)] for y, m in product(YEARS, MONTHS)),
    ],
    "the lengths of the months": [
        ["year", "month", "n_days", "births"],
        *([y, m, calendar.monthrange(y, m)[1], born(y, m)] for y, m in product(YEARS, MONTHS)),
    ],
    "unknown days": [
        ["year", "month", "day", "births"],
        *(
            [y, m, day, born(y, m) - 155 * days if day == 99 else 155]
            for y, m in product(YEARS, MONTHS)
            for days in [calendar.monthrange(y, m)[1]]
            for day in (*range(1, days + 1), 99)
        ),
    ],
}


@pytest.mark.parametrize("name", BIRTHS)
def test_births_by_month(name):
    expected = {(year, month): born(year, month) for year, month in product(YEARS, MONTHS)}
    assert numbers(tidy("births", text(BIRTHS[name]))) == expected


@pytest.mark.parametrize("order", [[*range(4, 13), 1, 2, 3], sorted(MONTHS, key=lambda m: RUSSIAN[m - 1])])
def test_unknown_months_out_of_order_are_refused(order):
    rows = [[y, *(born(y, m) for m in order)] for y in YEARS]
    content = text([["Год", *(RUSSIAN[m - 1] for m in order)], *rows])
    assert refusal(reader=tidy, table="births", content=content).code == "column_missing"


def test_days_without_a_row_count_nobody_unless_the_year_is_cut_short():
    days = [datetime.date(2015, 1, 1) + datetime.timedelta(day) for day in range(720)]
    content = text([["date", "age", "deaths"], *([day, 70 + k % 5, 1] for k, day in enumerate(days))])
    assert numbers(tidy("deaths", content)) == {(2015, age, "total"): 73 for age in range(70, 75)}


@pytest.mark.parametrize("frequency", ["Y", "M", "Q"])
def test_periods_of_pandas(frequency):
    periods = pd.period_range("1969-01", "1970-12", freq=frequency)
    file = io.BytesIO()
    pd.DataFrame(product(periods, (60, 61), [5]), columns=["time", "age", "deaths"]).to_parquet(file)
    expected = {(year, age, "total"): 2.5 * len(periods) for year in (1969, 1970) for age in (60, 61)}
    assert numbers(tidy("deaths", file.getvalue())) == expected


@pytest.mark.parametrize("power", [0, 2, 3])
def test_a_multiplier_of_json_stat(power):
    labels = {"age": ["60", "61"], "year": ["2000"], "unit": ["population"]}
    dimensions = {name: {"category": {"index": index}} for name, index in labels.items()}
    dimensions["unit"]["category"]["unit"] = {"population": {"label": "persons", "multiplier": power}}
    document = {"id": [*labels], "size": [2, 1, 1], "dimension": dimensions, "value": [1.5, 2.5]}
    assert numbers(tidy("population", json.dumps(document)))[2000, 61, "total"] == 2.5 * 10**power


def test_a_second_language_of_pc_axis():
    content = """MATRIX="T";STUB="Vuk";HEADING="Nef";VALUES("Vuk")="Aa","Bb";VALUES("Nef")="2000";
        STUB[de]="Alter";HEADING[de]="Jahr";VALUES[de]("Alter")="60","61";VALUES[de]("Jahr")="2000";
        DATA=7 8;"""
    assert numbers(tidy("deaths", content)) == {(2000, 60, "total"): 7, (2000, 61, "total"): 8}


def test_the_cases_of_reading_give_their_right_values():
    refused_with_advice = ("json_keyed", "regions_without", "two_areas", "deep_r")
    cases = json.loads(case("reading/cases.json").read_text())
    for one in (one for one in cases if not one["file"].startswith(refused_with_advice)):
        content = case(f"reading/{one['file']}").read_bytes()
        if not one["right"]:
            refusal(reader=tidy, table=one["table"], content=content)
            continue
        found = numbers(tidy(one["table"], content, **one["options"]))
        for *cell, value in (row.values() for row in one["right"]):
            assert found[tuple(cell)] == value, one["file"]
