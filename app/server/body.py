"""Takes in a request's body, which waits in a temporary file, unparsed, until a job has room for it."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from tempfile import SpooledTemporaryFile
from typing import IO

from starlette.requests import Request

from app.errors import TemporaryFolderFull, TooLarge, TooSlow
from app.limits import MEGABYTE
from app.settings import Settings

# So many bodies may each have a megabyte of memory before they move to disk; any more get far less.
_ROOMY_BODIES, _LEAST_IN_MEMORY = 32, 8192
# A body may take a second longer for each this many bytes, so that a trickle cannot go on for ever.
_LEAST_BYTES_A_SECOND = 1000


@asynccontextmanager
async def spooled_body(request: Request, settings: Settings) -> AsyncIterator[tuple[IO[bytes], int]]:
    """The body and its size."""
    bodies: set[object] = request.app.state.bodies
    spool = SpooledTemporaryFile(MEGABYTE if len(bodies) < _ROOMY_BODIES else _LEAST_IN_MEMORY)  # noqa: SIM115
    bodies.add(spool)
    try:
        try:
            await _copy(request, spool, settings)
        except TimeoutError:
            raise TooSlow(
                "upload_stalled",
                f"The request stopped arriving, or came too slowly, after {spool.tell():,} bytes "
                "(MORTCORR_CLIENT_TIMEOUT_SECONDS). Send it again.",
            ) from None
        except OSError as error:
            raise TemporaryFolderFull(error) from error
        yield spool, spool.tell()
    finally:
        bodies.remove(spool)
        # Closing tries once more to write what did not fit.
        with suppress(OSError):
            spool.close()


async def _copy(request: Request, spool: IO[bytes], settings: Settings) -> None:
    """Counts the body as it comes, since a chunked one declares no length."""
    declared = request.headers.get("content-length", "")
    _check_size(int(declared) if declared.isdecimal() else 0, settings)
    clock, patience = asyncio.get_running_loop().time, settings.client_timeout_seconds
    began = clock()
    async with asyncio.timeout(patience) as timeout:
        async for chunk in request.stream():
            size = spool.tell() + len(chunk)
            _check_size(size, settings)
            spool.write(chunk)
            timeout.reschedule(patience + min(clock(), began + size / _LEAST_BYTES_A_SECOND))
    spool.flush()


def _check_size(size: int, settings: Settings) -> None:
    if size > settings.max_body_bytes:
        raise TooLarge(
            "body_too_large",
            f"The request is over {settings.max_body_bytes:,} bytes (MORTCORR_MAX_BODY_BYTES). "
            "Zip or gzip the files.",
        )
