"""Signing in to the dashboard. A session stands for a key, and ends no later than it."""

import secrets
from collections.abc import Callable

from ..errors import ForbiddenError, UnauthenticatedError
from ..store import Database
from ..store.keys import Key, add_session, delete_session, session_key_id
from .keyring import Keyring
from .keys import digest_of
from .policy import VIEW

COOKIE = "psne_session"
LIFETIME_SECONDS = 7 * 24 * 3600


class Sessions:
    """Every method blocks."""

    def __init__(self, database: Database, keyring: Keyring, clock: Callable[[], float]) -> None:
        self._database = database
        self._keyring = keyring
        self._clock = clock

    def are_needed(self) -> bool:
        self._keyring.refresh()
        return not self._keyring.is_open

    def start(self, secret: str) -> str:
        """The token for a cookie. It is kept nowhere, and tells nothing about the key."""
        self._keyring.refresh()
        key = self._keyring.find(secret.strip().encode(errors="replace"))
        if key is None:
            raise UnauthenticatedError(
                "this key is unknown or revoked; check it against `psne keys list`"
            )
        if key.role not in VIEW.roles:
            raise ForbiddenError(f"this key's role is {key.role}; use {VIEW}")
        # The log's redaction knows a secret by this prefix.
        token, now = f"psne_session_{secrets.token_hex(32)}", self._clock()
        with self._database.writing() as transaction:
            add_session(transaction, digest_of(token), key.id, now, now + LIFETIME_SECONDS)
        return token

    def key_of(self, token: str) -> Key | None:
        with self._database.reading() as transaction:
            key_id = session_key_id(transaction, digest_of(token), self._clock())
        return self._keyring.with_id(key_id) if key_id else None

    def end(self, token: str) -> None:
        with self._database.writing() as transaction:
            delete_session(transaction, digest_of(token))
