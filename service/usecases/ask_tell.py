"""An ask or a tell from the API."""

from collections.abc import Sequence
from typing import NamedTuple

from psne.errors import PsneError, WrongStateError
from psne.ledger.entries import Issued
from psne.models.ask_tell import MOST_IN_A_BATCH, Ask, AskReply, Outcome, Plain

from ..errors import RefusalError, VoidRaterError
from ..live.experiments import Experiments
from ..live.showing import fitting_a_reply, show_items
from ..live.unit_of_work import UnitOfWork
from ..store import KeyedAsk


class Exchange(NamedTuple):
    """Outcomes to count, then an ask. Only the ask needs a key: an outcome has its query's id."""

    outcomes: Sequence[Outcome]
    ask: Ask | None
    idempotency_key: str | None

    @property
    def size(self) -> int:
        return len(self.outcomes) + (self.ask.count if self.ask else 1)

    def serve(self, work: UnitOfWork) -> Plain | PsneError:
        """The reply is a `TellReply`."""
        outcomes, ask, key = self
        ledger = work.ledger
        keyed = KeyedAsk(key, ask.model_dump_json(exclude_defaults=True)) if ask and key else None
        earlier = work.keyed_steps.get(keyed.key) if keyed else None
        if earlier and earlier.ask != keyed:
            cause = "it was first sent with another ask"
            return RefusalError(cause, "use a new key for a new ask", field="Idempotency-Key")
        try:
            if ask:
                ledger.check_askable(ask)
        except WrongStateError as refusal:
            return refusal
        # Outcomes are never refused for their `next`, which then gets no queries.
        if ask and ask.rater and not outcomes and ledger.is_void(ask.rater):
            return VoidRaterError(ask.rater)
        if not earlier:
            return work.plain_step(outcomes, ask, keyed)
        reply = work.plain_step(outcomes)
        issued = (entry for entry in earlier.step if isinstance(entry, Issued))
        reply["queries"] = work.describe([q for q in issued if not ledger.is_outdated(q.query_id)])
        if not reply["queries"] and not ledger.has_ended:
            reply["retry_after"] = 1
        return reply


def held_queries(experiments: Experiments, name: str, rater: str) -> AskReply:
    """The oldest of a rater's open queries, as many as one reply can hold."""
    with experiments.reading(name) as (loaded, transaction):
        ledger, most = loaded.ledger, Ask(count=MOST_IN_A_BATCH, rater=rater, max_samples=1)
        held = [query for query in ledger.open_queries if query.rater == rater]
        held.sort(key=lambda query: query.query_id)
        del held[fitting_a_reply(transaction, loaded, most).count :]
        queries = ledger.describe(held)
        show_items(transaction, loaded, list(zip(queries, held, strict=True)))
        return AskReply(state=ledger.state, retry_after=None, queries=queries)


def give_back(experiments: Experiments, name: str, query_ids: Sequence[str]) -> None:
    """Those that are not open are passed over, so sending them again is safe."""
    with experiments.changing(name) as work:
        held = filter(None, map(work.ledger.open_query, dict.fromkeys(query_ids)))
        work.record(work.ledger.give_back(list(held)))
