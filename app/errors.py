"""What can go wrong, in words that a user can act on."""

import os
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Any, Self, cast


class MortcorrError(Exception):
    """A failure with a stable `code`. `context` adds members to the problem document."""

    def __init__(self, code: str, detail: str, **context: object) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail
        self.context = context

    def __str__(self) -> str:
        return self.detail


class BadInput(MortcorrError):
    """The data or the options cannot be used as given.

    `evidence` is what a reader had before it, from which advice is worked out before the error is shown.
    """

    evidence: Sequence[object] = ()

    def about(self, *evidence: object) -> Self:
        self.evidence = evidence
        return self

    @property
    def advice(self) -> list[dict[str, Any]]:
        """Readings that were tried and found plausible: the `options` to send, and `when` they are right."""
        return cast(list[dict[str, Any]], self.context.get("advice", []))

    @property
    def choices(self) -> list[str]:
        """The areas, sheets, series or tables that the file holds, where one must be chosen."""
        return cast(list[str], self.context.get("choices", []))


class TooLarge(MortcorrError):
    """The input is bigger than a configured limit."""


class TooSlow(MortcorrError):
    """The client stopped sending its request."""


class UnsupportedMedia(MortcorrError):
    """The request body is neither a form nor JSON."""


class NotFound(MortcorrError):
    """No country, release or result has that name."""


class Conflict(MortcorrError):
    """The release name is taken by other data."""


class Unauthenticated(MortcorrError):
    """The API key is missing or unknown."""


class Forbidden(MortcorrError):
    """The caller may not do this."""


class Unavailable(MortcorrError):
    """The service is busy or its database is down; the same call may work later."""


class OutOfMemory(Unavailable):
    """The work does not fit in the memory that is free. That is never the fault of the input."""

    def __init__(self, detail: str) -> None:
        super().__init__("out_of_memory", detail)


class TemporaryFolderFull(Unavailable):
    """A large request could not be written to the temporary folder."""

    def __init__(self, cause: OSError) -> None:
        super().__init__(
            "temporary_folder_full",
            f"The service's temporary folder is full or cannot be written ({os.strerror(cause.errno or 0)}). "
            "The request is not at fault. Try again later; the operator can free space or set TMPDIR.",
        )


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence offering the known name nearest to `name`, or all of them if none is near."""
    names = sorted(known)
    by_lower_case = {known_name.lower(): known_name for known_name in names}
    if nearest := get_close_matches(name.lower(), by_lower_case, n=1):
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Known names: {', '.join(names)}." if names else "None is taken here."
