"""Makes a command from a request model, so that its flags are the route's fields and are checked alike."""

import inspect
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, TypeVar

import typer

from app.cli.flags import flags_for
from app.errors import BadInput
from app.formats.readers import TABLES, Upload
from app.formats.writers import DOCUMENT_FORMATS, Format, format_named
from app.schemas.common import Document
from app.schemas.corrections import Correction
from app.schemas.requests import DataRequest, R, parse_request
from app.settings import load_settings
from app.workflows.backend import Backend
from app.workflows.mortality_data import MortalityData, Sources, open_data

D = TypeVar("D", bound=DataRequest)


def route_command(
    model: type[R],
    run: Callable[[Backend, R, Sources, Format], Correction | Document],
    tables: tuple[str, ...] = tuple(TABLES),
    formats: Mapping[str, Format] = DOCUMENT_FORMATS,
    default_format: str = "json",
    details: str = "",
) -> Callable[..., None]:
    """`details` follows the command's summary in its help."""

    def command(output: Path | None, format: str | None, **flags: Any) -> None:
        paths = {table: path for table in tables if (path := flags.pop(table)) is not None}
        given = {model.model_fields[flag].alias or flag: value for flag, value in flags.items()}
        if (layout := given.get("layout")) and not layout.lstrip().startswith("{"):
            given["layout"] = _layout_file(Path(layout))
        options = parse_request(model, given)
        chosen = _format(format, output, dict(formats), default_format)
        if output is not None and output.exists() and any(map(output.samefile, paths.values())):
            raise BadInput("output_is_input", f"{output} is one of the inputs; write to another file.")
        sources = {table: Upload(path.name, path.read_bytes()) for table, path in paths.items()}
        with open_backend(migrate=given.get("country") is not None) as backend:
            content = run(backend, options, sources, chosen)
        _emit(content, chosen.write(content), output)

    flags = flags_for(model, tables, list(formats), default_format)
    command.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
    command.__annotations__ = {flag.name: flag.annotation for flag in flags}
    command.__doc__ = details
    return command


def document_command(
    model: type[R],
    workflow: Callable[[Backend, R, Sources], Document],
    tables: tuple[str, ...] = tuple(TABLES),
    formats: Mapping[str, Format] = DOCUMENT_FORMATS,
    details: str = "",
) -> Callable[..., None]:
    """A command for a workflow whose answer is the same in every format."""

    def run(backend: Backend, options: R, sources: Sources, _format: Format) -> Document:
        return workflow(backend, options, sources)

    return route_command(model, run, tables, formats, next(iter(formats)), details)


def analysis_command(
    model: type[D],
    analysis: Callable[[MortalityData, D], Document],
    formats: Mapping[str, Format] = DOCUMENT_FORMATS,
    details: str = "",
) -> Callable[..., None]:
    """A command for an analysis of the data that it is given or that `--country` names."""

    def run(backend: Backend, options: D, sources: Sources, _format: Format) -> Document:
        return analysis(open_data(backend, options, sources), options)

    return route_command(model, run, formats=formats, default_format=next(iter(formats)), details=details)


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


def _emit(content: Correction | Document, written: bytes, output: Path | None) -> None:
    about = content.about if isinstance(content, Correction) else content
    checks = content.table.checks if isinstance(content, Correction) else getattr(content, "checks", None)
    if checks is not None:
        typer.echo(f"verdict ({checks.verdict}): {checks.summary}", err=True)
    for notice in getattr(about, "warnings", ()):
        typer.echo(f"warning ({notice.code}): {notice.message}", err=True)
    if output is None:
        sys.stdout.buffer.write(written)
        sys.stdout.buffer.flush()
    else:
        output.write_bytes(written)
