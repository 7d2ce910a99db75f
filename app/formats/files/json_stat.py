"""JSON-stat, as Eurostat and PxWeb offices serve it: a dataset of version 2, a collection, or a 1.x bundle.

pyjstat, the one library, multiplies out the labels before any limit, and fetches addresses that a file names.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from app.formats.files.cubes import Cube, Variable, cube_sheet, cube_size
from app.formats.files.guards.damage import damaged, refusing_damage
from app.formats.files.guards.sizes import check_size
from app.formats.files.json_rows import Json, json_text
from app.formats.files.refusals import quote, unsuitable
from app.formats.files.worksheet import SheetOrigin, Worksheet
from app.formats.vocabulary.headings import heading_role
from app.formats.vocabulary.numerals import Kind, kind_of
from app.limits import Limits
from app.services.lexis import Floats, Integers

_ROLES = {"time": "date", "geo": "area"}
_MOST_DATASETS = 2000
# This multiplier is passed on as a unit, since the label often says it too.
_THOUSANDS = 3


def read_json_stat(document: Json, origin: SheetOrigin, limits: Limits) -> list[Worksheet]:
    """There are no sheets if the document is other JSON."""
    sheets, cells = [], 0
    with refusing_damage(origin.where, "the JSON-stat is not as the standard has it"):
        datasets = _datasets(document)
        for name, dataset in datasets[:_MOST_DATASETS]:
            named = replace(origin, where=f"{origin.where}, dataset {quote(name)}", sheet=name)
            own = named if len(datasets) > 1 else origin
            sheets.append(cube_sheet(own, _cube(dataset, own.where), limits))
            cells += sheets[-1].codes.size
            check_size(origin.where, 0, cells, limits)
    return sheets


def _datasets(document: Json) -> list[tuple[str, Json]]:
    if document.get("class") == "collection":
        found = [(item.get("label", at), item) for at, item in enumerate(document["link"]["item"], 1)]
    else:
        found = [("", document), *document.items()]
    return [
        (json_text(name), dataset)
        for name, dataset in found
        if isinstance(dataset, dict) and isinstance(dataset.get("dimension"), dict) and "value" in dataset
    ]


def _cube(dataset: Json, where: str) -> Cube:
    dimensions = dataset["dimension"]
    # Version 1 keeps these among the dimensions.
    frame = dataset if "size" in dataset else dimensions
    declared = {name: _ROLES.get(role) for role, names in (frame.get("role") or {}).items() for name in names}
    if len(set(frame["id"])) < len(frame["id"]):
        raise ValueError("a dimension is named twice")
    variables = [_variable(name, dimensions[name], declared.get(name)) for name in frame["id"]]
    if [len(variable.labels) for variable in variables] != [int(size) for size in frame["size"]]:
        raise damaged(where, "the sizes that the JSON-stat declares are not those of its categories")
    values, positions = _values(dataset, cube_size(variables), where)
    stride = cube_size(variables)
    for name, variable in zip(frame["id"], variables, strict=True):
        stride //= len(variable.labels)
        units = dimensions[name]["category"].get("unit") or {}
        powers = np.array(
            [(units.get(code) or {}).get("multiplier") or 0 for code in variable.codes], dtype=float
        )
        if (powers := np.where(powers == _THOUSANDS, 0, powers.clip(-20, 20))).any():
            at = np.arange(len(values)) if positions is None else positions
            values = np.round(values * 10 ** powers[at // stride % len(powers)], 12)
    notes = [*_notes(dataset), *(note for name in frame["id"] for note in _notes(dimensions[name]))]
    return Cube(variables, values, positions, (json_text(dataset.get("label")),), tuple(notes))


def _notes(holder: Json) -> list[str]:
    notes = holder.get("note") or []
    return [json_text(note) for note in (notes if isinstance(notes, list) else [notes])]


def _variable(name: str, dimension: Json, role: str | None) -> Variable:
    category = dimension["category"]
    labels = category.get("label") or {}
    codes = category.get("index") or list(labels)
    if isinstance(codes, dict):
        if sorted(codes.values()) != list(range(len(codes))):
            raise ValueError("the positions of the categories have gaps")
        codes = sorted(codes, key=codes.__getitem__)
    extension = dimension.get("extension") or {}
    units, dates = category.get("unit") or {}, extension.get("refperiod") or {}
    total = extension.get("eliminationValueCode")
    return Variable(
        json_text(dimension.get("label") or name),
        [json_text(labels.get(code) or code) for code in codes],
        [json_text(code) for code in codes],
        heading_role(json_text(name)) or role,
        json_text(labels.get(total) or total) if total in codes else None,
        {
            "Unit": [_unit(units.get(code) or {}) for code in codes],
            "Reference period": [json_text(dates.get(code)) for code in codes],
        },
    )


def _unit(unit: Json) -> str:
    name = json_text(unit.get("label") or unit.get("base"))
    return f"thousands ({name})" if unit.get("multiplier") == _THOUSANDS else name


def _values(dataset: Json, size: int, where: str) -> tuple[Floats, Integers | None]:
    """A value that a sparse dataset leaves out is missing, unless its status is the dash for nil."""
    given, status = dataset["value"], dataset.get("status")
    if not given:
        raise unsuitable("no_values", f"{where}: the JSON-stat dataset holds no values.", 1)
    statuses = dict(enumerate(status)) if isinstance(status, list) else status
    nil = [int(at) for at, mark in statuses.items() if mark == "-"] if isinstance(statuses, dict) else []
    if isinstance(given, list):
        if len(given) != size:
            raise damaged(where, f"the JSON-stat has {len(given):,} values, but its sizes call for {size:,}")
        values = _numbers(given, where)
        values[nil] = np.nan_to_num(values[nil], posinf=np.inf, neginf=-np.inf)
        return values, None
    given |= {str(at): 0 for at in nil if given.get(str(at)) is None}
    positions = np.fromiter(map(int, given), np.int64, len(given))
    if positions.min() < 0 or int(positions.max()) >= size:
        raise damaged(where, "the JSON-stat has a value outside its dimensions")
    order = np.argsort(positions)
    return _numbers(list(given.values()), where)[order], positions[order]


def _numbers(given: list[Any], where: str) -> Floats:
    return np.fromiter(
        (value if type(value) in (int, float) else _marked(value, where) for value in given),
        float,
        len(given),
    )


def _marked(value: Any, where: str) -> float:
    text = json_text(value)
    if (kind := kind_of(text)) in (Kind.BLANK, Kind.MISSING, Kind.DASH):
        return 0.0 if kind == Kind.DASH else np.nan
    try:
        return float(text)
    except ValueError:
        raise unsuitable("bad_number", f"{where}: the value {quote(text)} is not a number.", 2) from None
