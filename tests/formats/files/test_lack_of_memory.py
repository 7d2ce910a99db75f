"""A library that runs out of memory does not get the file blamed."""

import subprocess
import sys
import zlib
from xml.parsers import expat

import orjson
import pytest

from app.errors import BadInput
from app.formats.files.guards.damage import refusing_damage

SHORT_OF_MEMORY = """
import mmap, resource, orjson
from xml.parsers import expat
from app.formats.files.guards.damage import is_lack_of_memory

tasks = [(orjson.loads, b'"%b"' % (b"x" * 2_000_000)), (expat.ParserCreate().Parse, b"<" + b"x" * 12_000_000)]
mapped = int(open("/proc/self/statm").read().split()[0]) * mmap.PAGESIZE
resource.setrlimit(resource.RLIMIT_AS, (mapped + 8_000_000, resource.RLIM_INFINITY))
for parse, text in tasks:
    try:
        parse(text)
    except Exception as error:
        print(isinstance(error, MemoryError) or is_lack_of_memory(error))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it caps the address space as Linux does")
def test_parsers_that_really_run_out_are_recognised():
    run = subprocess.run([sys.executable, "-c", SHORT_OF_MEMORY], capture_output=True, text=True)
    assert run.stdout.split() == ["True", "True"], run.stderr


def test_zlibs_code_for_it_is_recognised():
    with pytest.raises(MemoryError), refusing_damage("deaths"):
        raise zlib.error("Error -4 while decompressing data")


@pytest.mark.parametrize("parse", [orjson.loads, zlib.decompress, expat.ParserCreate().Parse, float])
def test_a_file_that_speaks_of_memory_is_just_damaged(parse):
    with pytest.raises(BadInput, match="damaged"), refusing_damage("deaths"):
        parse(b"out of memory")
