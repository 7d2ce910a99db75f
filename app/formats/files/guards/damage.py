"""Tells a file that is damaged from a machine that is short of memory."""

from collections.abc import Iterator
from contextlib import contextmanager

from app.cancellation import Abandoned
from app.errors import BadInput, MortcorrError

_NOT_THE_FILES_FAULT = (MemoryError, ImportError, Abandoned, KeyboardInterrupt, SystemExit, GeneratorExit)


def damaged(where: str, fault: str) -> BadInput:
    return BadInput("file_damaged", f"{where}: {fault}. Download or save it again.")


@contextmanager
def refusing_damage(
    where: str, fault: str = "the packed file is damaged, truncated or encrypted"
) -> Iterator[None]:
    """Libraries fail in many ways on a damaged file, and a panic in Rust is not even an Exception."""
    try:
        yield
    except (MortcorrError, *_NOT_THE_FILES_FAULT):
        raise
    except BaseException as error:
        # zlib and expat report a failed allocation as one of their own errors.
        if str(error).startswith(("out of memory", "Out of memory", "Error -4 ")):
            raise MemoryError from None
        raise damaged(where, fault) from None
