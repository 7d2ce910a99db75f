"""Options as Python users write them, turned into the plain values that a request holds."""

import datetime
import os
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
        _refuse_other_terms(value.index.tolist())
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


def _refuse_other_terms(index: list[Any]) -> None:
    """pandas' own index, from 0, names no terms."""
    if index not in (list(range(len(index))), list(range(1, len(index) + 1))):
        raise BadInput(
            "bad_option",
            "Option interest needs a spot rate for every term of 1, 2, 3, ... years, and this Series has "
            "another index. Interpolate it to those terms, or give its values as a list.",
        )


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
