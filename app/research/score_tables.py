"""The scores of `evaluate`, as Markdown tables."""

from collections.abc import Sequence
from statistics import fmean

from app.research import cross_sex, evaluation, recount_evaluation
from app.research.cross_sex import StripesScore
from app.research.evaluation import IndicatorScore
from app.research.recount_evaluation import GapScore

_UNIT = 1e-5
_STRIPES_COLUMNS = {
    "raw": "raw",
    "published": "published",
    "auto": "auto",
    "auto_from_other_sex": "auto from the other sex",
    "inferred_from_other_sex": "inferred from the other sex",
}


def stripes_table(scores: Sequence[StripesScore]) -> str:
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


def gaps_table(scores: Sequence[GapScore]) -> str:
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


def benchmark_tables(scores: Sequence[IndicatorScore], columns: Sequence[str]) -> str:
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
