"""What labels mean: as the layout translates them, and otherwise as they are written."""

from collections.abc import Callable, Iterable

from app.formats.vocabulary.labels import is_total, is_unknown, read_ages, read_sex, without_code
from app.formats.vocabulary.periods import period_reader
from app.formats.vocabulary.words import TRIANGLES, bare, fold
from app.schemas.layout import Meaning, Part

TIME_ROLES = ("year", "date", "month", "quarter")
# The meaning of a label whose rows are to be left out.
IGNORE = "ignore"

Reader = Callable[[str], object]


def read_day(label: str) -> int | None:
    text = bare(label).rstrip(".")
    return int(text) if text.isascii() and text.isdigit() and len(text) < 3 and 1 <= int(text) <= 31 else None


def reader_of(role: str) -> Reader:
    """What parses a label of that role in a standard spelling, to None if it is not one."""
    if role in (*TIME_ROLES, "cohort"):
        return period_reader(role)
    if role == "triangle":
        return lambda label: TRIANGLES.get(bare(label))
    readers: dict[str, Reader] = {"age": read_ages, "sex": read_sex, "day": read_day}
    return readers.get(role, str)


def is_aside(label: str) -> bool:
    """Whether a label's rows are no cells of the table."""
    return label == IGNORE or is_total(label) or is_unknown(label)


class Meanings:
    """A layout's `labels`. A scope is a role, `section` or `heading`; a label without one holds in any."""

    def __init__(self, layout: Part) -> None:
        self._scoped: dict[tuple[str | None, str], list[str]] = {}
        for name, meaning in (layout.labels or {}).items():
            if isinstance(meaning, dict):
                self._scoped |= {(name, fold(label)): _listed(one) for label, one in meaning.items()}
            else:
                self._scoped[None, fold(name)] = _listed(meaning)
        self._scopes = {scope for scope, _ in self._scoped}

    def _speaks_of(self, scope: str) -> bool:
        return scope in self._scopes or None in self._scopes

    def unstated(self, scope: str, labels: list[str]) -> list[str]:
        if not self._speaks_of(scope):
            return labels
        return [label for label in labels if self.stated(scope, label) is None]

    def stated(self, scope: str, label: str) -> str | None:
        if not self._speaks_of(scope):
            return None
        folded = fold(label)
        anywhere = self._scoped.get((None, folded))
        if anywhere and _applies(scope, label, anywhere[0]):
            return anywhere[0]
        return next(iter(self._scoped.get((scope, folded), ())), None)

    def of(self, scope: str, label: str) -> str:
        return self.stated(scope, label) or without_code(label)

    def of_each(self, scope: str, labels: list[str]) -> list[str]:
        if self._speaks_of(scope) or ":" in "".join(labels):
            return [self.of(scope, label) for label in labels]
        return list(labels)

    def of_heading(self, names: Iterable[str]) -> list[str] | None:
        """A heading can mean several things at once, such as a sex and a year."""
        found = (self._scoped.get((scope, name)) for name in names for scope in (None, "heading"))
        return next((meaning for meaning in found if meaning is not None), None)


def _listed(meaning: Meaning) -> list[str]:
    return [str(one) for one in (meaning if isinstance(meaning, list) else [meaning])]


def _applies(scope: str, label: str, meaning: str) -> bool:
    """The code 0 for both sexes does not make a total of age 0."""
    read = reader_of(scope)
    if is_aside(meaning):
        return scope == "sex" or not (len(label) == 1 and label.isdigit() and read(label))
    return bool(read(meaning))
