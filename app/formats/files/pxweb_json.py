"""PxWeb's own JSON: a list of `columns`, and `data` whose rows have the codes of their variables as a key."""

from dataclasses import replace
from itertools import chain

from app.formats.files.building import from_rows
from app.formats.files.guards.damage import refusing_damage
from app.formats.files.json_rows import Json, json_text
from app.formats.files.worksheet import SheetOrigin, Worksheet
from app.formats.vocabulary.headings import heading_role
from app.limits import Limits

_CONTENTS, _TIME = "c", "t"


def is_pxweb_json(document: Json) -> bool:
    columns, data = document.get("columns"), document.get("data")
    if not (isinstance(columns, list) and isinstance(data, list)):
        return False
    return all(isinstance(row, dict) and "key" in row for row in data[:1])


def read_pxweb_json(document: Json, origin: SheetOrigin, limits: Limits) -> Worksheet:
    with refusing_damage(origin.where, "the JSON is not as PxWeb writes it"):
        variables = [column for column in document["columns"] if column.get("type") != _CONTENTS]
        contents = [column for column in document["columns"] if column.get("type") == _CONTENTS]
        header = [json_text(column.get("text") or column["code"]) for column in (*variables, *contents)]
        rows = (_cells(row, len(variables), len(contents)) for row in document["data"])
        sheet = from_rows(origin, enumerate(chain([header], rows)), limits)
        comments = (one.get("comment") for one in (*document["columns"], *(document.get("comments") or ())))
        return replace(
            sheet,
            remarks=tuple(json_text(one.get("label")) for one in (document.get("metadata") or [])[:1]),
            notes=tuple(json_text(comment) for comment in comments if comment),
            roles={at: role for at, column in enumerate(variables) if (role := _role(column))},
        )


def _cells(row: Json, variables: int, contents: int) -> list[str]:
    if (len(row["key"]), len(row["values"])) != (variables, contents):
        raise ValueError("a row that does not fit the columns")
    return [json_text(cell) for cell in (*row["key"], *row["values"])]


def _role(column: Json) -> str | None:
    named = heading_role(json_text(column.get("text"))) or heading_role(json_text(column.get("code")))
    return named or ("date" if column.get("type") == _TIME else None)
