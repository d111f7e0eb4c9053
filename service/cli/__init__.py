"""The `psne` command. A command's module is imported only when it runs, so `--help` is quick."""

import atexit
import gc
import io
import sys
from importlib import import_module
from importlib.metadata import version
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

# By panel of `--help`: each command's module and function, and its summary.
_COMMANDS = {
    "Start here": {"compare.compare": "Find which system's outputs are best."},
    "Run a server": {
        "serve.serve": "Run the HTTP service and its dashboard.",
        "demo.demo": "Watch simulated raters reach a verdict on a temporary server.",
        "databases.backup": "Save the whole database as one SQLite file, while its servers run.",
        "databases.copy": "Copy a whole database into an empty one.",
        "keys.keys": "Create, list and revoke API keys.",
    },
    "Work on a server's experiment": {
        "experiments.create": "Create an experiment.",
        "status.status": "Show where an experiment stands, or list them all.",
        "items.items": "Load the prompts and contents that raters will compare.",
        "judge.judge": "Let a language model rate a duel's items.",
        "ask.ask": "Take queries, and write them as a CSV file to fill in.",
        "tell.tell": "Send the answers in a file of queries. Sending it again is safe.",
        "transfer.import_": "Count the votes in a file.",
        "transfer.export": "Write every outcome to a file, or the preferences with their texts.",
        "changes.void": "Stop counting a rater's outcomes, or single outcomes.",
        "changes.add": "Add options, or bring retired ones back. Every answer so far is kept.",
        "changes.retire": "Take options out of play. Their answers are kept.",
        "experiments.goal": "Change what an experiment is to certify.",
        "experiments.delete": "Remove an experiment with all its data. This cannot be undone.",
        "crowd.crowd": "Open one link for a crowd, and list its workers.",
        "links.links": "Create, list and revoke raters' links.",
    },
    "By period, as in an A/B test": {
        "periods.split": "Show how to divide the traffic until the next period is reported.",
        "periods.report": "Report the totals of one or more periods from a file.",
        "periods.periods": "List the periods by date with their totals, or delete one.",
    },
    "Without a server": {
        "analyze.analyze": "Give the verdict that a file of votes supports, or what to ask next.",
        "plan.plan": "Estimate the samples that a verdict takes, from a gap, a lift or a pilot.",
        "simulate.simulate": "Simulate experiments whose true means are known.",
        "reproduce.reproduce": "Rerun the paper's experiments, and plot them.",
    },
}
_PATHS: dict[str, str] = {}


class _LazyGroup(TyperGroup):
    """Lists stand-ins for the commands, and builds the real one when it is called."""

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        name, stand_in, rest = super().resolve_command(ctx, args)
        from .command import built

        module, _, function = _PATHS[str(name)].partition(".")
        source = getattr(import_module(f".{module}", __name__), function)
        return name, built(str(name), source, stand_in.help if stand_in else None), rest


app = typer.Typer(
    cls=_LazyGroup,
    help="Chooses the next comparison, and stops as soon as it can certify the winner.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for panel, summaries in _COMMANDS.items():
    for path, summary in summaries.items():
        command = path.partition(".")[2].rstrip("_")
        _PATHS[command] = path
        app.command(command, help=summary, rich_help_panel=panel)(lambda: None)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"psne {version('psne')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A label may hold characters that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    # At exit, Python would search all that was imported for garbage.
    atexit.register(gc.freeze)
    app(prog_name="psne")
