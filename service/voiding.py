"""The use case of voiding outcomes."""

from psne import amending
from psne.amendments import Void
from psne.recount import Recount
from psne.status.models import VoidReply

from .experiments import Experiments


def void_outcomes(experiments: Experiments, name: str, void: Void) -> VoidReply:
    """A long log takes seconds to read, so all but its end is read before taking the lock."""
    with experiments.current(name) as live:
        amending.check_voidable(live.ledger)
        read, problem, voids = live.head, live.ledger.run.problem, live.ledger.amendments.voids
    recount = Recount(problem, voids, void)
    recount.read(step for _, step in experiments.log(name, read))
    with experiments.changing(name) as work:
        ledger, head, after = work.ledger, work.live.head, read.version
        if head.id != read.id or ledger.amendments.voids != voids:
            recount, after = Recount(ledger.run.problem, ledger.amendments.voids, void), 0
        recount.read(work.transaction.steps_after(head, after))
        before = ledger.run.books.answered
        work.record(amending.void(ledger, recount))
        voided = before - ledger.run.books.answered
    return VoidReply(voided=voided, status=experiments.status(name))
