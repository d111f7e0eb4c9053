"""The client for asyncio. Its methods mean what those in `blocking` do."""

import asyncio
from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, Self, Unpack

import httpx

from ..answering import Answerer, Dealt, answer_all_async
from ..models.ask_tell import Ask, AskReply, Result
from ..models.changes import Counting, LabelsField, VoidReply
from ..models.crowd import Crowd, Worker
from ..models.items import Content
from ..models.periods import Period, Shares, Split
from ..models.raters import Agreement, CastVote, LinkRecord, Rater
from ..models.settings import Claim, GoalName, Tuning, Unit
from ..models.status import CellSummary, LeaderboardRow, Standing, Status, Summary
from ..models.votes import ExportFormat, ImportReply
from ..paths import File, downloading, uploading
from . import calls
from .calls import Call, Items, Outcomes
from .connection import DEFAULT_URL, AsyncConnection, http_options
from .errors import ExperimentNotFoundError, PermissionDeniedError
from .queries import AsyncRemoteQuery, Batch, Waiting


class AsyncRemoteExperiment:
    """A `RemoteExperiment` for asyncio."""

    def __init__(
        self, name: str, connection: AsyncConnection, in_loops: dict[str, AsyncRemoteQuery]
    ) -> None:
        self.name = name
        self._connection, self._send = connection, connection.send
        self._in_loops = in_loops

    def __repr__(self) -> str:
        return f"AsyncRemoteExperiment({self.name!r})"

    async def queries(
        self, *, rater: str | None = None, max_samples: int = 1, quota: int | None = None
    ) -> AsyncIterator[AsyncRemoteQuery]:
        wanted = calls.wish(1, rater, max_samples, quota)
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

    async def run(
        self,
        judge: Answerer,
        *,
        concurrency: int = 1,
        rater: str | None = None,
        resume: bool = False,
    ) -> Status | None:
        waiting, send = Waiting(self.name), self._send

        async def ask(count: int) -> Dealt:
            reply = await self._ask(calls.wish(count, rater, 1))
            return reply.queries, waiting.pause_after(reply)

        async def leave(outcomes: Outcomes, unanswered: list[str]) -> None:
            for call in calls.tell(self.name, outcomes):
                await send(call, retry=False)
            await send(calls.give_back(self.name, unanswered), retry=False)

        held = (await send(calls.held(self.name, rater))).queries if resume else []
        await answer_all_async(ask, self.tell, leave, judge, concurrency, held)
        with suppress(PermissionDeniedError):
            return await self.status()
        return None

    async def ask(
        self,
        count: int = 1,
        *,
        rater: str | None = None,
        max_samples: int = 1,
        quota: int | None = None,
    ) -> Batch[AsyncRemoteQuery]:
        return self._held(await self._ask(calls.wish(count, rater, max_samples, quota)))

    async def tell(self, outcomes: Outcomes) -> list[Result]:
        replies = [await self._send(call) for call in calls.tell(self.name, outcomes)]
        return [result for reply in replies for result in reply.results]

    async def tell_and_ask(
        self,
        outcomes: Outcomes,
        count: int = 1,
        *,
        rater: str | None = None,
        max_samples: int = 1,
        quota: int | None = None,
    ) -> tuple[list[Result], Batch[AsyncRemoteQuery]]:
        tells = calls.tell(self.name, outcomes, calls.wish(count, rater, max_samples, quota))
        replies = [await self._send(call) for call in tells]
        return [result for reply in replies for result in reply.results], self._held(replies[-1])

    async def split(self) -> Split:
        return await self._send(calls.split(self.name))

    async def report(
        self,
        period: str,
        totals: Iterable[Mapping[str, Any]],
        *,
        replace: bool = False,
        shares: Shares | None = None,
    ) -> Status:
        return await self.report_periods(
            [calls.one_period(period, totals, shares)], replace=replace
        )

    async def report_periods(
        self,
        periods: Iterable[Period | Mapping[str, Any]],
        *,
        replace: bool = False,
        keep: bool = False,
        merge: bool = False,
        cumulative: bool = False,
    ) -> Status:
        return await self._send(
            calls.report(self.name, periods, replace, keep=keep, merge=merge, cumulative=cumulative)
        )

    async def delete_period(self, period: str) -> Status:
        """Remove a period, and judge afresh. Removing one that is not there changes nothing."""
        return await self._send(calls.delete_period(self.name, period))

    def periods(self) -> AsyncIterator[Period]:
        return self._rows(calls.PERIODS)

    async def status(self) -> Status:
        return await self._send(calls.status(self.name))

    def cells(self) -> AsyncIterator[CellSummary]:
        return self._rows(calls.CELLS)

    def standings(self) -> AsyncIterator[Standing]:
        return self._rows(calls.STANDINGS)

    def leaderboard(self) -> AsyncIterator[LeaderboardRow]:
        return self._rows(calls.LEADERBOARD)

    async def pause(self) -> Status:
        return await self._send(calls.control(self.name, "pause"))

    async def resume(self) -> Status:
        return await self._send(calls.control(self.name, "resume"))

    async def cancel(self) -> Status:
        return await self._send(calls.control(self.name, "cancel"))

    async def set_budget(self, budget: int) -> Status:
        return await self._send(calls.set_budget(self.name, budget))

    async def delete(self) -> None:
        with suppress(ExperimentNotFoundError):
            await self._send(calls.delete(self.name))

    async def set_items(self, items: Items) -> int:
        return (await self._send(calls.set_items(self.name, items))).items

    async def add_items(self, items: Items) -> Status:
        return await self._send(calls.add_items(self.name, items))

    async def set_goal(
        self,
        goal: GoalName | None = None,
        *,
        top: int | None = None,
        epsilon: float | None = None,
        claim: Claim | None = None,
        unit: Unit | None = None,
        **counting: Unpack[Counting],
    ) -> Status:
        call = calls.set_goal(
            self.name, goal=goal, top=top, epsilon=epsilon, claim=claim, unit=unit, **counting
        )
        return await self._send(call)

    async def add_options(
        self, labels: Iterable[str], *, of: LabelsField = "options", items: Items | None = None
    ) -> Status:
        return await self._send(calls.change_options(self.name, add=labels, of=of, items=items))

    async def retire_options(self, labels: Iterable[str], *, of: LabelsField = "options") -> Status:
        return await self._send(calls.change_options(self.name, retire=labels, of=of))

    async def upload(self, source: File) -> Content:
        with uploading(source) as file:
            return (await self._send(calls.upload(self.name, file))).content

    async def download(self, content: Content | Mapping[str, str], target: File) -> None:
        with downloading(target) as file:
            await self._send(calls.download(self.name, content, file))

    async def link(self, rater: str) -> str:
        return (await self._send(calls.link(self.name, rater))).url

    def links(self) -> AsyncIterator[LinkRecord]:
        return self._rows(calls.LINKS)

    async def revoke_links(self, rater: str) -> int:
        return (await self._send(calls.revoke_links(self.name, rater))).revoked

    async def open_crowd(self, **settings: Any) -> Crowd:
        return await self._send(calls.open_crowd(self.name, settings))

    async def crowd(self) -> Crowd:
        return await self._send(calls.crowd(self.name))

    def workers(self) -> AsyncIterator[Worker]:
        return self._rows(calls.WORKERS)

    async def votes(
        self, *, rater: str | None = None, commented: bool = False
    ) -> AsyncIterator[CastVote]:
        before = None
        while True:
            page = await self._send(calls.votes(self.name, rater, commented, before))
            for vote in page.votes:
                yield vote
            if not (before := page.next):
                return

    def raters(self) -> AsyncIterator[Rater]:
        return self._rows(calls.RATERS)

    async def agreement(self) -> list[Agreement]:
        return (await self._send(calls.agreement(self.name))).models

    async def void(
        self, *, rater: str | None = None, outcomes: Iterable[str] | None = None, reason: str
    ) -> VoidReply:
        call = calls.void(self.name, rater=rater, outcomes=outcomes, reason=reason)
        return await self._send(call)

    async def import_votes(
        self, source: File, **reading: str | bool | Sequence[str] | None
    ) -> ImportReply:
        with uploading(source) as file:
            return await self._send(calls.import_votes(self.name, file, reading))

    async def export(self, target: File, *, format: ExportFormat = "csv") -> None:
        with downloading(target) as file:
            await self._send(calls.export(self.name, file, format))

    async def _rows(self, listing: calls.Listing) -> AsyncIterator[Any]:
        offset: int | None = 0
        while offset is not None:
            page = await self._send(listing.call(self.name, offset))
            for row in getattr(page, listing.rows):
                yield row
            offset = page.next_offset

    async def _ask(self, wanted: Ask) -> AskReply:
        return await self._send(calls.ask(self.name, wanted))

    def _held(self, reply: AskReply) -> Batch[AsyncRemoteQuery]:
        queries = (
            AsyncRemoteQuery._of(query, self.name, self._connection) for query in reply.queries
        )
        return Batch(queries, reply.state, reply.share_done)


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
