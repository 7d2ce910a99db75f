"""The effect on value and capital, for the user's portfolio or for a stated model one."""

from dataclasses import dataclass, field
from typing import Any

from app.errors import BadInput, TooLarge
from app.formats.readers import TableInput
from app.schemas.report import ReportRequest
from app.schemas.requests import parse_request
from app.schemas.values import PORTFOLIO, Valuation, ValueRequest
from app.services.correction.auto import AUTO
from app.services.correction.registry import METHODS
from app.services.lexis import Grid, Sex
from app.services.models.registry import AUTO_MODEL
from app.services.spans import Span
from app.workflows.backend import Backend
from app.workflows.mortality_data import MortalityData, Sources
from app.workflows.pricing.values import value_portfolio

_MODEL_AGES, _MODEL_AMOUNT = Span(60, 95), 1000
_LIVES: dict[Sex, str] = {"female": "one woman", "male": "one man", "total": "one life, on unisex rates,"}


@dataclass(frozen=True)
class ValueEffect:
    """`portfolio` says what was valued. `omitted` gives the reason for a missing `valuation` or `capital`.

    `birthdays_only` is the valuation without the recount, if there was one.
    """

    portfolio: str | None = None
    is_model_portfolio: bool = True
    valuation: Valuation | None = None
    omitted: dict[str, str] = field(default_factory=dict)
    birthdays_only: Valuation | None = None


def check_portfolio_is_wanted(request: ReportRequest, sources: Sources) -> None:
    if PORTFOLIO in sources and not request.wants_value:
        raise BadInput("option_not_applicable", "A portfolio is valued only if sections has value or models.")
    if PORTFOLIO not in sources and request.portfolio_sheet is not None:
        raise BadInput("option_not_applicable", "portfolio_sheet needs the table portfolio.")


def data_request(request: ReportRequest, sources: Sources) -> ReportRequest:
    """Stored data takes no options for reading, so there `decimal` is the portfolio's alone."""
    if set(sources) != {PORTFOLIO}:
        return request
    given = request.model_fields_set - {"decimal"}
    return ReportRequest.model_construct(given, **{name: getattr(request, name) for name in given})


def measure_value(
    backend: Backend, mortality: MortalityData, request: ReportRequest, sources: Sources, grid: Grid
) -> ValueEffect:
    """Data too thin to value on is reported as omitted. A fault in the user's portfolio is refused."""
    if not request.wants_value:
        return ValueEffect()
    is_model = PORTFOLIO not in sources
    options = _value_options(mortality, request, grid)
    described = "The portfolio that was sent with the request. It was neither stored nor logged."
    if is_model:
        ages = mortality.table().grid.age_span if request.pricing_model == AUTO_MODEL else grid.age_span
        policies, described = _model_portfolio(mortality.sex, ages)
        sources, options = {**sources, PORTFOLIO: policies}, options | {"sex": mortality.sex}
    described += f" {_terms(request)}"

    def valued(options: dict[str, Any], capital: bool) -> Valuation:
        return value_portfolio(backend, parse_request(ValueRequest, options | {"capital": capital}), sources)

    def effect(capital: bool, omitted: dict[str, str]) -> ValueEffect:
        valuation, birthdays_only = valued(options, capital), None
        if any(notice.code == "population_recounted" for notice in valuation.warnings):
            birthdays_only = valued(_without_recount(options, request.method), capital=False)
        return ValueEffect(described, is_model, valuation, omitted, birthdays_only)

    try:
        return effect(capital=True, omitted={})
    except (BadInput, TooLarge) as refusal:
        without_capital = {"capital": refusal.detail}
    try:
        return effect(capital=False, omitted=without_capital)
    except (BadInput, TooLarge) as refusal:
        if not is_model and refusal.context.get("table") == PORTFOLIO:
            raise
        return ValueEffect(described, is_model, omitted={"valuation": refusal.detail})


def _without_recount(options: dict[str, Any], method: str) -> dict[str, Any]:
    """Every method that recounts takes its birthdays from auto."""
    foreign = METHODS[method].options.model_fields.keys() - AUTO.options.model_fields.keys()
    kept = {name: value for name, value in options.items() if name not in foreign}
    return kept | {"method": AUTO.name, "trust_population": True}


def _terms(request: ReportRequest) -> str:
    period = "yearly" if request.frequency == 1 else "monthly"
    return (
        f"Payments are {period} in {request.timing}, discounted at {request.interest:.2%}, and mortality is "
        f"forecast by model {request.pricing_model}."
    )


def _value_options(mortality: MortalityData, request: ReportRequest, grid: Grid) -> dict[str, Any]:
    """The model sees the same data as in the report's forecast."""
    options = {name: getattr(request, name) for name in request.model_fields_set - {"sections", "ages"}}
    options |= {"model": request.pricing_model, "release": mortality.release}
    if request.pricing_model != AUTO_MODEL:
        options |= {"ages": grid.age_span, "years": grid.year_span}
    return options


def _model_portfolio(sex: Sex, ages_held: Span) -> tuple[TableInput, str]:
    ages = Span(max(_MODEL_AGES.first, ages_held.first), max(_MODEL_AGES.last, ages_held.first))
    policies = [{"age": age, "sex": sex, "amount": _MODEL_AMOUNT} for age in ages.values().tolist()]
    described = (
        f"A model portfolio: {_LIVES[sex]} at each age from {ages.first} to {ages.last}, "
        f"each paid {_MODEL_AMOUNT:,} a year for life."
    )
    return policies, described
