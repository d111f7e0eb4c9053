"""How many samples to put in one query, when its taker can do many."""

from .base import Request

# Small enough to overshoot the verdict by little, large enough to need few round trips.
_GROWTH = 4
_SMALLEST_AGGREGATE = 16


def aggregate_size(answered: int, request: Request) -> int:
    """For a cell with `answered` samples so far."""
    return min(max(answered // _GROWTH, _SMALLEST_AGGREGATE), request.max_samples, request.room)
