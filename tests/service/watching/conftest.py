import socket
from contextlib import closing

import anyio
import httpx
import pytest
from psne_service.store import Database
from psne_service.webhooks import courier, destinations
from psne_service.webhooks.sender import Sender

from .calls import ALLOW_LOOPBACK, Watched
from .receiver import Receiver


@pytest.fixture(autouse=True)
def names(monkeypatch):
    """The only names that exist. No test asks a real resolver."""
    known = {}

    def look_up(host):
        if host not in known:
            raise socket.gaierror
        return known[host]

    monkeypatch.setattr(destinations, "look_up", look_up)
    return known


@pytest.fixture(autouse=True)
def _idle_couriers(monkeypatch):
    """An app delivers nothing by itself, so that each test decides when."""
    monkeypatch.setattr(courier, "POLL_SECONDS", 3600)


@pytest.fixture
def allow_loopback(monkeypatch):
    for name, value in ALLOW_LOOPBACK.items():
        monkeypatch.setenv(name, value)


@pytest.fixture
def no_connections(monkeypatch):
    """Takes the network's place, and fails the test if it was used."""
    requests = []

    async def refuse(_transport, request):
        requests.append(request)
        raise httpx.ConnectError("this test must not connect")

    monkeypatch.setattr(httpx.AsyncHTTPTransport, "handle_async_request", refuse)
    yield
    assert requests == []


@pytest.fixture
def receiver():
    with Receiver() as receiver:
        yield receiver


@pytest.fixture
def study(http):
    return Watched(http)


@pytest.fixture
def opened(database):
    with closing(Database(str(database))) as opened:
        yield opened


@pytest.fixture
def deliver(opened, clock):
    """One poll of a new courier, to the end of the attempts that it starts."""

    async def poll():
        sender = Sender(destinations.allowed_networks())
        async with anyio.create_task_group() as tasks:
            await courier.Courier(opened, clock, sender).start_due(tasks)

    return lambda: anyio.run(poll)
