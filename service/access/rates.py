"""The limit on each key's requests, which each process counts for itself."""

from collections.abc import Callable

from pydantic import Field, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from ..errors import StartupError
from .errors import TooManyRequestsError


class _RateSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="PSNE_", env_ignore_empty=True)

    rate_limit: int = Field(default=2000, ge=0, le=10**9)


def configured_rate() -> int:
    try:
        return _RateSettings().rate_limit
    except ValidationError:
        raise StartupError(
            "PSNE_RATE_LIMIT: give a whole number of requests a second, or 0 for no limit"
        ) from None


class RateLimiter:
    """A token bucket for each key, which holds one second's worth. For the event loop only."""

    def __init__(self, rate: int, clock: Callable[[], float]) -> None:
        self._rate = rate
        self._clock = clock
        self._buckets: dict[str, tuple[float, float]] = {}

    def spend(self, key_id: str) -> None:
        if not self._rate:
            return
        now = self._clock()
        tokens, counted_at = self._buckets.get(key_id, (self._rate, now))
        tokens = min(tokens + max(now - counted_at, 0) * self._rate, self._rate)
        self._buckets[key_id] = (tokens - 1 if tokens >= 1 else tokens, now)
        if tokens < 1:
            raise TooManyRequestsError(self._rate)
