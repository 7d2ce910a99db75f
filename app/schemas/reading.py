"""The options that settle how a file is read, and the report of how it was."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, Field
from typing_extensions import TypedDict

from app.schemas.common import Document, Options
from app.schemas.layout import Layout, Layouts, PopulationDate, as_text
from app.schemas.sheets import Sheet
from app.services.lexis import Notice, Protocol, Sex

__all__ = ["InspectedColumn", "InspectedTable", "Inspection", "PopulationDate", "ReadOptions", "TidyTable"]

Choice = Annotated[str, Field(min_length=1, max_length=500), BeforeValidator(as_text)]


class ReadOptions(Options):
    population_date: PopulationDate | None = Field(
        None, description="When the population was counted; by default as the file says, or else 1 January."
    )
    population_unit: Literal["persons", "thousands"] | None = Field(
        None,
        description="The unit of population and exposures; by default as the file says, or else persons.",
    )
    exposures_protocol: Protocol | None = Field(
        None,
        description="What uploaded exposures already allow for; by default as the file says, or else v5.",
    )
    corrected_from: int | None = Field(
        None,
        ge=1000,
        le=9999,
        description="For v6 exposures, the first year of birth that they allow for. By default HMD's year "
        "for the population in the file's title if that is known, or else judged from the death rates.",
    )
    split_open_age: bool = Field(
        False,
        description="Where the population ends in a group such as 85+ and the deaths go on, share the group "
        "out by the deaths, and carry the table on to their last age.",
    )
    area: Choice | None = Field(
        None, description="The country or region to read from a file that holds several: a name or a code."
    )
    sheet: Choice | None = Field(
        None,
        description="The sheets of a workbook, or the files of a zip, to read. Separate several with ';'.",
    )
    series: Choice | None = Field(
        None,
        description="The series to read from a table that holds several. Separate several labels with ';'.",
    )
    decimal: Literal["point", "comma"] | None = Field(
        None, description="The decimal mark, where a file's own numbers leave it open (1.234)."
    )
    date_order: Literal["day-first", "month-first"] | None = Field(
        None, description="How to read a date such as 02/03/1919, where a file's own dates leave it open."
    )
    two_digit_years_from: int | None = Field(
        None, ge=1000, le=9900, description="The first of the hundred years that two-digit years stand for."
    )
    layout: Layouts | None = Field(
        None,
        description="By table, how its file is laid out, whole or in part, as /read and /inspect return it. "
        "What it states is not guessed. In a form it is JSON text.",
    )


class InspectedColumn(BaseModel):
    heading: str
    name: str = Field("", description="What a layout calls it: its heading, or such as `#3` if it has none.")
    read_as: str = Field(description="Such as `age`, `deaths, female` or `not used`.")


class InspectedTable(BaseModel):
    table: str = Field(description="The name that the file was sent under.")
    name: str | None = Field(description="The file's name, and the sheets or members read.")
    holds: str = Field(
        description="`deaths`, `rate`, `population`, `exposures`, `births`, or `counts` if unsaid."
    )
    layout: str = Field(description="`hmd`, `long` (a row a cell) or `wide`.")
    format: str = Field(description="The kind of file; for text, its encoding and separator.")
    title: str | None = Field(description="The population's name, where the file gives one.")
    columns: list[InspectedColumn]
    years: str | None = Field(description="Such as `1841-1913, 1919-2020`.")
    ages: str | None
    open_age: int | None
    sexes: list[Sex]
    triangles: bool = Field(description="Whether deaths come in Lexis triangles.")
    population_date: PopulationDate | None
    values: int = Field(description="How many numbers were read.")
    left_out: list[str] = Field(description="Rows, columns, sheets and files that were not used, and why.")


class Inspection(Document):
    tables: list[InspectedTable]
    warnings: list[Notice]
    layout: dict[str, Layout] = Field(
        default_factory=dict, description="By table, all that was decided. Any route takes it back."
    )

    def sheets(self) -> dict[str, Sheet]:
        facts = [
            (table.table, table.holds, name, value)
            for table in self.tables
            for name, value in _facts(table)
            if value is not None
        ]
        facts += [("", "", f"warning {notice.code}", notice.message) for notice in self.warnings]
        names = ("table", "holds", "name", "value")
        return {
            "inspection": {name: [fact[position] for fact in facts] for position, name in enumerate(names)}
        }


def _facts(table: InspectedTable) -> list[tuple[str, Any]]:
    return [
        *table.model_dump(exclude={"table", "holds", "columns", "sexes", "left_out"}).items(),
        ("sexes", ", ".join(table.sexes)),
        *((f"column {column.heading}", column.read_as) for column in table.columns),
        *(("left out", what) for what in table.left_out),
    ]


class CountRow(TypedDict):
    year: int | None
    age: int
    sex: Sex
    value: float


class BirthsRow(TypedDict):
    year: int
    month: int
    value: float


class TidyTable(Document):
    """One table as plain rows. A missing value has no row."""

    table: str = Field(description="The name under which other routes take the file.")
    holds: str = Field(description="`deaths`, `rate`, `population`, `exposures` or `births`.")
    title: str | None = Field(description="The population's name, where the file gives one.")
    rows: list[CountRow] | list[BirthsRow] = Field(
        description="In persons, by age last birthday. With both sexes, their total too."
    )
    population_date: Literal["1-january", "mid-year"] | None = Field(
        description="The date of the rows: a count of 31 December is given as that of the next 1 January. "
        "`layout` has the file's own date."
    )
    open_age: int | None = Field(description="In `rows`, the age that means 'and over'.")
    other_open_groups: list[CountRow] = Field(
        description="The open groups of years that close at another age. They are not in `rows`."
    )
    exposures_protocol: Protocol | None = Field(description="What exposures allow for, if the file says.")
    left_out: list[str] = Field(description="Rows, columns, sheets and files that were not used, and why.")
    warnings: list[Notice]
    layout: dict[str, Layout] = Field(description="By table, all that was decided. Any route takes it back.")

    def sheets(self) -> dict[str, Sheet]:
        """With what the rows alone do not say, so that the file reads back as the same table."""
        rows: list[Any] = [*self.rows, *self.other_open_groups]
        names = ("year", "month", "value") if self.holds == "births" else ("year", "age", "sex", "value")
        sheet = {name: [row[name] for row in rows] for name in names if rows[0][name] is not None}
        if self.holds != "births":
            closed_at = {row["year"]: row["age"] for row in self.other_open_groups}
            sheet["open_age"] = [closed_at.get(row["year"], self.open_age) for row in rows]
            about = [self.holds, self.population_date, _PROTOCOLS.get(self.exposures_protocol)]
            sheet["holds"] = ["; ".join(filter(None, about))] * len(rows)
        return {self.table: sheet}


_PROTOCOLS: dict[Protocol | None, str] = {
    "v5": "Methods Protocol: v5",
    "v6": "Methods Protocol: v6",
    "corrected": "corrected by mortcorr",
}
