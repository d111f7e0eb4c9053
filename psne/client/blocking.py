"""The client for ordinary, blocking code: a server, and each experiment on it."""

import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, Self, Unpack

import httpx

from ..answering import Answerer, Dealt, answer_all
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
from .connection import DEFAULT_URL, Connection, http_options
from .errors import ExperimentNotFoundError, PermissionDeniedError
from .queries import Batch, RemoteQuery, Waiting


class RemoteExperiment:
    """An experiment on a server. Any number of threads and processes may work on one."""

    def __init__(self, name: str, connection: Connection) -> None:
        self.name = name
        self._connection, self._send = connection, connection.send

    def __repr__(self) -> str:
        return f"RemoteExperiment({self.name!r})"

    def queries(
        self, *, rater: str | None = None, max_samples: int = 1, quota: int | None = None
    ) -> Iterator[RemoteQuery]:
        """One query at a time, until the verdict. Answer each before taking the next.

        It waits while the experiment is paused. Leaving the loop gives an unanswered query back.
        With `max_samples` above 1, shuffle a duel's sides for each sample, and report wins by
        the query's `left` and `right`.
        """
        wanted = calls.wish(1, rater, max_samples, quota)
        waiting = Waiting(self.name)
        while (pause := waiting.pause_after(reply := self._ask(wanted))) is not None:
            for query in self._held(reply):
                try:
                    yield query
                finally:
                    query._give_back()
                query._require_answer()
            time.sleep(pause)

    def run(
        self,
        judge: Answerer,
        *,
        concurrency: int = 1,
        rater: str | None = None,
        resume: bool = False,
    ) -> Status | None:
        """Let `judge(query)` answer until the end, in up to `concurrency` threads.

        It returns "left", "right" or "tie", a value, an outcome's fields, or None to skip. If it
        raises, or on Ctrl+C, the unanswered queries are given back. `resume` first takes up those
        that `rater` still holds, as after a crash. Returns the status, if this key may read it.
        """
        waiting, send = Waiting(self.name), self._send

        def ask(count: int) -> Dealt:
            reply = self._ask(calls.wish(count, rater, 1))
            return reply.queries, waiting.pause_after(reply)

        def leave(outcomes: Outcomes, unanswered: list[str]) -> None:
            for call in calls.tell(self.name, outcomes):
                send(call, retry=False)
            send(calls.give_back(self.name, unanswered), retry=False)

        held = send(calls.held(self.name, rater)).queries if resume else []
        answer_all(ask, self.tell, leave, judge, concurrency, held)
        with suppress(PermissionDeniedError):
            return self.status()
        return None

    def ask(
        self,
        count: int = 1,
        *,
        rater: str | None = None,
        max_samples: int = 1,
        quota: int | None = None,
    ) -> Batch[RemoteQuery]:
        """Up to `count` queries; none once ended or paused, or while answers must come first."""
        return self._held(self._ask(calls.wish(count, rater, max_samples, quota)))

    def tell(self, outcomes: Outcomes) -> list[Result]:
        """Report any number of outcomes, each with its `query_id`. Check each result's status."""
        replies = map(self._send, calls.tell(self.name, outcomes))
        return [result for reply in replies for result in reply.results]

    def tell_and_ask(
        self,
        outcomes: Outcomes,
        count: int = 1,
        *,
        rater: str | None = None,
        max_samples: int = 1,
        quota: int | None = None,
    ) -> tuple[list[Result], Batch[RemoteQuery]]:
        """`tell`, then `ask`, in one round trip."""
        tells = calls.tell(self.name, outcomes, calls.wish(count, rater, max_samples, quota))
        replies = [self._send(call) for call in tells]
        return [result for reply in replies for result in reply.results], self._held(replies[-1])

    def split(self) -> Split:
        """For an experiment that goes by periods: how to divide the traffic now."""
        return self._send(calls.split(self.name))

    def report(
        self,
        period: str,
        totals: Iterable[Mapping[str, Any]],
        *,
        replace: bool = False,
        shares: Shares | None = None,
    ) -> Status:
        """Count a period's totals. The same again changes nothing, and others need `replace`."""
        return self.report_periods([calls.one_period(period, totals, shares)], replace=replace)

    def report_periods(
        self,
        periods: Iterable[Period | Mapping[str, Any]],
        *,
        replace: bool = False,
        keep: bool = False,
        merge: bool = False,
        cumulative: bool = False,
    ) -> Status:
        """Report several periods, each with `period` and `totals`: all of them, or none."""
        return self._send(
            calls.report(self.name, periods, replace, keep=keep, merge=merge, cumulative=cumulative)
        )

    def delete_period(self, period: str) -> Status:
        """Remove a period, and judge afresh. Removing one that is not there changes nothing."""
        return self._send(calls.delete_period(self.name, period))

    def periods(self) -> Iterator[Period]:
        """Every period that was reported, with its totals."""
        return self._rows(calls.PERIODS)

    def status(self) -> Status:
        return self._send(calls.status(self.name))

    def cells(self) -> Iterator[CellSummary]:
        """Every cell, fetched a page at a time."""
        return self._rows(calls.CELLS)

    def standings(self) -> Iterator[Standing]:
        """Every option, row and column, with what ruled it out."""
        return self._rows(calls.STANDINGS)

    def leaderboard(self) -> Iterator[LeaderboardRow]:
        """A duel's options, the best first, each with a score and a certified range of ranks."""
        return self._rows(calls.LEADERBOARD)

    def pause(self) -> Status:
        """Hand out no queries until `resume`. Outcomes are still counted."""
        return self._send(calls.control(self.name, "pause"))

    def resume(self) -> Status:
        return self._send(calls.control(self.name, "resume"))

    def cancel(self) -> Status:
        """End the experiment for good, without a verdict. Its data stays."""
        return self._send(calls.control(self.name, "cancel"))

    def set_budget(self, budget: int) -> Status:
        """Raise the budget. An experiment that had exhausted it runs again."""
        return self._send(calls.set_budget(self.name, budget))

    def delete(self) -> None:
        """Remove the experiment and all its data. It is no error if it has already gone."""
        with suppress(ExperimentNotFoundError):
            self._send(calls.delete(self.name))

    def set_items(self, items: Items) -> int:
        """Store the prompts and contents that queries show, before any answer. Returns how many."""
        return self._send(calls.set_items(self.name, items)).items

    def add_items(self, items: Items) -> Status:
        """Add to the items. An experiment that had run out of them runs again."""
        return self._send(calls.add_items(self.name, items))

    def set_goal(
        self,
        goal: GoalName | None = None,
        *,
        top: int | None = None,
        epsilon: float | None = None,
        claim: Claim | None = None,
        unit: Unit | None = None,
        **counting: Unpack[Counting],
    ) -> Status:
        """Change the question, keeping every sample. Each change adds delta to the risk."""
        call = calls.set_goal(
            self.name, goal=goal, top=top, epsilon=epsilon, claim=claim, unit=unit, **counting
        )
        return self._send(call)

    def add_options(
        self, labels: Iterable[str], *, of: LabelsField = "options", items: Items | None = None
    ) -> Status:
        """Add options, or bring retired ones back. `items` holds their contents, if needed."""
        return self._send(calls.change_options(self.name, add=labels, of=of, items=items))

    def retire_options(self, labels: Iterable[str], *, of: LabelsField = "options") -> Status:
        """Take options out of play. Their answers are kept."""
        return self._send(calls.change_options(self.name, retire=labels, of=of))

    def upload(self, source: File) -> Content:
        """Store an image, a sound or a video. Returns the content that shows it in an item."""
        with uploading(source) as file:
            return self._send(calls.upload(self.name, file)).content

    def download(self, content: Content | Mapping[str, str], target: File) -> None:
        """Write the uploaded file that a content shows."""
        with downloading(target) as file:
            self._send(calls.download(self.name, content, file))

    def link(self, rater: str) -> str:
        """A new secret URL, at which this rater answers in a browser."""
        return self._send(calls.link(self.name, rater)).url

    def links(self) -> Iterator[LinkRecord]:
        """Every link that was made, without its secret."""
        return self._rows(calls.LINKS)

    def revoke_links(self, rater: str) -> int:
        """Returns how many of the rater's links were still live. Their answers still count."""
        return self._send(calls.revoke_links(self.name, rater)).revoked

    def open_crowd(self, **settings: Any) -> Crowd:
        """One link for a whole crowd, with any of the fields of `CrowdSettings`.

        Called again, it keeps the link, and the settings that are left out.
        """
        return self._send(calls.open_crowd(self.name, settings))

    def crowd(self) -> Crowd:
        """The study link that `open_crowd` made, and its settings."""
        return self._send(calls.crowd(self.name))

    def workers(self) -> Iterator[Worker]:
        """Each worker who joined by the study link, with their progress, checks and code."""
        return self._rows(calls.WORKERS)

    def votes(self, *, rater: str | None = None, commented: bool = False) -> Iterator[CastVote]:
        """A duel's votes, newest first, each with its item and its rater's comment."""
        before = None
        while True:
            page = self._send(calls.votes(self.name, rater, commented, before))
            yield from page.votes
            if not (before := page.next):
                return

    def raters(self) -> Iterator[Rater]:
        """Each rater's count, speed and flags. The flagged come first."""
        return self._rows(calls.RATERS)

    def agreement(self) -> list[Agreement]:
        """How often people agree with each model, here and in experiments with the same items."""
        return self._send(calls.agreement(self.name)).models

    def void(
        self, *, rater: str | None = None, outcomes: Iterable[str] | None = None, reason: str
    ) -> VoidReply:
        """Stop counting a rater's outcomes, or those with these ids. The verdict may reopen.

        Voiding votes because of whom they favour breaks the guarantee.
        """
        return self._send(calls.void(self.name, rater=rater, outcomes=outcomes, reason=reason))

    def import_votes(
        self, source: File, **reading: str | bool | Sequence[str] | None
    ) -> ImportReply:
        """Count a vote file, all or nothing, and once however often it is sent."""
        with uploading(source) as file:
            return self._send(calls.import_votes(self.name, file, reading))

    def export(self, target: File, *, format: ExportFormat = "csv") -> None:
        """Write every outcome. The target is not touched until all of them have arrived."""
        with downloading(target) as file:
            self._send(calls.export(self.name, file, format))

    def _rows(self, listing: calls.Listing) -> Iterator[Any]:
        offset: int | None = 0
        while offset is not None:
            page = self._send(listing.call(self.name, offset))
            yield from getattr(page, listing.rows)
            offset = page.next_offset

    def _ask(self, wanted: Ask) -> AskReply:
        return self._send(calls.ask(self.name, wanted))

    def _held(self, reply: AskReply) -> Batch[RemoteQuery]:
        queries = (RemoteQuery._of(query, self.name, self._connection) for query in reply.queries)
        return Batch(queries, reply.state, reply.share_done)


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
