"""The policies of one sex, with the raw and the corrected table that they are valued on."""

from copy import copy
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from app.errors import BadInput
from app.schemas.projections import ProjectedTable
from app.schemas.values import PORTFOLIO, ValueRequest
from app.services.lexis import Floats, Integers, Sex
from app.services.pricing.annuities import Annuities, PaymentTerms, Values
from app.services.pricing.portfolio import Portfolio
from app.services.spans import describe_runs
from app.workflows.analyses.budget import check_horizon
from app.workflows.mortality_data import MortalityData
from app.workflows.pricing.tables import ProjectionPlan, TableEnd

TableKind = Literal["raw", "corrected"]
TABLE_KINDS: tuple[TableKind, ...] = ("raw", "corrected")
TableName = tuple[Sex, TableKind]


@dataclass(frozen=True, eq=False, repr=False)
class Book:
    """`policies` are its rows in the portfolio. `plans` give the bases behind its `tables`."""

    sex: Sex
    policies: Integers
    annuities: Annuities
    valuation_year: int
    plans: dict[TableKind, ProjectionPlan]
    tables: dict[TableKind, ProjectedTable]

    def q(self, kind: TableKind) -> Floats:
        """From the valuation year on."""
        table = self.tables[kind]
        return table.q[:, self.valuation_year - table.years.first :]


def plan_tables(
    mortality: MortalityData, request: ValueRequest, portfolio: Portfolio
) -> dict[TableName, ProjectionPlan]:
    """A corrected and a raw table for each sex in the portfolio."""
    # Raw exposures have no posterior to draw from.
    raw_request = request.model_copy(update={"exposure_draws": 0})
    plans: dict[TableName, ProjectionPlan] = {}
    for sex, policies in portfolio.by_sex.items():
        if sex not in mortality.sexes:
            held = " and ".join(mortality.sexes)
            complaint = f"the policy is {sex}, and the data has only {held} rates."
            if "total" in mortality.sexes:
                complaint += " To value everyone on those, leave the sex column out."
            raise _refusal(portfolio, policies, complaint)
        of_sex = copy(mortality)
        of_sex.sex = sex
        plans[sex, "corrected"] = ProjectionPlan(of_sex, request)
        plans[sex, "raw"] = ProjectionPlan(of_sex.uncorrected(), raw_request)
    return plans


def open_books(
    request: ValueRequest,
    portfolio: Portfolio,
    plans: dict[TableName, ProjectionPlan],
    tables: dict[TableName, ProjectedTable],
) -> list[Book]:
    year = request.valuation_year
    if year is None:
        year = 1 + max(tables[sex, "corrected"].head.last_observed_year for sex in portfolio.by_sex)
    terms = PaymentTerms(tuple(request.interest), request.timing, request.frequency)
    books = []
    for sex, policies in portfolio.by_sex.items():
        if year < (first := tables[sex, "corrected"].years.first):
            raise BadInput(
                "window_outside_data", f"valuation_year={year} is before the data starts, in {first}."
            )
        annuities = Annuities(
            portfolio.ages[policies],
            portfolio.start_ages[policies],
            portfolio.amounts[policies],
            terms,
            portfolio.mortality_factors[policies],
        )
        own_plans = {kind: plans[sex, kind] for kind in TABLE_KINDS}
        own_tables = {}
        for kind in TABLE_KINDS:
            _check_ages(tables[sex, kind], portfolio, policies)
            own_tables[kind] = _long_enough(tables[sex, kind], own_plans[kind], year, annuities)
        books.append(Book(sex, policies, annuities, year, own_plans, own_tables))
    return books


def _long_enough(
    table: ProjectedTable, plan: ProjectionPlan, year: int, annuities: Annuities
) -> ProjectedTable:
    """The usual table, or a longer one if a life valued in `year` may outlast it."""
    last_year = year + annuities.years - 1
    if last_year <= table.years.last:
        return table
    horizon = last_year - table.head.last_observed_year
    check_horizon(plan.mortality.limits, horizon, f"The youngest policy, valued in {year},")
    return replace(plan, end=TableEnd(to_year=last_year)).project()


def _check_ages(table: ProjectedTable, portfolio: Portfolio, policies: Integers) -> None:
    if (young := policies[portfolio.ages[policies] < table.ages.first]).size:
        raise _refusal(
            portfolio,
            young,
            f"the policy is younger than the table, which starts at age {table.ages.first}. Widen ages, or "
            "choose a model and data that cover the younger ages.",
        )


def value_books(books: list[Book], portfolio: Portfolio, kind: TableKind) -> Values:
    longest = max(book.annuities.years for book in books)
    values = Values(np.zeros(len(portfolio)), np.zeros(longest), np.zeros(longest))
    for book in books:
        found = book.annuities.values(book.q(kind))
        values.by_policy[book.policies] = found.by_policy
        values.by_year[: book.annuities.years] += found.by_year
        values.payments[: book.annuities.years] += found.payments
        if (unknown := book.policies[np.isnan(found.by_policy)]).size:
            table = book.tables[kind]
            years = table.years.values()[np.isnan(table.q).any(axis=0)]
            gaps = describe_runs(years[years >= book.valuation_year])
            complaint = f"the data has no rates for this life in {gaps}. Choose a later valuation_year."
            raise _refusal(portfolio, unknown, complaint)
    return values


def _refusal(portfolio: Portfolio, policies: Integers, complaint: str) -> BadInput:
    line = int(portfolio.lines[policies[0]])
    return BadInput("bad_row", f"{portfolio.place} {line}: {complaint}", table=PORTFOLIO, line=line)
