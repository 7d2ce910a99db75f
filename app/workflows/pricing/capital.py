"""A portfolio's one-year capital, by refitting and by the standard formula."""

from dataclasses import dataclass

from app.errors import BadInput
from app.limits import Limits
from app.memory import need_memory
from app.schemas.values import CapitalBasis, ModelCapital, RawAndCorrected, ValueRequest
from app.services.actuarial.survival import OLDEST_AGE
from app.services.forecasting.quantiles import draws_needed
from app.services.lexis import Floats, Notice, Sex
from app.services.pricing import capital
from app.services.spans import describe_runs
from app.workflows.pricing.books import TABLE_KINDS, Book, TableKind
from app.workflows.pricing.capital_by_model import other_models, standing_in_words

_BYTES_A_RATE = 8 * 8
# Below this share of the standard formula, the model sees next to no risk.
_LEAST_USUAL_SHARE = 0.05


@dataclass(frozen=True)
class Capital:
    by_refitting: RawAndCorrected
    standard_formula: RawAndCorrected
    basis: CapitalBasis
    warnings: tuple[Notice, ...]


def measure_capital(books: list[Book], request: ValueRequest) -> Capital:
    simulated_year = _simulated_year(books)
    longest = books[0].valuation_year - simulated_year + max(book.annuities.years for book in books)
    need_memory(capital.BATCH * (OLDEST_AGE + 1) * longest * _BYTES_A_RATE)
    shocks, correlation = capital.drawn_shocks(request.paths, request.seed), _sex_correlation(books)
    by_sex: dict[Sex, dict[str, float]] = {book.sex: {} for book in books}
    total, value, mean, standard = {}, {}, {}, {}
    for kind in TABLE_KINDS:
        risks = {book.sex: _risk(book, kind, shocks, request) for book in books}
        for sex, risk in risks.items():
            by_sex[sex][kind] = risk.capital
        total[kind] = capital.combined({sex: risk.capital for sex, risk in risks.items()}, correlation or 0)
        value[kind] = sum(risk.central for risk in risks.values())
        mean[kind] = sum(risk.mean for risk in risks.values())
        standard[kind] = sum(risk.standard_formula for risk in risks.values())
    own = ModelCapital.of(request.model, total["corrected"], value["corrected"], {})
    by_model = [own, *other_models(books, request, correlation or 0)]
    standing = standing_in_words(by_model)
    basis = CapitalBasis.model_validate(
        {
            "level": capital.LEVEL,
            "refits": request.paths,
            "simulated_year": simulated_year,
            "mean": mean,
            "by_sex": by_sex,
            "sex_correlation": correlation,
            "by_model": by_model,
            "standing": standing,
            "summary": f"{_summary(simulated_year, request.paths, correlation)} {standing}",
        }
    )
    warnings = _gap_notices(books) + _size_notices(total["corrected"], standard["corrected"])
    return Capital(RawAndCorrected(**total), RawAndCorrected(**standard), basis, warnings)


def check_refits(limits: Limits, refits: int) -> list[Notice]:
    """Refuses too many, and warns of too few."""
    if refits > limits.max_capital_refits:
        raise BadInput(
            "over_limit",
            f"With capital, paths is the number of refits, and {refits} is over the limit of "
            f"{limits.max_capital_refits} (MORTCORR_MAX_CAPITAL_REFITS). Ask for fewer paths.",
            limit=limits.max_capital_refits,
        )
    needed = round(draws_needed([capital.LEVEL]))
    if refits >= needed:
        return []
    return [Notice("few_paths", f"{refits} refits are few for a 99.5% point. Set paths to {needed} or more.")]


def _simulated_year(books: list[Book]) -> int:
    year = 1 + max(book.tables["corrected"].head.last_observed_year for book in books)
    valuation_year = books[0].valuation_year
    if valuation_year < year:
        raise BadInput(
            "option_not_applicable",
            f"Capital looks a year beyond the data, but the data already covers {valuation_year}. Value in "
            f"{year} or later, or use years to end the data in {valuation_year - 1}.",
        )
    return year


def _sex_correlation(books: list[Book]) -> float | None:
    if not {"female", "male"} <= {book.sex for book in books}:
        return None
    bases = [book.plans["corrected"].basis for book in books]
    left_out = {year for basis in bases for year in basis.assumptions.years_left_out}
    return capital.sex_correlation(bases[0].series, left_out)


def _risk(book: Book, kind: TableKind, shocks: Floats, request: ValueRequest) -> capital.Risk:
    plan = book.plans[kind]
    values = capital.refitted_values(
        plan.basis, book.annuities, book.valuation_year, plan.long_term, shocks, request.seed
    )
    risk = capital.Risk.of(book.annuities, book.q(kind), shocks, values)
    if risk is None:
        raise BadInput(
            "refits_failed",
            f"Model {request.model} is unstable on the {book.sex} data: its refits do not average out at "
            "today's value, so they say nothing of capital. Choose another model, or ages with more deaths.",
        )
    return risk


def _summary(simulated_year: int, refits: int, correlation: float | None) -> str:
    of_sexes = ""
    if correlation is not None:
        of_sexes = (
            f" It is found for each sex, and the two are combined with a correlation of {correlation:.2f}."
        )
    return (
        f"The year {simulated_year} was simulated {refits} times, with the same random numbers for raw and "
        "corrected data. Each time the forecast was refitted with that year and the portfolio valued again. "
        f"Capital is the 99.5% point of those values less their mean.{of_sexes} It covers the nation's "
        "trend, not chance among these lives or how they differ from the nation."
    )


def _gap_notices(books: list[Book]) -> tuple[Notice, ...]:
    """Warns when the simulated year follows excluded years, and so spans them too."""
    head = books[0].tables["corrected"].head
    last_with_weight = head.last_observed_year
    while last_with_weight in head.basis["years_left_out"]:
        last_with_weight -= 1
    gap = range(last_with_weight + 1, head.last_observed_year + 1)
    if not gap:
        return ()
    message = (
        f"The forecast gives no weight to {describe_runs(list(gap))}, so the simulated year brings "
        f"{len(gap) + 1} years of news, and the capital is higher than in an ordinary year. For one year's "
        f"news alone, end years at {last_with_weight} and set valuation_year={books[0].valuation_year}."
    )
    return (Notice("capital_spans_years", message),)


def _size_notices(by_refitting: float, standard_formula: float) -> tuple[Notice, ...]:
    if by_refitting > standard_formula:
        message = (
            "The capital is above the standard formula's. In a small population, or after shock years, a "
            "model can take passing chance for a change of trend. Compare it with other models and years."
        )
    elif by_refitting < _LEAST_USUAL_SHARE * standard_formula:
        message = (
            f"The capital is under {_LEAST_USUAL_SHARE:.0%} of the standard formula's, because the model "
            "learns almost nothing from one more year. Compare it with other models before you rely on it."
        )
    else:
        return ()
    return (Notice("capital_unusual", message),)
