"""A table that is given as variables and one array of numbers, as in PC-Axis, JSON-stat and R's matrices."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from app.formats.files.building import ColumnValues, Texts, from_columns
from app.formats.files.guards.sizes import check_size
from app.formats.files.worksheet import SheetOrigin, Worksheet
from app.formats.vocabulary.headings import heading_role
from app.formats.vocabulary.labels import is_total, read_ages, read_sex
from app.formats.vocabulary.periods import read_period
from app.limits import Limits
from app.memory import need_memory
from app.services.lexis import Floats, Integers

_READERS: dict[str | None, Callable[[str], object]] = {
    "age": read_ages,
    "sex": read_sex,
    **dict.fromkeys(("year", "date", "month", "quarter"), read_period),
}
_SAMPLE = 200
_BYTES_PER_INDEX = 8


@dataclass(frozen=True)
class Variable:
    """`role` and `total` are what the file declares.

    `facts` has more about each label, such as its unit.
    """

    name: str
    labels: Sequence[str]
    codes: Sequence[str] = ()
    role: str | None = None
    total: str | None = None
    facts: dict[str, Sequence[str]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Cube:
    """In `values` the last variable changes fastest. A sparse cube has only those at some `positions`."""

    variables: list[Variable]
    values: Floats
    positions: Integers | None = None
    title: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def cube_size(variables: Sequence[Variable]) -> int:
    return math.prod(len(variable.labels) for variable in variables)


def cube_sheet(origin: SheetOrigin, cube: Cube, limits: Limits) -> Worksheet:
    """One row a number. Where that would make too many rows, the years run across instead."""
    variables = [_legible(variable) for variable in cube.variables]
    timed = [at for at, variable in enumerate(variables) if _role(variable) in ("year", "date")]
    values: list[tuple[str, ColumnValues]] = [("value", cube.values)]
    if len(cube.values) > limits.max_rows and cube.positions is None and timed:
        shape = [len(variable.labels) for variable in variables]
        by_period = np.moveaxis(cube.values.reshape(shape), timed[0], 0)
        need_memory(cube.values.nbytes)
        values = list(zip(variables.pop(timed[0]).labels, by_period.reshape(len(by_period), -1), strict=True))
    rows = len(values[0][1])
    check_size(origin.where, rows, rows * (len(variables) + len(values)), limits)
    need_memory(rows * (len(variables) + 2) * _BYTES_PER_INDEX)
    positions = np.arange(rows) if cube.positions is None else cube.positions
    labels: list[tuple[str, ColumnValues]] = []
    facts: list[tuple[str, ColumnValues]] = []
    title, stride = list(cube.title), cube_size(variables)
    for variable in variables:
        stride //= len(variable.labels)
        index = positions // stride % len(variable.labels)
        labels.append((variable.name, Texts(variable.labels, index)))
        for name, texts in variable.facts.items():
            if len(set(texts)) > 1:
                facts.append((name, Texts(texts, index)))
            elif texts[0]:
                title.append(f"{name}: {texts[0]}")
    return replace(
        from_columns(origin, [*labels, *facts, *values], limits),
        remarks=tuple(dict.fromkeys(filter(None, title))),
        notes=cube.notes,
        roles={at: role for at, variable in enumerate(variables) if (role := _role(variable))},
        totals={at: variable.total for at, variable in enumerate(variables) if variable.total},
    )


def _role(variable: Variable) -> str | None:
    """A file declares only that a variable is time; its name may say that it is the year of birth."""
    return variable.role and (heading_role(variable.name) or variable.role)


def _legible(variable: Variable) -> Variable:
    """Codes such as Y65 stand in for labels in an unknown language, and tell equal labels apart."""
    labels, codes = variable.labels, variable.codes
    if len(codes) != len(labels):
        return variable
    role = heading_role(variable.name) or variable.role
    if (read := _READERS.get(role)) and _codes_speak(codes, role):
        by_label, by_code = (
            sum(bool(read(text)) or is_total(text) for text in texts[:_SAMPLE]) for texts in (labels, codes)
        )
        if by_label < by_code == len(codes[:_SAMPLE]):
            total = codes[labels.index(variable.total)] if variable.total in labels else None
            return replace(variable, labels=codes, total=total)
    uses = Counter(labels)
    pairs = zip(labels, codes, strict=True)
    return replace(
        variable, labels=[f"{label} ({code})" if uses[label] > 1 else label for label, code in pairs]
    )


def _codes_speak(codes: Sequence[str], role: str | None) -> bool:
    """Bare numbers may be mere positions in a list, and M may be a woman unless there is an F."""
    return {"F", "M"} <= set(codes) if role == "sex" else not any(code.isdigit() for code in codes)
