"""However a country's files are rewritten, they give the same arrays; damaged, never a crash."""

import calendar
import csv
import gzip
import io

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from app.errors import MortcorrError
from tests.formats.readers.deaths_layouts import DEATHS_LAYOUTS
from tests.formats.readers.files import read, xls, xlsx, zipped
from tests.formats.readers.test_births import LAYOUTS, NAMES

AGES, YEARS = 13, 3
# Year, age, sex, month; deaths, population, births; female, male; the first, another and the open age; total.
LANGUAGES = {
    "english": "Year|Age|Sex|Month|Deaths|Population|Live births|Females|Males|< 1 year|"
    "{} years|{} and over|Total",
    "codes": "year|age|sex|month|deaths|population|births|f|m|0|{}|{}+|TOT",
    "french": "Année|Âge|Sexe|Mois|Décès|Population|Naissances|Femmes|Hommes|0 an|"
    "{} ans|{} ans et plus|Ensemble",
    "german": "Jahr|Alter|Geschlecht|Monat|Sterbefälle|Bevölkerung|Geburten|weiblich|männlich|unter 1 Jahr|"
    "{}-Jährige|{} Jahre und mehr|Insgesamt",
    "spanish": "Año|Edad|Sexo|Mes|Defunciones|Población|Nacimientos|Mujeres|Hombres|0 años|"
    "{} años|{} y más años|Total",
    "italian": "Anno|Età|Sesso|Mese|Morti|Popolazione|Nati vivi|Femmine|Maschi|0 anni|"
    "{} anni|{} anni e più|Totale",
    "dutch": "Jaar|Leeftijd|Geslacht|Maand|Overledenen|Bevolking|Geboorten|Vrouwen|Mannen|0 jaar|{} jaar|"
    "{} jaar of ouder|Totaal",
}


def keyed(table, counts, language, draw):
    """Headings, and the count under each tuple of labels."""
    words = LANGUAGES[language].split("|")
    year, age, sex, month, *_, female, male, first, single, last, total = words
    measure = words[4 + ("deaths", "population", "births").index(table)]
    if table == "births":
        months = NAMES[language].split() if draw(st.booleans()) else calendar.month_abbr[1:]
        cells = {(1990 + y, months[m]): n for (y, m), n in np.ndenumerate(counts)}
        totals = {(1990 + y, total): n for y, n in enumerate(counts.sum(axis=1))}
        return [year, month], measure, cells | (totals if draw(st.booleans()) else {})
    ages = [first, *map(single.format, range(1, AGES - 1)), last.format(AGES - 1)]
    dated = table == "population" and draw(st.booleans())
    years = [f"31.12.{1999 + y}" if dated else 2000 + y for y in range(counts.shape[2])]
    cells = {(years[y], ages[a], (female, male)[s]): n for (s, a, y), n in np.ndenumerate(counts)}
    totals = {(years[y], total, (female, male)[s]): n for (s, y), n in np.ndenumerate(counts.sum(axis=1))}
    return [year, age, sex], measure, cells | (totals if draw(st.booleans()) else {})


def laid_out(headings, measure, cells, draw):
    """A header and rows: long in any order of columns, or with one key across."""
    across = draw(st.sampled_from([None, *range(len(headings))]))
    if across is None:
        order = draw(st.permutations(range(len(headings) + 1)))
        table = [[*headings, measure], *([*key, n] for key, n in cells.items())]
        header, *body = ([row[at] for at in order] for row in table)
    else:
        columns = list(dict.fromkeys(key[across] for key in cells))
        stubs = dict.fromkeys(key[:across] + key[across + 1 :] for key in cells)
        header = [*headings[:across], *headings[across + 1 :], *columns]
        body = [[*stub, *(cells[(*stub[:across], one, *stub[across:])] for one in columns)] for stub in stubs]
    if draw(st.booleans()):
        draw(st.randoms(use_true_random=True)).shuffle(body)
    case = draw(st.sampled_from([str, str.upper, str.lower]))
    table = [[case(cell) if isinstance(cell, str) else cell for cell in row] for row in (header, *body)]
    if draw(st.booleans()):
        table.insert(draw(st.integers(1, len(table))), [])
    above = draw(st.sampled_from([[], [[f"{measure}, 1990-2003"], []], [["Table 12"], ["Xland"]]]))
    below = draw(
        st.sampled_from([[], [[], ["Source: Statistics Xland, 2024"]], [["____"], ["1) Provisional."]]])
    )
    return [*above, *table, *below]


def as_text(table, draw):
    separator = draw(st.sampled_from(",;\t| "))
    decimal, group = draw(st.sampled_from([(".", ""), (",", ""), (".", ","), (",", "."), (",", "\u00a0")]))
    marks = str.maketrans({".": decimal, ",": group})
    text = io.StringIO()
    writer = csv.writer(
        text,
        delimiter=separator,
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
        lineterminator=draw(st.sampled_from(["\n", "\r\n", "\r"])),
    )
    for row in table:
        writer.writerow(f"{cell:,.2f}".translate(marks) if isinstance(cell, float) else cell for cell in row)
    content = text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    return draw(st.sampled_from([bytes, gzip.compress, lambda file: zipped({"x": file, ".DS_Store": "\0"})]))(
        content
    )


@st.composite
def countries(draw):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    counts = {
        "deaths": random.integers(0, 12_000, (2, AGES, YEARS)) / 4,
        "population": random.integers(40_000, 2_000_000, (2, AGES, YEARS + 1)) / 4,
        "births": random.integers(900, 2500, (4, 12)) * 1.0,
    }
    files = {}
    for table, values in counts.items():
        cells = laid_out(*keyed(table, values, draw(st.sampled_from(list(LANGUAGES))), draw), draw)
        book = draw(st.sampled_from([None, None, None, None, xlsx, xls]))
        files[table] = book({"Sheet1": cells}) if book else as_text(cells, draw)
    return counts, files


@settings(max_examples=150, derandomize=True, deadline=None)
@given(countries())
def test_rewritten_files_give_the_same_arrays(country):
    counts, files = country
    data = read(**files)
    assert (str(data.grid.age_span), str(data.grid.year_span), data.grid.open_age) == (
        "0-12",
        "2000-2002",
        12,
    )
    for position, sex in enumerate(("female", "male")):
        np.testing.assert_array_equal(data.series[sex].deaths, counts["deaths"][position])
        np.testing.assert_array_equal(
            data.series[sex].population_start, counts["population"][position, :, :-1]
        )
        np.testing.assert_array_equal(data.series[sex].population_end, counts["population"][position, :, 1:])
    assert (data.births.first_year, data.births.months.tolist()) == (1990, counts["births"].tolist())
    assert {notice.code for notice in data.warnings} <= {"population_date_assumed"}


TEXTS = [
    (table, text)
    for table, layouts in (("deaths", DEATHS_LAYOUTS), ("births", LAYOUTS))
    for text in layouts.values()
    if isinstance(text, str)
]


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.sampled_from(TEXTS), st.data())
def test_a_damaged_file_is_read_or_refused(sample, data):
    table, text = sample
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(text)))
        patch = data.draw(st.text('0123456789,;.\t\n "+-:Total²', max_size=4))
        text = text[:start] + patch + text[start + data.draw(st.sampled_from([0, 1, 5, 40, 10_000])) :]
    try:
        counts = read(**{table: text.encode()}).series
    except MortcorrError:
        return
    assert not any((one.deaths < 0).any() or np.isinf(one.deaths).any() for one in counts.values())
