"""`psne status`: where experiments stand, for a person at a terminal."""

from typing import TYPE_CHECKING, Annotated

import typer

from .remote import DEFAULT_URL, Url, remote_client
from .terminal import say, say_json, say_table

if TYPE_CHECKING:
    from psne.status.models import CellName, Estimate, Status, Summary

_MOST_ROWS = 12
_STYLES = {"paused": "bold yellow", "cancelled": "bold red"}


def status(
    name: Annotated[str | None, typer.Argument(help="Leave out to list all experiments.")] = None,
    url: Url = DEFAULT_URL,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show where an experiment stands, or list them all."""
    with remote_client(url) as client:
        if name is None:
            summaries = list(client.experiments())
            if as_json:
                say_json([summary.model_dump(mode="json") for summary in summaries])
            else:
                _show_list(summaries)
        elif as_json:
            say_json(client.experiment(name).status().model_dump(mode="json"))
        else:
            show_status(client.experiment(name).status())


def _show_list(summaries: list["Summary"]) -> None:
    if not summaries:
        say("This server has no experiments yet.")
        return
    say_table(
        (
            (s.name, s.kind, s.state, f"{s.samples.answered:,}", f"{s.samples.outstanding:,}")
            for s in summaries
        ),
        headers=("experiment", "kind", "state", "answered", "outstanding"),
    )


def show_status(status: "Status") -> None:
    say(f"{status.name}: {status.state}", style=_STYLES.get(status.state, "bold"))
    say(status.message)
    say()
    say_table(_facts(status))
    if status.rivals:
        say()
        _show_rivals(status)
    for warning in status.warnings:
        say(f"Warning: {warning}", style="yellow")


def _facts(status: "Status") -> list[tuple[str, str]]:
    samples, totals = status.samples, status.totals
    budget = f", budget {status.budget:,}" if status.budget else ""
    facts = [
        (
            "settings",
            f"{status.kind}, {status.algorithm}, delta {status.delta:g}, "
            f"epsilon {status.epsilon:g}{budget}",
        ),
        ("samples", f"{samples.answered:,} answered, {samples.outstanding:,} outstanding"),
        ("ruled out", f"{totals.ruled_out:,} of {totals.standings:,}"),
    ]
    if status.answer:
        facts.insert(0, ("answer" if status.certified else "best guess", str(status.answer)))
    if status.blocking:
        shown = [_name(cell) for cell in status.blocking[:3]]
        more = [f"and {totals.blocking - len(shown):,} more"] * (totals.blocking > len(shown))
        facts.append(("waiting on", "; ".join(shown + more)))
    if needed := status.samples_needed:
        facts.append(("still needs", f"roughly {needed.low:,} to {needed.high:,} samples"))
    if status.near_tie:
        facts.append(("near-tie", f"epsilon {status.near_tie.epsilon:g} would settle it"))
    return facts


def _show_rivals(status: "Status") -> None:
    rivals = status.rivals[:_MOST_ROWS]
    say_table(
        (
            (
                f"{rival.role} {rival.label}" if status.kind == "game" else rival.label,
                _number(rival.mean),
                _interval(rival),
                f"{rival.samples:,}",
                "yes" if rival.settled else "no",
            )
            for rival in rivals
        ),
        headers=(
            "rival",
            "leader's score" if status.kind == "duel" else "leader's advantage",
            "interval",
            "samples",
            "settled",
        ),
    )
    if hidden := status.totals.rivals - len(rivals):
        say(f"and {hidden:,} more")


def _name(cell: "CellName") -> str:
    if cell.left is not None:
        return f"{cell.left} against {cell.right}"
    return cell.option or f"row {cell.row}, column {cell.column}"


def _interval(estimate: "Estimate") -> str:
    return f"{_number(estimate.low)} to {_number(estimate.high)}"


def _number(value: float | None) -> str:
    return "?" if value is None else f"{value:.3g}"
