"""A portfolio's one-year capital, by refitting and by the standard formula."""

from typing import Any

import numpy as np

from app.errors import BadInput
from app.limits import Limits
from app.memory import need_memory
from app.schemas.values import ValueRequest
from app.services.actuarial.survival import OLDEST_AGE
from app.services.lexis import Floats, Notice
from app.services.pricing import capital
from app.workflows.pricing.books import DATA, Book, Data
from app.workflows.pricing.tables import LEAST_IN_TAIL

_BYTES_A_RATE = 8 * 8


def capital_fields(books: list[Book], request: ValueRequest) -> dict[str, Any]:
    """The members of a `Valuation` that are about capital."""
    simulated_year = 1 + max(book.table("corrected").head.last_observed_year for book in books)
    valuation_year = books[0].valuation_year
    if valuation_year < simulated_year:
        raise BadInput(
            "option_not_applicable",
            f"Capital looks a year beyond the data, but the data already covers {valuation_year}. Value in "
            f"{simulated_year} or later, or use years to end the data in {valuation_year - 1}.",
        )
    longest = valuation_year - simulated_year + max(book.annuities.years for book in books)
    need_memory(capital.BATCH * (OLDEST_AGE + 1) * longest * _BYTES_A_RATE)
    correlation = _sex_correlation(books)
    chance = capital.NextYear.drawn(request.paths, request.seed, 1.0 if correlation is None else correlation)
    values = {data: _refitted_values(books, data, chance) for data in DATA}
    return {
        "capital": {data: capital.capital_of(values[data]) for data in DATA},
        "standard_formula": {data: sum(_standard_formula(book, data) for book in books) for data in DATA},
        "capital_basis": {
            "level": capital.LEVEL,
            "refits": request.paths,
            "simulated_year": simulated_year,
            "mean": {data: values[data].mean() for data in DATA},
            "sex_correlation": correlation,
            "summary": f"The year {simulated_year} was simulated {request.paths} times, with the same random "
            "numbers for raw and corrected data. Each time the forecast was refitted with that year and the "
            "portfolio valued again. Capital is the 99.5% point of those values less their mean. It covers "
            "the nation's trend, not chance among these lives or how they differ from the nation.",
        },
    }


def check_refits(limits: Limits, refits: int) -> list[Notice]:
    """Refuses too many, and warns of too few."""
    if refits > limits.max_capital_refits:
        raise BadInput(
            "over_limit",
            f"With capital, paths is the number of refits, and {refits} is over the limit of "
            f"{limits.max_capital_refits} (MORTCORR_MAX_CAPITAL_REFITS). Ask for fewer paths.",
            limit=limits.max_capital_refits,
        )
    if refits >= (needed := round(LEAST_IN_TAIL / (1 - capital.LEVEL))):
        return []
    return [
        Notice("few_paths", f"{refits} refits are too few for the 99.5% point; it needs {needed} or more.")
    ]


def _sex_correlation(books: list[Book]) -> float | None:
    if not {"female", "male"} <= {book.sex for book in books}:
        return None
    bases = [book.orders["corrected"].chosen.basis for book in books]
    left_out = {year for basis in bases for year in basis.assumptions.years_left_out}
    return capital.sex_correlation(bases[0].series, left_out)


def _refitted_values(books: list[Book], data: Data, chance: capital.NextYear) -> Floats:
    values = []
    for book in books:
        order = book.orders[data]
        basis, year = order.chosen.basis, book.valuation_year
        values.append(capital.refitted_values(basis, book.annuities, year, order.long_term, chance))
    return np.asarray(np.sum(values, axis=0))


def _standard_formula(book: Book, data: Data) -> float:
    q = book.q(data)
    central, stressed = book.annuities.total_values(np.dstack([q, capital.standard_stress(q)]))
    return float(stressed - central)
