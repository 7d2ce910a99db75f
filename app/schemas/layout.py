"""The layout of a table: all that must be known to read it, as a value that a user can edit and send back."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal

import orjson
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    TypeAdapter,
    ValidationError,
    WithJsonSchema,
)

from app.schemas.common import Options

PopulationDate = Literal["1-january", "mid-year", "31-december"]
Measure = Literal["deaths", "rate", "population", "exposures", "births"]
DecimalMark = Literal["point", "comma"]
DateOrder = Literal["day-first", "month-first"]
TableName = Literal["deaths", "population", "exposures", "births", "census", "file"]

ROLES = ("year", "date", "month", "quarter", "day", "age", "sex", "cohort", "triangle")
UNITS = {"persons": 1, "hundreds": 100, "thousands": 1000, "ten-thousands": 10_000, "millions": 1_000_000}

_LARGEST_LAYOUT = 2_000_000
_MOST_PARTS = 2000
_LAST_POSITION = 999
_PLACEHOLDER = re.compile(r"<(?:the|a|an|its|one of) .*>")


def as_text(name: Any) -> Any:
    """A JSON client may well send the sheet 2019 as a number."""
    return str(name) if type(name) is int else name


def _as_column(name: Any) -> Any:
    """A small number is a position; a large one is a year that heads a column."""
    return f"#{name}" if type(name) is int and name <= _LAST_POSITION else as_text(name)


def _text_encoding(name: str) -> str:
    try:
        "a".encode(name).decode(name, errors="replace")
    except (LookupError, ValueError):
        raise ValueError("it is not the name of a text encoding, such as utf-8 or cp1250") from None
    if re.search("escape|idna|punycode|7$", name.lower()):
        raise ValueError("no table is written in it; name one such as utf-8 or cp1250")
    return name


def _unit(name: str) -> str:
    if name not in UNITS and not re.fullmatch(r"per [1-9][0-9]{0,8}", name):
        raise ValueError(f"it must be {', '.join(UNITS)} or, for rates, such as 'per 1000'")
    return name


def _scopes(labels: dict[str, Any]) -> dict[str, Any]:
    scopes = (*ROLES, "section", "heading")
    for name, meanings in labels.items():
        if isinstance(meanings, dict) and name not in scopes:
            raise ValueError(f"labels are grouped by {', '.join(scopes)}, and not by {name!r}")
    return labels


Text = Annotated[str, BeforeValidator(as_text)]
ColumnName = Annotated[str, Field(min_length=1), BeforeValidator(_as_column)]
Row = Annotated[int, Field(ge=0, le=10**9)]
Age = Annotated[int, Field(ge=1, le=200)]
Meaning = int | str | list[int | str]


def _stated(description: str) -> Any:
    """A member that is left out of an answer unless it has a value."""
    return Field(None, description=description, exclude_if=lambda value: value is None)


class Columns(Options):
    """A column goes by its heading, or by its position as `#3`."""

    year: ColumnName | None = _stated("Calendar years.")
    date: ColumnName | None = _stated("Years, or years with their months, quarters or days.")
    month: ColumnName | None = _stated("Months.")
    quarter: ColumnName | None = _stated("Quarters.")
    day: ColumnName | None = _stated("Days of the month, which are added up.")
    age: ColumnName | None = _stated("Single years of age.")
    sex: ColumnName | None = _stated("Sexes.")
    cohort: ColumnName | None = _stated("Years of birth.")
    triangle: ColumnName | None = _stated("Lexis triangles.")
    open_age: ColumnName | None = _stated("The age at which the row's year has its open group.")
    edition: ColumnName | None = _stated("Years of publication: the latest of a repeated count is read.")
    value: ColumnName | list[ColumnName] | None = _stated(
        "The numbers. In a heading, {year} stands for any year and {age} for any age."
    )


class Part(Options):
    """How one table in a file is read. Whatever is not stated is guessed."""

    holds: Measure | None = _stated("What the numbers are, whatever the file calls them.")
    sheet: Text | None = _stated("The sheet of a workbook, or the file of a zip. It may hold {year}.")
    table: Annotated[int, Field(ge=1)] | None = _stated("Which table of the sheet, counted from the top.")
    encoding: Annotated[str, AfterValidator(_text_encoding)] | None = _stated("Such as utf-8 or cp1250.")
    separator: Annotated[str, Field(pattern=r"^[\t !#-/:-@\[-`{-~]$")] | None = _stated(
        "The character between cells; a space stands for any run of spaces."
    )
    header_row: Row | Annotated[list[Row], Field(min_length=1, max_length=20)] | None = _stated(
        "The header's row or rows, numbered as in the file; 0 if there is no header."
    )
    first_row: Row | None = _stated("The first row of data, if that is not the one under the header.")
    last_row: Row | None = _stated("The last row of data, if the rows after it are to be left out.")
    headings: list[Text] | None = _stated(
        "Every column. It pins the layout: nothing is guessed, and a file with other columns is refused."
    )
    columns: Columns | None = _stated("Which column has which role.")
    ignore: list[ColumnName] | None = _stated("Columns that have no role, whatever their headings say.")
    labels: Annotated[dict[str, Meaning | dict[str, Meaning]], AfterValidator(_scopes)] | None = _stated(
        "What labels and headings mean, in the standard spellings: 3, 90+, female, total, unknown, ignore. "
        "They may be grouped by role, or under `section` or `heading`."
    )
    select: dict[str, Text | list[Text]] | None = _stated("For a column, the label of the rows to read.")
    sum: list[ColumnName] | None = _stated("Columns, such as of regions, over whose labels counts are added.")
    decimal: DecimalMark | None = _stated("The decimal mark.")
    date_order: DateOrder | None = _stated("How to read a date such as 02/03/1919.")
    two_digit_years_from: Annotated[int, Field(ge=1000, le=9900)] | None = _stated(
        "The first of the hundred years that two-digit years stand for."
    )
    year: Annotated[int, Field(ge=1000, le=9999)] | Literal["title"] | None = _stated(
        "The year of a table whose rows and columns give none; `title` takes it from the title."
    )
    sex: Literal["female", "male", "total"] | None = _stated(
        "The sex of a table whose rows and columns give none."
    )
    unit: Annotated[str, AfterValidator(_unit)] | None = _stated(
        "persons, hundreds, thousands, ten-thousands or millions; for rates, such as `per 1` or `per 1000`."
    )
    population_date: PopulationDate | None = _stated("When the file's population was counted.")
    counted_at: Literal["period-start", "period-end"] | None = _stated(
        "Whether a population labelled with a quarter or a month is that of its first day or its last."
    )
    ages: Literal["last-birthday", "reached-in-year"] | None = _stated(
        "Whether an age is the age last birthday, or the calendar year less the year of birth."
    )
    open_age: Age | list[Age] | Literal["labelled"] | None = _stated(
        "An age that means 'and over' in the years that end with it; `labelled` if only labels say so."
    )

    def stating(self, **members: Any) -> "Part":
        return self.model_copy(update=members)

    @property
    def is_pinned(self) -> bool:
        return self.headings is not None and self.columns is not None and self.columns.value is not None


class Layout(Part):
    """How the table in a file is read. Whatever is not stated is guessed."""

    parts: Annotated[list[Part], Field(min_length=1, max_length=_MOST_PARTS)] | None = _stated(
        "Where the table is spread over sheets or sections: what differs for each."
    )

    def split(self) -> list[Part]:
        shared = Part.model_construct(**_members(self))
        return [shared.stating(**_members(part)) for part in self.parts or [Part()]]

    @classmethod
    def joining(cls, parts: list[Part]) -> "Layout":
        """What the parts share is said once."""
        members = [_members(part) for part in parts]
        shared = {name: v for name, v in members[0].items() if all(one.get(name) == v for one in members)}
        own = [{name: value for name, value in one.items() if name not in shared} for one in members]
        differing = [Part.model_construct(**one) for one in own] if any(own) else None
        return cls.model_construct(**shared, parts=differing)


def _members(part: Part) -> dict[str, Any]:
    return {name: value for name in Part.model_fields if (value := getattr(part, name)) is not None}


_BY_TABLE = TypeAdapter(dict[TableName, Layout])


def _parse(given: Any) -> dict[TableName, Layout]:
    """From JSON text too, and from a whole saved answer that holds a layout."""
    if isinstance(given, str | bytes):
        given = _from_json(given.encode(errors="replace") if isinstance(given, str) else given)
    if isinstance(given, dict) and isinstance(given.get("layout"), dict):
        given = given["layout"]
    if not isinstance(given, dict) or given.keys() & (Layout.model_fields.keys()):
        raise ValueError('it goes by table, as in {"births": {"columns": {"year": "LETO"}}}')
    try:
        layouts = _BY_TABLE.validate_python(given)
    except ValidationError as error:
        fault = error.errors()[0]
        path = ".".join(str(step)[:40] for step in fault["loc"] if re.fullmatch(r"[^\[\]]+", str(step)))
        reason = fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "extra_forbidden":
            known = Columns.model_fields if fault["loc"][-2] == "columns" else Layout.model_fields
            reason = f"there is no such member, only {', '.join(known)}"
        raise ValueError(f"at {path}, {reason[:1].lower()}{reason[1:]}") from None
    if blank := next(filter(_PLACEHOLDER.fullmatch, _texts(given)), None):
        raise ValueError(f"{blank[:60]} is still to be filled in")
    return layouts


def _from_json(text: bytes) -> Any:
    if len(text) > _LARGEST_LAYOUT:
        raise ValueError(f"it is over {_LARGEST_LAYOUT:,} bytes long")
    try:
        return orjson.loads(text.removeprefix(b"\xef\xbb\xbf"))
    except orjson.JSONDecodeError as error:
        raise ValueError(f"it is not valid JSON ({error})") from None


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for member in (*value, *value.values()) if isinstance(value, dict) else value:
            yield from _texts(member)


Layouts = Annotated[
    dict[TableName, Layout],
    BeforeValidator(_parse),
    WithJsonSchema({"anyOf": [{"type": "string"}, {"type": "object"}]}),
]
