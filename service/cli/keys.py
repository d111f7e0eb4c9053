"""`psne keys`: works on the database itself, so it needs no server and no key."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from typing import Annotated

import typer
from typer import Option

from ..access import keyring
from ..access import keys as stored
from ..config import DatabaseConfig
from ..store import Database
from ..store.keys import Key
from .flags import AsJson, Location
from .terminal import say, say_json, say_table

keys = typer.Typer()


@keys.command()
def create(
    role: Annotated[str, Option(help="admin (everything), worker (ask and tell) or reader.")],
    experiment: Annotated[str | None, Option(help="Limit the key to this experiment.")] = None,
    name: Annotated[str | None, Option(help="A note on who holds the key.")] = None,
    location: Location = None,
) -> None:
    """Create a key, and print its secret this once. From then on the server needs a key."""
    grant = stored.Grant.parse({"role": role, "experiment": experiment, "name": name})
    with _opened(location) as database:
        key, secret = stored.create(database, grant, time.time())
    typer.echo(secret)
    reach = key.experiment or "every experiment"
    say(f"Created the {role} key {key.id}, for {reach}. It is not shown again.", stderr=True)
    _wait_for_servers()


@keys.command("list")
def list_keys(as_json: AsJson = False, location: Location = None) -> None:
    """List the keys, revoked ones too, without their secrets."""
    with _opened(location) as database:
        rows = [_shown(key) for key in stored.listed(database)]
    if as_json:
        say_json(rows)
    elif rows:
        say_table(([value or "" for value in row.values()] for row in rows), headers=rows[0])
    else:
        say("This database has no keys, so its server is open on loopback.")


@keys.command()
def revoke(
    key: Annotated[str, typer.Argument(metavar="ID", help="The key's id, or its secret.")],
    location: Location = None,
) -> None:
    """Revoke a key for good. If no key is left, the server refuses every caller."""
    with _opened(location) as database:
        key_id = stored.revoke(database, key, time.time())
        was_last = all(other.revoked_at is not None for other in stored.listed(database))
    _wait_for_servers()
    say(f"Revoked the key {key_id}.")
    if was_last:
        say("No key is left, so the server refuses every caller until you create one.")


@contextmanager
def _opened(location: str | None) -> Iterator[Database]:
    with closing(Database(DatabaseConfig.read(database=location).database)) as opened:
        yield opened


def _wait_for_servers() -> None:
    """Waits until every server has seen the change, so that a script can rely on it."""
    time.sleep(keyring.FRESH_SECONDS)


def _shown(key: Key) -> dict[str, str | None]:
    return {
        "id": key.id,
        "name": key.name,
        "role": key.role,
        "experiment": key.experiment,
        "created_at": _time(key.created_at),
        "revoked_at": None if key.revoked_at is None else _time(key.revoked_at),
    }


def _time(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%SZ}"
