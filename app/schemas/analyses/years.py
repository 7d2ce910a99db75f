"""Options that name years, as users write them."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer, PlainValidator, WithJsonSchema

from app.services.spans import Span

_MOST_PARTS = 500
# Two steps are the fewest that give both a drift and a variance.
_LEAST_DRIFT_YEARS = 3
_LEAST_CALENDAR_YEAR = 1000
_RANGE = {"type": "string", "pattern": "^[0-9]{1,4}(-[0-9]{1,4})?$"}


def _listed_years(written: Any) -> list[int]:
    """From `2020-2022`, `1918,1940-1945`, one number, or a list of years and ranges."""
    if isinstance(written, str) and written.lstrip().startswith("["):
        try:
            written = json.loads(written)
        except (ValueError, RecursionError):
            raise ValueError("it starts as a JSON list but is not one") from None
    if isinstance(written, str):
        written = [part for part in re.split("[,;]", written) if part.strip()]
    parts = written if isinstance(written, list | tuple | range) else [written]
    if len(parts) > _MOST_PARTS:
        raise ValueError(f"it may hold at most {_MOST_PARTS} years or ranges")
    years: set[int] = set()
    for part in parts:
        span = Span.parse(part)
        if span.first < _LEAST_CALENDAR_YEAR:
            raise ValueError("write each year in full, as in 2020-2022 or 1918,1940-1945")
        years.update(range(span.first, span.last + 1))
    return sorted(years)


def _named_weights(written: Any) -> list[tuple[Any, Any]]:
    """From a mapping, its JSON, or `2020-2021:0,2022:0.25`. A year named twice is kept twice."""
    if isinstance(written, str) and written.lstrip().startswith("{"):
        try:
            return list(json.loads(written, object_pairs_hook=list))
        except (ValueError, RecursionError):
            raise ValueError('it starts as JSON but is not; write it as {"2020": 0, "2022": 0.25}') from None
    if isinstance(written, Mapping):
        return list(written.items())
    if isinstance(written, str):
        pairs = [re.split("[:=]", part) for part in re.split("[,;]", written) if part.strip()]
        if all(len(pair) == 2 for pair in pairs):
            return [(years.strip(), weight) for years, weight in pairs]
    raise ValueError('give each year its weight, as in {"2020": 0, "2022": 0.25} or 2020:0,2022:0.25')


def _weights_by_year(written: Any) -> dict[int, float]:
    named = _named_weights(written)
    if len(named) > _MOST_PARTS:
        raise ValueError(f"it may hold at most {_MOST_PARTS} years or ranges")
    weights: dict[int, float] = {}
    for years, given in named:
        weight = _weight(years, given)
        for year in _listed_years([years]):
            if weights.setdefault(year, weight) != weight:
                raise ValueError(f"it gives {year} two weights")
    return dict(sorted(weights.items()))


def _weight(years: Any, written: Any) -> float:
    with suppress(TypeError, ValueError, OverflowError):
        if not isinstance(written, bool) and 0 <= (weight := float(written)) <= 1:
            return abs(weight)
    raise ValueError(f"the weight of {years} must be a number from 0 to 1, such as 0.25 for 25%")


def _with_text_keys(weights: dict[int, float]) -> dict[str, float]:
    return {str(year): weight for year, weight in weights.items()}


def _count_or_range(written: Any) -> int | Span:
    span = Span.parse(written)
    is_count = span.length == 1 and span.first < _LEAST_CALENDAR_YEAR
    if not is_count and (span.length == 1 or span.first < _LEAST_CALENDAR_YEAR):
        raise ValueError("give a number of years, such as 20, or a range of years, such as 1990-2019")
    if (span.first if is_count else span.length) < _LEAST_DRIFT_YEARS:
        raise ValueError(f"a trend needs at least {_LEAST_DRIFT_YEARS} years")
    return span.first if is_count else span


def _as_written(years: int | Span) -> int | str:
    return years if isinstance(years, int) else str(years)


YearList = Annotated[
    list[int],
    BeforeValidator(_listed_years),
    WithJsonSchema(
        {
            "anyOf": [
                {"type": "string", "pattern": "^[0-9]{4}(-[0-9]{1,4})?(,[0-9]{4}(-[0-9]{1,4})?)*$"},
                {"type": "array", "items": {"anyOf": [{"type": "integer"}, _RANGE]}},
            ]
        }
    ),
]
YearWeights = Annotated[
    dict[int, float],
    PlainValidator(_weights_by_year),
    PlainSerializer(_with_text_keys),
    WithJsonSchema(
        {
            "anyOf": [
                {"type": "object", "additionalProperties": {"type": "number", "minimum": 0, "maximum": 1}},
                {"type": "string"},
            ]
        }
    ),
]
LastYearsOrRange = Annotated[
    int | Span,
    PlainValidator(_count_or_range),
    PlainSerializer(_as_written),
    WithJsonSchema({"anyOf": [_RANGE, {"type": "integer", "minimum": _LEAST_DRIFT_YEARS}]}),
]
