"""Long changes, such as imports, which must be all or nothing and yet hold no lock for long.

SQLite has one lock for all experiments. So a long change marks its own experiment as reserved,
which keeps other writers out, and does its work outside any transaction. Its steps go into the log
a few at a time, past the experiment's version, where no reader looks. One last short transaction
writes the rest and moves the version. If the process dies, the reservation runs out, and the next
writer drops those steps.
"""

import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, cast

from sqlalchemy import Connection, Executable, Result, update

from ..errors import RefusalError, UnavailableError
from . import statements as sql
from .database import Database
from .tables import experiments
from .transaction import Head, Transaction

# Shorter than a request's patience, so that one which meets a dead reservation outlasts it.
_SECONDS = 8.0
_RENEWAL_SECONDS = 1.0
_CHARACTERS_AT_ONCE = 2_000_000

_Write = tuple[Executable, Any]


class Reservation:
    """Make it in a transaction that has locked `head`, and commit that before `changing`."""

    def __init__(self, database: Database, locked: Transaction, head: Head) -> None:
        self._database = database
        self._head = head
        self._turn = threading.Lock()
        self._token = self._mark(locked, None)

    @contextmanager
    def changing(self) -> Iterator[Transaction]:
        """Its reads do not see its own writes."""
        ended, postponed = threading.Event(), _Postponing(self._database, self)
        renewer = threading.Thread(target=self._renew_until, args=[ended], daemon=True)
        renewer.start()
        try:
            yield Transaction(cast("Connection", postponed))
            self.write(postponed.steps + postponed.others, is_last=True)
        except BaseException:
            # Failing that, it runs out.
            with suppress(RefusalError), self._holding() as transaction:
                transaction.abandon_reservation(self._head)
            raise
        finally:
            ended.set()
            renewer.join()

    def write(self, writes: list[_Write], *, is_last: bool = False) -> None:
        with self._holding(is_last=is_last) as transaction:
            for write in writes:
                transaction.connection.execute(*write)

    def _renew_until(self, ended: threading.Event) -> None:
        while not ended.wait(_RENEWAL_SECONDS):
            with suppress(RefusalError):
                self.write([])

    @contextmanager
    def _holding(self, *, is_last: bool = False) -> Iterator[Transaction]:
        """The token changes each time, so a failover that loses some steps loses it too."""
        with self._turn:
            with self._database.writing() as transaction:
                token = self._mark(transaction, self._token, is_last=is_last)
                yield transaction
            self._token = token

    def _mark(self, transaction: Transaction, held: int | None, *, is_last: bool = False) -> int:
        token = secrets.randbits(63)
        marking = (
            update(experiments)
            .where(experiments.c.id == self._head.id, experiments.c.reserved_by == held)
            .values(
                reserved_by=None if is_last else token,
                reserved_until=None if is_last else time.time() + _SECONDS,
            )
        )
        if not transaction.connection.execute(marking).rowcount:
            raise UnavailableError
        return token


class _Postponing:
    """Stands in for a connection's `execute`. Reads agree, as the experiment is reserved."""

    def __init__(self, database: Database, reservation: Reservation) -> None:
        self._database = database
        self._reservation = reservation
        self.steps: list[_Write] = []
        self.others: list[_Write] = []
        self._characters = 0

    def execute(self, statement: Executable, values: Any = None) -> Result[Any] | None:
        if statement.is_select:
            with self._database.reading() as transaction:
                return transaction.connection.execute(statement, values).freeze()()
        if statement is not sql.APPEND_STEP:
            self.others.append((statement, values))
            return None
        self.steps.append((statement, values))
        self._characters += sum(len(each["step"]) for each in values)
        if self._characters >= _CHARACTERS_AT_ONCE:
            self._reservation.write(self.steps)
            self.steps, self._characters = [], 0
        return None
