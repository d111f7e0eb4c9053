"""The use case of the page's one call: count answers, take pairs back, and deal the next."""

from collections.abc import Sequence

from psne.leases import Lease
from psne.log import Issued
from psne.messages import Ask, Query, Result
from psne.raters import RaterTotals

from ..access.keys import digest_of
from ..errors import NoSuchExperimentError, RefusalError
from ..experiments import Experiments
from ..monitoring.events import record_step
from ..showing import show_items
from ..store import Database
from ..store.links import LiveLink, folded_samples, live_link
from ..work import Work
from .leases import give_back, held_by, own_leases
from .markup import pair_of
from .messages import Answer, Turn, TurnReply

# An answer that can still be undone, the pair on screen and the next, and one to spare.
MOST_HELD = 4


class DeadLinkError(RefusalError):
    """The same whatever the cause. No proxy sends this status, so the page can believe it."""

    status = 410

    def __init__(self) -> None:
        super().__init__("this link no longer works; ask whoever sent it for a new one")


def find_link(database: Database, secret: str) -> LiveLink:
    with database.reading() as transaction:
        link = live_link(transaction, digest_of(secret.encode()))
    if link is None:
        raise DeadLinkError
    return link


def take_turn(experiments: Experiments, link: LiveLink, turn: Turn) -> TurnReply:
    try:
        with experiments.changing(link.experiment) as work:
            # Raising in here would throw the cached ledger away, as often as the holder liked.
            played = _play(work, link.rater, turn) if _still_works(work, link) else None
    except NoSuchExperimentError:
        played = None
    if played is None:
        raise DeadLinkError
    reply, queries, results = played
    record_step(link.experiment, (), results)
    # Long Markdown is slow to render, so that waits until the lock is released.
    reply.pairs = [pair_of(query) for query in queries]
    return reply


def _still_works(work: Work, link: LiveLink) -> bool:
    """Under the lock, so no answer can follow a revocation or reach a namesake experiment."""
    is_live = live_link(work.transaction, link.digest) is not None
    return is_live and not work.ledger.is_void(link.rater)


def _play(work: Work, rater: str, turn: Turn) -> tuple[TurnReply, list[Query], list[Result]]:
    ledger = work.ledger
    own = own_leases(work, rater, [*(answer.id for answer in turn.answers), *turn.holding])
    results = _count(work, [answer for answer in turn.answers if answer.id in own], own)
    stored = {result.query_id for result in results if result.is_stored}
    give_back(work, [q for q in held_by(ledger, rater) if q.query_id in turn.give_back])
    dealt, retry_after = _deal(work, rater, turn) if ledger.state == "running" else ([], None)
    queries = ledger.describe(dealt)
    show_items(work.transaction, work.live, list(zip(queries, dealt, strict=True)))
    answerable = [key for key in turn.holding if key in own and own[key].answer is None]
    reply = TurnReply(
        state="finished" if ledger.has_ended else "paused" if ledger.halt else "running",
        rater=rater,
        answered=_answered_by(work, rater),
        pairs=[],
        refused=[answer.id for answer in turn.answers if answer.id not in stored],
        gone=[key for key in turn.holding if key not in answerable],
        lapsed=[key for key in answerable if key not in ledger.open],
        lease_seconds=ledger.settings.lease_seconds,
        retry_after=retry_after,
    )
    return reply, queries, results


def _count(work: Work, answers: Sequence[Answer], own: dict[str, Lease]) -> list[Result]:
    reply, changes = work.ledger.step(work.now, [each.outcome() for each in answers], closed=own)
    work.record(changes.entries)
    return reply.results


def _deal(work: Work, rater: str, turn: Turn) -> tuple[list[Issued], int | None]:
    """Pairs that the rater holds and the page lacks come first, so a lost reply strands none."""
    held = held_by(work.ledger, rater)
    dealt = [query for query in held if query.query_id not in turn.holding][: turn.want]
    count = min(turn.want - len(dealt), MOST_HELD - len(held))
    if count <= 0:
        return dealt, None
    reply, changes = work.ledger.step(work.now, ask=Ask(count=count, rater=rater, max_samples=1))
    work.record(changes.entries)
    return dealt + [e for e in changes.entries if isinstance(e, Issued)], reply.retry_after


def _answered_by(work: Work, rater: str) -> int:
    unfolded = work.live.backlog.raters.get(rater, RaterTotals())
    return folded_samples(work.transaction, work.live.head, rater) + unfolded.samples
