"""Words that only hint at a table's layout. A guess that rests on one is checked against the table."""

import re

from app.formats.vocabulary.words import word_set

DAY = word_set("day, days, jour, jours, tag, dia, giorno, dag, paiva, dzien, den, dan, dom")
WEEK = word_set(
    """week, weeks, weeknr, semaine, woche, kalenderwoche, kw, semana, settimana, vecka, uke, uge, viikko,
    tydzien, tyden"""
)
# In a heading beside `age` or `year`, these make it something else.
NOT_A_ROLE = word_set(
    """width, span, spn, interval, length, end, upper, max, mean, median, average, mother, mothers, father,
    maternal, mere, mutter, madre, source, edition, open, type, flag, status, unit, sort, order, ratio"""
)
# Columns that mark the open age group, and the marks.
OPEN_GROUP_HEADING = re.compile(
    r"open ?(?:interval|age|ended)|age ?(?:grp|group)? ?(?:width|span|spn|interval)"
)
OPEN_GROUP_MARKS = word_set("true, -1, inf, +, open, na, nan, yes")
# The symbols of demographers' tables.
SYMBOLS = {
    "deaths": word_set("d, dx, dxt"),
    "exposures": word_set("e, ex, ext, ecx, exc, etr, py, nx"),
    "population": word_set("p, px, nx, kx"),
    "rate": word_set("m, mx, mxt, nmx"),
}
LIFE_TABLE_COLUMNS = word_set("qx, lx, ex, tx, ax, nqx, nlx, nax")
# Rows among the ages that count nobody.
STATISTIC = re.compile(r"\b(?:median|mean|average|moyen|medio|media|mediana|gemiddelde|ratio)\b|durchschnitt")
MARITAL_STATUS = re.compile(
    r"marital|civil ?(?:status|stand)|sivilstand|familienstand|zivilstand|etat (?:civil|matrimonial)"
    r"|estado civil|stato civile|burgerlijke staat|siviilisaaty"
)
# Headings of columns that give the unit.
UNIT_HEADING = re.compile(r"\b(?:units?|uom|scalar factor|unite|einheit|unidad|eenheid)\b(?! id)")
