"""What every result can do."""

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from app.errors import BadInput, suggestion
from app.formats.writers import DOCUMENT_FORMATS, Format, format_named
from app.formats.writers.layout import population_name
from app.schemas.common import About, Document
from app.schemas.corrections import Correction
from app.schemas.sheets import Sheet
from app.services.correction.checks.verdict import Checks
from app.services.lexis import Notice
from mortcorr.results.summary import Summary

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

D = TypeVar("D", bound=Document | Correction)

Destination: TypeAlias = str | os.PathLike[str]


class Result(ABC, Generic[D]):
    """A verb's answer. Every member of the route's JSON is an attribute, such as `options` or `provenance`.

    `checks` says whether the correction behind it made the table more even, and is None where there was no
    correction. `document` is the answer as the service gives it, with lists in place of DataFrames.
    """

    _title: ClassVar[str]
    _formats: ClassVar[Mapping[str, Format]] = DOCUMENT_FORMATS

    def __init__(self, document: D) -> None:
        self.document = document
        self.checks: Checks | None = getattr(document, "checks", None)

    @property
    def warnings(self) -> list[Notice]:
        """Each has a `code` for programs and a `message` for people."""
        return list(self._members.warnings)

    @property
    def frames(self) -> dict[str, pd.DataFrame]:
        """Every table of the result, by name."""
        return {name: pd.DataFrame(dict(sheet)) for name, sheet in self._sheets().items()}

    def to_frame(self, name: str | None = None) -> pd.DataFrame:
        """One of `frames`; by default the main one, which is what a CSV file holds."""
        sheets = self._sheets()
        name = name or next(iter(sheets))
        if name not in sheets:
            raise BadInput("bad_option", f"This result has no table {name!r}. {suggestion(name, sheets)}")
        return pd.DataFrame(dict(sheets[name]))

    def save(self, path: Destination, format: str | None = None) -> None:
        """Writes the file that the service would send. The suffix picks the format, unless `format` does."""
        write_file(self.document, path, format, self._formats)

    @abstractmethod
    def plot(self) -> "Figure":
        """A Plotly figure, which a notebook draws. Elsewhere, use its `show()` or `write_html(path)`."""

    def __repr__(self) -> str:
        return self._summary().as_text()

    def _repr_html_(self) -> str:
        return self._summary().as_html(self._preview())

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and name in type(self._members).model_fields:
            return getattr(self._members, name)
        hint = "" if name.startswith("_") else suggestion(name, [one for one in dir(self) if one[0] != "_"])
        raise AttributeError(f"{type(self).__name__} has no attribute {name!r}. {hint}")

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *type(self._members).model_fields})

    @property
    def _members(self) -> Any:
        return self.document.about if isinstance(self.document, Correction) else self.document

    def _sheets(self) -> Mapping[str, Sheet]:
        assert isinstance(self.document, Document)
        return self.document.sheets()

    def _indexed(self, name: str) -> pd.DataFrame:
        """One of `frames`, by its first column."""
        frame = self.to_frame(name)
        return frame.set_index(frame.columns[0])

    def _heading(self) -> str:
        about = self._members
        if not isinstance(about, About):
            return self._title
        release = f", release {about.release}" if about.release else ""
        return f"{self._title}: {population_name(about)}{release}, {about.sex}, method {about.method}"

    def _findings(self) -> list[str]:
        """The result's main figures, as sentences."""
        return []

    def _preview(self) -> pd.DataFrame:
        return self.to_frame()

    def _summary(self) -> Summary:
        return Summary(self.checks, self._heading(), self._findings(), self.warnings)


def by_age_and_year(cells: Any, ages: Any, years: Any, across: str = "year") -> pd.DataFrame:
    """A copy, with NaN where there is no value."""
    return pd.DataFrame(
        np.array(cells, dtype=float), index=pd.Index(ages, name="age"), columns=pd.Index(years, name=across)
    )


def labelled(values: Any, labels: Sequence[int], by: str, name: str) -> "pd.Series[float]":
    return pd.Series(np.array(values, dtype=float), index=pd.Index(labels, name=by), name=name)


def write_file(
    content: Document | Correction, path: Destination, format: str | None, offered: Mapping[str, Format]
) -> None:
    path = Path(path).expanduser()
    by_suffix = {one.suffix: name for name, one in offered.items()}
    if format is None and path.suffix.lower() not in by_suffix:
        raise BadInput(
            "bad_option",
            f"The name {path.name!r} does not tell the format. End it in one of {', '.join(by_suffix)}, or "
            "give the option format.",
        )
    written = format_named(format or by_suffix[path.suffix.lower()], dict(offered)).write(content)
    path.write_bytes(written)
