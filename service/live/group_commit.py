"""Lets the requests that wait for one experiment share its next transaction.

They would take turns on its lock in any case. Together they pay for one commit, and hold no
thread while they wait. None is answered before that commit.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeVar

from anyio.to_thread import run_sync

from psne.errors import PsneError

from ..errors import UnavailableError
from .unit_of_work import UnitOfWork

# Outcomes and queries in one transaction. It bounds how long a lock is held.
_MOST_WORK = 2000

ReplyT = TypeVar("ReplyT", covariant=True)


class Request(Protocol[ReplyT]):
    """Outcomes to count or queries to take, from the API or from the rater's page."""

    @property
    def size(self) -> int:
        """In outcomes and queries."""

    @property
    def idempotency_key(self) -> str | None: ...

    def serve(self, work: UnitOfWork) -> ReplyT | PsneError:
        """A refusal is returned, since raising it would undo the others' work."""


_Waiting = deque[tuple[Request[Any], "asyncio.Future[Any]"]]


class GroupCommit:
    def __init__(self, serve: Callable[[str, Sequence[Request[Any]]], Sequence[object]]) -> None:
        self._serve = serve
        self._queues: dict[tuple[asyncio.AbstractEventLoop, str], _Waiting] = {}
        # The loop keeps only weak references to its tasks.
        self._tasks: set[asyncio.Task[None]] = set()

    async def submit(self, name: str, request: Request[ReplyT]) -> ReplyT:
        loop = asyncio.get_running_loop()
        if (loop, name) not in self._queues:
            self._queues[loop, name] = deque()
            self._tasks.add(task := loop.create_task(self._drain(loop, name)))
            task.add_done_callback(self._tasks.discard)
        reply: asyncio.Future[ReplyT] = loop.create_future()
        self._queues[loop, name].append((request, reply))
        return await reply

    async def _drain(self, loop: asyncio.AbstractEventLoop, name: str) -> None:
        waiting = self._queues[loop, name]
        try:
            while waiting:
                await self._serve_group(name, waiting)
        finally:
            del self._queues[loop, name]

    async def _serve_group(self, name: str, waiting: _Waiting) -> None:
        group, size = [], 0
        while waiting and size < _MOST_WORK:
            size += waiting[0][0].size
            group.append(waiting.popleft())
        results: Sequence[object]
        try:
            results = await run_sync(self._serve, name, [request for request, _ in group])
        except Exception as error:
            if isinstance(error, UnavailableError):
                # Behind a stuck database, each group would otherwise wait out its own timeout.
                group += waiting
                waiting.clear()
            results = [error] * len(group)
        for (_, reply), result in zip(group, results, strict=True):
            if reply.cancelled():
                continue
            if isinstance(result, Exception):
                reply.set_exception(result)
            else:
                reply.set_result(result)
