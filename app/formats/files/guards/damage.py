"""Tells a file that is damaged from a machine that is short of memory."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from xml.parsers import expat

import orjson

from app.cancellation import Abandoned
from app.errors import BadInput, MortcorrError

_NOT_THE_FILES_FAULT = (MemoryError, ImportError, Abandoned, KeyboardInterrupt, SystemExit, GeneratorExit)
_EXPAT_NO_MEMORY = expat.errors.codes[expat.errors.XML_ERROR_NO_MEMORY]
_Z_MEM_ERROR = -4


def is_lack_of_memory(error: BaseException) -> bool:
    """These libraries report a failed allocation with the same type of error as a damaged file."""
    if isinstance(error, expat.ExpatError):
        return error.code == _EXPAT_NO_MEMORY
    if isinstance(error, zlib.error):
        # Python gives zlib's code nowhere but here.
        return str(error).startswith(f"Error {_Z_MEM_ERROR} ")
    # orjson has no code for it. A test runs it out of memory, and so fails if its words change.
    return isinstance(error, orjson.JSONDecodeError) and "memory" in error.msg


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
        if is_lack_of_memory(error):
            raise MemoryError from None
        raise damaged(where, fault) from None
