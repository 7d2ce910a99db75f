"""Makes a command from a request model, so that its flags are the route's fields and are checked alike."""

import inspect
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

import typer
from pydantic.fields import FieldInfo

from app.errors import BadInput
from app.formats.readers import TABLES, Upload
from app.formats.writers import DOCUMENT_FORMATS, Format, format_named
from app.schemas.common import Document
from app.schemas.corrections import Correction
from app.schemas.reading import ReadOptions
from app.schemas.requests import DataRequest, R, parse_request
from app.settings import load_settings
from app.workflows.backend import Backend
from app.workflows.subject import Sources, Subject, open_subject

D = TypeVar("D", bound=DataRequest)


def add_command(
    cli: typer.Typer,
    name: str,
    summary: str,
    model: type[R],
    run: Callable[[Backend, R, Sources, Format], Correction | Document],
    tables: tuple[str, ...] = tuple(TABLES),
    formats: Mapping[str, Format] = DOCUMENT_FORMATS,
    default_format: str = "json",
) -> None:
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

    parameters = [
        *map(_table_flag, tables),
        *(_field_flag(field_name, field) for field_name, field in model.model_fields.items()),
        _flag(
            "format",
            str,
            f"{', '.join(formats)}; by default by -o's suffix, else {default_format}.",
            "Output",
        ),
        _flag(
            "output",
            Path,
            "Write here, not to standard output.",
            "Output",
            "-o",
            "--out",
            "--output",
            dir_okay=False,
        ),
    ]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    cli.command(name, help=summary)(command)


def add_analysis(
    cli: typer.Typer,
    name: str,
    summary: str,
    model: type[D],
    analysis: Callable[[Subject, D], Document],
    formats: Mapping[str, Format] = DOCUMENT_FORMATS,
) -> None:
    """A command for an analysis of the data that it is given or that `--country` names."""

    def run(backend: Backend, options: D, sources: Sources, _format: Format) -> Document:
        return analysis(open_subject(backend, options, sources), options)

    add_command(cli, name, summary, model, run, formats=formats, default_format=next(iter(formats)))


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


def _parameter(name: str, kind: Any, declaration: Any) -> inspect.Parameter:
    annotation = Annotated[kind | None, declaration]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _flag(name: str, kind: Any, help: str, panel: str, *spellings: str, **settings: Any) -> inspect.Parameter:
    names = spellings or (_dashed(name),)
    if kind is bool:
        names = (f"{names[0]}/--no-{names[0][2:]}",)
    option = typer.Option(*names, help=help, rich_help_panel=panel, show_default=False, **settings)
    return _parameter(name, kind, option)


def _dashed(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _table_flag(table: str) -> inspect.Parameter:
    if table == "file":
        return _parameter(
            table, Path, typer.Argument(help="A table of any kind.", exists=True, dir_okay=False)
        )
    return _flag(table, Path, f"The {table} file.", "Tables", exists=True, dir_okay=False)


def _field_flag(name: str, field: FieldInfo) -> inspect.Parameter:
    kinds = get_args(field.annotation) or (field.annotation,)
    choices = [word for kind in kinds for word in (kind, *get_args(kind)) if isinstance(word, str)]
    help = field.description or ""
    if choices:
        help += f" One of: {', '.join(choices)}."
    if field.default is not None and not field.is_required() and field.default_factory is None:
        shown = (
            ",".join(map(str, field.default)) if isinstance(field.default, list | tuple) else field.default
        )
        help += f" Default: {shown}."
    panel = "Reading the files" if name in ReadOptions.model_fields else "Options"
    return _flag(name, bool if bool in kinds else str, help.strip(), panel, _dashed(field.alias or name))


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
