"""Inclusive ranges of ages or years, as users write them: `60-90`, or `65`."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic_core import core_schema

_WRITTEN = re.compile(r"\s*([0-9]{1,4})\s*(?:[-–]\s*([0-9]{1,4})\s*)?")
_MOST_RUNS = 8


@dataclass(frozen=True)
class Span:
    """As the type of a pydantic field it is read from, and written as, its text."""

    first: int
    last: int

    @classmethod
    def parse(cls, written: object) -> "Span":
        if isinstance(written, Span):
            return written
        match = _WRITTEN.fullmatch(str(written)) if isinstance(written, str | int) else None
        if match is None:
            raise ValueError("expected one number or a range, such as 65 or 60-90")
        first, last = match[1], match[2] or match[1]
        is_short = len(first) == 4 and len(last) <= 2
        span = cls(int(first), _in_full(int(first), last) if is_short else int(last))
        if span.last < span.first:
            how = ", and write both years in full" if len(first) == 4 > len(last) else ""
            raise ValueError(f"the range runs backwards; put its lower end first{how}")
        return span

    def __str__(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first}-{self.last}"

    @property
    def length(self) -> int:
        return self.last - self.first + 1

    def values(self) -> NDArray[np.int64]:
        return np.arange(self.first, self.last + 1)

    def covers(self, other: "Span") -> bool:
        return self.first <= other.first and other.last <= self.last

    def overlap(self, other: "Span") -> "Span | None":
        first, last = max(self.first, other.first), min(self.last, other.last)
        return Span(first, last) if first <= last else None

    def slice_of(self, part: "Span") -> slice:
        """Where `part` lies in an array laid out along this span."""
        return slice(part.first - self.first, part.last - self.first + 1)

    @classmethod
    def __get_pydantic_core_schema__(cls, _source: Any, _handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(
            cls.parse, serialization=core_schema.to_string_ser_schema(when_used="always")
        )

    @classmethod
    def __get_pydantic_json_schema__(cls, _schema: Any, _handler: Any) -> dict[str, Any]:
        return {"anyOf": [{"type": "string", "pattern": "^[0-9]{1,4}(-[0-9]{1,4})?$"}, {"type": "integer"}]}


def _in_full(first: int, ending: str) -> int:
    """The last year of `2020-22`. In `1990-19` it is of the next century, if that year has come."""
    step: int = 10 ** len(ending)
    last = first - first % step + int(ending)
    return last + step if last < first and last + step <= date.today().year else last


def describe_runs(numbers: ArrayLike) -> str:
    """Whole numbers as ranges, for a message: '1914-1918, 1940'."""
    values = np.unique(np.asarray(numbers, dtype=np.int64))
    runs = np.split(values, np.flatnonzero(np.diff(values) > 1) + 1)
    spans = [str(Span(int(run[0]), int(run[-1]))) for run in runs if run.size]
    if len(spans) > _MOST_RUNS:
        spans = [*spans[: _MOST_RUNS - 1], "...", spans[-1]]
    return ", ".join(spans)
