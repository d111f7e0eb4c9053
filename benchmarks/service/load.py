"""Simulated raters over bare sockets, so that the load costs far less than serving it."""

import asyncio
import json
import random
import re
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from typing import Any, NamedTuple

ALL = "/v1/experiments"

Send = Callable[..., Awaitable[Any]]
# Makes one request each time that it is advanced, and yields the outcomes counted.
Rater = Callable[[Send], AsyncIterator[int]]


class Measured(NamedTuple):
    outcomes_a_second: float
    latencies: list[float]


@asynccontextmanager
async def connected(port: int) -> AsyncIterator[Send]:
    reader, writer = await asyncio.open_connection("127.0.0.1", port, limit=2**24)

    async def send(path: str, body: object = None) -> Any:
        content = b"" if body is None else json.dumps(body).encode()
        head = (
            f"{'POST' if content else 'GET'} {path} HTTP/1.1\r\nHost: 127.0.0.1\r\n"
            f"Content-Type: application/json\r\nContent-Length: {len(content)}\r\n\r\n"
        )
        writer.write(head.encode() + content)
        headers = await reader.readuntil(b"\r\n\r\n")
        reply = await reader.readexactly(int(re.findall(rb"content-length: (\d+)", headers)[0]))
        assert headers.startswith(b"HTTP/1.1 20"), reply
        return json.loads(reply)

    try:
        yield send
    finally:
        writer.close()


async def baseline_rater(send: Send) -> AsyncIterator[int]:
    while True:
        await send("/votes", {"winner": "left"})
        yield 1


def psne_rater(name: str, batch: int) -> Rater:
    """Answers at random, so that no verdict comes. It gives its last queries back."""

    async def rate(send: Send) -> AsyncIterator[int]:
        path, wanted = f"{ALL}/{name}/outcomes", {"count": batch}
        queries = (await send(f"{ALL}/{name}/queries", wanted))["queries"]
        try:
            while True:
                reply = await send(path, {"outcomes": list(map(_toss, queries)), "next": wanted})
                queries = reply["queries"]
                assert len(queries) == batch, reply
                yield sum(result["status"] == "accepted" for result in reply["results"])
        finally:
            await send(path, {"outcomes": [{"query_id": q["id"], "skip": True} for q in queries]})

    return rate


def _toss(query: dict[str, Any]) -> dict[str, Any]:
    heads = random.getrandbits(1)
    if "left" in query:
        return {"query_id": query["id"], "winner": "left" if heads else "right"}
    return {"query_id": query["id"], "value": heads}


async def drive(
    port: int, rater: Rater, raters: int, seconds: float, most_outcomes: float = float("inf")
) -> Measured:
    """Each rater sends its next request as soon as the last is answered."""
    outcomes, latencies = 0, []
    started = finished = time.perf_counter()

    async def work() -> None:
        nonlocal outcomes, finished
        async with connected(port) as send:
            requests = rater(send)
            while (sent := time.perf_counter()) < started + seconds and outcomes < most_outcomes:
                counted = await anext(requests)
                outcomes, finished = outcomes + counted, time.perf_counter()
                latencies.append(finished - sent)
            await requests.aclose()

    await asyncio.gather(*(work() for _ in range(raters)))
    return Measured(outcomes / (finished - started), latencies)


async def poll(port: int, name: str, dashboards: int, seconds: float) -> None:
    """Each dashboard reads the status once a second, at its own moment."""
    started = time.perf_counter()

    async def watch(offset: float) -> None:
        async with connected(port) as send:
            for second in range(int(seconds)):
                await asyncio.sleep(started + second + offset - time.perf_counter())
                await send(f"{ALL}/{name}")

    await asyncio.gather(*(watch(k / dashboards) for k in range(dashboards)))
