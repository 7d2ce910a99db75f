"""Gzip by ISA-L, which takes a fifth of zlib's time. Two threads share a large answer."""

import asyncio
import struct

from isal import igzip, isal_zlib

# As quick to write as level 1, and quicker for the client to unpack.
_LEVEL = 2
# Anything smaller is done in less time than it takes to hand it to a thread.
_WORTH_THREADS = 128 * 1024
# RFC 1952: deflate, with no name, no time and an unknown system.
_GZIP_HEADER = b"\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\xff"
_NO_WRAPPER = -15


async def gzipped(body: bytes) -> bytes:
    if len(body) < _WORTH_THREADS:
        return igzip.compress(body, compresslevel=_LEVEL, mtime=0)
    # The halves make one gzip member, since many clients stop reading after the first.
    whole, middle = memoryview(body), len(body) // 2
    loop = asyncio.get_running_loop()
    halves = asyncio.gather(
        loop.run_in_executor(None, _deflated, whole[:middle], isal_zlib.Z_SYNC_FLUSH),
        loop.run_in_executor(None, _deflated, whole[middle:], isal_zlib.Z_FINISH),
    )
    trailer = struct.pack("<2I", isal_zlib.crc32(body), len(body) % 2**32)
    return b"".join([_GZIP_HEADER, *await halves, trailer])


def _deflated(part: memoryview, ending: int) -> bytes:
    compressor = isal_zlib.compressobj(_LEVEL, wbits=_NO_WRAPPER)
    return compressor.compress(part) + compressor.flush(ending)
