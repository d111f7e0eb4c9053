from contextlib import ExitStack
from functools import partial

import pytest
from fastapi.testclient import TestClient
from psne_service.app import create_app

from tests.service.calls import Study


class Clock:
    now = 1_800_000_000.0

    def __call__(self):
        return self.now


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def start_on(clock):
    with ExitStack() as stack:

        def start_on(database, **options):
            app = create_app(str(database), clock=clock)
            return stack.enter_context(TestClient(app, "http://127.0.0.1:8000", **options))

        yield start_on


@pytest.fixture
def start(database, start_on):
    """Starts another app on the same database, with nothing in its memory."""
    return partial(start_on, database)


@pytest.fixture
def http(start):
    return start()


@pytest.fixture
def study(http):
    return Study(http)
