"""The commands that fill or migrate the database, and the one that writes the demo's files."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from app.cli.commands import open_backend
from app.formats.readers.hmd_download import find_countries
from app.schemas.releases import ReleaseNames
from app.schemas.requests import parse_request
from app.workflows.demo import write_demo
from app.workflows.importing import importing


def import_countries(
    path: Annotated[Path, typer.Argument(exists=True, help="An HMD download: a folder or a zip.")],
    release: Annotated[str, typer.Option(help="The name to store each country under, such as 2024-08.")],
    jobs: Annotated[
        int | None,
        typer.Option(min=1, help="How many countries to work on at once; by default one for each core."),
    ] = None,
) -> None:
    """The database is the one in MORTCORR_DATABASE_URL. After an interruption, run the same command again."""
    parse_request(ReleaseNames, {"country": "any", "release": release})
    countries = find_countries(path)
    tally: Counter[str] = Counter()
    console = Console(stderr=True)
    progress = Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=console,
        disable=not console.is_terminal,
    )
    with (
        open_backend(migrate=False) as backend,
        importing(backend, countries, release, jobs) as outcomes,
        progress,
    ):
        for outcome in progress.track(outcomes, total=len(countries), description="Importing"):
            tally[outcome.state] += 1
            print(
                f"[{tally.total()}/{len(countries)}] {outcome.country}: {outcome.state}. {outcome.detail}",
                flush=True,
            )
    typer.echo(", ".join(f"{tally[state]} {state}" for state in ("stored", "unchanged", "failed")))
    if tally["failed"]:
        raise typer.Exit(1)


def migrate() -> None:
    """The database is the one in MORTCORR_DATABASE_URL. The service does this too, each time it starts."""
    with open_backend(migrate=False) as backend:
        typer.echo("The database was migrated." if backend.migrate() else "The database is up to date.")


def demo(out: Annotated[Path, typer.Option(file_okay=False, help="The folder to write to.")]) -> None:
    """They are laid out as HMD's are. truth.csv holds the true exposures, which no real country has."""
    for path in write_demo(out):
        typer.echo(path)
