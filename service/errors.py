"""What can go wrong in the service, and how long it waits before it says so.

Each message names the cause and the remedy.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from psne.errors import PsneError, WrongStateError


class RefusalError(PsneError):
    """A request that is answered with a problem document of this status."""

    status = 422
    retry_after: int | None = None


class NoSuchExperimentError(RefusalError):
    status = 404

    def __init__(self, name: str) -> None:
        super().__init__(
            f"name: there is no experiment {name[:100]!a}; check its spelling, or create it"
        )


class NameTakenError(RefusalError):
    status = 409

    def __init__(self, name: str, differing_fields: list[str]) -> None:
        super().__init__(
            f"name: {name!a} exists with different {', '.join(differing_fields)}; "
            "choose another name, or send the settings that it was created with"
        )


class ReplacedError(RefusalError, WrongStateError):
    status = 409

    def __init__(self, name: str) -> None:
        super().__init__(
            f"name: during this request, {name!a} was deleted and created again, or its database "
            "was restored; check its status, then send the request again"
        )


class VoidRaterError(RefusalError, WrongStateError):
    status = 409

    def __init__(self, rater: str) -> None:
        super().__init__(
            f"rater: {rater!a} is void, so their answers would not count; use another name"
        )


class UnavailableError(RefusalError):
    """The database is away or busy, or waits for its operator. The request may be sent again."""

    status = 503
    retry_after = 1

    def __init__(self, trouble: str | None = None) -> None:
        super().__init__(
            f"the database {trouble}, then send the request again"
            if trouble
            else "the database cannot take this request now; send it again shortly"
        )


class ReservedError(UnavailableError):
    def __init__(self, name: str) -> None:
        RefusalError.__init__(
            self, f"name: {name!a} is busy with an import or a void; send the request again shortly"
        )


class DatabaseFaultError(RefusalError):
    """The same request would fail in the same way."""

    status = 500

    def __init__(self, trouble: str) -> None:
        super().__init__(f"the database {trouble}. The server's log has the database's own words")


class UnreadableExperimentError(RefusalError):
    status = 500

    def __init__(self, name: str) -> None:
        super().__init__(
            f"name: this release cannot read what is stored of {name!a}; "
            "the server's log has the cause, so please report that"
        )


class StartupError(PsneError):
    """The service cannot start as it was configured."""


class UnauthenticatedError(RefusalError):
    status = 401


class ForbiddenError(RefusalError):
    status = 403


class TooManyRequestsError(RefusalError):
    status = 429
    retry_after = 1

    def __init__(self, rate: int) -> None:
        super().__init__(
            f"this key is over its {rate:,} requests a second; wait, "
            "and send more outcomes in each request"
        )


PATIENCE_SECONDS = 10.0


@contextmanager
def holding(lock: threading.Lock) -> Iterator[None]:
    """Behind a stuck database, requests give up rather than pile up."""
    if not lock.acquire(timeout=PATIENCE_SECONDS):
        raise UnavailableError
    try:
        yield
    finally:
        lock.release()
