"""Layouts like those of INSEE, ISTAT, INE, Destatis, CBS and Statbel."""

from itertools import product

from tests.formats.readers.files import xlsx
from tests.formats.readers.nation import SEXES, YEARS, Sample, deaths, people, text
from tests.formats.readers.offices.writing import ASSUMED, FROM_FILE, MF, label, sample, upto


@sample
def a_pyramid_on_a_sheet_for_each_year():
    sheets = {
        str(y): [
            [f"Population totale par sexe et âge au 1er janvier {y}, France métropolitaine"],
            ["Mis à jour : janvier 2020"],
            ["Année de naissance", "Âge révolu", "Nombre d'hommes", "Nombre de femmes", "Ensemble"],
            *(
                [
                    label(y - 1 - a, y - 101, last="{} ou avant"),
                    label(a, 100, last="{} ou plus"),
                    *(people(y, a, sex, 100) for sex in SEXES),
                ]
                for a in upto(100)
            ),
            ["", "Total", *(people(y, None, sex) for sex in SEXES)],
        ]
        for y in YEARS
    }
    return Sample("population", xlsx(sheets), 100, date="1-january", warns={FROM_FILE})


@sample
def a_population_by_year_of_birth():
    rows = [[y, y - a, *(people(y, a, sex) for sex in MF)] for y, a in product(YEARS, upto(99))]
    content = text([["Bevölkerung am 31.12."], ["Jahr", "Geburtsjahr", "männlich", "weiblich"], *rows], ";")
    return Sample("population", content, ages=upto(99), date="1-january", shift=1, warns={FROM_FILE})


@sample
def ages_reached_in_the_year_on_1_january():
    rows = [
        [y, a, *(people(y, a - 1, sex, 99) if a else 0 for sex in MF)] for y, a in product(YEARS, upto(100))
    ]
    rows = [[y, label(a, 100), *counts] for y, a, *counts in rows]
    content = text([["Population on 1 January"], ["year", "age", "men", "women"], *rows])
    return Sample("population", content, 99, date="1-january", warns={FROM_FILE, "ages_lowered"})


@sample
def marital_states_across_and_a_code_for_all_ages():
    header = [
        "Codice",
        "Età",
        "Celibi",
        "Coniugati",
        "Totale maschi",
        "Nubili",
        "Coniugate",
        "Totale femmine",
        "Totale",
    ]
    rows = [
        [
            "IT",
            999 if a is None else a,
            3,
            4,
            people(2019, a, "male", 100),
            5,
            6,
            people(2019, a, "female", 100),
            people(2019, a, "total", 100),
        ]
        for a in (*upto(100), None)
    ]
    content = text(
        [["Popolazione residente per età, sesso e stato civile al 1° gennaio 2019"], header, *rows], ";"
    )
    return Sample(
        "population",
        content,
        100,
        (2019,),
        date="1-january",
        warns={FROM_FILE, "year_from_title", "labels_assumed", "open_age_assumed"},
    )


@sample
def a_code_and_a_label_for_every_variable():
    header = [
        "ITTER107",
        "Territorio",
        "TIPO_DATO15",
        "Tipo di indicatore demografico",
        "SEXISTAT1",
        "Sesso",
        "ETA1",
        "Età",
        "STATCIV2",
        "Stato civile",
        "TIME",
        "Seleziona periodo",
        "Value",
        "Flag Codes",
        "Flags",
    ]
    sexes = ((1, "maschi", "male"), (2, "femmine", "female"), (9, "totale", "total"))
    rows = [
        [
            "IT",
            "Italia",
            "JAN",
            "popolazione al 1º gennaio",
            k,
            word,
            label(a, 100, "Y{}", "Y_GE{}", total="TOTAL"),
            label(a, 100, "{} anni", "{} anni e più", total="totale"),
            code,
            state,
            y,
            y,
            people(y, a, sex, 100) // share,
            "",
            "",
        ]
        for (k, word, sex), a, (code, state, share), y in product(
            sexes, (*upto(100), None), ((1, "nubile/celibe", 2), (99, "totale", 1)), YEARS
        )
    ]
    return Sample("population", text([header, *rows]), 100, date="1-january")


@sample
def dates_in_words_and_points_in_numbers():
    words = dict(zip(SEXES, ("Hombres", "Mujeres", "Ambos sexos"), strict=True))
    ages = [
        (label(a, 100, "{} años", "{} y más años", total="Todas las edades"), a) for a in (None, *upto(100))
    ]
    rows = [
        [name, words[sex], f"1 de {month} de {y}", f"{people(y, a, sex, 100) + off:,}".replace(",", ".")]
        for (name, a), sex, y, (month, off) in product(
            [*ages, ("85 y más años", range(85, 111))], SEXES, YEARS, (("julio", 5), ("enero", 0))
        )
    ]
    return Sample(
        "population",
        text([["Edad simple", "Sexo", "Periodo", "Total"], *rows], ";", "cp1252"),
        100,
        date="1-january",
    )


@sample
def dates_across_over_sexes():
    rows = [
        ["Tabelle: 12411-0006"],
        ["Bevölkerung: Deutschland, Stichtag, Altersjahre, Geschlecht"],
        ["", *(f"31.12.{y}" if sex == "male" else "" for y in YEARS for sex in SEXES)],
        ["", *["männlich", "weiblich", "Insgesamt"] * 4],
        *(
            [
                label(a, 85, "{}-Jährige", "{} Jahre und mehr", "unter 1 Jahr", "Insgesamt"),
                *(people(y, a, sex, 85) for y in YEARS for sex in SEXES),
            ]
            for a in (*upto(85), None)
        ),
        ["__________"],
    ]
    return Sample("population", text(rows, ";", "cp1252"), 85, date="1-january", shift=1)


@sample
def lost_accents():
    content = dates_across_over_sexes().content.decode(errors="replace").encode()
    return Sample("population", content, 85, date="1-january", shift=1)


@sample
def accents_encoded_twice():
    content = dates_across_over_sexes().content.decode("cp1252").encode().decode("cp1252").encode()
    return Sample("population", content, 85, date="1-january", shift=1)


@sample
def a_flat_file_with_numbered_variables():
    header = ["statistics_code", "statistics_label", "time_code", "time_label", "time"]
    header += [
        f"{k}_variable_{part}"
        for k in (1, 2, 3)
        for part in ("code", "label", "attribute_code", "attribute_label")
    ]
    words = dict(zip(SEXES, (("GESM", "männlich"), ("GESW", "weiblich"), ("", "Insgesamt")), strict=True))
    rows = [
        [
            12613,
            "Statistik der Sterbefälle",
            "JAHR",
            "Jahr",
            y,
            "DINSG",
            "Deutschland insgesamt",
            "DG",
            "Deutschland",
            "GES",
            "Geschlecht",
            *words[sex],
            "ALT013",
            "Altersjahre",
            label(a, 100, "ALT{:03}", "ALT{}UM", total=""),
            label(a, 100, "{}-Jährige", "{} Jahre und mehr", "unter 1 Jahr", "Insgesamt"),
            deaths(y, a, sex, 100),
            "Anzahl",
            "BEV002",
            "Gestorbene",
        ]
        for y, sex, a in product(YEARS, SEXES, (None, *upto(100)))
    ]
    return Sample(
        "deaths",
        text([[*header, "value", "value_unit", "value_variable_code", "value_variable_label"], *rows], ";"),
        100,
    )


@sample
def sections_within_sections():
    rows = [["Bevölkerung zu Jahresbeginn"], ["Staatsangehörigkeit, Geschlecht, Alter", *YEARS]]
    for group, share in (
        ("Inländische und ausländische Staatsangehörige zusammen", 1),
        ("Ausländische Staatsangehörige", 6),
    ):
        rows += [[group]]
        for sex, word in (("total", "Männer und Frauen"), ("male", "Männer"), ("female", "Frauen")):
            rows += [
                [
                    label(a, 95, "{} Jahre", "{} Jahre und älter", total=word),
                    *(people(y, a, sex, 95) // share for y in YEARS),
                ]
                for a in (None, *upto(95))
            ]
    return Sample("population", xlsx({"T": rows}), 95, date="1-january", warns={FROM_FILE})


@sample
def a_population_at_two_dates_side_by_side():
    header = [
        "Geslacht",
        "Leeftijd",
        "Burgerlijke staat",
        "Perioden",
        "Bevolking op 1 januari (aantal)",
        "Gemiddelde bevolking (aantal)",
    ]
    words = dict(zip(SEXES, ("Mannen", "Vrouwen", "Totaal mannen en vrouwen"), strict=True))
    rows = [
        [
            words[sex],
            label(a, 105, "{} jaar", "{} jaar of ouder", total="Totaal leeftijd"),
            state,
            y,
            people(y, a, sex, 105) // share,
            7,
        ]
        for sex, a, (state, share), y in product(
            SEXES, (None, *upto(105)), (("Totaal burgerlijke staat", 1), ("Gehuwd", 3)), YEARS
        )
    ]
    return Sample("population", text([header, *rows, ["Bron: CBS"]], ";"), 105, date="1-january")


@sample
def regions_and_states_that_must_be_added_up():
    header = ["CD_REFNIS", "TX_DESCR_NL", "CD_SEX", "CD_NATLTY", "CD_AGE", "MS_POPULATION"]
    rows = [
        [code, name, sex[0].upper(), nation, a, part]
        for sex, a in product(MF, upto(100))
        for n in [people(2019, a, sex, 100)]
        for code, name, nation, part in (
            (11, "Aa", "BEL", n // 2),
            (11, "Aa", "ETR", n // 5),
            (12, "Bb", "BEL", n - n // 2 - n // 5),
        )
    ]
    layout = {"population": {"sum": ["TX_DESCR_NL", "CD_NATLTY"], "year": 2019}}
    return Sample(
        "population",
        text([header, *rows], "|"),
        100,
        (2019,),
        date="1-january",
        options={"layout": layout},
        warns={ASSUMED, "open_age_assumed"},
    )
