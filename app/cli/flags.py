"""A request model's fields as flags. They arrive as text, and are checked just as the route checks them."""

import datetime
import inspect
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import typer
from pydantic.fields import FieldInfo

from app.schemas.common import Options
from app.schemas.reading import ReadOptions
from app.services.correction.registry import METHODS
from app.services.spans import Span

_INPUT, _STORED, _OPTIONS, _OUTPUT = "Input files", "Stored data", "Options", "Output"
_METHOD, _MODEL, _READING = "Options of one method", "Options of the model", "If a file is misread"
_SECTION_ORDER = (_INPUT, _STORED, _OUTPUT, _OPTIONS, _MODEL, _METHOD, _READING)

_TABLES = {
    "deaths": "Deaths by year and single age, best by Lexis triangle.",
    "population": "The population by year and single age.",
    "exposures": "Person-years by year and single age, in place of the population.",
    "births": "Births by year and month, or by year and quarter.",
    "archive": "A zip that holds such files, as HMD's download of a country does.",
    "census": "The population by single age on the day of the census.",
    "portfolio": "A row a policy: age, sex, amount (a year); optionally id, start_age, mortality_factor.",
}
_OWN_WORDS = {
    "country": "A country in the database (MORTCORR_DATABASE_URL), in place of files.",
    "layout": "How the files are laid out, whole or in part, as the commands read and inspect show it. What "
    "it states is not guessed.",
}
_MENTION = re.compile(r"`\w+`|\b[a-z]+_\w+")
_FIRST_OPTIONS = ("sex", "ages", "years", "method", "model", "models")
_TYPE_NAMES = {int: "INTEGER", float: "NUMBER", Span: "FIRST-LAST", datetime.date: "YYYY-MM-DD", str: "NAME"}
_LONGEST_CHOICES = 34


def flags_for(
    model: type[Options], tables: Sequence[str], formats: Sequence[str], default_format: str
) -> list[inspect.Parameter]:
    """The input files come first, and the options that few need last."""
    fields = sorted(model.model_fields.items(), key=lambda item: _rank(item[0]))
    sections: dict[str, list[inspect.Parameter]] = {title: [] for title in _SECTION_ORDER}
    sections[_INPUT] += map(_table_flag, tables)
    sections[_OUTPUT] += _output_flags(formats, default_format)
    for name, field in fields:
        title = _section(model, name)
        sections[title].append(_field_flag(name, field, title, _meaning(model, name)))
    return [flag for flags in sections.values() for flag in flags]


def _rank(name: str) -> int:
    return _FIRST_OPTIONS.index(name) if name in _FIRST_OPTIONS else len(_FIRST_OPTIONS)


def _section(model: type[Options], name: str) -> str:
    if name in ("country", "release"):
        return _STORED
    if name in ReadOptions.model_fields:
        return _READING
    if _methods_taking(name):
        return _METHOD
    # The options that models share are declared in one module, which only the analyses import.
    declared_in = [base.__module__ for base in model.__mro__ if name in inspect.get_annotations(base)]
    return _MODEL if declared_in[:1] == ["app.schemas.analyses.options"] else _OPTIONS


def _methods_taking(option: str) -> list[str]:
    return [method.name for method in METHODS.values() if option in method.options.model_fields]


def _meaning(model: type[Options], name: str) -> str:
    """The field's description, with the other fields that it mentions spelt as flags."""

    def as_flag(word: re.Match[str]) -> str:
        mentioned = word[0].strip("`")
        return f"--{mentioned.replace('_', '-')}" if mentioned in model.model_fields else mentioned

    described = _OWN_WORDS.get(name) or model.model_fields[name].description or ""
    meaning = _MENTION.sub(as_flag, described).replace("`", "")
    methods = _methods_taking(name)
    return f"{methods[0]}: {meaning}" if len(methods) == 1 else meaning


def _flag(name: str, kind: Any, declaration: Any) -> inspect.Parameter:
    annotation = Annotated[kind | None, declaration]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _option(*spellings: str, section: str, **settings: Any) -> Any:
    return typer.Option(*spellings, rich_help_panel=section, show_default=False, **settings)


def _table_flag(table: str) -> inspect.Parameter:
    a_file: Mapping[str, Any] = {"exists": True, "dir_okay": False}
    if table == "file":
        argument = typer.Argument(help="A table of any kind.", rich_help_panel=_INPUT, **a_file)
        return _flag(table, Path, argument)
    option = _option(f"--{table}", section=_INPUT, help=_TABLES[table], metavar="FILE", **a_file)
    return _flag(table, Path, option)


def _output_flags(formats: Sequence[str], default: str) -> Iterator[inspect.Parameter]:
    where = "Write to this file, not to standard output. Its suffix picks the format."
    spellings = ("-o", "--out", "--output")
    yield _flag(
        "output", Path, _option(*spellings, section=_OUTPUT, help=where, metavar="FILE", dir_okay=False)
    )
    what = f"The format, whatever the suffix. Default: {default}."
    yield _flag("format", str, _option("--format", section=_OUTPUT, help=what, metavar="|".join(formats)))
    in_full = "Print in full the notes on what was done, which ask nothing of you."
    yield _flag("notes", bool, _option("--notes", section=_OUTPUT, help=in_full))


def _field_flag(name: str, field: FieldInfo, section: str, meaning: str) -> inspect.Parameter:
    dashed = (field.alias or name).replace("_", "-")
    kinds = list(_kinds(field.annotation))
    choices = [str(choice) for kind in kinds if get_origin(kind) is Literal for choice in get_args(kind)]
    sentences = [meaning]
    if choices and len("|".join(choices)) <= _LONGEST_CHOICES:
        type_name = "|".join(choices)
    elif choices:
        type_name = "CHOICE"
        sentences.append(f"Choices: {', '.join(choices)}.")
    elif dict in kinds:
        type_name = "JSON|FILE" if name == "layout" else "JSON"
    else:
        type_name = "|".join(dict.fromkeys(_TYPE_NAMES[kind] for kind in kinds if kind in _TYPE_NAMES))
    if field.is_required():
        sentences.append("Required.")
    elif field.default is not None and field.default_factory is None:
        sentences.append(f"Default: {_as_typed(field.default)}.")
    help = " ".join(sentences).strip()
    if bool in kinds:
        return _flag(name, bool, _option(f"--{dashed}/--no-{dashed}", section=section, help=help))
    metavar = f"{type_name},..." if list in kinds else type_name
    return _flag(name, str, _option(f"--{dashed}", section=section, help=help, metavar=metavar))


def _kinds(annotation: Any) -> Iterator[Any]:
    """The plain types that an annotation is made of: `list[int] | None` gives list, int and NoneType."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is None or origin is Literal:
        yield annotation
    elif origin is Annotated:
        yield from _kinds(arguments[0])
    elif origin is dict:
        yield dict
    else:
        yield origin
        for argument in arguments:
            yield from _kinds(argument)


def _as_typed(default: Any) -> str:
    if isinstance(default, bool):
        return "yes" if default else "no"
    return ",".join(map(str, default)) if isinstance(default, list | tuple) else str(default)
