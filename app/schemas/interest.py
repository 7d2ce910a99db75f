"""The option `interest`: one rate, a rate for every term, or rates for some terms."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

import numpy as np
import orjson
from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError, WithJsonSchema

from app.schemas.common import CommaSeparated
from app.schemas.projections import NotAPercentage

_LONGEST_TERM = 200
_MOST_TERMS = 12 * _LONGEST_TERM + 1
_TERM = re.compile(r"\s*([0-9]{1,4}(?:\.[0-9]{1,20})?)\s*[yY]?\s*")
_PAIR = re.compile("[:=]")

_Rate = Annotated[float, Field(ge=-0.2, lt=1, allow_inf_nan=False), NotAPercentage]
_RATE = TypeAdapter[float](_Rate)


def _for_every_term(written: Any) -> Any:
    """A form or a flag can only send a list or a mapping as text."""
    if isinstance(written, str) and written.lstrip().startswith(("[", "{")):
        try:
            written = orjson.loads(written)
        except orjson.JSONDecodeError:
            raise ValueError(
                'it is not valid JSON, such as [0.02, 0.03] or {"1": 0.02, "10": 0.03}'
            ) from None
    if isinstance(written, Mapping):
        return _filled(written.items())
    if isinstance(written, str) and _PAIR.search(written):
        return _filled(_PAIR.split(pair) for pair in written.split(",") if pair.strip())
    return written


def _filled(pairs: Iterable[Any]) -> list[float]:
    """Rates for whole terms: in a straight line between those given, and level before the first."""
    rates: dict[float, float] = {}
    for pair in pairs:
        if len(pair) != 2:
            raise ValueError("write each term with its rate, such as 1:0.02,10:0.03")
        term = _term(pair[0])
        if term in rates:
            raise ValueError(f"it has two rates for the term {term:g}")
        # Nothing is discounted over no time, so curves often put a mere 0 there.
        if term > 0:
            rates[term] = _rate(term, pair[1])
        if len(rates) > _MOST_TERMS:
            raise ValueError(f"it has more than {_MOST_TERMS:,} terms")
    if not rates:
        raise ValueError("it needs a rate for a term above 0")
    terms = sorted(rates)
    whole_terms = np.arange(1, math.ceil(terms[-1]) + 1)
    filled: list[float] = np.interp(whole_terms, terms, [rates[term] for term in terms]).tolist()
    return filled


def _term(written: object) -> float:
    match = _TERM.fullmatch(str(written))
    if match is None or float(match[1]) > _LONGEST_TERM:
        raise ValueError(
            f"a term is a number of years from the valuation date, up to {_LONGEST_TERM}, and "
            f"{str(written)[:20]!r} is not"
        )
    return float(match[1])


def _rate(term: float, written: object) -> float:
    if isinstance(written, bool):
        raise ValueError(f"the rate of term {term:g} must be a number, such as 0.02")
    try:
        return _RATE.validate_python(written)
    except ValidationError as error:
        complaint = error.errors()[0]["msg"].removeprefix("Value error, ").replace("Input", "it")
        raise ValueError(f"for the rate of term {term:g}, {complaint}") from None


_ONE = {"type": "number", "minimum": -0.2, "exclusiveMaximum": 1}
_EVERY_TERM = {"type": "array", "items": _ONE, "minItems": 1, "maxItems": _LONGEST_TERM}
_SOME_TERMS = {"type": "object", "additionalProperties": _ONE, "minProperties": 1}
SpotRates = Annotated[
    list[_Rate],
    Field(min_length=1, max_length=_LONGEST_TERM),
    CommaSeparated,
    BeforeValidator(_for_every_term),
    WithJsonSchema({"anyOf": [_ONE, _EVERY_TERM, _SOME_TERMS]}),
]
