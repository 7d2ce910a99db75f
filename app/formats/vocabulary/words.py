"""The words that tables use, in the form that `fold` gives them: lower case, without accents.

English, French, German, Spanish, Italian and Dutch, with the commonest of other European languages.
"""

import re
import unicodedata
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

_MOST_ANSWERS = 4096
_LONGEST_LABEL = 400
_LETTERS = str.maketrans(
    {
        "ø": "o",
        "æ": "ae",
        "ł": "l",
        "ı": "i",
        "ð": "d",
        "_": " ",
        "’": "'",
        "≥": ">=",
        "\ufeff": None,
        "\u200b": None,
    }
    | dict.fromkeys("‐‑‒–—−", "-")
)
_SUPERSCRIPTS = re.compile("[¹²³⁰⁴-⁹⁽⁾ᵃ-ᵛʳ]+\\)?")
_EXPONENT = re.compile(r"[0-9](?:\.[0-9]+)?e\+0?[0-5]")
_PROVISIONAL = r"prov(?:\.|isional|isoires?|v?isori[oa]?)?|vorlaufig|voorlopig|revised"
_FOOTNOTE = re.compile(
    rf"(?: ?(?:[*†‡]|\[[^\]]*\]|\((?:[a-z]{{1,2}}|\d|(?:prov|vorl|voorl)[a-z. ]*)\))"
    rf"|(?: |(?<=\d{{4}}))\d\)|(?<=\d) (?:{_PROVISIONAL}))+$"
)


class _Answers(dict[str, T]):
    """Goes by the start of a text, so that long cells cannot fill the memory."""

    def __init__(self, read: Callable[[str], T]) -> None:
        self._read = read

    def __missing__(self, text: str) -> T:
        if len(text) > _LONGEST_LABEL:
            return self[text[:_LONGEST_LABEL]]
        if len(self) >= _MOST_ANSWERS:
            self.clear()
        self[text] = answer = self._read(text)
        return answer


def for_labels(read: Callable[[str], T]) -> Callable[[str], T]:
    """Remembers answers. Each stage of reading asks about every label, so a known one runs no Python code."""
    return _Answers(read).__getitem__


@for_labels
def fold(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKD", _SUPERSCRIPTS.sub("", text))
        text = "".join(character for character in text if not unicodedata.combining(character))
    return " ".join(text.casefold().translate(_LETTERS).split())


@for_labels
def bare(text: str) -> str:
    """A label, folded and without its footnote marks; a whole number without its exponent."""
    folded = fold(text)
    if _EXPONENT.fullmatch(folded) and float(folded).is_integer():
        return str(int(float(folded)))
    return _FOOTNOTE.sub("", folded).strip("'\" ") or folded


def tokens(text: str) -> list[str]:
    return re.findall(r"[^\W\d]+|\d+|%", fold(text))


def word_set(words: str) -> frozenset[str]:
    return frozenset(word.strip() for word in words.split(","))


def _index(**groups: str) -> dict[str, str]:
    return {word: name for name, words in groups.items() for word in word_set(words)}


TOTALS = word_set(
    """total, totals, tot, all, t, sum, all ages, all age, all persons, all people, all months, all years,
    total all ages, grand total, subtotal, annual, annual total, year total, total year, whole year,
    ensemble, tous ages, tous, total general, annee entiere, insgesamt, gesamt, zusammen, summe, alle,
    todas las edades, todos, todas, total nacional, totale, tutte le eta, tutti, totaal, totaal leeftijd,
    alle leeftijden, totalt, i alt, ialt, alder i alt, yhteensa, ogolem, razem, all causes, all areas,
    all races, all origins, alls, samtals, kokku, kopa, pavisam, is viso, celkem, spolu, skupaj, ukupno,
    osszesen"""
)
UNKNOWN = re.compile(
    r"\b(?:unk|unknown|not stated|unstated|not specified|unspecified|not reported|ns|inconnue?s?"
    r"|non declaree?|indeterminee?|unbekannt|ohne angabe|desconocid[oa]|no consta|no especificad[oa]"
    r"|ignot[oa]|sconosciut[oa]|non indicat[oa]|onbekend|ignorad[oa]|okand|ukjent|uoplyst)\b"
)
MISSING = word_set(
    """., .., ..., ...., :, /, x, z, c, u, ?, *, na, n/a, n.a., n.a, nan, null, none, nd, n.d., n/d, #n/a,
    #nv, <na>, missing, suppressed, unreliable, not applicable, not available, [x], [z], [c], [u], (x), k.a.,
    ·"""
)

SEXES = _index(
    female="""f, w, v, k, female, females, woman, women, girls, femme, femmes, feminin, filles, weiblich,
        frauen, frau, madchen, mujer, mujeres, femenino, ninas, femmina, femmine, donne, femminile, vrouw,
        vrouwen, meisjes, mulheres, feminino, kvinnor, kvinner, kvinder, naiset, kobiety, feminins,
        feminine, feminines, femeninos, femenina, femeninas, femminili, weibliche, weiblichen, weiblicher,
        vrouwelijke, fem, konur, naised, sievietes, moterys, zeny, zenske, zenski, nok, femei, zena,
        flickor, jenter, piger, tytot""",
    male="""m, h, male, males, man, men, boys, homme, hommes, masculin, garcons, mannlich, maennlich, manner,
        maenner, mann, jungen, hombre, hombres, varon, varones, masculino, maschio, maschi, uomini, maschile,
        mannen, jongens, homens, menn, maend, miehet, mezczyzni, masculins, masculine, masculines,
        masculinos, masculina, masculinas, maschili, mannliche, mannlichen, mannlicher, mannelijke, karlar,
        mehed, viriesi, vyrai, muzi, moski, muski, muskarci, ferfi, ferfiak, barbati, muz, pojkar,
        gutter, drenge, pojat""",
    total="""b, mf, hm, both, both sexes, all sexes, persons, person, people, les deux sexes, deux sexes,
        beide geschlechter, ambos sexos, ambos, maschi e femmine, mannen en vrouwen,
        totaal mannen en vrouwen, males and females, men and women, begge kjonn, bada konen,
        mehed ja naised""",
)

_MONTH_NAMES = """
    january janvier januar janner jaenner enero gennaio januari janeiro jan janv ene gen tammikuu
    february fevrier februar feber febrero febbraio februari fevereiro feb fev fevr febr helmikuu
    march mars marz maerz marzo maart marco marts mar mrz mrt maer maaliskuu
    april avril abril aprile apr avr abr huhtikuu
    may mai mayo maggio mei maio maj mag toukokuu
    june juin juni junio giugno junho jun giu kesakuu
    july juillet juli julio luglio julho jul juil juill lug heinakuu
    august aout agosto augustus augusti aug aou ago elokuu
    september septembre septiembre setiembre settembre setembro sep sept set syyskuu
    october octobre oktober octubre ottobre outubro oct okt ott out lokakuu
    november novembre noviembre novembro nov marraskuu
    december decembre dezember diciembre dicembre dezembro desember dec dez dic des joulukuu
"""
MONTHS = {
    name: month for month, names in enumerate(_MONTH_NAMES.strip().splitlines(), 1) for name in names.split()
}

_NUMERALS = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
ROMAN_MONTHS = {numeral: month for month, numeral in enumerate(_NUMERALS, 1)}

TRIANGLES = _index(
    lower="lower, l, tl, lower triangle, inferieur, unteres, unten, inferior, inferiore, onder",
    upper="upper, u, tu, upper triangle, superieur, oberes, oben, superior, superiore, boven",
)

# What a column of labels holds, by its heading once the `HEADING_FILLERS` are gone.
HEADINGS = _index(
    year="""year, years, yr, annee, annees, an, jahr, jahre, berichtsjahr, kalenderjahr, sterbejahr, ano,
        anos, anio, anno, anni, jaar, jaren, ar, aar, vuosi, rok, aasta, gads, metai, leto, godina""",
    date="""date, time, period, periods, periode, perioden, periodo, time period, timeperiod, zeit, zeitraum,
        datum, stichtag, fecha, data, tid, year month, yearmonth, yyyymm, month year, year quarter, tempo""",
    month="""month, months, mon, mois, monat, monate, mes, meses, mese, mesi, maand, maanden, manad, maned,
        kuukausi, manudur, kuu, menesis, menuo, miesiac, mesic, mesiac, mesec, mjesec, honap, mnais""",
    quarter="quarter, quarters, qtr, trimestre, quartal, vierteljahr, kwartaal, kvartal",
    age="""age, ages, alter, altersjahre, altersjahr, altersgruppe, altersgruppen, lebensalter, edad, edades,
        eta, leeftijd, idade, alder, ika, wiek, agegroup, aldur, vanus, vecums, amzius, vek, starost,
        eletkor, korev, varsta""",
    sex="""sex, sexes, gender, sexe, geschlecht, sexo, sesso, genere, geslacht, kon, kjonn, sukupuoli, plec,
        kyn, sugu, dzimums, lytis, pohlavi, pohlavie, spol""",
    cohort="""cohort, cohorte, kohorte, coorte, generation, generacion, generazione, geburtsjahr,
        geburtsjahrgang, jahrgang, geboortejaar, yob, birthyear""",
    triangle="triangle, lexis, lexis triangle, dreieck, triangulo, triangolo, driehoek",
    area="""country, countries, countrycode, cntry, country area, geo, geography,
        geopolitical entity reporting, popname, location, entity, region, regions, state, pays, land,
        bundesland, pais, paese, territorio, regio, iso""",
)
HEADING_FILLERS = word_set(
    """of, at, in, or, the, on, code, codes, label, labels, name, single, calendar, ref, reference,
    completed, last, birthday, death, registration, occurrence, event, group, class, de, du, d, l, la, le,
    au, en, del, di, der, des, im, van, s, deces, revolu, revolues, simple, simples, jahren, evento, decesso,
    classe, x, t"""
)
# Headings beside which V is a man and M a woman.
SPANISH = word_set("ano, anio, edad, sexo, defunciones, muertes, poblacion")
LITHUANIAN = word_set("metai, amzius, lytis")
# Headings beside which N is a woman, and no count.
FINNISH_OR_ESTONIAN = word_set("vuosi, ika, sukupuoli, aasta, vanus, sugu")
BIRTH = word_set("birth, naissance, nacimiento, nascita, geburt, geboorte, nascimento")

MEASURES = _index(
    deaths="""deaths, death, dead, died, deces, decedes, gestorbene, gestorbenen, sterbefalle, sterbefaelle,
        todesfalle, tote, verstorbene, defunciones, muertes, fallecidos, fallecimientos, decessi, morti,
        deceduti, overledenen, overlijdens, sterfgevallen, sterfte, obitos, doda, dode, kuolleet, zgony,
        magec, dxt, danir, surmad, surnud, mirusie, zemreli, zomreli, umrli""",
    rate="""rate, rates, mx, taux, sterberate, sterberaten, sterbeziffer, tasa, tasas, tasso, tassi,
        sterftecijfer""",
    population="""population, populations, pop, pops, popn, inhabitants, habitants, bevolkerung, bevoelkerung,
        bevolkerungsstand, wohnbevolkerung, einwohner, poblacion, habitantes, popolazione, abitanti,
        residenti, bevolking, inwoners, populacao, folkmangd, befolkning, folketal, vaesto, ludnosc, pjan,
        folkemengde, vakiluku, mannfjoldi, rahvaarv, prebivalstvo""",
    exposures="""exposure, exposures, exposed, expo, exposition, expositions, exposicion, expuestos,
        esposizione, esposti, blootstelling, personenjahre, persoonsjaren, personyears, etr, ext""",
    births="""births, livebirths, naissances, geburten, lebendgeborene, lebendgeburten, geborene,
        nacimientos, nacidos, nascite, nati, geboorten, geboortes, geborenen, levendgeborenen, nascimentos,
        fodda, fodte, urodzenia, fmonth, geboren, levendefodte, syntyneet, elussunnid, zivorojeni""",
    # Numbers that are no count of any of these, whatever else their heading says.
    other="""%, percent, percentage, pct, share, proportion, ratio, change, index, qx, lx, ex, ax, tx,
        probability, probabilities, expectancy, tfr, standardised, standardized, adjusted, stillbirths,
        totgeborene, anteil, prozent, pourcentage, quotient, quotients, porcentaje, percentuale, marriages,
        mariages, migration, indicator, sd, se, error""",
)
# Headings that say only "here are the numbers", and words that add nothing to a heading.
VALUE_FILLERS = word_set(
    """value, values, obs, observation, count, counts, number, numbers, no, n, nr, num, nb, nbr, valeur,
    nombre, effectif, effectifs, wert, anzahl, zahl, valor, numero, valore, osservazione, waarde, aantal,
    antal, of, de, des, der, di, in, en, at, on, to, the, live, vivantes, vivants, vivos, vivi, levend, risk,
    risque, central, size, resident, estimate, estimates, registered, mortality, mortalite, mid, midyear,
    year, thousands, thousand, milliers, tausend, miles, migliaia, x, s, personen, personnes, personas,
    persone, stock, hodnota,
    sex, sexe, geschlecht, sexo, sesso, geslacht"""
)
