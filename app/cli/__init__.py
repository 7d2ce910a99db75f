"""The `mortcorr` command."""

import sys
from typing import Annotated

import typer

from app import __version__
from app.cli import analyses, correct, database, report, research, serve
from app.errors import MortcorrError

cli = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(__version__)
        raise typer.Exit


@cli.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Removes false cohort effects from national mortality tables."""


cli.command()(serve.serve)
correct.register(cli)
analyses.register(cli)
report.register(cli)
cli.command("import")(database.import_countries)
cli.command()(database.migrate)
cli.command()(database.demo)
cli.command()(research.train)
cli.command()(research.evaluate)


def main() -> None:
    from threadpoolctl import threadpool_limits

    # The matrices are small, and BLAS threads only slow them.
    threadpool_limits(1)
    try:
        cli()
    except MortcorrError as error:
        cause = getattr(error.__cause__, "orig", None)
        sys.exit(f"error ({error.code}): {error.detail}" + (f"\n{cause}" if cause else ""))
    except OSError as error:
        sys.exit(f"error: {error}")
