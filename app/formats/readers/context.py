"""What every stage of reading shares: the request's options and limits."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

import orjson

from app.errors import BadInput
from app.formats.files.refusals import quote
from app.formats.vocabulary.words import fold
from app.limits import Limits
from app.schemas.layout import Layout
from app.schemas.reading import ReadOptions

_PICKERS = ("area", "sheet", "series")


def layout_text(table: str, piece: dict[str, Any]) -> str:
    """For a warning of a guess: the layout that would state otherwise."""
    return f"layout={orjson.dumps({table: piece}).decode()}"


@dataclass(frozen=True)
class Context:
    """`table` is the one being read. `used` gathers the pickers that have matched something, in any table.

    `parsed` keeps each upload's sheets, so that trying other options does not parse them again. `hashes` are
    those of the uploads that are being hashed meanwhile.
    """

    options: ReadOptions
    limits: Limits
    country_hint: str | None = None
    table: str = "file"
    used: set[str] = field(default_factory=set)
    parsed: dict[str, dict[Any, Any]] = field(default_factory=dict)
    hashes: dict[str, Future[str]] = field(default_factory=dict)

    @property
    def layout(self) -> Layout:
        """What the request states about the table being read."""
        return self.layouts.get(self.table) or Layout()

    @property
    def layouts(self) -> dict[str, Layout]:
        return {str(table): layout for table, layout in (self.options.layout or {}).items()}

    def check_layout_used(self, tables: Iterable[str]) -> None:
        """A layout may describe more tables than one call sends, but not only others."""
        tables = list(tables)
        if self.layouts and self.layouts.keys().isdisjoint(tables):
            raise BadInput(
                "option_not_applicable",
                f"The layout describes {' and '.join(self.layouts)}, but the tables that were read are "
                f"{' and '.join(tables)}. Give it under the table's name.",
            )

    def picked(
        self, picker: str, labels: Sequence[str], same: Callable[[str, str], bool] | None = None
    ) -> list[int]:
        """The positions of the labels that an option names. A label may itself hold a separator."""
        asked: str | None = getattr(self.options, picker)
        same = same or (lambda name, label: fold(name) == fold(label))
        for names in ([asked], asked.split(";"), asked.split(",")) if asked else ():
            if found := [at for at, label in enumerate(labels) if any(same(n, label) for n in names if n)]:
                self.used.add(picker)
                return found
        return []

    def check_pickers_used(self) -> None:
        for picker in _PICKERS:
            if (asked := getattr(self.options, picker)) and picker not in self.used:
                raise BadInput(
                    "choice_not_found",
                    f"{picker}={quote(asked)} matches nothing in the files, which can be read without it.",
                )
