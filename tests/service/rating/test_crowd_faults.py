"""200 simulated workers on one study link, while the server is killed under them."""

import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import pytest

import psne
from tests.support.servers import Server, wait_until
from tests.support.workers import CHECKS, Worker, attentive, is_real

pytestmark = pytest.mark.slow

WORKERS, QUOTA, CARELESS_EVERY = 200, 3, 20


def test_every_acknowledged_vote_counts_once_and_nobody_passes_the_quota(database):
    replies, failures, stopped = [], [], threading.Event()

    def post(path, **request):
        """Sends the same again until it is acknowledged, as the page does."""
        # A worker knows a pair only by its alias, which the comment carries into the log.
        for answer in request["json"].get("answers", []):
            answer["comment"] = answer["id"]
        while not stopped.is_set():
            try:
                if (reply := http.post(path, **request)).status_code != 503:
                    replies.append(path)
                    return reply
            except httpx.TransportError:
                failures.append(path)
            time.sleep(0.5)
        raise AssertionError("the test is over")

    def work(number):
        worker = Worker(post, link, f"w{number}")
        last = worker.work(attentive if number % CARELESS_EVERY else lambda _: "tie")
        return worker, last["completion"]["code"]

    with ExitStack() as stack:
        server = stack.enter_context(Server(database))
        http = stack.enter_context(server.http(limits=httpx.Limits(max_keepalive_connections=0)))
        study = stack.enter_context(psne.Client(server.url)).duel("study", options=["a", "b", "c"])
        settings = {"checks": CHECKS, "completion_code": "DONE", "failed_code": "OOPS"}
        link = study.open_crowd(quota=QUOTA, max_workers=WORKERS, **settings).url
        results = stack.enter_context(ThreadPoolExecutor(WORKERS)).map(work, range(WORKERS))
        stack.callback(stopped.set)
        # Once while they join, and once while they vote.
        for moment in (WORKERS // 10, WORKERS * 3):
            wait_until(lambda moment=moment: len(replies) >= moment)
            server.kill()
            server = stack.enter_context(Server(database, server.port))
        finished, votes, status = list(results), list(study.votes()), study.status()

    given = Counter((w.name, pair["id"]) for w, _ in finished for pair in w.seen if is_real(pair))
    assert Counter((vote.rater, vote.comment) for vote in votes) == given
    assert max(given.values()) == 1
    assert max(Counter(vote.rater for vote in votes).values()) == QUOTA
    careless = WORKERS // CARELESS_EVERY
    assert Counter(code for _, code in finished) == {"DONE": WORKERS - careless, "OOPS": careless}
    assert (status.samples.answered, status.samples.outstanding) == (
        (WORKERS - careless) * QUOTA,
        0,
    )
    assert "/rate" in failures
