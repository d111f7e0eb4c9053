"""The flags that are likely to read a table which fits no layout. A user confirms them."""

import re
from collections.abc import Iterable
from itertools import combinations
from typing import Any

from ...calendar import is_date
from ...matrix.problem import KindName
from ..tables import Table
from ..tables.cells import column_key, fold, is_blank
from . import rates
from .numbers import bare
from .winners import is_result_word

_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,' ]*(?:e[-+]?\d+)?|true|false|yes|no")
_CODES = (("1", "2"), ("h", "a"), ("home", "away"), ("first", "second"), ("l", "r"), ("x", "y"))
_HINTS = {
    "option": "option variant variation arm bucket group treatment version campaign name",
    "row": "row our own",
    "column": "column their rival competitor",
    "value": "value converted conversion outcome reward revenue spend score click latency",
    "count": "count n visitors users impressions sessions views visits trials samples sent total",
    "sum": "sum conversions converted clicks successes orders purchases signups revenue",
    "sum_of_squares": "squares sq sumsq squared",
    "winner": "winner choice chosen preferred preference result outcome verdict selected best won "
    "pick vote answer decision judgment judgement label",
    "loser": "loser lost rejected",
}
_IN_PAIRS = {
    "rank": "rank|place|pos",
    "wins": "win|won|votes",
    "score": "score|goals|points|rating",
}


class _Column:
    def __init__(self, name: str, cells: Iterable[Any]) -> None:
        self.name = name
        self.words = set(re.split(r"[\W_]+", column_key(name)))
        self.texts = ["" if is_blank(cell) else fold(str(cell)[:300]) for cell in cells]
        self.values = set(self.texts) - {""}
        self.is_date = bool(self.values) and all(is_date(text.upper()) for text in self.values)
        self.is_numeric = bool(self.values) and all(map(_NUMBER.fullmatch, self.values))
        self.is_amount = bool(self.values) and all(_NUMBER.fullmatch(bare(t)) for t in self.values)
        self.has_percents = self.is_amount and any("%" in text for text in self.values)
        self.is_rate = self.has_percents or rates.is_named_rate(name)
        self.is_nested = any(text[:2] in ("[{", '{"', "{'") for text in self.values)
        self.is_id = bool(self.words & {"id", "index", "visitor", "user"}) and not self.is_rate

    def hint(self, role: str) -> int:
        """Higher for a name that is more usual in this role, and 0 for one that is not."""
        hints = _HINTS[role].split()
        return max(
            (len(hints) - k for k, word in enumerate(hints) if word in self.words), default=0
        )


def guess_flags(table: Table, kind: KindName | None = None) -> dict[str, Any]:
    """By the columns' names, and by what the first rows hold. Empty if nothing is likely."""
    rows = table.sample()
    columns = [_Column(name, (row.get(name) for row in rows)) for name in table.header if name]
    columns = [column for column in columns if not (column.is_nested or column.is_date)]
    roles = _duel(columns) if kind in (None, "duel") else {}
    if not roles and kind != "duel":
        roles = _values(columns, kind)
    return {role: column.name for role, column in roles.items()} | _words(roles) | _unit(roles)


def _unit(roles: dict[str, _Column]) -> dict[str, str]:
    """A share of the visitors that is above 1 is a percentage."""
    rate = roles.get("rate")
    if not rate or rate.has_percents or not rates.is_named_share(rate.name):
        return {}
    is_large = any(re.fullmatch(r"(?!1([.,]0*)?$)[1-9]\d?([.,]\d*)?", text) for text in rate.values)
    return {"rate_is": "percent"} if is_large else {}


def _words(roles: dict[str, _Column]) -> dict[str, list[str]]:
    """For a winner that is given by a code."""
    if not roles.keys() >= {"left", "winner"} or roles["winner"].values & roles["left"].values:
        return {}
    codes = roles["winner"].values
    for left, right in _CODES:
        if {left, right} <= codes and len(ties := codes - {left, right}) <= 1:
            words = {"left_word": [left], "right_word": [right], "tie_word": [*ties]}
            return {flag: own for flag, own in words.items() if own}
    return {}


def _duel(columns: list[_Column]) -> dict[str, _Column]:
    pairs = [pair for pair in combinations(columns[:50], 2) if _are_sides(*pair)]
    if not pairs:
        return {}
    left, right = max(pairs, key=lambda pair: _likeness(*pair))
    rest = [column for column in columns if column not in (left, right)]
    for winner, loser in ((left, right), (right, left)):
        if loser.hint("loser") or "not" in loser.words:
            return {"winner": winner, "loser": loser}
    sides = {"left": left, "right": right}
    numbers = [column for column in rest if column.is_numeric and not column.is_id]
    winner = max(rest, key=lambda column: _as_winner(column, left, right), default=left)
    is_understood, is_hinted = _as_winner(winner, left, right) if rest else (False, 0)
    for role, pattern in _IN_PAIRS.items() if not is_understood else ():
        if len(found := _named(numbers, pattern)) == 2:
            # The second column may be the left's, as in `a, b, b_wins, a_wins`.
            found.sort(key=lambda column: -len(column.words & left.words - right.words))
            ties = dict(zip(["ties"] * (role == "wins"), _named(numbers, "tie|draw"), strict=False))
            return sides | {f"left_{role}": found[0], f"right_{role}": found[1]} | ties
    for column in _named(numbers, "pref|prob|share|^p(_|$)") if not is_understood else ():
        if any(re.fullmatch(r"0?[.,]\d+", text) for text in column.values):
            side = "right" if column.words & right.words - left.words else "left"
            return sides | {f"{side}_share": column}
    return sides | {"winner": winner} if is_understood or is_hinted else {}


def _named(columns: list[_Column], pattern: str) -> list[_Column]:
    return [column for column in columns if re.search(pattern, column.name.lower())]


def _are_sides(left: _Column, right: _Column) -> bool:
    """Two options in each row, which are never the same."""
    same = sum(one == other != "" for one, other in zip(left.texts, right.texts, strict=True))
    is_named_alike = _stem(left.name) == _stem(right.name)
    if left.is_numeric != right.is_numeric or same > len(left.texts) / 5:
        return False
    return is_named_alike or (not left.is_numeric and bool(left.values & right.values))


def _likeness(left: _Column, right: _Column) -> tuple[bool, bool, int]:
    longest = max(map(len, left.values | right.values), default=0)
    return not left.is_numeric, bool(left.values & right.values), -longest


def _stem(name: str) -> str:
    sides = (
        r"\d+|(?<![a-z])(?:[abxy]|left|right|first|second|one|two|home|away|white|black)(?![a-z])"
    )
    return re.sub(sides, "", column_key(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name)))


def _as_winner(column: _Column, left: _Column, right: _Column) -> tuple[bool, int]:
    rows = zip(column.texts, left.texts, right.texts, strict=True)
    understood = sum(text in sides or is_result_word(text) for text, *sides in rows if text)
    return understood > len(column.texts) / 2, column.hint("winner")


def _values(columns: list[_Column], kind: KindName | None) -> dict[str, _Column]:
    labels = [column for column in columns if column.values]
    # A label is text or is named as one, and it repeats where an id does not.
    labels = [
        c for c in labels if not c.is_numeric or any(map(c.hint, ("option", "row", "column")))
    ]
    # Prices may be the options, but takings are not.
    labels = [
        c for c in labels if c.is_numeric or not (c.is_amount and (c.is_rate or c.hint("value")))
    ]
    labels.sort(key=lambda c: (-c.hint("option"), c.is_id, c.is_amount, len(c.values)))
    sides = [_best(labels, role) for role in ("row", "column")]
    if kind == "game" or (kind is None and all(sides)):
        others = [c for c in columns if c in labels and c not in sides]
        chosen = [side or (others.pop(0) if others else None) for side in sides]
        roles = {role: c for role, c in zip(("row", "column"), chosen, strict=True) if c}
    else:
        roles = {"option": labels[0]} if labels else {}
    numbers = [c for c in columns if c.is_amount and not c.is_id and c not in roles.values()]
    if not (roles and numbers):
        return {}
    for role in ("sum_of_squares", "count"):
        if len(numbers) > 1 and (column := _best([c for c in numbers if not c.is_rate], role)):
            roles[role] = column
            numbers.remove(column)
    if "count" not in roles:
        return roles | {"value": _best(numbers, "value") or numbers[-1]}
    sums = [column for column in numbers if not column.is_rate]
    if _best(sums, "sum") or len(sums) == len(numbers):
        return roles | {"sum": _best(sums, "sum") or sums[-1]}
    return roles | {"rate": next(column for column in numbers if column.is_rate)}


def _best(columns: list[_Column], role: str) -> _Column | None:
    return max((c for c in columns if c.hint(role)), key=lambda c: c.hint(role), default=None)
