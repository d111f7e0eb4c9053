"""How queries are put to whoever takes them: the sides, the item and the labels.

Each draw follows from the seed and the number of the batch's first query, so none is stored.
"""

import hashlib
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import cache

import numpy as np
from pydantic import TypeAdapter

from .log import Issued
from .messages import Query
from .problem import Cell
from .settings import Settings

# Making a batch of models at once is twice as quick as making each.
_QUERIES = TypeAdapter(list[Query])


def draw_sides(seed: int, first: int, count: int) -> list[bool]:
    """Whether to flip each duel, which cancels raters' bias towards one side."""
    return [byte < 128 for byte in hashlib.shake_128(f"{seed}:{first}".encode()).digest(count)]


def draw_items(seed: int, first: int, count: int, items: int) -> list[int]:
    """With replacement, so that each sample keeps its cell's mean whatever came before."""
    drawn: list[int] = np.random.default_rng([seed, first]).integers(items, size=count).tolist()
    return drawn


def describe(labels: Settings, queries: Iterable[Issued]) -> list[Query]:
    """Those of one batch have most of their fields in common."""

    @cache
    def shared(cell: Cell, flipped: bool, samples: int, expires_at: float) -> dict[str, object]:
        i, j = cell[::-1] if flipped else cell
        expiry = datetime.fromtimestamp(expires_at, UTC)
        names = labels.labels_of((i, j))
        return {"i": i, "j": j, "samples": samples, "expires_at": expiry, **names}

    return _QUERIES.validate_python(
        [{"id": q.query_id, **shared(q.cell, q.flipped, q.samples, q.expires_at)} for q in queries]
    )
