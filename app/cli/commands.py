"""Makes a command from an operation, so that its flags are the route's fields and are checked alike."""

import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import typer

from app.cli.flags import flags_for
from app.cli.index import Command
from app.errors import BadInput
from app.formats.readers import Upload
from app.formats.writers import Format, format_named
from app.schemas.requests import parse_request
from app.services.notices import by_severity, codes_of
from app.settings import load_settings
from app.workflows.backend import Backend
from app.workflows.operations import OPERATIONS


def operation_command(entry: Command) -> Callable[..., None]:
    operation = OPERATIONS[entry.name]()
    model, tables, formats = operation.request, operation.tables, operation.formats
    default_format = entry.default_format or next(iter(formats))

    def command(output: Path | None, format: str | None, notes: bool | None, **flags: Any) -> None:
        paths = {table: path for table in tables if (path := flags.pop(table)) is not None}
        given = {model.model_fields[flag].alias or flag: value for flag, value in flags.items()}
        if (layout := given.get("layout")) and not layout.lstrip().startswith("{"):
            given["layout"] = _layout_file(Path(layout))
        options = parse_request(model, given)
        chosen = _format(format, output, formats, default_format)
        if output is not None and output.exists() and any(map(output.samefile, paths.values())):
            raise BadInput("output_is_input", f"{output} is one of the inputs; write to another file.")
        sources = {table: Upload(path.name, path.read_bytes()) for table, path in paths.items()}
        with open_backend(migrate=given.get("country") is not None) as backend:
            content = operation.run(backend, options, sources, chosen)
        written = chosen.write(content)
        _tell(content, bool(notes))
        _emit(written, output)

    flags = flags_for(model, tables, list(formats), default_format)
    command.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
    command.__annotations__ = {flag.name: flag.annotation for flag in flags}
    command.__doc__ = entry.details
    return command


@contextmanager
def open_backend(migrate: bool) -> Iterator[Backend]:
    with closing(Backend(load_settings())) as backend:
        if migrate:
            backend.migrate()
        yield backend


def _layout_file(path: Path) -> bytes:
    if not path.is_file():
        raise BadInput(
            "bad_option", f"--layout takes JSON or the name of a JSON file, and {path} is neither."
        )
    return path.read_bytes()


def _format(asked: str | None, output: Path | None, offered: dict[str, Format], default: str) -> Format:
    by_suffix = {format.suffix: name for name, format in offered.items()}
    return format_named(asked or by_suffix.get(output.suffix.lower() if output else "", default), offered)


def _tell(content: Any, with_notes: bool) -> None:
    serious, cautions, notes = by_severity(content.warnings)
    lines = [f"serious warning ({notice.code}): {notice.message}" for notice in serious]
    if checks := getattr(content, "checks", None):
        lines.append(f"verdict ({checks.verdict}): {checks.summary}")
    lines += [f"warning ({notice.code}): {notice.message}" for notice in cautions]
    if with_notes:
        lines += [f"note ({notice.code}): {notice.message}" for notice in notes]
    elif notes:
        lines.append(f"notes ({codes_of(notes)}): Add --notes to read them.")
    for line in lines:
        typer.echo(line, err=True)


def _emit(written: bytes, output: Path | None) -> None:
    if output is None:
        sys.stdout.buffer.write(written)
        sys.stdout.buffer.flush()
    else:
        output.write_bytes(written)
