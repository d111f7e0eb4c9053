"""`psne status`: where experiments stand, for a person at a terminal."""

from collections.abc import Iterable
from itertools import islice, takewhile
from typing import Annotated

import typer

from psne import RemoteExperiment
from psne.models.raters import Rater
from psne.models.status import LeaderboardRow, Status, Summary
from psne.presenter.report import Table, reservation_of
from psne.presenter.status import StatusWords

from .flags import AsJson
from .remote import Url, remote_client
from .terminal import say, say_json, say_report, say_section, say_table

_MOST_ROWS = 20
_STYLES = {"paused": "bold yellow", "cancelled": "bold red"}


def status(
    name: Annotated[str | None, typer.Argument(help="Leave out to list all experiments.")] = None,
    url: Url = None,
    as_json: AsJson = False,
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
            study = client.experiment(name)
            show_result(study)
            _show_flagged(study.raters())


def _show_list(summaries: list[Summary]) -> None:
    rows = [
        (s.name, s.kind, _state(s), f"{s.samples.answered:,}", f"{s.samples.outstanding:,}")
        for s in summaries
    ]
    if rows:
        say_table(rows, headers=("experiment", "kind", "state", "answered", "outstanding"))
    else:
        say("This server has no experiments yet.")


def _state(summary: Summary) -> str:
    reservation = reservation_of(summary).lower()
    return f"{reservation} ({summary.state})" if reservation else summary.state


def show_result(study: RemoteExperiment) -> None:
    now = study.status()
    show_status(now, islice(study.leaderboard(), _MOST_ROWS) if now.kind == "duel" else ())


def show_headline(status: Status) -> None:
    _show_state(status)
    say(status.message)


def _show_state(status: Status) -> None:
    say(f"{status.name}: {_state(status)}", style=_STYLES.get(status.state, "bold"))


def show_status(status: Status, leaderboard: Iterable[LeaderboardRow] = ()) -> None:
    words = StatusWords(status)
    _show_state(status)
    say_report(words.report([*leaderboard]), _MOST_ROWS)
    if status.out_of_items:
        say(f"To go on: psne items {status.name} FILE --add")
    if status.periods and status.doubts:
        say(f"To say what the totals are: psne goal {status.name} --help")
    if status.state == "no_solution" and words.goal.mix() and not words.mix_obstacle():
        claim = " --claim long-run" * (status.claim != "long-run")
        say(f"To certify the mix: psne goal {status.name} equilibrium --epsilon MARGIN{claim}")


def _show_flagged(raters: Iterable[Rater]) -> None:
    """The server lists flagged raters first."""
    flagged = takewhile(lambda rater: rater.flags and rater.void_reason is None, raters)
    rows = [(r.rater, f"{r.samples:,}", ", ".join(r.flags).replace("_", " ")) for r in flagged]
    note = "A flag is only a hint. If a rater was careless, `psne void` sets their answers aside."
    if rows:
        say_section(Table("flagged", ("flagged rater", "samples", "why"), rows, note), _MOST_ROWS)
