"""What a use case can read and write within one transaction."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, Executable

from psne.leases import Lease
from psne.ledger import CHECKPOINT_JSON, Changes, Checkpoint, Ledger
from psne.log import STEP_JSON, Step
from psne.settings import Settings
from psne.status.models import Summary
from psne.tallies import CellRecord

from . import rows
from . import statements as sql

_SHOWN_IN_A_LIST = {"name", "kind", "algorithm", "delta", "epsilon", "budget"}


class Head(NamedTuple):
    """One experiment at one moment. `version` counts the steps in its log."""

    id: int
    version: int


class Listed(NamedTuple):
    summary: Summary
    next_expiry: float | None


class Transaction:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection

    def ping(self) -> None:
        self.connection.execute(sql.PING).all()

    def head(self, name: str, *, lock: bool = False) -> Head | None:
        statement = sql.LOCK_HEAD if lock else sql.FIND_HEAD
        row = self.connection.execute(statement, {"name": name}).first()
        return Head(*row) if row else None

    def listed(self, after: str, limit: int) -> list[Listed]:
        found = self.connection.execute(sql.LIST_EXPERIMENTS, {"after": after, "limit": limit})
        return [Listed(rows.summary_from(row), row["next_expiry"]) for row in found.mappings()]

    def ledger(self, head: Head) -> Ledger:
        """Costs the cells touched and the queries open, however long the log."""
        which = {"experiment": head.id}
        requested = self.connection.execute(sql.READ_SETTINGS, which).scalar_one()
        cells = [CellRecord(*row) for row in self.connection.execute(sql.READ_CELLS, which)]
        still_open = self.connection.execute(sql.READ_OPEN_QUERIES, which).mappings()
        queries = [rows.lease_from(row).query for row in still_open]
        settings = Settings.model_validate_json(requested)
        return Ledger.restore(settings, self.checkpoint(head), cells, queries)

    def checkpoint(self, head: Head) -> Checkpoint:
        found = self.connection.execute(sql.READ_CHECKPOINT, {"experiment": head.id})
        return CHECKPOINT_JSON.validate_json(found.scalar_one())

    def steps_after(self, head: Head) -> Iterator[Step]:
        which = {"experiment": head.id, "after": head.version}
        return map(STEP_JSON.validate_json, self.connection.scalars(sql.READ_STEPS, which))

    def leases(self, head: Head, query_ids: Sequence[str]) -> dict[str, Lease]:
        if not query_ids:
            return {}
        which = {"experiment": head.id, "ids": query_ids}
        found = self.connection.execute(sql.READ_QUERIES, which).mappings()
        return {row["id"]: rows.lease_from(row) for row in found}

    def add_experiment(self, ledger: Ledger, now: float) -> Head:
        values = {
            **ledger.settings.model_dump(include=_SHOWN_IN_A_LIST),
            **rows.progress_values(ledger, 0, now),
            "created_at": now,
        }
        head = Head(self.connection.execute(sql.INSERT_EXPERIMENT, values).scalar_one(), 0)
        requested = {"experiment_id": head.id, "requested": ledger.settings.model_dump_json()}
        self.connection.execute(sql.INSERT_SETTINGS, requested)
        return head

    def add_step(self, head: Head, ledger: Ledger, changes: Changes, now: float) -> Head:
        """Store the step that `ledger` has just made from `head`, and return the new head."""
        version = head.version + 1
        owner, which = {"experiment_id": head.id}, {"experiment": head.id}
        step = STEP_JSON.dump_json(changes.entries).decode()
        self._write(sql.APPEND_STEP, owner, [{"version": version, "logged_at": now, "step": step}])
        self._write(sql.INSERT_QUERY, owner, [rows.query_values(q) for q in changes.issued])
        fates = [{"query": key, **rows.fate_values(lease)} for key, lease in changes.closed.items()]
        self._write(sql.CLOSE_QUERY, which, fates)
        self._write(sql.UPSERT_CELL, owner, [cell._asdict() for cell in changes.cells])
        self._write(sql.UPDATE_EXPERIMENT, which, [rows.progress_values(ledger, version, now)])
        return Head(head.id, version)

    def _write(self, statement: Executable, shared: rows.Values, each: list[rows.Values]) -> None:
        if each:
            self.connection.execute(statement, [shared | values for values in each])
