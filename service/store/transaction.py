"""What a use case can read and write within one transaction."""

import json
import re
import secrets
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

from sqlalchemy import Connection, CursorResult, Executable

from psne.ledger import Ledger
from psne.ledger.checkpoint import AMENDMENTS_JSON, CHECKPOINT_JSON, Amendments, Checkpoint
from psne.ledger.entries import Step
from psne.ledger.imported import ImportedVotes
from psne.ledger.packing import dump_step, load_step
from psne.ledger.queries import Lease, page_of
from psne.ledger.raters import RaterTotals
from psne.models.fields import NAME_PATTERN
from psne.models.settings import Settings
from psne.models.status import Status, Summary
from psne.status.report import Progress

from ..errors import NoSuchExperimentError, ReplacedError, ReservedError
from . import cells, rows
from . import statements as sql
from .backlog import Backlog

# A statement takes only so many parameters.
_IDS_AT_ONCE = 500
# A step can hold a thousand outcomes, and a driver holds all that a statement returns.
STEPS_AT_ONCE = 100
_SHOWN_IN_A_LIST = {"name", "kind", "algorithm", "delta", "epsilon", "budget"}

_Result: TypeAlias = "CursorResult[*tuple[Any, ...]]"


class Head(NamedTuple):
    """One experiment at one moment. `version` counts the steps in its log.

    The first `folded` of them have been written to the tables of queries, cells and raters.
    A database that has gone back in time uses ids and versions again, but never a `stamp`.
    """

    id: int
    version: int
    folded: int = 0
    stamp: int = 0


class KeyedAsk(NamedTuple):
    """An ask that came with an Idempotency-Key. `wanted` is its JSON."""

    key: str
    wanted: str


class Logged(NamedTuple):
    step: Step
    ask: KeyedAsk | None = None


class Listed(NamedTuple):
    summary: Summary
    next_expiry: float | None


class Transaction:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection

    def run(self, statement: Executable, head: Head, **values: object) -> _Result:
        """Runs a statement on one experiment, whose id is the parameter `experiment`."""
        return self.connection.execute(statement, {"experiment": head.id, **values})

    def run_each(self, statement: Executable, head: Head, each: Iterable[rows.Values]) -> None:
        if every := [{"experiment": head.id, **values} for values in each]:
            self.connection.execute(statement, every)

    def among(self, statement: Executable, head: Head, ids: Sequence[str]) -> Iterator[Any]:
        """Reads with a statement that has the parameter `IDS`, for any number of ids."""
        for start in range(0, len(ids), _IDS_AT_ONCE):
            yield from self.run(statement, head, ids=ids[start : start + _IDS_AT_ONCE])

    def head(self, name: str, *, lock: bool = False) -> Head | None:
        """A reserved experiment cannot be locked, until its reservation ends or runs out."""
        statement = sql.LOCK_HEAD if lock else sql.FIND_HEAD
        row = self.connection.execute(statement, {"name": name}).first()
        if row is None:
            return None
        head = Head(*row[: len(Head._fields)])
        if lock and row.reserved_until is not None:
            if row.reserved_until > time.time():
                raise ReservedError(name)
            self.abandon_reservation(head)
        return head

    def abandon_reservation(self, head: Head) -> None:
        self.run(sql.DROP_UNFINISHED_STEPS, head, after=head.version)
        self.run(sql.UPDATE_EXPERIMENT, head, reserved_by=None, reserved_until=None)

    def find(self, name: str, *, lock: bool = False) -> Head:
        # A path can hold text that a database refuses even to compare, such as NUL.
        head = self.head(name, lock=lock) if re.fullmatch(NAME_PATTERN, name) else None
        if head is None:
            raise NoSuchExperimentError(name)
        return head

    def continues(self, head: Head, earlier: Head) -> bool:
        """Whether the log at `head` starts with the very steps that it held at `earlier`."""
        if head.id != earlier.id or head.version <= earlier.version:
            return head == earlier
        followed = self.run(sql.READ_FOLLOWED, head, version=earlier.version + 1).scalar()
        return bool(followed == earlier.stamp)

    def check_continues(self, name: str, earlier: Head) -> None:
        """Refuses to go on if the experiment of this name is no longer the one that was read."""
        if not self.continues(self.find(name), earlier):
            raise ReplacedError(name)

    def listed(self, after: str, limit: int, only: str | None = None) -> list[Listed]:
        statement = sql.LIST_EXPERIMENTS if only is None else sql.LIST_ONE
        found = self.connection.execute(statement, {"after": after, "limit": limit, "name": only})
        return [Listed(rows.summary_from(row), row["next_expiry"]) for row in found.mappings()]

    def folded_ledger(self, head: Head, checkpoint: Checkpoint) -> Ledger:
        """A ledger that has still to catch up with the steps after `head.folded`.

        It costs the cells touched and the queries open, however long the log.
        """
        requested, amended = self.run(sql.READ_SETTINGS, head).one()
        table = cells.read_cells(self.connection, head.id)
        pages = self.run(sql.READ_OPEN_PAGES, head).scalars()
        queries = [lease.query for lease in rows.leases_from(pages) if lease.is_open]
        settings = Settings.as_stored(json.loads(requested))
        amendments = AMENDMENTS_JSON.validate_json(amended or "{}")
        registers: dict[str, str] = dict(self.run(sql.READ_REGISTERS, head).all())
        ledger = Ledger.restore(settings, amendments, checkpoint, table, queries, registers)
        if not ledger.registers.has_sources:
            log = self.steps_after(head._replace(version=head.folded), 0)
            is_named = amendments.items or self.rater_totals(head)
            ledger.registers.read_sources(log if is_named else (), amendments.voids)
        return ledger

    def checkpoint(self, head: Head) -> tuple[Checkpoint, float | None]:
        """Reads the checkpoint, and the time of the last answer."""
        checkpoint, answered_at = self.run(sql.READ_CHECKPOINT, head).one()
        return CHECKPOINT_JSON.validate_json(checkpoint), answered_at

    def steps_after(self, head: Head, version: int) -> Iterator[Step]:
        """Yields the steps up to `head`, reading them as they are needed."""
        for after in range(version, head.version, STEPS_AT_ONCE):
            part = head._replace(version=min(after + STEPS_AT_ONCE, head.version))
            yield from (load_step(step) for _, step in self.stored_steps(part, after))

    def stored_steps(self, head: Head, after: int) -> list[tuple[float, str]]:
        """Reads the time and the JSON of each step."""
        found = self.run(sql.READ_STEPS, head, after=after, until=head.version)
        return [(at, step) for at, step in found]

    def rater_totals(self, head: Head) -> dict[str, RaterTotals]:
        """Reads each rater's totals as of the last fold."""
        found = self.run(sql.READ_RATERS, head)
        return {rater: RaterTotals(*totals) for rater, *totals in found}

    def progress(self, head: Head) -> list[tuple[float, Progress]]:
        """Reads the points of progress, oldest first, each with its time."""
        found = self.run(sql.READ_PROGRESS, head)
        return [(logged_at, Progress(*point)) for logged_at, *point in found]

    def last_activity(self, head: Head) -> float:
        """When it was last answered, or else created, resumed or otherwise given cause to be."""
        return float(self.run(sql.READ_ACTIVITY, head).scalar_one())

    def charted_leader(self, head: Head) -> str | None:
        """Reads the leader at the last point of progress. Every verdict adds such a point."""
        return self.run(sql.READ_LEADER, head).scalar()

    def keyed_steps(self, head: Head, keys: Sequence[str]) -> dict[str, Logged]:
        found = self.among(sql.READ_KEYED_STEPS, head, keys)
        return {key: Logged(load_step(step), KeyedAsk(key, wanted)) for key, wanted, step in found}

    def leases(self, head: Head, query_ids: Iterable[str]) -> dict[str, Lease]:
        """These queries, and the others on their pages, as they were when last folded."""
        found = self.among(sql.READ_PAGES, head, sorted(set(map(page_of, query_ids))))
        return {lease.query.query_id: lease for lease in rows.leases_from(row[0] for row in found)}

    def add_experiment(self, ledger: Ledger, now: float) -> Head:
        stamp = _new_stamp()
        values = {
            **ledger.settings.model_dump(include=_SHOWN_IN_A_LIST),
            **rows.progress_values(ledger, 0, 0, now),
            "created_at": now,
            "assurance": json.dumps({"delta_bound": ledger.settings.delta}),
            "stamp": stamp,
        }
        # Not by RETURNING, which SQLite lacks before 3.35.
        key = self.connection.execute(sql.INSERT_EXPERIMENT, values).inserted_primary_key
        assert key
        head = Head(key[0], 0, stamp=stamp)
        self.run(sql.INSERT_SETTINGS, head, requested=ledger.settings.model_dump_json())
        return head

    def start_over(self, head: Head, ledger: Ledger, now: float) -> Head:
        """Put a new ledger in the old one's place. Items, links and the webhook stay.

        No step follows the old stamp, so no process trusts what it has in memory.
        """
        for statement in sql.FORGET_STEPS:
            self.run(statement, head)
        requested = ledger.settings.model_dump_json()
        self.run(sql.UPDATE_SETTINGS, head, requested=requested, last_upload=None)
        listed = ledger.settings.model_dump(include=_SHOWN_IN_A_LIST - {"name"})
        self.run(sql.UPDATE_EXPERIMENT, head, assurance=None, **listed)
        head = Head(head.id, head.version + 1, head.version + 1, _new_stamp())
        self.save_amendments(head, ledger.amendments)
        self.save(head, ledger, now, None, active=True)
        return head

    def delete(self, head: Head) -> None:
        self.run(sql.DELETE_EXPERIMENT, head)

    def append(
        self, head: Head, logged: Sequence[tuple[Step | ImportedVotes, KeyedAsk | None]], now: float
    ) -> Head:
        """Add steps to the log. `save` must follow, with the head that this returns."""
        if not logged:
            return head
        values = [
            {
                "version": version,
                "logged_at": now,
                "step": dump_step(step),
                "ask_key": ask and ask.key,
                "ask": ask and ask.wanted,
                "follows": head.stamp,
            }
            for version, (step, ask) in enumerate(logged, start=head.version + 1)
        ]
        self.run_each(sql.APPEND_STEP, head, values)
        return head._replace(version=head.version + len(logged), stamp=_new_stamp())

    def fold(self, head: Head, ledger: Ledger, backlog: Backlog) -> Head:
        """Bring the tables of queries, cells and raters up to `head`. `save` must follow."""
        # The first new query may share its page with older ones, and the rest follow it.
        older = [*islice(backlog.issued, 1), *(backlog.fates.keys() - backlog.issued.keys())]
        self.run_each(sql.UPSERT_PAGE, head, rows.page_values(self.leases(head, older), backlog))
        if backlog.has_every_cell:
            cells.write_all(self.connection, head.id, ledger.cell_table())
        else:
            records = ledger.cell_records(backlog.cells)
            self.run_each(cells.UPSERT_ROW, head, (record._asdict() for record in records))
        changed = ledger.registers.changed_pages().items()
        self.run_each(sql.UPSERT_REGISTER, head, [{"key": k, "page": page} for k, page in changed])
        totals = [{"rater": rater, **asdict(each)} for rater, each in backlog.raters.items()]
        self.run_each(sql.ADD_TO_RATER, head, totals)
        return head._replace(folded=head.version)

    def save_amendments(self, head: Head, amendments: Amendments) -> None:
        self.run(
            sql.UPDATE_SETTINGS, head, amendments=AMENDMENTS_JSON.dump_json(amendments).decode()
        )
        if amendments.question:
            self.run(sql.UPDATE_EXPERIMENT, head, epsilon=amendments.question.epsilon)

    def add_progress(self, head: Head, point: Progress, now: float) -> None:
        self.run(sql.INSERT_PROGRESS, head, version=head.version, logged_at=now, **point._asdict())

    def save(
        self, head: Head, ledger: Ledger, now: float, answered_at: float | None, *, active: bool
    ) -> None:
        values = rows.progress_values(ledger, head.version, head.folded, now)
        values |= {"stamp": head.stamp, "answered_at": answered_at}
        if active:
            values["active_at"] = now
        self.run(sql.UPDATE_EXPERIMENT, head, **values)

    def save_assurance(self, head: Head, status: Status) -> None:
        """Writes nothing if the experiment has moved on from `head`."""
        self.run(
            sql.UPDATE_IF_UNCHANGED, head, seen=head.stamp, assurance=rows.assurance_of(status)
        )


def _new_stamp() -> int:
    return secrets.randbits(63)
