"""Options that name years, as users write them."""

import json
import re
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
                {"type": "string", "pattern": "^[0-9]{4}(-[0-9]{4})?(,[0-9]{4}(-[0-9]{4})?)*$"},
                {"type": "array", "items": {"anyOf": [{"type": "integer"}, _RANGE]}},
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
