"""Catches tables whose titles name different countries."""

from collections.abc import Mapping

from app.errors import BadInput
from app.formats.files.refusals import quote
from app.formats.readers.assemble.search import FoundTable
from app.formats.vocabulary.countries import country_of, one_holds_other
from app.formats.vocabulary.words import fold
from app.services.lexis import Notice

_UNNAMED = "uploaded data"


def check_one_country(found: Mapping[str, FoundTable]) -> list[Notice]:
    named = [(table, one) for table, one in found.items() if one.place and fold(one.place) != _UNNAMED]
    notices = []
    for table, one in named[1:]:
        first_table, first = named[0]
        names = [first.place or "", one.place or ""]
        countries = [country_of(name) for name in names]
        said = f"The {first_table} are of {quote(names[0])} and the {table} of {quote(names[1])}"
        if first.parts[0].table.title.hmd and one.parts[0].table.title.hmd:
            differ = len({fold(name).removesuffix(", total population") for name in names}) > 1
            differ = differ and (
                countries[0] != countries[1] or "," in names[0] + names[1] or None in countries
            )
        else:
            differ = None not in countries and countries[0] != countries[1]
        if differ and table == "births" and one_holds_other(countries[0] or "", countries[1] or ""):
            notices.append(
                Notice("births_of_another_area", f"{said}, whose birthdays may be spread otherwise.")
            )
        elif differ:
            raise BadInput("different_countries", f"{said}. Send the files of one country.")
    return notices
