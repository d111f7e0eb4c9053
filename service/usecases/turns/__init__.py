"""The rater page's one call: count answers, take pairs back, and deal the next."""

from collections.abc import Sequence
from typing import NamedTuple

from anyio.to_thread import run_sync

from psne.errors import WrongStateError
from psne.ledger import Ledger
from psne.ledger.queries import Lease
from psne.models.ask_tell import Ask, AskReply, Query, WorkerAsk

from ...errors import NoSuchExperimentError, RefusalError
from ...live.experiments import Experiments
from ...live.unit_of_work import UnitOfWork
from ...store import Database
from ...store.crowds import crowd_of
from ...store.raters import LiveLink, add_comments, live_link
from .assignments import Assignment, Exercise
from .dismissals import void_worker
from .messages import Answer, Brief, DeadLinkError, Turn, TurnReply
from .tabs import Holdings, is_for
from .workers import assignment_for

# An answer that can still be undone, the pair on screen and the next, and one to spare.
MOST_HELD = 4
# By all of one rater's tabs together.
MOST_HELD_IN_ALL = 16

Dealt = list[Query | Exercise]


class Served(NamedTuple):
    reply: TurnReply
    dealt: Dealt
    awaits_void: bool


def find_link(database: Database, digest: str) -> LiveLink:
    with database.reading() as transaction:
        link = live_link(transaction, digest)
    if link is None:
        raise DeadLinkError
    return link


def experiment_of(experiments: Experiments, digest: str) -> str:
    """The name of the one that a link still works for."""
    link = find_link(experiments.database, digest)
    if link.is_revoked or experiments.read(link.experiment, Ledger.is_void, link.rater):
        raise DeadLinkError
    return link.experiment


async def take_turn(
    experiments: Experiments, link: LiveLink, turn: Turn
) -> tuple[TurnReply, Dealt]:
    """The reply comes with the pairs that the caller has still to render."""
    try:
        served = await experiments.submit(link.experiment, LinkTurn(link, turn))
        if served.awaits_void:
            await run_sync(void_worker, experiments, link.experiment, link.rater)
    except NoSuchExperimentError:
        raise DeadLinkError from None
    return served.reply, served.dealt


class LinkTurn(NamedTuple):
    link: LiveLink
    turn: Turn
    idempotency_key: None = None

    @property
    def size(self) -> int:
        return len(self.turn.answers) + self.turn.want + 1

    def serve(self, work: UnitOfWork) -> Served | RefusalError:
        ledger, rater, turn = work.ledger, self.link.rater, self.turn
        # Under the lock, so no answer can follow a revocation or reach a namesake experiment.
        if not (link := live_link(work.transaction, self.link.digest)):
            return DeadLinkError()
        crowd = crowd_of(work.transaction, work.loaded.head)
        assignment = assignment_for(work, rater, crowd, is_revoked=link.is_revoked)
        if assignment.is_barred:
            return DeadLinkError()
        assignment.begin(turn)
        held = Holdings(work, rater, turn.tab, turn.holding)
        own = _own_leases(work, rater, [*(answer.id for answer in turn.answers), *turn.holding])
        stored = _count(work, assignment, turn.answers, own)
        work.record(ledger.give_back(q for q in held.here if q.query_id in turn.give_back))
        dealt, in_vain = _deal(work, rater, turn, held, assignment)
        if not (dealt or held.here) and ledger.state == "running":
            is_in_use = bool(turn.answers) or turn.tab.is_new
            dealt += work.describe(held.take_over(min(turn.want, MOST_HELD), is_in_use=is_in_use))
        unanswered = {key for key, lease in own.items() if lease.answer is None} - held.elsewhere
        real = [key for key in turn.holding if key in unanswered]
        assignment.settle(holds_pairs=bool(real or held.here), found_none=in_vain is not None)
        held.save()
        real = real if assignment.takes_votes else []
        answerable = {*real, *(exercise.id for exercise in assignment.exercises_left)}
        brief = None
        if crowd and turn.tab.is_new:
            brief = Brief.model_validate(crowd.settings, from_attributes=True)
        is_over = assignment.is_over
        reply = TurnReply(
            state="finished" if is_over else "paused" if assignment.is_paused else "running",
            rater=rater,
            answered=assignment.answered,
            total=assignment.total,
            completion=assignment.completion,
            brief=brief,
            pairs=[],
            refused=[answer.id for answer in turn.answers if answer.id not in stored],
            gone=[key for key in turn.holding if key not in answerable],
            lapsed=[key for key in real if not ledger.open_query(key)],
            lease_seconds=ledger.settings.lease_seconds,
            retry_after=in_vain.retry_after if in_vain else None,
            waiting_for=(in_vain and in_vain.waiting_for) or [],
            share_done=bool(in_vain and in_vain.share_done),
        )
        return Served(reply, [] if is_over else dealt, assignment.awaits_void)


def _own_leases(work: UnitOfWork, rater: str, query_ids: Sequence[str]) -> dict[str, Lease]:
    """Those of these queries that were issued to this rater, since the items were last set."""
    closed = work.loaded.closed_leases(work.transaction, query_ids)
    own = {}
    for key in query_ids:
        lease = Lease(query) if (query := work.ledger.open_query(key)) else closed.get(key)
        if lease and is_for(lease.query, rater) and not work.ledger.is_outdated(key):
            own[key] = lease
    return own


def _count(
    work: UnitOfWork, assignment: Assignment, answers: Sequence[Answer], own: dict[str, Lease]
) -> set[str]:
    """The ids of the answers that stand."""
    real = [answer for answer in answers if answer.id in own]
    repeated = [answer for answer in real if own[answer.id].answer is not None]
    fresh = assignment.admit([answer for answer in real if own[answer.id].answer is None])
    told = work.step([answer.outcome() for answer in (*repeated, *fresh)])
    stored = {result.query_id for result in told.results if result.is_stored}
    comments = {each.id: each.comment for each in fresh if each.comment and each.id in stored}
    add_comments(work.transaction, work.loaded.head, comments)
    return stored | assignment.take_exercises(answers)


def _deal(
    work: UnitOfWork, rater: str, turn: Turn, held: Holdings, assignment: Assignment
) -> tuple[Dealt, AskReply | None]:
    """The pairs, and the reply to an ask that got none.

    Those that were dealt to the tab and that it lacks come first, so a lost reply strands none.
    """
    if assignment.is_over or assignment.is_paused:
        return [], None
    lost = [query for query in held.here if query.query_id not in turn.holding]
    dealt: Dealt = [*work.describe(lost[: turn.want])]
    while wanted := turn.want - len(dealt):
        had = {*turn.holding, *(pair.id for pair in dealt)}
        if exercise := assignment.next_exercise(had):
            dealt.append(exercise)
            continue
        room = min(MOST_HELD, MOST_HELD_IN_ALL - len(held.elsewhere)) - len(held.here)
        if (count := min(wanted, room, assignment.room(had))) <= 0:
            break
        asking = WorkerAsk if assignment.quota else Ask
        ask = asking(count=count, rater=rater, max_samples=1, quota=assignment.quota)
        try:
            work.ledger.check_askable(ask)
        except WrongStateError:
            # Such as items that the owner has still to send. The rater can only wait.
            return dealt, AskReply(state=work.ledger.state, retry_after=None, queries=[])
        reply = work.step(ask=ask)
        dealt += reply.queries
        if reply.share_done and assignment.moves_on():
            continue
        if len(reply.queries) < count:
            return dealt, None if reply.queries else reply
    return dealt, None
