"""`run(judge)`: a function answers queries, several at a time, until the experiment ends."""

import asyncio
import inspect
import logging
import signal
import threading
import time
from collections import deque
from collections.abc import Awaitable, Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from numbers import Real
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np

from .errors import InvalidInputError, OutcomeRefusedError, PsneError
from .models.ask_tell import MOST_IN_A_BATCH, Outcome, Query, Result

logger = logging.getLogger("psne")

# A duel's "left", "right" or "tie", a value, an outcome's fields, or None to skip.
Answer = str | float | Mapping[str, Any] | None
# Only the asyncio client takes one that must be awaited.
Answerer = Callable[[Query], Awaitable[Answer] | Answer]
# Queries, and the seconds to wait before asking again, or None once the experiment has ended.
Dealt = tuple[Sequence[Query], float | None]

_Reply = tuple[Query, Outcome | BaseException]


class _HeldQueries:
    """The queries that a run holds. After a failure it starts no more, and lets the rest finish."""

    def __init__(self, concurrency: int, held: Iterable[Query]) -> None:
        if not (isinstance(concurrency, int) and 1 <= concurrency <= MOST_IN_A_BATCH):
            raise InvalidInputError(f"concurrency: give a whole number, 1 to {MOST_IN_A_BATCH:,}")
        self._concurrency = concurrency
        self._waiting = deque(held)
        self._untold: dict[str, Outcome | None] = dict.fromkeys(q.id for q in self._waiting)
        self.busy = 0
        self.pause: float | None = 0
        self.failure: BaseException | None = None

    @property
    def wanted(self) -> int:
        if self.failure or self.pause is None:
            return 0
        return max(self._concurrency - self.busy - len(self._waiting), 0)

    @property
    def is_over(self) -> bool:
        return not self.busy and (self.failure is not None or self.pause is None)

    def take(self, dealt: Dealt) -> None:
        queries, self.pause = dealt
        self._waiting += queries
        self._untold |= dict.fromkeys(query.id for query in queries)

    def to_start(self) -> Iterator[Query]:
        while self._waiting and self.busy < self._concurrency and not self.failure:
            self.busy += 1
            yield self._waiting.popleft()

    def finish(self, replies: Iterable[_Reply]) -> list[Outcome]:
        """Returns the outcomes to tell."""
        for query, reply in replies:
            self.busy -= 1
            if isinstance(reply, Outcome):
                self._untold[query.id] = reply
            else:
                self.failure = self.failure or reply
        return [outcome for outcome in self._untold.values() if outcome]

    def told(self, results: Iterable[Result]) -> None:
        """A conflict is no fault: another process answered that query first."""
        for result in results:
            if result.status == "invalid":
                self._untold[result.query_id] = None
                self.failure = self.failure or OutcomeRefusedError(result.detail or "invalid")
            else:
                del self._untold[result.query_id]

    def leftovers(self) -> tuple[list[Outcome], list[str]] | None:
        """Answers that may not have arrived, and the queries to give back."""
        unanswered = [id_ for id_, outcome in self._untold.items() if not outcome]
        return (self.finish(()), unanswered) if self._untold else None


def answer_all(
    ask: Callable[[int], Dealt],
    tell: Callable[[list[Outcome]], list[Result]],
    leave: Callable[[list[Outcome], list[str]], None],
    judge: Answerer,
    concurrency: int,
    held: Iterable[Query] = (),
) -> None:
    """Only `judge` runs in other threads. They are daemons, so an interrupt waits for none."""
    if inspect.iscoroutinefunction(judge):
        raise InvalidInputError("judge: this one is async; use AsyncClient, or a plain function")
    queries, replies = _HeldQueries(concurrency, held), SimpleQueue[_Reply]()

    def work(query: Query) -> None:
        try:
            replies.put((query, _outcome(query, judge(query))))
        except BaseException as error:
            replies.put((query, error))

    try:
        while True:
            if queries.wanted:
                with whole_steps():
                    queries.take(ask(queries.wanted))
            for query in queries.to_start():
                if concurrency == 1:
                    work(query)
                else:
                    threading.Thread(target=work, args=(query,), daemon=True).start()
            if queries.is_over:
                break
            if not queries.busy:
                time.sleep(queries.pause or 0)
            elif outcomes := queries.finish(_ready(replies, wait=True)):
                with whole_steps():
                    queries.told(tell(outcomes))
    finally:
        queries.finish(_ready(replies, wait=False))
        if leftovers := queries.leftovers():
            with warning_of_stranded_lease(), whole_steps():
                leave(*leftovers)
    if queries.failure:
        raise queries.failure


async def answer_all_async(
    ask: Callable[[int], Awaitable[Dealt]],
    tell: Callable[[list[Outcome]], Awaitable[list[Result]]],
    leave: Callable[[list[Outcome], list[str]], Awaitable[None]],
    judge: Answerer,
    concurrency: int,
    held: Iterable[Query] = (),
) -> None:
    """A judge that is not async runs in threads, so that it does not hold up the loop."""
    queries = _HeldQueries(concurrency, held)
    tasks: set[asyncio.Task[_Reply]] = set()

    async def work(query: Query) -> _Reply:
        try:
            is_async = inspect.iscoroutinefunction(judge)
            answer = judge(query) if is_async else await asyncio.to_thread(judge, query)
            return query, _outcome(query, await answer if inspect.isawaitable(answer) else answer)
        except Exception as error:
            return query, error

    try:
        while True:
            if queries.wanted:
                queries.take(await ask(queries.wanted))
            tasks.update(asyncio.create_task(work(query)) for query in queries.to_start())
            if queries.is_over:
                break
            if not queries.busy:
                await asyncio.sleep(queries.pause or 0)
                continue
            done, tasks = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            if outcomes := queries.finish(task.result() for task in done):
                queries.told(await tell(outcomes))
    finally:
        queries.finish(task.result() for task in tasks if not (task.cancel() or task.cancelled()))
        if leftovers := queries.leftovers():
            with warning_of_stranded_lease():
                await leave(*leftovers)
    if queries.failure:
        raise queries.failure


def _ready(replies: SimpleQueue[_Reply], *, wait: bool) -> Iterator[_Reply]:
    with suppress(Empty):
        # Windows cannot interrupt a wait that has no end.
        yield replies.get(wait, timeout=1)
        while True:
            yield replies.get_nowait()


def _outcome(query: Query, answer: object) -> Outcome:
    fields: Mapping[str, Any]
    if answer is None:
        fields = {"skip": True}
    elif isinstance(answer, Mapping):
        fields = answer
    elif isinstance(answer, Real | np.bool_) and query.left is None:
        fields = {"value": float(answer)}
    else:
        fields = {"winner" if query.left is not None else "value": answer}
    plain = {k: v.item() if isinstance(v, np.generic) else v for k, v in fields.items()}
    try:
        return Outcome.parse({**plain, "query_id": query.id})
    except InvalidInputError as error:
        raise error.at(f"the judge returned {answer!r:.60}") from None


@contextmanager
def whole_steps() -> Iterator[None]:
    """Ctrl+C waits until the block ends, so that no step is half made. A second one does not."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    caught: list[bool] = []

    def hold(*_: object) -> None:
        caught.append(True)
        signal.signal(signal.SIGINT, handler)

    signal.signal(signal.SIGINT, hold)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
    if caught:
        handler(signal.SIGINT, None)


@contextmanager
def warning_of_stranded_lease() -> Iterator[None]:
    """A failure to tidy up must not hide whatever ended the loop."""
    try:
        yield
    except PsneError as error:
        logger.warning("psne: a query stays leased until it expires: %s", error)
