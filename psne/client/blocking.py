"""The client for ordinary, blocking code."""

import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Self, Unpack

import httpx

from ..messages import Ask, AskReply, Result
from ..settings import Tuning
from ..status.models import CellSummary, Standing, Status, Summary
from . import calls
from .calls import Call, Outcomes
from .connection import DEFAULT_URL, Connection, http_options
from .errors import ExperimentNotFoundError, PermissionDeniedError
from .queries import RemoteQuery, Waiting


class RemoteExperiment:
    """An experiment on a server. Any number of threads and processes may work on one."""

    def __init__(self, name: str, connection: Connection) -> None:
        self.name = name
        self._connection = connection

    def __repr__(self) -> str:
        return f"RemoteExperiment({self.name!r})"

    def queries(self, *, rater: str | None = None, max_samples: int = 1) -> Iterator[RemoteQuery]:
        """One query at a time, until the verdict. Answer each before taking the next.

        It waits while the experiment is paused. Leaving the loop gives an unanswered query back.
        With `max_samples` above 1, shuffle a duel's sides for each sample, and report wins by
        the query's `left` and `right`.
        """
        wanted = calls.wish(1, rater, max_samples)
        waiting = Waiting(self.name)
        while (pause := waiting.pause_after(reply := self._ask(wanted))) is not None:
            for query in self._held(reply):
                try:
                    yield query
                finally:
                    query._give_back()
                query._require_answer()
            time.sleep(pause)

    def ask(
        self, count: int = 1, *, rater: str | None = None, max_samples: int = 1
    ) -> list[RemoteQuery]:
        """Up to `count` queries; none once ended or paused, or while answers must come first."""
        return self._held(self._ask(calls.wish(count, rater, max_samples)))

    def tell(self, outcomes: Outcomes) -> list[Result]:
        """Report any number of outcomes, each with its `query_id`. Check each result's status."""
        replies = map(self._connection.send, calls.tell(self.name, outcomes))
        return [result for reply in replies for result in reply.results]

    def tell_and_ask(
        self, outcomes: Outcomes, count: int = 1, *, rater: str | None = None, max_samples: int = 1
    ) -> tuple[list[Result], list[RemoteQuery]]:
        """`tell`, then `ask`, in one round trip."""
        tells = calls.tell(self.name, outcomes, calls.wish(count, rater, max_samples))
        replies = [self._connection.send(call) for call in tells]
        return [result for reply in replies for result in reply.results], self._held(replies[-1])

    def status(self) -> Status:
        return self._connection.send(calls.status(self.name))

    def cells(self) -> Iterator[CellSummary]:
        """Every cell, fetched a page at a time."""
        offset: int | None = 0
        while offset is not None:
            page = self._connection.send(calls.cells(self.name, offset))
            yield from page.cells
            offset = page.next_offset

    def standings(self) -> Iterator[Standing]:
        """Every option, row and column, with what ruled it out."""
        offset: int | None = 0
        while offset is not None:
            page = self._connection.send(calls.standings(self.name, offset))
            yield from page.standings
            offset = page.next_offset

    def pause(self) -> Status:
        """Hand out no queries until `resume`. Outcomes are still counted."""
        return self._connection.send(calls.control(self.name, "pause"))

    def resume(self) -> Status:
        return self._connection.send(calls.control(self.name, "resume"))

    def cancel(self) -> Status:
        """End the experiment for good, without a verdict. Its data stays."""
        return self._connection.send(calls.control(self.name, "cancel"))

    def set_budget(self, budget: int) -> Status:
        """Raise the budget. An experiment that had exhausted it runs again."""
        return self._connection.send(calls.set_budget(self.name, budget))

    def delete(self) -> None:
        """Remove the experiment and all its data. It is no error if it has already gone."""
        with suppress(ExperimentNotFoundError):
            self._connection.send(calls.delete(self.name))

    def _ask(self, wanted: Ask) -> AskReply:
        return self._connection.send(calls.ask(self.name, wanted))

    def _held(self, reply: AskReply) -> list[RemoteQuery]:
        return [RemoteQuery._of(query, self.name, self._connection) for query in reply.queries]


class Client:
    """A psne server. A call that fails on the way is retried for `retry_seconds`.

    `duel`, `arms` and `game` create an experiment, or join it if it exists with those settings.
    `api_key` is by default the variable PSNE_API_KEY.
    """

    def __init__(
        self,
        url: str = DEFAULT_URL,
        *,
        api_key: str | None = None,
        timeout: float = 30.0,
        retry_seconds: float = 60.0,
        headers: Mapping[str, str] | None = None,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        http = httpx.Client(transport=transport, **http_options(url, api_key, timeout, headers))
        self._connection = Connection(http, retry_seconds)

    def duel(
        self, name: str, *, options: Iterable[str], **tuning: Unpack[Tuning]
    ) -> RemoteExperiment:
        """Find the option that beats every other head to head."""
        return self._open(calls.create(name, "duel", options=options, **tuning))

    def arms(
        self,
        name: str,
        *,
        options: Iterable[str],
        outcome: Mapping[str, float] | None = None,
        **tuning: Unpack[Tuning],
    ) -> RemoteExperiment:
        """Find the option with the highest mean."""
        return self._open(calls.create(name, "arms", options=options, outcome=outcome, **tuning))

    def game(
        self,
        name: str,
        *,
        rows: Iterable[str],
        columns: Iterable[str],
        outcome: Mapping[str, float] | None = None,
        **tuning: Unpack[Tuning],
    ) -> RemoteExperiment:
        """Find the cell that is highest in its column and lowest in its row."""
        call = calls.create(name, "game", rows=rows, columns=columns, outcome=outcome, **tuning)
        return self._open(call)

    def experiment(self, name: str) -> RemoteExperiment:
        """Join an experiment. Raises `ExperimentNotFoundError` if there is none."""
        try:
            self._connection.send(calls.status(name))
        except PermissionDeniedError:
            self._connection.send(calls.knock(name))
        return RemoteExperiment(name, self._connection)

    def experiments(self) -> Iterator[Summary]:
        """Every experiment on the server, fetched a page at a time."""
        after = None
        while True:
            page = self._connection.send(calls.experiments(after))
            yield from page.experiments
            if (after := page.next) is None:
                return

    def close(self) -> None:
        self._connection.http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _open(self, call: Call[Status]) -> RemoteExperiment:
        return RemoteExperiment(self._connection.send(call).name, self._connection)
