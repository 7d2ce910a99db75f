"""The commands that train and score the methods which need no births."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from app.errors import BadInput, suggestion
from app.research import cross_sex, evaluation, recount_evaluation, training
from app.research.benchmark import PAPER_COUNTRIES, Case
from app.research.cross_sex import StripesScore
from app.research.evaluation import IndicatorScore
from app.research.recount_evaluation import GapScore
from app.research.score_tables import benchmark_tables, gaps_table, stripes_table
from app.services.correction.learned.methods import COEFFICIENTS
from app.services.correction.learned.network import EPOCHS
from app.services.lexis import Dataset

Download = Annotated[Path, typer.Argument(exists=True, help="An HMD download: a folder or a zip.")]
Countries = Annotated[
    str,
    typer.Option(
        help="Codes with commas between, or 'all'. Default: the 2020 paper's eight if present, else all.",
        show_default=False,
    ),
]

_ALL_METHODS = ",".join(evaluation.COLUMNS)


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
    cases = _read(path, countries)
    with _progress("Training", EPOCHS) as advance:
        coefficients = training.train(cases, seed, advance)
    training.write_coefficients(coefficients, out or COEFFICIENTS)
    cells = coefficients["trained_on"]["cells"]
    typer.echo(f"Trained on {cells} cells of {', '.join(cases)}, and wrote {out or COEFFICIENTS}.")


def evaluate(
    path: Download,
    countries: Countries = "",
    methods: Annotated[str, typer.Option(help="The columns, with commas between.")] = _ALL_METHODS,
    seeds: Annotated[int, typer.Option(min=1, help="Trainings of the network to average over.")] = 10,
    only_stripes: Annotated[
        bool, typer.Option("--stripes", help="Score only the stripes, which is quick and needs no births.")
    ] = False,
    only_recount: Annotated[
        bool, typer.Option("--recount", help="Score only the recount of the population at old ages.")
    ] = False,
    as_json: Annotated[
        bool,
        typer.Option(
            "--json", help="Print the benchmark's scores as JSON, or those of --stripes or --recount."
        ),
    ] = False,
) -> None:
    """The benchmark scores them against HMD's correction, leaving each country out of the training in turn.

    The stripes are those left in one sex by a correction from the other, for every country in the download
    unless some are named. The recount is scored on the same countries, with made phantoms and closed at 85+.
    """
    columns, named = _listed(methods) or list(evaluation.COLUMNS), _listed(countries)
    for column in columns:
        if column not in evaluation.COLUMNS:
            hint = suggestion(column, evaluation.COLUMNS)
            raise BadInput("unknown_method", f"--methods cannot score {column}. {hint}")
    if only_stripes and only_recount:
        raise BadInput("bad_option", "Give --stripes or --recount, or neither for all the scores.")
    if as_json and not (only_stripes or only_recount):
        _print_json(_benchmark(_read(path, countries), columns, seeds))
        return
    datasets = training.read_countries(path, named, _say_skipped)
    if only_recount:
        _print_recount(path, datasets, as_json)
        return
    stripes = _stripes(path, datasets)
    if as_json:
        _print_json(stripes)
        return
    typer.echo(stripes_table(stripes))
    if only_stripes:
        return
    if gaps := _gaps(datasets):
        typer.echo(gaps_table(gaps))
    chosen = datasets
    if not named and training.default_countries(datasets) == PAPER_COUNTRIES:
        chosen = {code: datasets[code] for code in PAPER_COUNTRIES}
    cases = training.benchmark_cases(chosen, (), _say_left_out_of_benchmark)
    if len(cases) == 1 and methods == _ALL_METHODS:
        columns = [column for column in columns if column not in evaluation.LEARNED]
    if cases:
        typer.echo(benchmark_tables(_benchmark(cases, columns, seeds), columns))


def _benchmark(cases: Mapping[str, Case], columns: Sequence[str], seeds: int) -> list[IndicatorScore]:
    with _progress("Scoring", evaluation.steps(cases, columns, seeds)) as advance:
        return list(evaluation.evaluate(cases, columns, seeds, advance))


def _stripes(path: Path, datasets: Mapping[str, Dataset]) -> list[StripesScore]:
    scores: list[StripesScore] = []
    with _progress("Measuring stripes", len(datasets)) as advance:
        for code, data in datasets.items():
            if cross_sex.has_both_sexes(data):
                scores += cross_sex.score_stripes(code, data)
            else:
                _say_skipped(code, "It needs both females and males.")
            advance()
    if not scores:
        raise BadInput("too_little_data", f"No country in {path} could be read with both females and males.")
    return scores


def _print_recount(path: Path, datasets: Mapping[str, Dataset], as_json: bool) -> None:
    if not (gaps := _gaps(datasets)):
        raise BadInput("too_little_data", f"No country in {path} can serve to score the recount.")
    if as_json:
        _print_json(gaps)
    else:
        typer.echo(gaps_table(gaps))


def _gaps(datasets: Mapping[str, Dataset]) -> list[GapScore]:
    scores: list[GapScore] = []
    with _progress("Recounting", len(datasets)) as advance:
        for code, data in datasets.items():
            try:
                scores += recount_evaluation.score_recount(code, data)
            except BadInput as refusal:
                typer.echo(f"{code} is left out of the recount. {refusal.detail}", err=True)
            advance()
    return scores


def _print_json(scores: Sequence[IndicatorScore | StripesScore | GapScore]) -> None:
    typer.echo(json.dumps([asdict(score) for score in scores], indent=1))


def _say_skipped(code: str, reason: str) -> None:
    typer.echo(f"Skipped {code}. {reason}", err=True)


def _say_left_out_of_benchmark(code: str, reason: str) -> None:
    typer.echo(f"{code} is left out of the benchmark. {reason}", err=True)


def _listed(text: str) -> list[str]:
    return list(dict.fromkeys(name.strip() for name in text.split(",") if name.strip()))


def _read(path: Path, countries: str) -> dict[str, Case]:
    return training.read_cases(path, _listed(countries), _say_skipped)


@contextmanager
def _progress(description: str, total: int) -> Iterator[Callable[[], None]]:
    with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=Console(stderr=True)) as bar:
        task = bar.add_task(description, total=total)
        yield lambda: bar.advance(task)
