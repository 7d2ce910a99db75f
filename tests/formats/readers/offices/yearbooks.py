"""Headings that count up, months under their year, and sections that a total heads."""

import calendar
from itertools import product

from tests.formats.readers.nation import SEXES, YEARS, Sample, born, deaths, people, text
from tests.formats.readers.offices.writing import ASSUMED, FROM_FILE, MF, MONTHS, label, sample, upto

NUMERALS = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")


@sample
def ages_glued_to_their_word():
    header = ["Year", "Sex", *(label(a, 90, "Age{}", "Age{}plus") for a in upto(90))]
    rows = [[y, s, *(deaths(y, a, s, 90) for a in upto(90))] for y, s in product(YEARS, SEXES)]
    return Sample("deaths", text([header, *rows]), 90)


@sample
def ages_glued_to_a_letter_for_the_sex():
    header = ["Year", *(f"{s[0].upper()}{label(a, 90)}" for s, a in product(MF, upto(90)))]
    rows = [[y, *(deaths(y, a, s, 90) for s, a in product(MF, upto(90)))] for y in YEARS]
    return Sample("deaths", text([header, *rows]), 90)


def sexes_under(*header):
    rows = [[y, label(a, 100), *(deaths(y, a, s, 100) for s in MF)] for y, a in product(YEARS, upto(100))]
    return Sample("deaths", text([header, *rows]), 100)


@sample
def lithuanian_letters():
    return sexes_under("Metai", "Amžius", "V", "M")


@sample
def finnish_letters():
    return sexes_under("Vuosi", "Ikä", "M", "N")


@sample
def czech_letters():
    return sexes_under("Rok", "Věk", "M", "Ž")


@sample
def months_in_roman_numerals():
    rows = [[y, *(born(y, m) for m in (None, *MONTHS))] for y in YEARS]
    return Sample("births", text([["Live births"], ["Year", "Total", *NUMERALS], *rows]))


@sample
def months_under_a_row_for_their_year():
    rows = [[calendar.month_name[m] if m else y, born(y, m)] for y, m in product(YEARS, (None, *MONTHS))]
    return Sample("births", text([["Period", "Live births"], *rows]))


@sample
def a_year_written_on_its_first_month_only():
    rows = [
        [calendar.month_name[m] if m > 1 else f"{y} January", born(y, m)] for y, m in product(YEARS, MONTHS)
    ]
    return Sample("births", text([["Period", "Live births"], *rows]))


@sample
def a_time_series_of_r():
    rows = [[round(y + (m - 1) / 12, 5), born(y, m)] for y, m in product(YEARS, MONTHS)]
    return Sample("births", text([["time", "value"], *rows]))


def ages_down(sex):
    return [[label(a, 90), *(people(y, a, sex, 90) for y in YEARS)] for a in upto(90)]


@sample
def the_table_of_both_sexes_after_those_of_each():
    rows = [["Population estimates"]]
    for sex in SEXES:
        rows += [[], ["gender", sex.title()], [], ["Age", *YEARS], *ages_down(sex)]
    return Sample("population", text(rows), 90, date="1-january", warns={ASSUMED})


@sample
def sections_headed_by_the_total_of_a_sex():
    rows = [["Population by age, at end June"], [], ["Data Series", *YEARS]]
    for sex, word in (("total", ""), ("male", "Male "), ("female", "Female ")):
        rows += [[f"Total {word}Residents", *(people(y, None, sex) for y in YEARS)], *ages_down(sex)]
    return Sample("population", text(rows), 90, date="mid-year", warns={FROM_FILE})
