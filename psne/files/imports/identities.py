"""Knows an outcome by its id, through any number of exports and imports.

An id is a letter and a key: q for a query's, and i for an imported outcome's. An import keeps the
key and writes i, so its ids never collide with a query's, and an outcome that comes home is known.
"""

from collections.abc import Iterable, Sequence, Set
from itertools import compress

import numpy as np

from ...ledger.entries import Answered, Imported, Step
from ..votes.names import KEY_LENGTH, OUR_ID

_KEY = np.dtype(f"S{KEY_LENGTH}")
_NO_KEY = bytes(KEY_LENGTH)
_DIGITS = 10
_HEX = np.frombuffer(b"0123456789abcdef", np.uint8)


def keys_of(ids: Sequence[str]) -> bytes:
    """Ids that someone made up, such as row numbers, may be used again, so they are no key."""
    if not any(ids):
        return _NO_KEY * len(ids)
    return b"".join(found[1].encode() if found else _NO_KEY for found in map(OUR_ID.fullmatch, ids))


class Identities:
    """A vote without a key gets one from its number and the file's digest."""

    def __init__(self, keys: bytearray, digest: str, void_keys: Set[str] = frozenset()) -> None:
        self._void_keys = void_keys
        # The logged outcomes that are void in the file, each with its rater.
        self.voided: list[tuple[str, str | None]] = []
        self._keys = np.frombuffer(keys, _KEY)
        self.are_given = self._keys != b""
        characters, lacking = self._keys.view(np.uint8).reshape(-1, KEY_LENGTH), ~self.are_given
        numbers = 1 + np.flatnonzero(lacking)
        for place in range(_DIGITS):
            characters[lacking, _DIGITS - 1 - place] = _HEX[(numbers >> 4 * place) & 15]
        characters[lacking, _DIGITS:] = list(digest[: KEY_LENGTH - _DIGITS].encode())
        self._order = self._keys.argsort(kind="stable")
        # Exports that were joined may hold an outcome twice.
        in_order = self._keys[self._order]
        self.are_seen = np.zeros(len(self._keys), bool)
        self.are_seen[self._order[1:]] = in_order[1:] == in_order[:-1]

    def new_ids(self, start: int, end: int) -> list[str]:
        return (b"i" + b" i".join(self._keys[start:end].tolist())).decode().split()

    def look_through(self, steps: Iterable[Step]) -> None:
        """Mark as seen the votes that these steps of the log hold."""
        for step in steps if len(self._keys) else ():
            outcomes = [entry for entry in step if isinstance(entry, Answered | Imported)]
            if ids := [each.outcome.query_id[1:] for each in outcomes]:
                void = compress(outcomes, map(self._void_keys.__contains__, ids))
                self.voided += [(e.outcome.query_id, e.rater) for e in void if e.tally.samples]
                logged = np.array(ids, _KEY)
                places = self._keys.searchsorted(logged, sorter=self._order)
                nearest = self._order.take(places, mode="clip")
                self.are_seen[nearest[self._keys[nearest] == logged]] = True
