"""Further columns that say whether a row counts, or that may change its meaning."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from itertools import pairwise
from typing import NamedTuple

from ...errors import InvalidInputError
from ...models.votes import Reading, RowResult
from ...remedies import placeholder
from ..tables import Record, Table, column_key
from ..tables.cells import Nested, fold, is_blank, shown, text_of
from .faults import NO_ANSWER, InvalidCellError, NoVoteError
from .numbers import mark_of
from .winners import TIE

# Where a table is unfolded, the reason that one of its records holds no vote.
NO_VOTE = "\0no vote"
VOIDED = "the outcome was voided"
_NUMBER = re.compile(r"\d[\d.,]*|\.\d+")


class _Doubt(NamedTuple):
    """A column with such a name stops the reading, at the first vote where its cell `matters`."""

    names: str
    matters: Callable[[object], bool]
    meaning: str
    # The setting that says so, and its value, in which `{}` stands for the column's name.
    setting: str
    value: str = "{}"


def _text(cell: object) -> str:
    return "" if isinstance(cell, Nested | list | dict) else fold(text_of(cell))


def _is_tie(cell: object) -> bool:
    return _text(cell) in ("x", "tie", "draw") or (mark_of(cell) is not False and _is_count(cell))


def _is_count(cell: object) -> bool:
    return mark_of(cell) is True or _NUMBER.fullmatch(_text(cell)) is not None


_TIES = (
    r"((is|was|n|num)_?)?(ties?|tied|draws?|drawn|equal|both_?bad|no_preference)(_?(flag|count))?"
)
_WEIGHTS = (
    r"weights?|counts?|n|freq(uency)?|multiplicity|((n|num)_?)?(votes|wins)|(vote|win)_?count"
)
_DROPPED = r"((is|was)_?)?(invalid|excluded?|discard(ed)?|void(ed)?|spam|deleted|cancell?ed|bot)"
_KEPT = r"(is_?)?(valid|included?|usable)|passed_attention(_check)?|attention_(check_)?passed"
_BY_ROLE = {
    "tie_if": _Doubt(_TIES, _is_tie, "marks ties", "tie_if"),
    "ties": _Doubt(_TIES, _is_tie, "counts ties", "ties"),
    "weight": _Doubt(
        _WEIGHTS,
        lambda cell: _is_count(cell) and not mark_of(cell),
        "says how many times each row's result was seen",
        "weight",
    ),
}
_ALWAYS = (
    _Doubt(_DROPPED, lambda c: mark_of(c) is True, "marks rows to leave out", "where", "{}=false"),
    _Doubt(_KEPT, lambda c: mark_of(c) is False, "marks the rows to keep", "where", "{}=true"),
)
_OTHER_ORDER = _Doubt(
    "",
    lambda cell: _text(cell) not in NO_ANSWER,
    "holds the verdict in the other order",
    "second_winner",
)


class Conditions:
    """`roles` are those that the layout has, and `open_roles` those that it could still take."""

    def __init__(
        self,
        table: Table,
        reading: Reading,
        roles: Mapping[str, str],
        open_roles: Collection[str],
    ) -> None:
        self._table = table
        self._ignored = {*map(column_key, reading.ignore)}
        self._wanted = _wanted_values(table, reading)
        self._valid = roles.get("valid")
        may_come_late = table.format in ("json", "dicts")
        self._void_reason = table.column("void_reason") or "void_reason" * may_come_late
        self._status = table.column("AssignmentStatus")
        self._kinds = [*_ALWAYS, *(_BY_ROLE[role] for role in open_roles if role in _BY_ROLE)]
        if "winner" in roles and not roles.keys() & {"second_winner", "swapped_winner", "loser"}:
            self._kinds.append(_OTHER_ORDER._replace(names=_twins(column_key(roles["winner"]))))
        self.used = [*dict(self._wanted.keys()), *filter(None, [self._void_reason, self._status])]
        taken = {*roles.values(), *self.used}
        self._doubts = {
            name: doubt
            for name in table.header
            if name not in taken and (doubt := self._doubt(name)) and not is_index(table, name)
        }
        self.columns = [*self.used, *self._doubts]

    def check_row(self, record: Record) -> None:
        for (name, is_wanted), values in self._wanted.items():
            if (_value(record[name]) in values) != is_wanted:
                raise NoVoteError("left out by the filter on rows")
        if reason := record.get(NO_VOTE):
            raise NoVoteError(reason)
        if self._void_reason and text_of(record[self._void_reason]):
            raise NoVoteError(VOIDED)
        if self._status and _text(record[self._status]) == "rejected":
            raise NoVoteError("the assignment was rejected")
        if self._valid and _text(cell := record[self._valid]) not in NO_ANSWER:
            if mark_of(cell) is None:
                raise InvalidCellError(
                    "invalid flag",
                    f"{shown(_text(cell))} is not true or false",
                    f"correct it, or give {placeholder('ignore', self._valid)}",
                )
            if not mark_of(cell):
                raise NoVoteError("the row is marked as not valid")

    def check_vote(self, record: Record, result: RowResult) -> None:
        for name, doubt in self._doubts.items():
            is_known = result == TIE and doubt is _BY_ROLE["tie_if"]
            if not is_known and doubt.matters(record[name]):
                if_so = placeholder(doubt.setting, doubt.value.format(name))
                if doubt.setting == "second_winner":
                    if_so += " (or, where its left is the row's right, {swapped_winner})"
                raise InvalidInputError(
                    f"the column {shown(name)} looks as if it {doubt.meaning}",
                    f"if so, give {if_so}, and if not, {placeholder('ignore', name)}",
                )

    def finish(self) -> None:
        for name, line in self._table.late.items():
            if doubt := self._doubt(name):
                raise self._table.error(
                    line,
                    f"{shown(name)} first appears here, and looks as if it {doubt.meaning}",
                    f"put it in the first record too, or give {placeholder('ignore', name)}",
                )

    def _doubt(self, name: str) -> _Doubt | None:
        key = column_key(name)
        fitting = (doubt for doubt in self._kinds if re.fullmatch(doubt.names, key))
        return None if key in self._ignored else next(fitting, None)


def is_index(table: Table, name: str) -> bool:
    """Whether a column only numbers the rows."""
    texts = [_text(record.get(name)) for record in table.sample()]
    if len(texts) < 3 or not all(text.isdecimal() and len(text) < 20 for text in texts):
        return False
    return int(texts[0]) <= 1 and all(int(b) == int(a) + 1 for a, b in pairwise(texts))


def is_flag(table: Table, name: str) -> bool:
    cells = [record.get(name) for record in table.sample()]
    return all(mark_of(cell) is not None or _text(cell) in NO_ANSWER for cell in cells)


class Where(NamedTuple):
    column: str
    value: str
    is_wanted: bool


def where_of(reading: Reading) -> list[Where]:
    for condition in reading.where:
        if "=" not in condition[1:]:
            raise InvalidInputError(f"where: {shown(condition)} must be written as COLUMN=VALUE")
    parts = (each.partition("=") for each in reading.where)
    return [
        Where(name.removesuffix("!"), value, not name.endswith("!")) for name, _, value in parts
    ]


def _wanted_values(table: Table, reading: Reading) -> dict[tuple[str, bool], set[object]]:
    """A row is kept if each column has any of its wanted values, and none of its unwanted ones."""
    wanted: defaultdict[tuple[str, bool], set[object]] = defaultdict(set)
    for name, value, is_wanted in where_of(reading):
        if (column := table.column(name)) is None:
            raise table.no_column(name, "where")
        # A flag that is left empty is not set.
        wanted[column, is_wanted] |= {_value(value), *[""] * (fold(value) == "false")}
    return wanted


def _value(cell: object) -> object:
    if (mark := mark_of(cell)) is not None:
        return mark
    return "" if is_blank(cell) else re.sub(r"^(\d+)\.0+$", r"\1", _text(cell))


def _twins(winner: str) -> str:
    """The names that the same judge's verdict in the other order would have."""
    swaps = (("1", "2"), ("2", "1"), ("_ab", "_ba"), ("_ba", "_ab"), ("forward", "reverse"))
    twins = [re.escape(winner.replace(old, new)) for old, new in swaps if old in winner]
    again = "(swap(ped)?|reversed?|flipped)"
    return "|".join([*twins, f"{re.escape(winner)}_{again}", f"{again}_{re.escape(winner)}"])
