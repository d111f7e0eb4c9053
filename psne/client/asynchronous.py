"""The client for asyncio. Its methods mean what those in `blocking` do."""

import asyncio
from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import suppress
from typing import Self, Unpack

import httpx

from ..messages import Ask, AskReply, Result
from ..settings import Tuning
from ..status.models import CellSummary, Standing, Status, Summary
from . import calls
from .calls import Call, Outcomes
from .connection import DEFAULT_URL, AsyncConnection, http_options
from .errors import ExperimentNotFoundError, PermissionDeniedError
from .queries import AsyncRemoteQuery, Waiting


class AsyncRemoteExperiment:
    """A `RemoteExperiment` for asyncio."""

    def __init__(
        self, name: str, connection: AsyncConnection, in_loops: dict[str, AsyncRemoteQuery]
    ) -> None:
        self.name = name
        self._connection = connection
        self._in_loops = in_loops

    def __repr__(self) -> str:
        return f"AsyncRemoteExperiment({self.name!r})"

    async def queries(
        self, *, rater: str | None = None, max_samples: int = 1
    ) -> AsyncIterator[AsyncRemoteQuery]:
        wanted = calls.wish(1, rater, max_samples)
        waiting = Waiting(self.name)
        while (pause := waiting.pause_after(reply := await self._ask(wanted))) is not None:
            for query in self._held(reply):
                self._in_loops[query.id] = query
                try:
                    yield query
                finally:
                    await query._give_back()
                    del self._in_loops[query.id]
                query._require_answer()
            await asyncio.sleep(pause)

    async def ask(
        self, count: int = 1, *, rater: str | None = None, max_samples: int = 1
    ) -> list[AsyncRemoteQuery]:
        return self._held(await self._ask(calls.wish(count, rater, max_samples)))

    async def tell(self, outcomes: Outcomes) -> list[Result]:
        replies = [await self._connection.send(call) for call in calls.tell(self.name, outcomes)]
        return [result for reply in replies for result in reply.results]

    async def tell_and_ask(
        self, outcomes: Outcomes, count: int = 1, *, rater: str | None = None, max_samples: int = 1
    ) -> tuple[list[Result], list[AsyncRemoteQuery]]:
        tells = calls.tell(self.name, outcomes, calls.wish(count, rater, max_samples))
        replies = [await self._connection.send(call) for call in tells]
        return [result for reply in replies for result in reply.results], self._held(replies[-1])

    async def status(self) -> Status:
        return await self._connection.send(calls.status(self.name))

    async def cells(self) -> AsyncIterator[CellSummary]:
        offset: int | None = 0
        while offset is not None:
            page = await self._connection.send(calls.cells(self.name, offset))
            for cell in page.cells:
                yield cell
            offset = page.next_offset

    async def standings(self) -> AsyncIterator[Standing]:
        offset: int | None = 0
        while offset is not None:
            page = await self._connection.send(calls.standings(self.name, offset))
            for standing in page.standings:
                yield standing
            offset = page.next_offset

    async def pause(self) -> Status:
        return await self._connection.send(calls.control(self.name, "pause"))

    async def resume(self) -> Status:
        return await self._connection.send(calls.control(self.name, "resume"))

    async def cancel(self) -> Status:
        return await self._connection.send(calls.control(self.name, "cancel"))

    async def set_budget(self, budget: int) -> Status:
        return await self._connection.send(calls.set_budget(self.name, budget))

    async def delete(self) -> None:
        with suppress(ExperimentNotFoundError):
            await self._connection.send(calls.delete(self.name))

    async def _ask(self, wanted: Ask) -> AskReply:
        return await self._connection.send(calls.ask(self.name, wanted))

    def _held(self, reply: AskReply) -> list[AsyncRemoteQuery]:
        return [AsyncRemoteQuery._of(query, self.name, self._connection) for query in reply.queries]


class AsyncClient:
    """A `Client` for asyncio."""

    def __init__(
        self,
        url: str = DEFAULT_URL,
        *,
        api_key: str | None = None,
        timeout: float = 30.0,
        retry_seconds: float = 60.0,
        headers: Mapping[str, str] | None = None,
        transport: httpx.AsyncBaseTransport | None = None,
    ) -> None:
        http = httpx.AsyncClient(
            transport=transport, **http_options(url, api_key, timeout, headers)
        )
        self._connection = AsyncConnection(http, retry_seconds)
        self._in_loops: dict[str, AsyncRemoteQuery] = {}

    async def duel(
        self, name: str, *, options: Iterable[str], **tuning: Unpack[Tuning]
    ) -> AsyncRemoteExperiment:
        return await self._open(calls.create(name, "duel", options=options, **tuning))

    async def arms(
        self,
        name: str,
        *,
        options: Iterable[str],
        outcome: Mapping[str, float] | None = None,
        **tuning: Unpack[Tuning],
    ) -> AsyncRemoteExperiment:
        call = calls.create(name, "arms", options=options, outcome=outcome, **tuning)
        return await self._open(call)

    async def game(
        self,
        name: str,
        *,
        rows: Iterable[str],
        columns: Iterable[str],
        outcome: Mapping[str, float] | None = None,
        **tuning: Unpack[Tuning],
    ) -> AsyncRemoteExperiment:
        call = calls.create(name, "game", rows=rows, columns=columns, outcome=outcome, **tuning)
        return await self._open(call)

    async def experiment(self, name: str) -> AsyncRemoteExperiment:
        try:
            await self._connection.send(calls.status(name))
        except PermissionDeniedError:
            await self._connection.send(calls.knock(name))
        return AsyncRemoteExperiment(name, self._connection, self._in_loops)

    async def experiments(self) -> AsyncIterator[Summary]:
        after = None
        while True:
            page = await self._connection.send(calls.experiments(after))
            for summary in page.experiments:
                yield summary
            if (after := page.next) is None:
                return

    async def aclose(self) -> None:
        # asyncio finishes an abandoned loop some time after `break`, which may be too late.
        for query in list(self._in_loops.values()):
            await query._give_back()
        await self._connection.http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    async def _open(self, call: Call[Status]) -> AsyncRemoteExperiment:
        status = await self._connection.send(call)
        return AsyncRemoteExperiment(status.name, self._connection, self._in_loops)
