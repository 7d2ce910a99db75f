"""During an upgrade a replica meets what a newer one stored. That is never missing, and never its fault."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from zipfile import BadZipFile

from isal import isal_zlib

from app.errors import Unavailable

_NOT_UNDERSTOOD = (LookupError, TypeError, ValueError, AttributeError, EOFError, BadZipFile, isal_zlib.error)

log = logging.getLogger(__name__)


class StoredByNewer(Unavailable):
    """`sign` is a sentence that says what gave it away."""

    def __init__(self, sign: str) -> None:
        super().__init__(
            "stored_format_too_new",
            f"{sign} Try again, since a newer replica may answer, or upgrade this one.",
        )


@contextmanager
def understanding() -> Iterator[None]:
    """Around code that gives meaning to what was stored. It also serves as a decorator."""
    try:
        yield
    except _NOT_UNDERSTOOD as fault:  # type: ignore[misc]  # isal types its error as an instance.
        log.warning("What was stored could not be understood.", exc_info=True)
        raise StoredByNewer(
            "This was stored in a form that only a newer mortcorr reads, or it is damaged."
        ) from fault
