"""Each pair of the rater page is with one browser tab, and goes back when that tab is gone.

Only the tab's presence decides. The time spent on a pair must not: hard pairs take longer, and
dropping those would bias the verdict.
"""

from collections.abc import Collection
from contextlib import suppress
from typing import Annotated, Literal

from pydantic import Field

from psne.ledger import Ledger
from psne.ledger.entries import Issued
from psne.models.fields import Input, Label

from ...errors import NoSuchExperimentError, UnreadableExperimentError
from ...live.experiments import Experiments
from ...live.unit_of_work import UnitOfWork
from ...store import holds as stored

# Time for a reload, which looks like closing until the new page calls.
CLOSED_SECONDS = 5
# A page on screen calls every 5 seconds, and at least every 8 while its calls fail.
SILENT_SECONDS = 20


class Tab(Input):
    """One load of the page. A page of an earlier release sends none of this."""

    id: Label = "-"
    call: Annotated[int, Field(ge=0, le=2**53)] = 0
    presence: Literal["visible", "hidden", "closed"] = "hidden"
    # Until its first reply. It takes over the pairs that it had before a reload.
    is_new: bool = False


class Holdings:
    """One rater's open pairs, as one of their tabs sees them during a call."""

    def __init__(self, work: UnitOfWork, rater: str, tab: Tab, claimed: Collection[str]) -> None:
        self._work, self._rater, self._tab = work, rater, tab
        held = [query.query_id for query in held_by(work.ledger, rater)]
        self._holds = stored.holds_on(work.transaction, work.loaded.head, held)
        others = {key for key, hold in self._holds.items() if hold.tab != tab.id}
        self.elsewhere = others.difference(claimed) if tab.is_new else others

    @property
    def here(self) -> list[Issued]:
        held = held_by(self._work.ledger, self._rater)
        return [query for query in held if query.query_id not in self.elsewhere]

    def take_over(self, most: int, *, is_in_use: bool) -> list[Issued]:
        """Takes pairs from the rater's tabs in the background, which a phone may have closed.

        A tab that `is_in_use` takes them from any other. One that only lies open does not, or two
        such tabs would pass a pair back and forth.
        """
        taken = [
            query
            for query in held_by(self._work.ledger, self._rater)
            if query.query_id in self.elsewhere
            and (is_in_use or self._holds[query.query_id].due_at == query.expires_at)
        ][:most]
        self.elsewhere -= {query.query_id for query in taken}
        return taken

    def save(self) -> None:
        work, tab = self._work, self._tab
        # A browser may stop a hidden page's timers, so its silence means nothing.
        patience = {"visible": SILENT_SECONDS, "closed": CLOSED_SECONDS}.get(tab.presence)
        here = {
            query.query_id: stored.Hold(
                tab.id, tab.call, work.now + patience if patience else query.expires_at
            )
            for query in self.here
        }
        overtaken = {k for k, h in self._holds.items() if h.tab == tab.id and h.call > tab.call}
        changed = {key: hold for key, hold in here.items() if key not in overtaken}
        stored.put_holds(work.transaction, work.loaded.head, changed)
        closed = self._holds.keys() - here.keys() - self.elsewhere
        stored.drop_holds(work.transaction, work.loaded.head, closed)


def held_by(ledger: Ledger, rater: str) -> list[Issued]:
    """Oldest first."""
    held = (query for query in ledger.open_queries if is_for(query, rater))
    return sorted(held, key=lambda query: query.query_id)


def is_for(query: Issued, rater: str) -> bool:
    """A program may take larger queries under the same name, and the page cannot answer those."""
    return query.rater == rater and query.samples == 1


def take_back_abandoned(experiments: Experiments) -> None:
    """An answer that comes even so is counted, as any late one is."""
    with experiments.database.reading() as transaction:
        names = stored.experiments_with_due_holds(transaction, experiments.clock())
    for name in names:
        with (
            suppress(NoSuchExperimentError, UnreadableExperimentError),
            experiments.changing(name) as work,
        ):
            due = sorted(stored.drop_due_holds(work.transaction, work.loaded.head, work.now))
            abandoned = [query for key in due if (query := work.ledger.open_query(key))]
            work.record(work.ledger.give_back(abandoned))
