"""Queries that can answer themselves, and the rules of a loop over them."""

import asyncio
from collections.abc import Iterable
from typing import Literal, Self, TypeVar, Unpack

from pydantic import PrivateAttr

from ..answering import warning_of_stranded_lease
from ..errors import OutcomeRefusedError, PsneError
from ..models.ask_tell import (
    UNFINISHED,
    AskReply,
    ExperimentState,
    OutcomeFields,
    Query,
    Result,
    TellReply,
)
from . import calls
from .calls import Call
from .connection import AsyncConnection, Connection
from .retries import logger

_QUIET_WAIT_SECONDS = 30

QueryT = TypeVar("QueryT", bound=Query)


class Batch(list[QueryT]):
    """A list of queries. `state` tells a worker, which may not read the status, when to stop.

    `share_done` is true if the rater need not ask again.
    """

    def __init__(
        self, queries: Iterable[QueryT], state: ExperimentState, share_done: bool | None = False
    ) -> None:
        super().__init__(queries)
        self.state, self.share_done = state, bool(share_done)


class _HeldQuery(Query):
    _experiment: str = PrivateAttr()
    _connection: Connection | AsyncConnection = PrivateAttr()
    # Once an answer is sent it may be stored, or sent again: a skip must not get there first.
    _fate: Literal["open", "sent", "given_back"] = PrivateAttr("open")

    @classmethod
    def _of(cls, query: Query, experiment: str, connection: Connection | AsyncConnection) -> Self:
        held = cls(**dict(query))
        held._experiment, held._connection = experiment, connection
        return held

    def _answering(self, outcome: OutcomeFields) -> Call[TellReply]:
        if self._fate == "given_back":
            raise OutcomeRefusedError(
                "this query was given back when its loop ended; answer it inside the loop, "
                "or take it with ask()",
                "conflict",
            )
        [call] = calls.tell(self._experiment, [{**outcome, "query_id": self.id}])
        self._fate = "sent"
        return call

    def _answered(self, reply: TellReply) -> Result:
        [result] = reply.results
        if result.status == "invalid":
            self._fate = "open"
        return result.check()

    def _skipping(self) -> Call[TellReply]:
        return calls.tell(self._experiment, [{"query_id": self.id, "skip": True}])[0]

    def _skipped(self, reply: TellReply) -> None:
        """Anything but `accepted` means that the caller had already used `tell` for it."""
        self._fate = "given_back" if reply.results[0].status == "accepted" else "sent"

    def _require_answer(self) -> None:
        if self._fate != "sent":
            raise PsneError(
                "the loop moved on without an answer to its query; call query.answer(...), "
                "with skip=True to pass, or use ask() to hold several queries at once"
            )


class RemoteQuery(_HeldQuery):
    """A comparison to make. In a duel of several samples, shuffle the sides for each one."""

    _connection: Connection = PrivateAttr()

    def answer(self, **outcome: Unpack[OutcomeFields]) -> Result:
        """Returns once the outcome is stored. Raises `OutcomeRefusedError` if it is not counted."""
        return self._answered(self._connection.send(self._answering(outcome)))

    def _give_back(self) -> None:
        if self._fate == "open":
            with warning_of_stranded_lease():
                self._skipped(self._connection.send(self._skipping(), retry=False))


class AsyncRemoteQuery(_HeldQuery):
    """A `RemoteQuery` whose `answer` is awaited."""

    _connection: AsyncConnection = PrivateAttr()
    # An abandoned loop and a closing client may both give it back.
    _giving_back: asyncio.Lock = PrivateAttr(default_factory=asyncio.Lock)

    async def answer(self, **outcome: Unpack[OutcomeFields]) -> Result:
        return self._answered(await self._connection.send(self._answering(outcome)))

    async def _give_back(self) -> None:
        async with self._giving_back:
            if self._fate == "open":
                with warning_of_stranded_lease():
                    self._skipped(await self._connection.send(self._skipping(), retry=False))


class Waiting:
    """Paces a loop that gets no query, and says why if that lasts."""

    def __init__(self, experiment: str) -> None:
        self._experiment = experiment
        self._waited = 0

    def pause_after(self, reply: AskReply) -> int | None:
        """The seconds until the next ask, or None if there is no more for this rater to do."""
        if reply.state not in UNFINISHED or reply.share_done:
            return None
        if reply.queries:
            self._waited = 0
            return 0
        pause = reply.retry_after or 1
        if self._waited < _QUIET_WAIT_SECONDS <= self._waited + pause:
            held = "queries that are held elsewhere must be answered or expire"
            reason = "it is paused" if reply.state == "paused" else held
            logger.warning("psne: waiting for %s: %s", self._experiment, reason)
        self._waited += pause
        return pause
