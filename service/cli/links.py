"""`psne links`: the secret addresses at which raters answer in a browser."""

from typing import Annotated
from urllib.parse import urlsplit

import typer

from psne import RemoteExperiment
from psne.errors import InvalidInputError
from psne.models.raters import LinkRecord

from ..config import is_loopback
from .flags import AsJson
from .remote import Name, Url, remote_experiment
from .terminal import counted, printable, say, say_json, say_table

_TIME = "%Y-%m-%d %H:%M UTC"

links = typer.Typer()


@links.command()
def create(
    name: Name,
    raters: Annotated[list[str], typer.Argument(metavar="RATER...", help="Each rater's name.")],
    url: Url = None,
) -> None:
    """Make a link for each rater, and print it after their name and a tab. It is shown once."""
    with remote_experiment(name, url) as experiment:
        show_links(experiment, raters)


def show_links(experiment: RemoteExperiment, raters: list[str]) -> None:
    link = ""
    for rater in raters:
        link = experiment.link(rater)
        typer.echo(f"{printable(rater)}\t{printable(link)}")
    warn_if_local(link)


def warn_if_local(link: str) -> None:
    if is_loopback(urlsplit(link).hostname or ""):
        say(
            "This address works on the server's own machine only. For raters elsewhere, give the "
            "server a key, a --host and a PSNE_PUBLIC_URL: see docs/guides/raters.md.",
            style="yellow",
            stderr=True,
        )


@links.command("list")
def list_links(name: Name, url: Url = None, as_json: AsJson = False) -> None:
    """List the links, revoked ones too, without their secrets."""
    with remote_experiment(name, url) as experiment:
        records = list(experiment.links())
    if as_json:
        say_json(records)
    elif records:
        rows = ((each.rater, f"{each.created_at:{_TIME}}", _state(each)) for each in records)
        say_table(rows, headers=("rater", "created", "state"))
    else:
        say(f"There are no links yet. Make one with `psne links create {name} RATER`.")


@links.command()
def revoke(
    name: Name, rater: Annotated[str, typer.Argument(help="The rater's name.")], url: Url = None
) -> None:
    """Revoke all of a rater's links. Their answers still count, unless you void them."""
    with remote_experiment(name, url) as experiment:
        revoked = experiment.revoke_links(rater)
        is_known = revoked or any(record.rater == rater for record in experiment.links())
    if not is_known:
        raise InvalidInputError(f"{rater!r} has no link; see `psne links list {name}`")
    say(f"Revoked {counted(revoked, 'link')}. {rater!r} has none that works.")


def _state(link: LinkRecord) -> str:
    if link.revoked_at:
        return f"revoked {link.revoked_at:{_TIME}}"
    return "void" if link.void else "live"
