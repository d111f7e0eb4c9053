"""What an experiment in this process has in place of a database."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from tempfile import TemporaryFile
from typing import IO, Self

from ..files.export import Export
from ..files.imports import StagedFile, count_new_votes, reply_to
from ..files.preferences import Preferences
from ..ledger import Ledger
from ..ledger.amend import check_importable
from ..ledger.entries import Expired, Issued, Step
from ..ledger.imported import ImportedVotes
from ..ledger.packing import dump_step, load_step
from ..ledger.queries import Lease
from ..models.ask_tell import Ask, Outcome, TellReply
from ..models.votes import ExportFormat, Import, ImportReply
from ..status import status_of
from .saved import History, LedgerState, dumped, parsed


class Memory:
    """Every step that `ledger` makes must be handed to `record`."""

    def __init__(self, ledger: Ledger, clock: Callable[[], float]) -> None:
        self.ledger = ledger
        self.history = History()
        self.clock = clock
        self._pages: dict[str, str] = {}

    @classmethod
    def parse(cls, document: bytes, clock: Callable[[], float]) -> Self:
        state, history = parsed(document)
        memory = cls(state.ledger(), clock)
        memory.history, memory._pages = history, state.pages
        return memory

    def dump(self) -> bytes:
        return dumped(self._state(), self.history)

    def record(self, step: Step | ImportedVotes) -> None:
        """A query that was withdrawn can still be answered, as on a server."""
        if isinstance(step, ImportedVotes):
            step = load_step(dump_step(step))
        if step:
            self.history.log.append((self.clock(), step))
        leases = self.history.leases
        for entry in step:
            if isinstance(entry, Issued):
                leases[entry.query_id] = Lease(entry)
            elif isinstance(entry, Expired):
                leases[entry.query_id] = leases[entry.query_id]._replace(expired=True)

    def step(self, outcomes: Iterable[Outcome] = (), ask: Ask | None = None) -> TellReply:
        ledger, history = self.ledger, self.history
        reply, changes = ledger.step(self.clock(), list(outcomes), ask, history.leases)
        self.record(changes.entries)
        history.leases.update(changes.closed)
        issued = (entry for entry in changes.entries if isinstance(entry, Issued))
        for query, entry in zip(reply.queries, issued, strict=True):
            if entry.item is not None:
                query.item = history.items.on(query, entry.item, ledger.kind.content_fields)
        return reply

    @contextmanager
    def changing(self) -> Iterator[Ledger]:
        """All that is recorded in the block is kept, or none of it."""
        self.step()
        before, steps = self._state(), len(self.history.log)
        try:
            yield self.ledger
        except BaseException:
            self.ledger = before.ledger()
            del self.history.log[steps:]
            raise

    def import_votes(self, file: IO[bytes], wanted: Import) -> ImportReply:
        history = self.history
        positions = {id_: position for position, id_ in enumerate(history.items.ids)}
        with TemporaryFile() as scratch, self.changing() as ledger:
            check_importable(ledger)
            staged = StagedFile(file, wanted, ledger.labels, ledger.design, positions, scratch)
            staged.identities.look_through(step for _, step in history.log)
            count, past = count_new_votes(ledger, self.record, staged, history.imports, positions)
            history.imports += [past] if past else []
        return reply_to(staged, count, status_of(self.ledger))

    def export(self, format: ExportFormat) -> Iterator[str]:
        items, log = self.history.items, self.history.log
        if format == "preferences":
            return Preferences(self.ledger, items.ids, items.look_up).lines(log)
        return Export(self.ledger, status_of(self.ledger), items.ids).lines(log, format)

    def _state(self) -> LedgerState:
        state = LedgerState.of(self.ledger, self._pages)
        self._pages = state.pages
        return state
