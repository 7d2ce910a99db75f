"""The commands that match the correction routes."""

import typer
from pydantic import Field

from app.cli.commands import add_command
from app.formats.writers import FORMATS
from app.schemas.census import CENSUS_TABLES, CensusRequest
from app.schemas.corrections import CorrectRequest
from app.schemas.reading import ReadOptions
from app.schemas.requests import CountryName, NamedData
from app.schemas.revisions import RevisionsRequest
from app.workflows import corrections, revisions
from app.workflows.births import show_births
from app.workflows.census import shift_census
from app.workflows.inspection import INSPECTED_TABLES, READ_TABLES, inspect_files, read_file


class _CountryRevisions(RevisionsRequest):
    country: CountryName = Field(description="A stored country.")


def register(cli: typer.Typer) -> None:
    add_command(
        cli,
        "correct",
        "Correct a table. With files alone it needs no server and no database.",
        CorrectRequest,
        corrections.correct,
        formats=FORMATS,
        default_format="csv",
    )
    add_command(
        cli,
        "inspect",
        "Show how files are understood: layout, columns, coverage and what is left out.",
        ReadOptions,
        lambda backend, options, sources, _format: inspect_files(backend, options, sources),
        INSPECTED_TABLES,
    )
    add_command(
        cli,
        "read",
        "Read one table as plain rows, with the layout that it was read by. As CSV, this converts a file.",
        ReadOptions,
        lambda backend, options, sources, _format: read_file(backend, options, sources),
        READ_TABLES,
    )
    add_command(
        cli,
        "births",
        "Show births by month as they were read, and each year's mean birthday.",
        NamedData,
        lambda backend, options, sources, _format: show_births(backend, options, sources),
    )
    add_command(
        cli,
        "census-shift",
        "Move a census to mid-year, allowing for uneven birthdays.",
        CensusRequest,
        lambda backend, options, sources, _format: shift_census(backend, options, sources),
        CENSUS_TABLES,
    )
    add_command(
        cli,
        "revisions",
        "Compare two stored releases of a country, by cell and by cohort.",
        _CountryRevisions,
        lambda backend, options, _sources, _format: revisions.compare(backend, options.country, options),
        tables=(),
    )
