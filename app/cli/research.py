"""The commands that train and score the methods which need no births."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from statistics import fmean
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from app.errors import BadInput, suggestion
from app.services.correction.benchmark import PAPER_COUNTRIES, Case
from app.services.correction.learned.methods import COEFFICIENTS
from app.services.correction.learned.network import EPOCHS
from app.services.lexis import Dataset
from app.workflows import cross_sex, evaluation, recount_evaluation, training
from app.workflows.cross_sex import StripesScore
from app.workflows.evaluation import IndicatorScore
from app.workflows.recount_evaluation import GapScore

Download = Annotated[Path, typer.Argument(exists=True, help="An HMD download: a folder or a zip.")]
Countries = Annotated[
    str,
    typer.Option(
        help="Codes with commas between, or 'all'. Default: the 2020 paper's eight if present, else all.",
        show_default=False,
    ),
]

_UNIT = 1e-5
_ALL_METHODS = ",".join(evaluation.COLUMNS)
_STRIPES_COLUMNS = {
    "raw": "raw",
    "published": "published",
    "auto": "auto",
    "auto_from_other_sex": "auto from the other sex",
    "inferred_from_other_sex": "inferred from the other sex",
}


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
    typer.echo(_stripes_table(stripes))
    if only_stripes:
        return
    if gaps := _gaps(datasets):
        typer.echo(_gaps_table(gaps))
    chosen = datasets
    if not named and training.default_countries(datasets) == PAPER_COUNTRIES:
        chosen = {code: datasets[code] for code in PAPER_COUNTRIES}
    cases = training.benchmark_cases(chosen, (), _say_left_out_of_benchmark)
    if len(cases) == 1 and methods == _ALL_METHODS:
        columns = [column for column in columns if column not in evaluation.LEARNED]
    if cases:
        typer.echo(_benchmark_tables(_benchmark(cases, columns, seeds), columns))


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
        typer.echo(_gaps_table(gaps))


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


def _stripes_table(scores: Sequence[StripesScore]) -> str:
    rows = [["sex", "country", *_STRIPES_COLUMNS.values()]]
    for sex in evaluation.SCORED_SEXES:
        by_country = {
            score.country: [getattr(score, name) for name in _STRIPES_COLUMNS]
            for score in scores
            if score.sex == sex
        }
        rows += [[sex, code, *map(_percent, values)] for code, values in by_country.items()]
        # Means of different countries could not be compared.
        if complete := [values for values in by_country.values() if None not in values]:
            means = [_percent(fmean(column)) for column in zip(*complete, strict=True)]
            rows.append([sex, f"mean of {len(complete)}", *means])
    title = f"Stripes in %, from {cross_sex.FIRST_YEAR} on, for cohorts {cross_sex.COHORTS}"
    return f"{title}. A blank means too few deaths, or no published exposures.\n\n{_markdown(rows, 2)}\n"


def _gaps_table(scores: Sequence[GapScore]) -> str:
    columns = [(method, sex) for method in recount_evaluation.COLUMNS for sex in evaluation.SCORED_SEXES]
    gaps = {(score.case, score.country, score.method, score.sex): score.gap for score in scores}
    countries = list(dict.fromkeys(score.country for score in scores))
    rows = [["case", "country", *(f"{method}, {sex}" for method, sex in columns)]]
    for case in recount_evaluation.CASES:
        by_country = {code: [gaps[case, code, method, sex] for method, sex in columns] for code in countries}
        rows += [[case, code, *map(_percent, values)] for code, values in by_country.items()]
        means = [_percent(fmean(column)) for column in zip(*by_country.values(), strict=True)]
        rows.append([case, f"mean of {len(countries)}", *means])
    title = (
        f"The gap in % between old-age exposures from the data of {recount_evaluation.YEARS} and the truth"
    )
    return f"{title}. `as counted` is auto with trust_population=true.\n\n{_markdown(rows, 2)}\n"


def _percent(value: float | None) -> str:
    return "" if value is None else f"{100 * value:.2f}"


def _benchmark_tables(scores: Sequence[IndicatorScore], columns: Sequence[str]) -> str:
    return "\n".join(
        f"{sex.capitalize()}s: mean squared error of the indicator, in units of {_UNIT:g}\n\n"
        f"{_benchmark_table([score for score in scores if score.sex == sex], columns)}\n"
        for sex in evaluation.SCORED_SEXES
    )


def _benchmark_table(scores: Sequence[IndicatorScore], columns: Sequence[str]) -> str:
    by_column = [[score for score in scores if score.method == column] for column in columns]
    rows = [["country", *columns]]
    rows += [
        [row[0].country, *(f"{score.error / _UNIT:.2f}" for score in row)]
        for row in zip(*by_column, strict=True)
    ]
    rows.append(["mean", *(f"{fmean(score.error for score in column) / _UNIT:.2f}" for column in by_column)])
    rows.append(["95% intervals cover", *map(_coverage, by_column)])
    return _markdown(rows, 1)


def _markdown(rows: Sequence[Sequence[str]], labels: int) -> str:
    """The first row is the heading. The first `labels` columns are set left, and the numbers right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rule = ["-" * width for width in widths[:labels]] + ["-" * (width - 1) + ":" for width in widths[labels:]]
    lines = []
    for row in [rows[0], rule, *rows[1:]]:
        cells = [*map(str.ljust, row[:labels], widths), *map(str.rjust, row[labels:], widths[labels:])]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


def _coverage(scores: Sequence[IndicatorScore]) -> str:
    intervals = sum(score.intervals for score in scores)
    return f"{sum(score.covered for score in scores) / intervals:.0%}" if intervals else ""
