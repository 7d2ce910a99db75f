"""A portfolio valued on raw and on corrected tables. Nothing here keeps or logs a policy."""

from functools import partial
from typing import Any

import numpy as np

from app.errors import BadInput
from app.formats.portfolio import read_portfolio
from app.formats.readers import TABLES
from app.memory import need_memory
from app.schemas.sheets import ArrayColumn, Sheet
from app.schemas.values import PORTFOLIO, PolicyValues, Valuation, ValueRequest
from app.services.correction.checks.verdict import Checks
from app.services.lexis import SEXES, Floats, Integers, Notice, cohort_of
from app.services.notices import across, bearing_on
from app.services.pricing.annuities import PaymentTerms, Values
from app.services.pricing.portfolio import Portfolio
from app.services.scopes import Scope
from app.workflows.backend import Backend
from app.workflows.mortality_data import MortalityData, Sources, open_data
from app.workflows.pricing.books import TABLE_KINDS, Book, TableKind, open_books, plan_tables, value_books
from app.workflows.pricing.capital import Capital, check_refits, measure_capital
from app.workflows.pricing.projections import projection_id

VALUE_TABLES = (PORTFOLIO, *TABLES)

_BYTES_A_POLICY_SHOWN = 450
_HIGHEST_USUAL_INTEREST = 0.2
_WORST_VERDICT_FIRST = ("worse", "unknown", "unchanged", "improved")
_OWN_OPTIONS = {"sex", "timing", "frequency", "mortality_factor", "capital", "by_policy"}


def value_portfolio(backend: Backend, request: ValueRequest, sources: Sources) -> Valuation:
    """The job of `POST /value`: read, correct, project and value. `sources` must hold the portfolio."""
    if PORTFOLIO not in sources:
        raise BadInput(
            "no_portfolio",
            "Send the table portfolio, with the columns age, sex and amount (a year), and optionally id, "
            "start_age and mortality_factor.",
        )
    warnings = _interest_warnings(request)
    if request.capital:
        warnings += check_refits(backend.settings, request.paths)
    data = {name: source for name, source in sources.items() if name != PORTFOLIO}
    mortality = open_data(backend, request if data else _without_decimal(request), data)
    usual_sex = request.sex or (mortality.sex if len(mortality.sexes) == 1 else None)
    portfolio = read_portfolio(
        sources[PORTFOLIO],
        backend.settings,
        usual_sex,
        request.decimal,
        request.portfolio_sheet,
        request.mortality_factor,
    )
    plans = plan_tables(mortality, request, portfolio)
    for plan in plans.values():
        plan.correct()
    tables = {name: plan.project() for name, plan in plans.items()}
    books = open_books(request, portfolio, plans, tables)
    values = {kind: value_books(books, portfolio, kind) for kind in TABLE_KINDS}
    capital = measure_capital(books, request) if request.capital else None
    if not request.capital:
        warnings += books[0].plans["corrected"].request_notices
    valuation = _valuation(mortality, request, portfolio, books, values, capital, warnings)
    return mortality.with_keeping_warnings(valuation)


def _without_decimal(request: ValueRequest) -> ValueRequest:
    """Stored data takes no options for reading, so there `decimal` is the portfolio's alone."""
    given = request.model_fields_set - {"decimal"}
    return ValueRequest.model_construct(given, **{name: getattr(request, name) for name in given})


def _valuation(
    mortality: MortalityData,
    request: ValueRequest,
    portfolio: Portfolio,
    books: list[Book],
    found: dict[TableKind, Values],
    capital: Capital | None,
    warnings: list[Notice],
) -> Valuation:
    head, year = books[0].tables["corrected"].head, books[0].valuation_year
    values = {kind: found[kind].by_policy for kind in TABLE_KINDS}
    total = _subtotal(portfolio, values, slice(None))
    by_sex = [_sex_value(book, portfolio, values) for book in books]
    ids = [one[f"projection_{kind}"] for kind in reversed(TABLE_KINDS) for one in by_sex]
    about_tables = [*_table_warnings(books, portfolio), *portfolio.warnings, *_sex_warnings(request, books)]
    about_tables += _factor_warnings(request, portfolio)
    each_policy = partial(_each_policy, portfolio, values)
    return Valuation(
        country=mortality.country,
        release=mortality.release,
        sex=", ".join(book.sex for book in books),
        method=head.method,
        options=head.options | _resolved(request, year),
        warnings=[*about_tables, *warnings, *(capital.warnings if capital else ())],
        provenance=head.provenance,
        valuation_year=year,
        policies=total["policies"],
        amount=total["amount"],
        value={kind: total[kind] for kind in TABLE_KINDS},
        change=total["change"],
        capital=capital and capital.by_refitting,
        standard_formula=capital and capital.standard_formula,
        capital_basis=capital and capital.basis,
        checks=_least_favourable_checks(books),
        by_sex=by_sex,
        by_cohort=_by_cohort(portfolio, values, year),
        by_year=_by_year(found, books[0].annuities.terms, year),
        by_policy=_policy_lists(each_policy()) if request.by_policy else None,
        projections=list(dict.fromkeys(ids)),
    ).offering_policies(each_policy)


def _resolved(request: ValueRequest, year: int) -> dict[str, Any]:
    names = _OWN_OPTIONS | ({"paths", "seed"} if request.capital else set())
    interest = request.interest[0] if len(request.interest) == 1 else request.interest
    return request.model_dump(include=names) | {"valuation_year": year, "interest": interest}


def _table_warnings(books: list[Book], portfolio: Portfolio) -> list[Notice]:
    """The tables' warnings, but for those about cohorts that hold no policy."""
    cohorts = cohort_of(books[0].valuation_year, np.unique(portfolio.ages))
    # A cohort's cells also hold people born the year before.
    held = Scope.of(cohorts=np.union1d(cohorts - 1, cohorts))
    return across(
        {
            f"{book.sex.title()} table": bearing_on(book.tables["corrected"].head.warnings, held)
            for book in books
        }
    )


def _least_favourable_checks(books: list[Book]) -> Checks | None:
    found = [checks for book in books if (checks := book.tables["corrected"].head.checks)]
    return min(found, key=lambda checks: _WORST_VERDICT_FIRST.index(checks.verdict), default=None)


def _interest_warnings(request: ValueRequest) -> list[Notice]:
    highest = max(request.interest)
    if highest <= _HIGHEST_USUAL_INTEREST:
        return []
    message = (
        f"An interest rate of {highest:g} was taken as {100 * highest:g}% a year. If you meant {highest:g}%, "
        f"write {highest / 100:g}."
    )
    return [Notice("interest_high", message)]


def _sex_warnings(request: ValueRequest, books: list[Book]) -> list[Notice]:
    if request.sex is None or [book.sex for book in books] == [request.sex]:
        return []
    message = (
        f"sex={request.sex} applies only to policies that give no sex; the others were valued on their own "
        "sex's table. To value them all on one table, leave the sex column out."
    )
    return [Notice("sex_from_portfolio", message)]


def _factor_warnings(request: ValueRequest, portfolio: Portfolio) -> list[Notice]:
    if request.mortality_factor == 1 or (portfolio.mortality_factors == request.mortality_factor).all():
        return []
    message = (
        f"mortality_factor={request.mortality_factor:g} applies only to policies that give no factor; the "
        "others were valued at their own. To apply both, multiply the portfolio's column by it."
    )
    return [Notice("factor_from_portfolio", message)]


def _figures(policies: int, amount: float, raw: float, corrected: float) -> dict[str, Any]:
    change = corrected / raw - 1 if raw else None
    return {"policies": policies, "amount": amount, "raw": raw, "corrected": corrected, "change": change}


def _subtotal(
    portfolio: Portfolio, values: dict[TableKind, Floats], part: Integers | slice
) -> dict[str, Any]:
    amounts = portfolio.amounts[part]
    return _figures(len(amounts), amounts.sum(), *(values[kind][part].sum() for kind in TABLE_KINDS))


def _sex_value(book: Book, portfolio: Portfolio, values: dict[TableKind, Floats]) -> dict[str, Any]:
    return {
        "sex": book.sex,
        **_subtotal(portfolio, values, book.policies),
        **{f"projection_{kind}": projection_id(book.tables[kind]) for kind in TABLE_KINDS},
        "basis": book.tables["corrected"].head.basis,
    }


def _by_cohort(portfolio: Portfolio, values: dict[TableKind, Floats], year: int) -> list[dict[str, Any]]:
    weights = (None, portfolio.amounts, values["raw"], values["corrected"])
    by_age = zip(*(np.bincount(portfolio.ages, weight).tolist() for weight in weights), strict=True)
    rows = [
        {"cohort": cohort_of(year, age), "age": age, **_figures(*sums)} for age, sums in enumerate(by_age)
    ]
    return [row for row in reversed(rows) if row["policies"]]


def _by_year(values: dict[TableKind, Values], terms: PaymentTerms, first_year: int) -> list[dict[str, Any]]:
    raw, corrected = values["raw"], values["corrected"]
    times = terms.payment_times(len(raw.payments)).mean(axis=1)
    return [
        {
            "year": first_year + step,
            "term": times[step],
            "raw": raw.payments[step],
            "corrected": corrected.payments[step],
            "discounted_raw": raw.by_year[step],
            "discounted_corrected": corrected.by_year[step],
        }
        for step in range(len(np.trim_zeros(raw.payments + corrected.payments, "b")))
    ]


def _each_policy(portfolio: Portfolio, values: dict[TableKind, Floats]) -> Sheet:
    """The columns of `PolicyValues`."""
    need_memory(len(portfolio) * _BYTES_A_POLICY_SHOWN)
    arrays = {
        "line": portfolio.lines,
        "age": portfolio.ages,
        "sex": np.array(SEXES, dtype=object)[portfolio.sex_codes],
        "amount": portfolio.amounts,
        "start_age": portfolio.start_ages,
        "raw": values["raw"],
        "corrected": values["corrected"],
    }
    ids = [None] * len(portfolio) if portfolio.ids is None else portfolio.ids
    return {"id": ids, **{name: ArrayColumn(cells) for name, cells in arrays.items()}}


def _policy_lists(sheet: Sheet) -> PolicyValues:
    columns: dict[str, Any] = {name: list(column) for name, column in sheet.items()}
    return PolicyValues.model_construct(**columns)
