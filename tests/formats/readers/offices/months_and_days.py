"""Tables by month and by day."""

import calendar
import datetime
from itertools import product

from tests.formats.readers.files import xlsx
from tests.formats.readers.nation import YEARS, Sample, born, deaths, text
from tests.formats.readers.offices.writing import MONTHS, label, sample, upto


def split(whole, parts):
    return [whole // parts + (k < whole % parts) for k in range(parts)]


@sample
def deaths_by_month():
    rows = [
        [y, f"{m:02}", label(a, 100), n]
        for y, a in product(YEARS, upto(100))
        for m, n in enumerate(split(deaths(y, a, "total", 100), 12), 1)
    ]
    return Sample("deaths", text([["year", "month", "age", "deaths"], *rows]), 100, sexes=("total",))


def days():
    for y, m in product(YEARS, MONTHS):
        for d, n in enumerate(split(born(y, m), calendar.monthrange(y, m)[1]), 1):
            yield datetime.date(y, m, d), n


@sample
def births_by_day_and_sex():
    rows = [
        [d.year, d.month, d.day, sex, part]
        for d, n in days()
        for sex, part in zip("FM", split(n, 2), strict=True)
    ]
    rows += [[2017, 2, 30, "F", 1], [2017, 2, "null", "M", 2]]
    return Sample(
        "births", text([["year", "month", "day", "gender", "births"], *rows]), warns={"unknown_left_out"}
    )


@sample
def births_by_day_with_the_day_of_the_week():
    rows = [[d.year, d.month, d.day, d.isoweekday(), n] for d, n in days()]
    return Sample("births", text([["year", "month", "date_of_month", "day_of_week", "births"], *rows]))


@sample
def births_by_date():
    rows = [[d.isoformat(), n, d.strftime("%a"), d.year, d.month, d.timetuple().tm_yday] for d, n in days()]
    return Sample("births", text([["date", "births", "wday", "year", "month", "day_of_year"], *rows]))


@sample
def month_names_of_which_a_few_are_known():
    names = [
        "Januar",
        "Februar",
        "Zarec",
        "April",
        "Zaj",
        "Zunij",
        "Zulij",
        "Zavgust",
        "September",
        "Oktober",
        "November",
        "December",
    ]
    rows = [[y, names[m - 1] if m else "Hulm", born(y, m)] for y, m in product(YEARS, (None, *MONTHS))]
    return Sample("births", text([["ZETO", "ZESEC", "Zivo"], *rows], ";"), warns={"labels_assumed"})


@sample
def months_across_under_a_spanning_heading():
    rows = [
        ["Table 1: Live births by month of occurrence, 2016 to 2019"],
        [],
        ["Year", "Total", "Month of occurrence"],
        ["", "", *calendar.month_abbr[1:]],
    ]
    rows += [[y, *(born(y, m) for m in (None, *MONTHS))] for y in YEARS]
    return Sample("births", xlsx({"1": [*rows, [], ["Source: Xland"]]}))


@sample
def months_with_codes_and_years_across():
    rows = [[f"{m:02} {calendar.month_name[m]}", *(born(y, m) for y in YEARS)] for m in MONTHS]
    return Sample("births", text([["month", *(f"Live births {y}" for y in YEARS)], *rows], ";"))


@sample
def months_and_years_in_one_column():
    names = [
        "januari",
        "februari",
        "maart",
        "april",
        "mei",
        "juni",
        "juli",
        "augustus",
        "september",
        "oktober",
        "november",
        "december",
    ]
    rows = []
    for y in YEARS:
        rows += [[f"{y} {names[m - 1]}", 17_000_000, born(y, m), 4000] for m in MONTHS]
        rows += [
            [f"{y} 1e kwartaal", 17_000_000, 3 * born(y, 1), 12_000],
            [y, 17_000_000, born(y, None), 48_000],
        ]
    header = [
        "Perioden",
        "Bevolking aan het begin van de periode (aantal)",
        "Levend geboren kinderen (aantal)",
        "Overledenen (aantal)",
    ]
    return Sample("births", text([header, *rows], ";"))


@sample
def births_with_totals_in_the_margin():
    rows = [["Notes", "Year", "Year Code", "Month", "Month Code", "Births"]]
    for y in YEARS:
        rows += [["", y, y, calendar.month_name[m], m, born(y, m)] for m in MONTHS]
        rows += [["Total", y, y, "", "", born(y, None)]]
    return Sample(
        "births", text([*rows, ["Total", "", "", "", "", 5], ["---"], ["Dataset: Natality, 2007-2019"]], "\t")
    )
