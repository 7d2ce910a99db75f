"""The `mortcorr` command. `index.py` lists its commands, and each is loaded only when it is asked for."""

import os
import sys
from typing import Annotated

import typer

from app import __version__
from app.cli.loading import LazyCommands
from app.errors import MortcorrError

cli = typer.Typer(
    cls=LazyCommands,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

_THREAD_COUNTS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS")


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
    """Removes false cohort effects from national mortality tables.

    A table's exposures assume that birthdays are spread evenly over the year. Where they were not, the death
    rates of a whole generation are wrong. mortcorr corrects them, and shows the effect on models and prices.
    """


def main() -> None:
    # The matrices are small, and more threads only slow them. NumPy reads this when it is first imported.
    os.environ.update(dict.fromkeys(_THREAD_COUNTS, "1"))
    try:
        cli()
    except MortcorrError as error:
        cause = getattr(error.__cause__, "orig", None)
        sys.exit(f"error ({error.code}): {error.detail}" + (f"\n{cause}" if cause else ""))
    except OSError as error:
        sys.exit(f"error: {error}")
