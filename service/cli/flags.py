"""Makes a command's flags from the fields of a model, so that each is declared only once."""

import functools
from collections.abc import Callable, Iterable
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

import typer

from psne.models.fields import Described
from psne.models.settings import SCALE, SETTINGS
from psne.models.votes import ROLES

COLUMN = "COLUMN"
QUESTION = "The question"

_PANELS = {
    **dict.fromkeys(["name", "kind", "options", "algorithm", "seed", "lease_seconds"], "Options"),
    **dict.fromkeys(["rows", "columns", *SCALE, "better", "control", "periods"], "Arms and games"),
    **dict.fromkeys(["cumulative", "matures_after", "split"], "Arms and games"),
    **dict.fromkeys(["delta", "min_periods", "budget"], "When to stop"),
}

_METAVARS: dict[type, str] = {str: "TEXT", Path: "FILE"}

AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
_DATABASE = "A SQLite path or a PostgreSQL URL, or set PSNE_DATABASE."
Location = Annotated[str | None, typer.Option("--database", help=_DATABASE, show_default="psne.db")]

Decorator = Callable[[Callable[..., None]], Callable[..., None]]


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def option(panel: str | None, help: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel=panel, **more)


def flag(
    name: str, field: Described, panel: str, *, aliases: Iterable[str] = (), once: bool = False
) -> Parameter:
    """A flag that is None unless it is given, which leaves the default to the model.

    With `once`, text arrives as a list, so that a repeat can be refused and not dropped unseen.
    """
    kind: Any = field.type
    if field.is_list or (once and kind is str):
        kind = list[kind]
    declared = option(
        panel,
        field.description + " Repeat the flag for each." * field.is_list,
        flag_of(name) + f"/--no-{flag_of(name)[2:]}" * (kind is bool and field.default is None),
        *aliases,
        metavar="|".join(field.choices) or (COLUMN if name in ROLES else _METAVARS.get(field.type)),
        show_default=field.default_text or False,
    )
    return Parameter(
        name,
        Parameter.KEYWORD_ONLY,
        default=Parameter.empty if field.is_required else None,
        annotation=Annotated[kind | None, declared],
    )


def with_flags(
    parameter: str, build: Callable[..., object], flags: Iterable[Parameter] | None = None
) -> Decorator:
    """Replaces a command's keyword-only `parameter` with `flags`, by default those of `build`.

    The command is passed what `build` makes of the flags that were given.
    """
    declared = signature(build).parameters.values() if flags is None else flags
    added = [each.replace(kind=Parameter.KEYWORD_ONLY) for each in declared]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            values = {each.name: arguments.pop(each.name) for each in added}
            given = {name: value for name, value in values.items() if value not in (None, [])}
            command(**arguments, **{parameter: build(**given)})

        own = signature(command).parameters.values()
        whole = [new for old in own for new in (added if old.name == parameter else [old])]
        run.__signature__ = Signature(whole)  # type: ignore[attr-defined]
        run.__annotations__ = {each.name: each.annotation for each in whole}
        return run

    return decorate


def with_settings(names: Iterable[str], **changes: dict[str, Any]) -> Decorator:
    """Passes a command the `settings` that were given. `changes` fit a description to it."""
    fields = {name: SETTINGS[name]._replace(**changes.get(name, {})) for name in names}
    flags = (flag(name, field, _PANELS.get(name, QUESTION)) for name, field in fields.items())
    return with_flags("settings", dict, flags)
