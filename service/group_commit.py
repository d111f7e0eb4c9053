"""Lets the requests that wait for one experiment share its next transaction.

They would take turns on its lock in any case. Together they pay for one commit, and hold no
thread while they wait. None is answered before that commit.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence

from starlette.concurrency import run_in_threadpool

from psne.messages import TellReply

from .errors import RefusalError, UnavailableError
from .exchanges import Exchange

# Outcomes and queries in one transaction. It bounds how long a lock is held.
_MOST_WORK = 2000

_Waiting = deque[tuple[Exchange, "asyncio.Future[TellReply]"]]


class GroupCommit:
    def __init__(
        self, serve: Callable[[str, Sequence[Exchange]], Sequence[TellReply | RefusalError]]
    ) -> None:
        self._serve = serve
        self._lines: dict[tuple[asyncio.AbstractEventLoop, str], _Waiting] = {}
        # The loop keeps only weak references to its tasks.
        self._tasks: set[asyncio.Task[None]] = set()

    async def submit(self, name: str, exchange: Exchange) -> TellReply:
        loop = asyncio.get_running_loop()
        if (loop, name) not in self._lines:
            self._lines[loop, name] = deque()
            self._tasks.add(task := loop.create_task(self._drain(loop, name)))
            task.add_done_callback(self._tasks.discard)
        reply: asyncio.Future[TellReply] = loop.create_future()
        self._lines[loop, name].append((exchange, reply))
        return await reply

    async def _drain(self, loop: asyncio.AbstractEventLoop, name: str) -> None:
        waiting = self._lines[loop, name]
        try:
            while waiting:
                await self._serve_group(name, waiting)
        finally:
            del self._lines[loop, name]

    async def _serve_group(self, name: str, waiting: _Waiting) -> None:
        group, work = [], 0
        while waiting and work < _MOST_WORK:
            exchange, _ = waiting[0]
            group.append(waiting.popleft())
            work += len(exchange.outcomes) + (exchange.ask.count if exchange.ask else 1)
        results: Sequence[TellReply | Exception]
        try:
            results = await run_in_threadpool(
                self._serve, name, [exchange for exchange, _ in group]
            )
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
