"""A change to a request's options that might get its files read."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import permutations
from typing import Any, Literal

from app.formats.files.refusals import listing, quote
from app.formats.vocabulary.labels import read_sex


@dataclass(frozen=True)
class Remedy:
    """`when` is the condition on which it is right, as a clause.

    A `convention` says how a file is written. A `guess` gives a column or a label a role, as do `sexes` and
    `months`; the numbers must bear it out. A `part` reads one area or series and leaves out the others. A
    `column` is both a guess and a part.
    """

    kind: Literal["convention", "guess", "sexes", "months", "part", "column"]
    when: str
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def is_part(self) -> bool:
        return self.kind in ("part", "column")

    def stated(self, member: str) -> list[str]:
        """The names that it lists under a member of any table's layout."""
        return [name for layout in self.options.get("layout", {}).values() for name in layout.get(member, ())]


def in_layout(table: str, /, **members: Any) -> dict[str, Any]:
    return {"layout": {table: members}}


def merged(options: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Columns to add up over are gathered; anything else that is changed is replaced."""
    result = dict(options)
    for name, value in changes.items():
        before = result.get(name)
        if isinstance(value, dict) and isinstance(before, dict):
            value = merged(before, value)
        elif name == "sum" and isinstance(before, list):
            value = list(dict.fromkeys([*before, *value]))
        result[name] = value
    return result


def as_months(names: list[str]) -> Iterator[tuple[dict[str, int], str]]:
    """Twelve names in the file's order, unless that is the alphabet's."""
    if len(names) == 12 and names != sorted(names):
        when = f"{listing(names, 2)} are the months from January to December"
        yield {name: month for month, name in enumerate(names, 1)}, when


def sex_suggested(name: str) -> str | None:
    """By one word of a name such as `CountsOfWomen.csv`, or by the usual codes."""
    words = re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name))
    sexes = {read_sex(word) for word in words} & {"female", "male"}
    return str(sexes.pop()) if len(sexes) == 1 else {"1": "male", "2": "female"}.get(name)


def as_sexes(names: Sequence[str]) -> Iterator[tuple[dict[str, str], str]]:
    """Each way in which two names could be the sexes, those that they suggest first, with its clause."""

    def agreement(pair: tuple[str, ...]) -> int:
        return (sex_suggested(pair[0]) == "female") + (sex_suggested(pair[1]) == "male")

    for female, male in sorted(permutations(names, 2), key=agreement, reverse=True):
        # A letter or a digit may mean either, but a word does not.
        if not any(
            len(name) > 4 and re.search("[a-z]{3}", name) and sex_suggested(name) == other
            for name, other in ((female, "male"), (male, "female"))
        ):
            yield (
                {female: "female", male: "male"},
                f"{quote(female)} is of females and {quote(male)} of males",
            )
