"""Why a caller is turned away. No message repeats what the caller sent."""

from ..errors import RefusalError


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
