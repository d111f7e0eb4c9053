"""What every command does alike: it ends with one line on an error that its user can put right."""

import os
import shlex
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import typer
from typer.core import TyperCommand

from psne.errors import PsneError
from psne.files.votes import UnrecognisedError
from psne.remedies import Action, Spelling, Value

from .flags import COLUMN, flag_of
from .terminal import say


def _words(flag: str, value: Value) -> list[str]:
    if value is False:
        return [flag.replace("--", "--no-", 1)]
    return [flag, value] if isinstance(value, str) else [flag]


def _arguments_of(fields: Mapping[str, Any]) -> Iterator[str]:
    for name, value in fields.items():
        for each in value if isinstance(value, list) else [value]:
            yield from _words(flag_of(name), each)


def spelling_of(context: typer.Context) -> Spelling:
    """Remedies in the flags that this command has."""
    options = {p.name: p for p in context.command.params if p.param_type_name == "option"}
    flags = {name: option.opts[0] for name, option in options.items()}
    experiment = shlex.quote(context.params.get("name") or "NAME")

    def field(path: str) -> str:
        name = path.removeprefix("outcome.").partition("[")[0]
        # An error's `period` or `count` is a value in the file, and that flag names a column.
        return flags[name] if name in flags and options[name].metavar != COLUMN else path

    def command(action: Action, *arguments: str) -> str:
        words = action.command.replace("NAME", experiment), *map(shlex.quote, arguments)
        return f"`{' '.join(words)}`"

    return Spelling(
        lambda name, value: shlex.join(_words(flags.get(name) or flag_of(name), value)),
        command,
        field,
        offers=flags.__contains__,
        separator=" ",
        call=lambda action, name, value: command(action, *_words(flag_of(name), value)),
    )


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Lets `--raters r1 r2` stand for `--raters r1 --raters r2`, up to a flag or a file."""
        self._typed: list[str] = []
        for arg in args:
            follows_a_rater = self._typed[-2:-1] == ["--raters"]
            if follows_a_rater and not (arg.startswith("-") or os.path.exists(arg)):
                self._typed.append("--raters")
            self._typed.append(arg)
        return super().parse_args(ctx, list(self._typed))

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except PsneError as error:
            if isinstance(error, UnrecognisedError) and error.guess and "--" not in self._typed:
                words = ["psne", str(self.name), *self._typed, *_arguments_of(error.guess)]
                advice = "Check the columns in this, and run it:"
                say(f"Error: {error.cause}. {advice}", style="red", stderr=True)
                say(f"    {shlex.join(words)}", stderr=True)
            else:
                say(f"Error: {error.spelt(spelling_of(ctx))}", style="red", stderr=True)
            raise typer.Exit(1) from None


def built(name: str, source: Callable[..., None] | typer.Typer, summary: str | None) -> Any:
    """A function as a command, or a group of commands. Without a docstring it has the `summary`."""
    app = typer.Typer(add_completion=False)
    if isinstance(source, typer.Typer):
        for command in source.registered_commands:
            command.cls = Command
        app.add_typer(source, name=name, help=summary, no_args_is_help=True)
        return typer.main.get_group(app).commands[name]
    app.command(name, cls=Command, help=source.__doc__ or summary)(source)
    return typer.main.get_command(app)
