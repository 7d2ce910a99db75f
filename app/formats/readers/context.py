"""What every stage of reading shares: the request's options and limits, and how a fault is worded."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from app.errors import BadInput, TooLarge
from app.formats.readers.vocabulary.words import fold
from app.limits import Limits
from app.schemas.reading import ReadOptions

Measure = Literal["deaths", "rate", "population", "exposures", "births"]

_LONGEST_QUOTE = 60
_MOST_CHOICES = 60
_PICKERS = ("area", "sheet", "series")


class Unsuitable(BadInput):
    """This is not the table looked for, though another sheet or member may be.

    Of several such refusals the one with the highest `nearness` is shown.
    """

    nearness = 0


def unsuitable(code: str, detail: str, nearness: int = 0) -> Unsuitable:
    error = Unsuitable(code, detail)
    error.nearness = nearness
    return error


@dataclass(frozen=True)
class Context:
    """`used` gathers the pickers that have matched something, in any table of the request."""

    options: ReadOptions
    limits: Limits
    country_hint: str | None = None
    used: set[str] = field(default_factory=set)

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


def over_limit(where: str, what: str, setting: str) -> TooLarge:
    return TooLarge("too_large", f"{where}: {what}. The setting MORTCORR_{setting.upper()} is the limit.")


def quote(text: str) -> str:
    shown = "".join(c if c.isprintable() else " " for c in text[:_LONGEST_QUOTE])
    return f"'{shown}{'...' * (len(text) > _LONGEST_QUOTE)}'"


def listing(labels: Iterable[str], most: int = _MOST_CHOICES) -> str:
    names = list(dict.fromkeys(labels))
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(quote, names[:most])) + rest
