"""Loads a command when it is asked for, and lays out `--help`."""

import gc
from collections.abc import Callable
from difflib import get_close_matches
from importlib import import_module
from inspect import getdoc
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from app.cli.index import COMMANDS, SECTIONS, Command

# Typer keeps the classes of its contexts and formatters private, so they are `Any` here.

_TYPE_NAMES = {
    "<int range>": "INTEGER",
    "<int>": "INTEGER",
    "<str>": "NAME",
    "<file>": "FILE",
    "<dir>": "FOLDER",
    "<path>": "FOLDER|ZIP",
    "<list[int]>": "INTEGER",
    "<list[Path]>": "FOLDER|ZIP",
}


class LazyCommands(TyperGroup):
    """NumPy, SciPy and the request models take a second to import, and the list of commands needs none."""

    def list_commands(self, ctx: Any) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name in COMMANDS:
            return _build(COMMANDS[cmd_name])
        if nearest := get_close_matches(cmd_name, COMMANDS, n=1):
            ctx.fail(f"No such command {cmd_name!r}. Did you mean {nearest[0]!r}?")
        return None

    def format_options(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, COMMANDS))
        for title, commands in SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(command.name.ljust(width), command.summary) for command in commands])
        _write_flags(self.get_params(ctx), ctx, formatter)
        _write_examples([COMMANDS["demo"], COMMANDS["correct"]], formatter)
        formatter.write_paragraph()
        formatter.write_text("mortcorr COMMAND --help describes a command, with an example.")


class _CommandWithExample(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        _write_flags(self.get_params(ctx), ctx, formatter)
        _write_examples([COMMANDS[str(self.name)]], formatter)


def _build(command: Command) -> Any:
    function = _load(command)
    single = typer.Typer(add_completion=False, rich_markup_mode=None)
    paragraphs = dict.fromkeys([command.summary, getdoc(function) or ""])
    single.command(command.name, cls=_CommandWithExample, help="\n\n".join(paragraphs))(function)
    return typer.main.get_command(single)


def _load(command: Command) -> Callable[..., None]:
    # What an import makes lives until the end, so searching it for garbage, now or at exit, is time lost.
    gc.disable()
    try:
        function = _function_of(command)
        gc.freeze()
    finally:
        gc.enable()
    return function


def _function_of(command: Command) -> Callable[..., None]:
    if command.function is None:
        from app.cli.commands import operation_command

        return operation_command(command)
    module, name = command.function.split(":")
    function: Callable[..., None] = getattr(import_module(f".{module}", __package__), name)
    return function


def _write_flags(flags: list[Any], ctx: Any, formatter: Any) -> None:
    """Under their headings, in the order in which they are declared."""
    sections: dict[str, list[tuple[str, str]]] = {}
    for flag in flags:
        usage, meaning = flag.get_help_record(ctx)
        for typers_name, plain_name in _TYPE_NAMES.items():
            usage = usage.replace(typers_name, plain_name)
        usual_title = "Input files" if flag.param_type_name == "argument" else "Options"
        sections.setdefault(flag.rich_help_panel or usual_title, []).append((usage, meaning))
    for title, rows in sections.items():
        with formatter.section(title):
            formatter.write_dl(rows, col_max=24)


def _write_examples(commands: list[Command], formatter: Any) -> None:
    """Unwrapped, so that they can be copied."""
    with formatter.section("Example"):
        for command in commands:
            formatter.write(f"  mortcorr {command.name} {command.example}".rstrip() + "\n")
