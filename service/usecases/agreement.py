"""The use case of setting a model's votes against people's, in experiments with the same items."""

from contextlib import suppress
from threading import Lock
from typing import NamedTuple

from psne.ledger.checkpoint import Voids
from psne.models.raters import AgreementList, is_model
from psne.status.agreement import ItemVotes, Vote, agreements

from ..errors import NoSuchExperimentError
from ..live.experiments import Experiments
from ..store import Head
from ..store.items import StoredItems

_MOST_EXPERIMENTS = 10
_MOST_FOLLOWED = 30


class _Source(NamedTuple):
    name: str
    head: Head
    labels: list[str]
    voids: Voids
    has_models: bool
    has_people: bool


class Agreements:
    """A page asks again after every vote, so each log is read on from where it was left."""

    def __init__(self, experiments: Experiments) -> None:
        self._experiments = experiments
        self._followed: dict[str, tuple[Head, ItemVotes]] = {}
        self._lock = Lock()

    def of(self, name: str, *, alone: bool) -> AgreementList:
        """`alone` is for a key that may read no other experiment."""
        sources = [self._source(name)]
        with self._experiments.database.reading() as transaction:
            others = StoredItems(transaction, sources[0].head).other_experiments(_MOST_EXPERIMENTS)
        for other in () if alone else others:
            with suppress(NoSuchExperimentError):
                sources.append(self._source(other))
        sources = [source for source in sources if source.has_models or source.has_people]
        if not (any(s.has_models for s in sources) and any(s.has_people for s in sources)):
            return AgreementList(models=[], experiments=[])
        with self._lock:
            votes = [vote for source in sources for vote in self._votes(source)]
        return AgreementList(models=agreements(votes), experiments=[s.name for s in sources])

    def _source(self, name: str) -> _Source:
        with self._experiments.reading(name) as (loaded, transaction):
            ledger, totals = loaded.ledger, loaded.rater_totals(transaction)
            voids = ledger.amendments.voids
            models = sum(
                t.samples for r, t in totals.items() if is_model(r) and r not in voids.raters
            )
            answered = ledger.answered if ledger.kind.has_sides else 0
            labels = ledger.labels.row_labels
            return _Source(
                name, loaded.head, labels, voids, min(models, answered) > 0, answered > models
            )

    def _votes(self, source: _Source) -> list[Vote]:
        with self._experiments.database.reading() as transaction:
            now = transaction.head(source.name)
            if not (now and transaction.continues(now, source.head)):
                return []
            start, read = 0, ItemVotes()
            known = self._followed.pop(source.name, None)
            if known and transaction.continues(source.head, known[0]):
                start, read = known[0].version, known[1]
            read.read(transaction.steps_after(source.head, start))
            item_ids = StoredItems(transaction, source.head).ids()
        self._followed[source.name] = source.head, read
        if len(self._followed) > _MOST_FOLLOWED:
            del self._followed[next(iter(self._followed))]
        return list(read.votes(source.labels, item_ids, source.voids))
