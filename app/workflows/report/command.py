"""The shell command that makes a report again."""

import re
import shlex
from typing import Any

import orjson

from app.formats.readers import Upload
from app.schemas.report import ReportRequest
from app.workflows.mortality_data import MortalityData, Sources

_OUTPUT = "report.html"


def reproducing_command(mortality: MortalityData, request: ReportRequest, sources: Sources) -> str:
    """It names the release, the sex, the method and the seed, even where the request left them open."""
    options = request.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    options |= {"sex": mortality.sex, "method": request.method, "seed": request.seed}
    if request.sex is None and "portfolio" in sources:
        # Naming it would give that sex to the policies that have none.
        del options["sex"]
    if mortality.release is not None:
        options["release"] = mortality.release
    flags = [_flag(name, value) for name, value in (_file_names(sources) | options).items()]
    return " ".join(["mortcorr report", *flags, f"-o {_OUTPUT}"])


def _file_names(sources: Sources) -> dict[str, str]:
    """Rows sent as JSON are read from a JSON file. Two different files cannot share a name in one folder."""
    names: dict[str, str] = {}
    taken: dict[str, object] = {_OUTPUT: None}
    for table, source in sources.items():
        name = f"{table}.json"
        if isinstance(source, Upload):
            name = re.split(r"[/\\]", source.name or "")[-1] or table
        if taken.setdefault(name, source) != source:
            name = f"{table}-{name}"
        names[table] = name
    return names


def _flag(name: str, value: Any) -> str:
    dashed = name.replace("_", "-")
    if isinstance(value, bool):
        return f"--{dashed}" if value else f"--no-{dashed}"
    if isinstance(value, dict):
        value = orjson.dumps(value).decode()
    elif isinstance(value, list):
        value = ",".join(map(str, value))
    return f"--{dashed} {shlex.quote(str(value))}"
