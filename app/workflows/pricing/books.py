"""The policies of one sex, with the raw and the corrected table that they are valued on."""

from copy import copy
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from app.errors import BadInput
from app.schemas.projections import ProjectedTable
from app.schemas.values import PORTFOLIO, ValueRequest
from app.services.lexis import Floats, Integers, Sex
from app.services.pricing.annuities import Annuities, PaymentTerms
from app.services.pricing.portfolio import Portfolio
from app.services.spans import describe_runs
from app.workflows.analyses.budget import check_horizon
from app.workflows.mortality_data import MortalityData
from app.workflows.pricing.tables import ProjectionPlan, TableEnd

TableKind = Literal["raw", "corrected"]
TABLE_KINDS: tuple[TableKind, ...] = ("raw", "corrected")


@dataclass(frozen=True, eq=False, repr=False)
class Book:
    """`policies` are its rows in the portfolio."""

    sex: Sex
    policies: Integers
    annuities: Annuities
    valuation_year: int
    orders: dict[TableKind, ProjectionPlan]

    def table(self, kind: TableKind) -> ProjectedTable:
        return self.orders[kind].obtain()

    def q(self, kind: TableKind) -> Floats:
        """From the valuation year on."""
        table = self.table(kind)
        return table.q[:, self.valuation_year - table.years.first :]


def open_books(mortality: MortalityData, request: ValueRequest, portfolio: Portfolio) -> list[Book]:
    for sex, policies in portfolio.by_sex.items():
        if sex not in mortality.sexes:
            held = " and ".join(mortality.sexes)
            complaint = f"the policy is {sex}, and the data has only {held} rates."
            if "total" in mortality.sexes:
                complaint += " To value everyone on those, leave the sex column out."
            raise _refusal(portfolio, policies, complaint)
    orders = {sex: ProjectionPlan(_of_sex(mortality, sex), request) for sex in portfolio.by_sex}
    year = request.valuation_year
    if year is None:
        year = 1 + max(order.obtain().head.last_observed_year for order in orders.values())
    return [_book(order, request, portfolio, year) for order in orders.values()]


def _of_sex(mortality: MortalityData, sex: Sex) -> MortalityData:
    other = copy(mortality)
    other.sex = sex
    return other


def _book(order: ProjectionPlan, request: ValueRequest, portfolio: Portfolio, year: int) -> Book:
    mortality, usual = order.mortality, order.obtain()
    if year < usual.years.first:
        raise BadInput(
            "window_outside_data", f"valuation_year={year} is before the data starts, in {usual.years.first}."
        )
    policies = portfolio.by_sex[mortality.sex]
    annuities = Annuities(
        portfolio.ages[policies],
        portfolio.start_ages[policies],
        portfolio.amounts[policies],
        PaymentTerms(tuple(request.interest), request.timing, request.frequency),
    )
    # Raw exposures have no posterior to draw from.
    raw_order = ProjectionPlan(mortality.uncorrected(), request.model_copy(update={"exposure_draws": 0}))
    orders: dict[TableKind, ProjectionPlan] = {"raw": raw_order, "corrected": order}
    for kind in TABLE_KINDS:
        _check_ages(orders[kind].obtain(), portfolio, policies)
        if (last_year := year + annuities.years - 1) > orders[kind].obtain().years.last:
            horizon = last_year - usual.head.last_observed_year
            check_horizon(mortality.limits, horizon, f"The youngest policy, valued in {year},")
            orders[kind] = replace(orders[kind], end=TableEnd(to_year=last_year))
    return Book(mortality.sex, policies, annuities, year, orders)


def _check_ages(table: ProjectedTable, portfolio: Portfolio, policies: Integers) -> None:
    if (young := policies[portfolio.ages[policies] < table.ages.first]).size:
        raise _refusal(
            portfolio,
            young,
            f"the policy is younger than the table, which starts at age {table.ages.first}. Widen ages, or "
            "choose a model and data that cover the younger ages.",
        )


def policy_values(books: list[Book], portfolio: Portfolio, kind: TableKind) -> Floats:
    values = np.zeros(len(portfolio))
    for book in books:
        values[book.policies] = found = book.annuities.policy_values(book.q(kind))
        if (unknown := book.policies[np.isnan(found)]).size:
            table = book.table(kind)
            years = table.years.values()[np.isnan(table.q).any(axis=0)]
            gaps = describe_runs(years[years >= book.valuation_year])
            complaint = f"the data has no rates for this life in {gaps}. Choose a later valuation_year."
            raise _refusal(portfolio, unknown, complaint)
    return values


def _refusal(portfolio: Portfolio, policies: Integers, complaint: str) -> BadInput:
    line = int(portfolio.lines[policies[0]])
    return BadInput("bad_row", f"{portfolio.place} {line}: {complaint}", table=PORTFOLIO, line=line)
