"""Paths, bytes, open files and DataFrames as the files that the readers take."""

import io
import os
import re
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd

from app.errors import BadInput
from app.formats.readers import Upload
from app.formats.readers.hmd_download import find_countries
from app.formats.vocabulary.headings import heading_role

Source: TypeAlias = (
    "str | os.PathLike[str] | bytes | IO[Any] | pd.DataFrame | pd.Series[Any] | list[dict[str, Any]]"
)

_NUMBER = re.compile(r"[0-9]+(\.0)?\+?")
_YEARS = range(1500, 2201)
_LARGEST_EXACT_FLOAT = 2**53
_LONGEST_QUOTE = 200


def upload_of(table: str, source: object) -> Upload:
    if isinstance(source, Upload):
        return source
    if isinstance(source, bytes | bytearray | memoryview):
        return Upload(table, bytes(source))
    if isinstance(source, str) and "\n" in source:
        return Upload(table, source.encode())
    if isinstance(source, str | os.PathLike):
        return _from_path(table, Path(source))
    if isinstance(source, pd.Series):
        source = source.to_frame(table if source.name is None else source.name)
    if isinstance(source, list) and all(isinstance(row, dict) for row in source):
        source = pd.DataFrame(source)
    if isinstance(source, pd.DataFrame):
        return Upload(table, _from_frame(table, source))
    if hasattr(source, "read"):
        content = source.read()
        return Upload(table, content.encode() if isinstance(content, str) else content)
    raise BadInput(
        "bad_table",
        f"{table} must be a path, bytes, an open file or a pandas DataFrame, not {type(source).__name__}.",
        table=table,
    )


def uploads_at(source: object) -> dict[str, Upload]:
    """The tables of one country's folder from HMD, or else one file that may hold several tables."""
    if not isinstance(source, str | os.PathLike) or not os.path.isdir(Path(source).expanduser()):  # noqa: PTH112
        return {"archive": upload_of("archive", source)}
    country, *others = find_countries(Path(source).expanduser())
    if others:
        codes = ", ".join(one.code for one in (country, *others))
        raise BadInput("several_areas", f"{source} holds {codes}. Name one country's folder, or its files.")
    return {table: _from_path(table, country.root / name) for table, name in country.paths.items()}


def _from_path(table: str, path: Path) -> Upload:
    try:
        return Upload(path.name, path.expanduser().read_bytes())
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise BadInput(
            "file_not_readable",
            f"{table}: the file {str(path)[:_LONGEST_QUOTE]!r} cannot be read ({cause.lower()}).",
            table=table,
        ) from None


def _from_frame(table: str, frame: pd.DataFrame) -> bytes:
    """As Parquet, where numbers stay numbers: no digit is lost, and no decimal mark has to be guessed."""
    if frame.empty:
        raise BadInput("file_empty", f"{table}: the DataFrame is empty.", table=table)
    is_unheaded = frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    if is_unheaded and any(isinstance(cell, str) for cell in frame.iloc[0]):
        # It was read with header=None, so its headings are still among its rows.
        return frame.to_csv(index=False, header=False).encode()
    columns = [*_index_columns(table, frame)]
    columns += [(_heading(label), frame.iloc[:, at]) for at, label in enumerate(frame.columns)]
    headings = pd.Index([heading for heading, _ in columns])
    if headings.has_duplicates:
        repeated = headings[headings.duplicated()][0]
        raise BadInput(
            "bad_table", f"{table}: the DataFrame has two columns named {repeated!r}.", table=table
        )
    content = io.BytesIO()
    pd.DataFrame({heading: _typed(cells) for heading, cells in columns}).to_parquet(content, index=False)
    return content.getvalue()


def _index_columns(table: str, frame: pd.DataFrame) -> list[tuple[str, "pd.Series[Any]"]]:
    """The levels of the index that are labels, and not just row numbers or copies of a column."""
    columns = []
    for level, name in enumerate(frame.index.names):
        labels = frame.index.get_level_values(level)
        heading = _guessed_heading(table, frame, labels) if name is None else str(name)
        if heading is None or heading in map(_heading, frame.columns):
            continue
        cells = pd.Series(labels)
        if heading == "age" and frame.columns.name == "cohort":
            # Years of birth must not pass for calendar years.
            raise BadInput(
                "not_a_period_table",
                f"{table}: this is a cohort table. Give a period table: one by calendar year and age.",
            )
        if heading == "age" and (open_age := frame.attrs.get("open_age")):
            cells = cells.map(lambda age, open_age=open_age: f"{age}+" if age == open_age else age)
        columns.append((heading, cells))
    return columns


def _guessed_heading(table: str, frame: pd.DataFrame, labels: "pd.Index[Any]") -> str | None:
    """For a level of the index that has no name; None if it only numbers the rows."""
    roles = {heading_role(_heading(label)) for label in (*frame.columns, *frame.index.names) if label}
    if table == "portfolio":
        return None
    if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
        return "date"
    numbers = pd.to_numeric(pd.Series(labels.astype(str)).str.rstrip("+"), errors="coerce")
    if numbers.isin(_YEARS).all() and roles.isdisjoint({"year", "date"}):
        return "year"
    lowest_headings = frame.columns.get_level_values(-1)
    if all(_NUMBER.fullmatch(str(label)) for label in lowest_headings) and "age" not in roles:
        return "month" if table == "births" else "age"
    return None if numbers.notna().all() else "label"


def _heading(label: object) -> str:
    if isinstance(label, tuple):
        return " ".join(map(_heading, label)).strip()
    if isinstance(label, pd.Timestamp):
        return label.date().isoformat()
    return str(int(label)) if isinstance(label, float) and label.is_integer() else str(label)


def _typed(cells: "pd.Series[Any]") -> "pd.Series[Any]":
    """Numbers as floats, and all else as text. A long policy number is text, so that it keeps its digits."""
    cells = cells.reset_index(drop=True)
    cells.attrs = {}
    if isinstance(cells.dtype, pd.CategoricalDtype) or cells.dtype == object:
        cells = cells.astype(object).infer_objects()
    if pd.api.types.is_datetime64_any_dtype(cells):
        return cells
    if pd.api.types.is_float_dtype(cells) or pd.api.types.is_integer_dtype(cells):
        numbers = cells.to_numpy(dtype=float, na_value=np.nan)
        if not (np.abs(numbers) >= _LARGEST_EXACT_FLOAT).any():
            return pd.Series(numbers)
    return cells.astype("string")
