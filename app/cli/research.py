"""The commands that train and score the methods which need no births."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from statistics import fmean
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from app.errors import BadInput, suggestion
from app.services.correction.benchmark import Case
from app.services.correction.learned.methods import COEFFICIENTS
from app.services.correction.learned.network import EPOCHS
from app.workflows import evaluation, training

Download = Annotated[Path, typer.Argument(exists=True, help="An HMD download: a folder or a zip.")]
Countries = Annotated[
    str,
    typer.Option(
        help="Codes with commas between, or 'all'. Default: the 2020 paper's eight if present, else all.",
        show_default=False,
    ),
]

_UNIT = 1e-5


def train(
    path: Download,
    countries: Countries = "",
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same network.")] = 0,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", "-o", dir_okay=False, help="Write here, and leave the installed coefficients alone."
        ),
    ] = None,
) -> None:
    """Refit the coefficients of the regression and neural methods."""
    cases = _read(path, countries)
    with _progress("Training", EPOCHS) as advance:
        coefficients = training.train(cases, seed, advance)
    training.write_coefficients(coefficients, out or COEFFICIENTS)
    cells = coefficients["trained_on"]["cells"]
    typer.echo(f"Trained on {cells} cells of {', '.join(cases)}, and wrote {out or COEFFICIENTS}.")


def evaluate(
    path: Download,
    countries: Countries = "",
    methods: Annotated[str, typer.Option(help="The columns, with commas between.")] = ",".join(
        evaluation.COLUMNS
    ),
    seeds: Annotated[int, typer.Option(min=1, help="Trainings of the network to average over.")] = 10,
    as_json: Annotated[bool, typer.Option("--json", help="Print the scores as JSON, not as tables.")] = False,
) -> None:
    """Score the methods that need no births against HMD's correction, leaving each country out in turn."""
    columns = _listed(methods) or list(evaluation.COLUMNS)
    for column in columns:
        if column not in evaluation.COLUMNS:
            hint = suggestion(column, evaluation.COLUMNS)
            raise BadInput("unknown_method", f"--methods cannot score {column}. {hint}")
    cases = _read(path, countries)
    with _progress("Scoring", evaluation.steps(cases, columns, seeds)) as advance:
        scores = list(evaluation.evaluate(cases, columns, seeds, advance))
    if as_json:
        typer.echo(json.dumps([asdict(score) for score in scores], indent=1))
        return
    for sex in evaluation.SCORED_SEXES:
        typer.echo(f"{sex.capitalize()}s: mean squared error of the indicator, in units of {_UNIT:g}\n")
        typer.echo(_table([score for score in scores if score.sex == sex], columns) + "\n")


def _listed(text: str) -> list[str]:
    return list(dict.fromkeys(name.strip() for name in text.split(",") if name.strip()))


def _read(path: Path, countries: str) -> dict[str, Case]:
    return training.read_cases(
        path, _listed(countries), lambda code, reason: typer.echo(f"Skipped {code}. {reason}", err=True)
    )


@contextmanager
def _progress(description: str, total: int) -> Iterator[Callable[[], None]]:
    with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=Console(stderr=True)) as bar:
        task = bar.add_task(description, total=total)
        yield lambda: bar.advance(task)


def _table(scores: Sequence[evaluation.Score], columns: Sequence[str]) -> str:
    """In Markdown."""
    by_column = [[score for score in scores if score.method == column] for column in columns]
    rows = [["country", *columns]]
    rows += [
        [row[0].country, *(f"{score.error / _UNIT:.2f}" for score in row)]
        for row in zip(*by_column, strict=True)
    ]
    rows.append(["mean", *(f"{fmean(score.error for score in column) / _UNIT:.2f}" for column in by_column)])
    rows.append(["95% intervals cover", *map(_coverage, by_column)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    padded = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in rows)
    return "\n".join(f"| {' | '.join(row)} |" for row in padded)


def _coverage(scores: Sequence[evaluation.Score]) -> str:
    intervals = sum(score.intervals for score in scores)
    return f"{sum(score.covered for score in scores) / intervals:.0%}" if intervals else ""
