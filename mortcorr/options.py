"""Options as Python users write them, turned into the plain values that a request holds."""

import datetime
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pydantic import BaseModel

from app.errors import BadInput
from app.services.spans import Span
from mortcorr.uploads import upload_of

# "60-90", 65, (60, 90) or range(60, 91).
Range: TypeAlias = str | int | Sequence[int]

_RANGES = ("ages", "years", "fit_ages", "fit_years", "test_years", "drift_years")


def plain_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those that were given: None stands for the default."""
    return {name: _option(name, value) for name, value in options.items() if value is not None}


def _option(name: str, value: Any) -> Any:
    if name == "layout" and _names_a_file(value):
        return upload_of(name, value).content.decode("utf-8-sig", errors="replace")
    if name == "exclude_years" and isinstance(value, tuple):
        _refuse_doubtful_pair(_plain(value))
    if name == "interest" and isinstance(value, pd.Series):
        return _curve(value)
    if name == "year_weights" and isinstance(value, pd.Series):
        return _plain(value.to_dict())
    if name in _RANGES:
        return _range(name, _plain(value), may_be_ends=isinstance(value, tuple | list))
    return _plain(value)


def _names_a_file(layout: object) -> bool:
    if isinstance(layout, str):
        return bool(layout) and not layout.lstrip().startswith("{")
    return isinstance(layout, os.PathLike | bytes)


def _refuse_doubtful_pair(years: list[Any]) -> None:
    """`years=(1980, 2019)` is a range, so a pair here could be meant as one too."""
    if len(years) == 2 and all(isinstance(year, int) for year in years) and years[1] - years[0] > 1:
        first, last = years
        raise BadInput(
            "bad_option",
            f"Option exclude_years cannot be ({first}, {last}): write '{first}-{last}' for all of those "
            f"years, or [{first}, {last}] for just the two.",
        )


def _curve(rates: "pd.Series[Any]") -> Any:
    """Its index holds the terms, unless it only numbers the rows, as pandas' own does from 0."""
    index, values = rates.index.tolist(), rates.tolist()
    doubt = None
    if rates.index.has_duplicates:
        doubt = "has a term twice"
    elif rates.index.name is not None:
        if re.search("month|day|week|quarter", str(rates.index.name).lower()):
            doubt = f"is named {rates.index.name!r}"
    elif index == list(range(len(index))):
        if len(values) < 2 or values[0] != 0 or values[1] == 0:
            return _plain(values)
        doubt = "starts at 0 with a rate of 0, so it may hold terms or row numbers"
    elif rates.name is not None and _could_number_rows(index):
        doubt = "has no name, so it may hold terms or the row numbers of a DataFrame"
    if doubt:
        raise BadInput(
            "bad_option",
            f"Option interest is a Series whose index {doubt}. Give it an index of terms in years that is "
            "named 'term', or give the rates for terms of 1, 2, 3, ... years as a list.",
        )
    return _plain(dict(zip(index, values, strict=True)))


def _could_number_rows(index: list[Any]) -> bool:
    """As those of one curve do that was picked out of a table of several."""
    if not all(isinstance(term, int) for term in index) or sorted(index) == list(range(1, len(index) + 1)):
        return False
    return len(set(np.diff(sorted(index)))) <= 1


def _range(name: str, value: Any, may_be_ends: bool) -> Any:
    if not isinstance(value, list) or not value or not all(isinstance(one, int) for one in value):
        return value
    first, last = value[0], value[-1]
    if (may_be_ends and len(value) == 2) or value == list(range(first, first + len(value))):
        return f"{first}-{last}"
    raise BadInput("bad_option", f"Option {name} must be one unbroken range, such as '{first}-{last}'.")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        return _plain(value.tolist())
    if isinstance(value, list | tuple | range | set | frozenset):
        return [_plain(one) for one in value]
    if isinstance(value, Mapping):
        return {str(name): _plain(one) for name, one in value.items()}
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if isinstance(value, datetime.date):
        return value.strftime("%Y-%m-%d")
    if isinstance(value, pd.DataFrame):
        return "a DataFrame"
    return str(value) if isinstance(value, Span) else value
