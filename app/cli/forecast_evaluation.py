"""The command that backtests forecasts over the countries of an HMD download."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from app.errors import BadInput, suggestion

_TUNED = "auto, tuned without the country"


def evaluate_forecasts(
    paths: Annotated[list[Path], typer.Argument(exists=True, help="HMD downloads: folders or zips.")],
    countries: Annotated[str, typer.Option(help="Codes with commas between. Default: all.")] = "",
    models: Annotated[
        str, typer.Option(help="Models, with commas between, each at its defaults.")
    ] = "auto,lc",
    last_year: Annotated[
        list[int] | None, typer.Option(help="A last year of data; repeat it. Default: 1969 to 2009, by tens.")
    ] = None,
    tune: Annotated[
        bool, typer.Option(help="Also score auto with settings chosen on the other countries alone.")
    ] = False,
    by_country: Annotated[bool, typer.Option(help="Give each country's figures too.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
) -> None:
    """Score forecasts of life expectancy at 65 against the 20 years that followed, up to 2019."""
    from rich.console import Console
    from rich.progress import Progress

    from app.research import forecast_evaluation as evaluation
    from app.services.models.registry import AUTO_MODEL, MODELS

    known = [AUTO_MODEL, *(name for name, model in MODELS.items() if "group" not in model.options)]
    names = _listed(models) or [AUTO_MODEL]
    for name in names:
        if name not in known:
            raise BadInput("bad_option", f"--models cannot score {name}. {suggestion(name, known)}")
    trials = evaluation.read_trials(paths, _listed(countries), last_year or evaluation.LAST_YEARS)
    with Progress(console=Console(stderr=True), transient=True) as bar:
        results = {
            name: [evaluation.accuracy(trial, name) for trial in bar.track(trials, description=name)]
            for name in names
        }
        if tune:
            task = bar.add_task("Tuning", total=len(trials))
            results[_TUNED], chosen = evaluation.tuned_without_each_country(trials, lambda: bar.advance(task))
    if tune:
        for code, tuning in chosen.items():
            typer.echo(f"Without {code}: {asdict(tuning)}", err=True)

    rows = evaluation.summary(trials, results, by_country)
    if as_json:
        typer.echo(json.dumps(rows, indent=1))
        return
    typer.echo("| model | country | forecasts | error | first year | cover | score | error of a flat 1.5% |")
    typer.echo("| --- | --- | ---: | ---: | ---: | ---: | ---: | ---: |")
    line = (
        "| {model} | {country} | {forecasts} | {error:.2f} | {first_year:.2f} | {cover:.1%} | {score:.2f} |"
        " {flat_rate_error:.2f} |"
    )
    for row in rows:
        typer.echo(line.format(**row))


def _listed(text: str) -> list[str]:
    return list(dict.fromkeys(name.strip() for name in text.split(",") if name.strip()))
