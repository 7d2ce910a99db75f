"""The tables among R's objects: data frames, matrices, time series, and StMoMo's and demography's data."""

import datetime
import zoneinfo
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from app.errors import BadInput
from app.formats.files.building import ColumnValues, Texts, from_columns
from app.formats.files.cubes import Cube, Variable, cube_sheet, cube_size
from app.formats.files.guards.damage import refusing_damage
from app.formats.files.guards.r_parser import RValue, parse_r
from app.formats.files.guards.sizes import check_size
from app.formats.files.refusals import quote, unsuitable
from app.formats.files.worksheet import SheetOrigin, Worksheet, as_text
from app.formats.vocabulary.labels import read_ages, read_sex
from app.formats.vocabulary.periods import LIKELY_YEARS
from app.limits import Limits
from app.memory import need_memory
from app.services.lexis import Floats, Notice

_MOST_TABLES = 2000
_MOST_LABELS = 100_000
_DEEPEST = 4
_DAY_ZERO = datetime.date(1970, 1, 1)
_SECONDS_IN_A_DAY = 86_400
_NOTHING = RValue()


def read_r(content: bytes, origin: SheetOrigin, limits: Limits) -> list[Worksheet]:
    """An rds file holds one object, and an rda file several under their names."""
    need_memory(3 * len(content))
    sheets, cells = [], 0
    with refusing_damage(origin.where, "the R file is damaged or truncated, or holds objects of a rare kind"):
        for sheet in _tables(parse_r(content, origin.where, limits), origin, (), limits):
            sheets.append(sheet)
            cells += sheet.codes.size
            check_size(origin.where, 0, cells, limits)
            if len(sheets) > _MOST_TABLES:
                raise BadInput("too_many_tables", f"{origin.where}: the file has over {_MOST_TABLES} tables.")
    if not sheets:
        raise unsuitable(
            "no_table",
            f"{origin.where}: the R file holds no data frame, no matrix with dimnames, and no data of StMoMo "
            "or demography. Save one of those with saveRDS.",
        )
    return sheets


def _tables(value: RValue, file: SheetOrigin, path: tuple[str, ...], limits: Limits) -> Iterator[Worksheet]:
    name = "$".join(path)
    origin = replace(file, where=f"{file.where}, object {quote(name)}", sheet=name) if name else file
    classes, members = _classes(value), dict(_members(value))
    if "data.frame" in classes:
        yield from_columns(origin, _frame(value), limits)
    elif "fitStMoMo" in classes:
        yield from _tables(members.get("data", _NOTHING), file, path, limits)
    elif {"Dxt", "Ext", "ages", "years"} <= members.keys():
        yield _stmomo(members, origin, limits)
    elif "demogdata" in classes:
        yield from _demogdata(members, origin, limits)
    elif isinstance(value.content, np.ndarray):
        yield from _array(value, value.content, origin, limits)
    elif len(path) < _DEEPEST:
        for key, member in _members(value):
            yield from _tables(member, file, (*path, key), limits)


def _labels(value: RValue | None) -> list[str]:
    cells = None if value is None else value.content
    if cells is None or isinstance(cells, list):
        return []
    if len(cells) > _MOST_LABELS:
        need_memory(100 * len(cells))
    if isinstance(cells, Texts):
        return [cells.labels[at] for at in cells.index.tolist()]
    return [as_text(number) for number in cells.tolist()]


def _classes(value: RValue) -> set[str]:
    return set(_labels(value.attributes.get("class")))


def _members(value: RValue) -> list[tuple[str, RValue]]:
    members = value.content if isinstance(value.content, list) else []
    names = _labels(value.attributes.get("names")) or [str(at + 1) for at in range(len(members))]
    return list(zip(names, members, strict=False))


def _frame(frame: RValue) -> list[tuple[str, ColumnValues]]:
    columns = [
        (name, _column(member, member.content))
        for name, member in _members(frame)
        if isinstance(member.content, np.ndarray | Texts) and len(_labels(member.attributes.get("dim"))) < 2
    ]
    # Row names are numbers unless they were given, as they are to a matrix of ages and years.
    row_names = frame.attributes.get("row.names", _NOTHING).content
    is_matrix = all(name.removeprefix("X").rstrip("+.").isdigit() for name, _ in columns)
    if isinstance(row_names, Texts) or (
        is_matrix and isinstance(row_names, np.ndarray) and not _is_automatic(row_names)
    ):
        return [("", row_names), *columns]
    return _with_open_age(columns)


def _with_open_age(columns: list[tuple[str, ColumnValues]]) -> list[tuple[str, ColumnValues]]:
    """HMDHFDplus and vital take the plus off HMD's last age, and keep it in the column OpenInterval."""
    ages, is_open = (dict(columns).get(name) for name in ("Age", "OpenInterval"))
    if not (isinstance(ages, np.ndarray) and isinstance(is_open, np.ndarray)):
        return columns
    written = _written(ages, as_text)
    labels = [*written.labels, *(f"{label}+" for label in written.labels)]
    marked = Texts(labels, written.index + len(written.labels) * (is_open == 1))
    return [(name, marked if name == "Age" else cells) for name, cells in columns if name != "OpenInterval"]


def _is_automatic(row_names: ColumnValues) -> bool:
    """R abbreviates the numbers from 1 to n as NA and n."""
    return isinstance(row_names, np.ndarray) and bool(np.isnan(row_names).any())


def _is_year(label: str) -> bool:
    return len(label) == 4 and label.isascii() and label.isdigit() and int(label) in LIKELY_YEARS


def _column(value: RValue, cells: ColumnValues) -> ColumnValues:
    classes = _classes(value)
    if isinstance(cells, Texts):
        return cells
    if "factor" in classes:
        return Texts(_labels(value.attributes["levels"]), np.nan_to_num(cells).astype(int) - 1)
    if (coded := value.attributes.get("labels")) is not None:
        # haven keeps the codes of SPSS and Stata, and beside them what they mean.
        meanings = dict(zip(_labels(coded), _labels(coded.attributes.get("names")), strict=False))
        return _written(cells, lambda code: meanings.get(as_text(code), as_text(code)))
    if "integer64" in classes:
        whole = cells.view(np.int64)
        return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
    if not classes.isdisjoint(("Date", "yearmonth")):
        return _written(cells, _date)
    if "POSIXct" in classes:
        zone = "".join(_labels(value.attributes.get("tzone"))[:1])
        return _written(cells, lambda seconds: _local_date(seconds, zone))
    if "yearmon" in classes:
        return _written(cells, lambda time: _period(time, 12))
    return _written(cells, lambda time: _period(time, 4)) if "yearqtr" in classes else cells


def _written(cells: Floats, write: Callable[[float], str]) -> Texts:
    distinct, index = np.unique(cells, return_inverse=True)
    need_memory(100 * len(distinct))
    return Texts([write(number) if np.isfinite(number) else "" for number in distinct.tolist()], index)


def _date(days: float) -> str:
    return (_DAY_ZERO + datetime.timedelta(days // 1)).isoformat()


def _local_date(seconds: float, zone: str) -> str:
    """Without a known zone, a time is taken for the nearest midnight, which it was where it was written."""
    try:
        return datetime.datetime.fromtimestamp(seconds, zoneinfo.ZoneInfo(zone)).date().isoformat()
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        return _date((seconds - 1) / _SECONDS_IN_A_DAY + 0.5)


def _period(time: float, parts: int) -> str:
    year, part = divmod(round(time * parts), parts)
    return f"{year}{'M' if parts == 12 else 'Q'}{part + 1}"


def _array(value: RValue, cells: Floats, origin: SheetOrigin, limits: Limits) -> Iterator[Worksheet]:
    """R's arrays run down the first dimension fastest."""
    shape = [int(size) for size in _labels(value.attributes.get("dim"))] or [len(cells)]
    dimensions = [(name, _labels(one)) for name, one in _members(value.attributes.get("dimnames", _NOTHING))]
    columns: list[tuple[str, ColumnValues]] = [("value", cells)]
    if by_column := len(dimensions) == 2 and not dimensions[0][1] and bool(dimensions[1][1]):
        columns = list(zip(dimensions[1][1], cells.reshape(shape[::-1]), strict=True))
    start, _, frequency = map(float, _labels(value.attributes.get("tsp")) or (0, 0, 0))
    if frequency in (4, 12) and shape[0] == len(columns[0][1]):
        check_size(origin.where, shape[0], 0, limits)
        dates = _written(start + np.arange(shape[0]) / frequency, lambda time: _period(time, int(frequency)))
        yield from_columns(origin, [("date", dates), *columns], limits)
    elif by_column:
        yield from_columns(origin, columns, limits)
    elif len(cells) and [len(labels) for _, labels in dimensions] == shape:
        variables = [Variable(_dimension_name(name, labels), labels) for name, labels in dimensions]
        if cube_size(variables) != len(cells):
            raise ValueError("an array of another size than its dimensions")
        yield cube_sheet(origin, Cube(variables[::-1], cells), limits)


def _dimension_name(name: str, labels: list[str]) -> str:
    if name and not name.isdigit():
        return name
    if all(map(_is_year, labels)):
        return "year"
    could_be_months = labels in ([str(number + 1) for number in range(parts)] for parts in (4, 12))
    return "age" if all(map(read_ages, labels)) and not could_be_months else f"dimension {name}"


def _by_age_and_year(
    ages: list[str], years: list[str], matrices: dict[str, Floats], origin: SheetOrigin, limits: Limits
) -> Worksheet:
    check_size(origin.where, len(ages) * len(years), 0, limits)
    if any(len(cells) != len(ages) * len(years) for cells in matrices.values()):
        raise ValueError("a matrix of another size than the ages and years")
    year, age = np.divmod(np.arange(len(ages) * len(years)), len(ages))
    columns: list[tuple[str, ColumnValues]] = [("year", Texts(years, year)), ("age", Texts(ages, age))]
    return replace(from_columns(origin, [*columns, *matrices.items()], limits), roles={0: "year", 1: "age"})


def _numbers(value: RValue) -> Floats:
    if not isinstance(value.content, np.ndarray):
        raise ValueError("not a matrix of numbers")
    return value.content


def _title(members: dict[str, RValue], series: str) -> tuple[str, ...]:
    sex = read_sex(series)
    return tuple(filter(None, (sex or series, *_labels(members.get("label"))[:1])))


def _stmomo(members: dict[str, RValue], origin: SheetOrigin, limits: Limits) -> Worksheet:
    deaths, exposures = _numbers(members["Dxt"]), _numbers(members["Ext"])
    notices: tuple[Notice, ...] = ()
    if _labels(members.get("type")) == ["initial"]:
        with np.errstate(invalid="ignore", over="ignore"):
            exposures = exposures - deaths / 2
        message = (
            f"{origin.where}: the exposures are initial ones. Half of the deaths were taken off to make them "
            "central, as StMoMo's initial2central does."
        )
        notices = (Notice("initial_exposures", message),)
    matrices = {"deaths": deaths, "exposures": exposures}
    sheet = _by_age_and_year(_labels(members["ages"]), _labels(members["years"]), matrices, origin, limits)
    series = "".join(_labels(members.get("series"))[:1])
    return replace(sheet, remarks=_title(members, series), notices=notices)


def _demogdata(members: dict[str, RValue], origin: SheetOrigin, limits: Limits) -> Iterator[Worksheet]:
    """demography keeps death rates, and under `pop` the exposures that they were made with."""
    kind = "".join(_labels(members.get("type")))
    if kind not in ("mortality", "population"):
        return
    rates = dict(_members(members.get("rate", _NOTHING))) if kind == "mortality" else {}
    matrices = {f"rate {series}": _numbers(matrix) for series, matrix in rates.items()}
    people = _members(members.get("pop", _NOTHING))
    measure = "exposures" if kind == "mortality" else "population"
    matrices |= {f"{measure} {series}": _numbers(matrix) for series, matrix in people}
    ages = _labels(members["age"])
    # Only the names of the rows mark an open age.
    for _, matrix in [*rates.items(), *people]:
        row_names = [_labels(one) for _, one in _members(matrix.attributes.get("dimnames", _NOTHING))[:1]]
        if row_names and row_names[0][-1:] == [f"{ages[-1]}+"]:
            ages[-1] += "+"
    sheet = _by_age_and_year(ages, _labels(members["year"]), matrices, origin, limits)
    yield replace(sheet, remarks=_title(members, ""))
