"""The memory that a container, or any other control group of Linux, allows this process."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")
# Version 1 writes a number near 2**63 for no limit.
_NO_LIMIT = 2**60
_INHERITED = re.compile(r"^hierarchical_memory_limit (\d+)$", re.MULTILINE)


def container_limit() -> float:
    """The lowest limit on the process's group and those above it, in bytes; infinite if there is none."""
    limits = [limit for folder in _group_folders() for limit in _limits(folder) if limit < _NO_LIMIT]
    return min(limits, default=float("inf"))


def _group_folders() -> Iterator[Path]:
    groups: dict[str, PurePosixPath] = {}
    for line in _text(_PROCESS / "cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in _text(_PROCESS / "mountinfo").splitlines():
        mount, _, system = (part.split(" ") for part in line.partition(" - "))
        # A container often has its own group mounted as if it were the top one.
        top, folder = (_unescaped(path) for path in mount[3:5])
        if (group := groups.get(system[0])) is not None and group.is_relative_to(top):
            below = group.relative_to(top)
            yield from (Path(folder, level) for level in (below, *below.parents))


def _limits(folder: Path) -> Iterator[int]:
    for name in ("memory.max", "memory.limit_in_bytes"):
        if (written := _text(folder / name).strip()).isdecimal():
            yield int(written)
    # Version 1 also tells the limits of groups that are out of sight.
    yield from map(int, _INHERITED.findall(_text(folder / "memory.stat")))


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _text(file: Path) -> str:
    with suppress(OSError):
        return file.read_text(errors="surrogateescape")
    return ""
