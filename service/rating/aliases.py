"""Hides pairs' ids from a worker. Real ones count upwards, so a check's would stand out."""

import hmac
import re

from ..usecases.checks import Blinding
from ..usecases.turns.messages import Turn, TurnReply

_ALIAS = re.compile("p[0-9a-f]{22}")
_HALF_BITS = 44
_ROUNDS = range(8)


class Aliases:
    """Serves one call. An alias is the id enciphered, so any replica can read it unaided.

    An id that is no alias passes as it is, since a page may hold one from an earlier release.
    """

    def __init__(self, blinding: Blinding | None) -> None:
        self._blinding = blinding
        self._as_sent: dict[str, str] = {}

    def reveal(self, turn: Turn) -> Turn:
        answers = [each.model_copy(update={"id": self._id_of(each.id)}) for each in turn.answers]
        give_back, holding = (list(map(self._id_of, ids)) for ids in (turn.give_back, turn.holding))
        return turn.model_copy(
            update={"answers": answers, "give_back": give_back, "holding": holding}
        )

    def hide(self, reply: TurnReply) -> None:
        for pair in reply.pairs:
            pair.id = self._alias_of(pair.id)
        for ids in (reply.refused, reply.gone, reply.lapsed):
            ids[:] = (self._as_sent[each] for each in ids)

    def _id_of(self, sent: str) -> str:
        pair_id = sent
        if self._blinding and _ALIAS.fullmatch(sent):
            pair_id = "q" + _permuted(sent[1:], self._blinding.key, _ROUNDS[::-1])
        self._as_sent[pair_id] = sent
        return pair_id

    def _alias_of(self, pair_id: str) -> str:
        if self._blinding and self._blinding.has_checks:
            return "p" + _permuted(pair_id[1:], self._blinding.key, _ROUNDS)
        return pair_id


def _permuted(digits: str, key: bytes, rounds: range) -> str:
    """A Feistel network on 22 hex digits. The same rounds in reverse order undo it."""
    left, right = divmod(int(digits, 16), 1 << _HALF_BITS)
    for number in rounds:
        noise = hmac.digest(key, f"{number} {right}".encode(), "sha256")
        left, right = right, left ^ int.from_bytes(noise, "big") % (1 << _HALF_BITS)
    return f"{right:011x}{left:011x}"
