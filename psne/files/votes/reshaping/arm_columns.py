"""A group of columns for each arm, as in `Old visitors, Old orders, New visitors, New orders`."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import combinations
from statistics import median
from typing import NamedTuple

from ....calendar import day_of
from ....errors import InvalidInputError
from ....models.votes import Reading
from ....remedies import literal, placeholder
from ...tables import Record, Table, column_key
from ...tables.cells import fold, listed, shown
from ..names import PERIODS
from .arms import Arms, arms_table, is_sum, without_total
from .measures import Measure, is_named_as_a_measure
from .samples import Sample, samples_of, unused_name

# A name parts at a space or a mark, at a capital, or between a letter and a digit.
_JOINT = re.compile(
    r"[\s_.:/|,()\[\]–—-]+|(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])(?=\d)|(?<=\d)(?=[^\W\d])"
)
_MOST_COLUMNS = 400
# Arms that differ in size by more than this might as well be a count and its sum.
_WIDEST_SPLIT = math.log(3)


class _Part(NamedTuple):
    """The start or the end of a column's name, and the rest of that name."""

    own: str
    rest: str
    is_start: bool


def by_arm_columns(table: Table, reading: Reading) -> Table | None:
    if (
        reading.named_columns().keys() & {"left", "winner", "row"}
        or len(table.header) > _MOST_COLUMNS
    ):
        return None
    if reading.option and table.column(reading.option) and not reading.arm:
        return None
    samples = samples_of(table, reading)
    numeric = [own for own in samples if not own.filled or (own.is_numeric and not own.is_dated)]
    arms = (
        _named_arms(table, numeric, reading)
        if reading.arm
        else _found_arms(table, numeric, samples)
    )
    if not arms:
        return None
    grouped = {table.column(column.name) for own in arms.values() for column in own.values()}
    shared = [name for name in table.header if name and name not in grouped]
    if not reading.arm:
        arms = without_total(arms)
        _check_none_is_left(arms, [own for own in numeric if own.name in shared])
    arms = {arm: {unused_name(m, shared): own[m] for m in own} for arm, own in arms.items()}

    def rows() -> Iterator[tuple[int, str, Record]]:
        for line, record in table:
            cells = {name: record.get(name) for name in shared}
            for arm, own in arms.items():
                yield line, arm, cells | {m: record.get(column.name) for m, column in own.items()}

    return arms_table(table, reading, arms, shared, rows(), "their columns")


def _parts(name: str) -> Iterator[_Part]:
    for joint in _JOINT.finditer(name[:200]):
        start, end = _bare(name[: joint.start()]), _bare(name[joint.end() :])
        if start and end:
            yield _Part(start, end, True)
            yield _Part(end, start, False)


def _bare(part: str) -> str:
    """Drops the bracket whose partner was in the other part."""
    for opening, closing in ("()", "[]"):
        if (opening in part) != (closing in part):
            part = part.strip(opening + closing)
    return part.strip()


def _grid(groups: Arms) -> Arms:
    """These groups with only the measures that all have, spelt as the first group spells them."""
    keyed = [{column_key(m): column for m, column in own.items()} for own in groups.values()]
    common = [m for m in next(iter(groups.values())) if all(column_key(m) in own for own in keyed)]
    return {
        arm: {measure: own[column_key(measure)] for measure in common}
        for arm, own in zip(groups, keyed, strict=True)
    }


def _named_arms(table: Table, columns: Sequence[Sample], reading: Reading) -> Arms:
    """A column that has just an arm's name holds that arm's single values."""
    if {*map(fold, reading.arm)} <= {*map(fold, table.sheets)}:
        return {}
    groups: Arms = {arm: {} for arm in reading.arm}
    keys = {column_key(arm): arm for arm in reading.arm}
    for column in columns:
        parts = [_Part(column.name, "value", True), *_parts(column.name)]
        if parts := [part for part in parts if column_key(part.own) in keys]:
            part = max(parts, key=lambda each: len(each.own))
            groups[keys[column_key(part.own)]][part.rest] = column
    arms = _grid(groups)
    if len(arms) < 2 or not all(arms.values()):
        raise InvalidInputError(
            f"the header does not have the same columns of numbers for {listed(groups)}",
            "give {arm} once for each of two or more arms, as they are spelt in "
            + literal(listed(filter(None, table.header))),
        )
    return arms


def _found_arms(table: Table, numeric: Sequence[Sample], samples: Sequence[Sample]) -> Arms:
    if not (one := _largest_grid(numeric)):
        return {}
    other = {m: {arm: one[arm][m] for arm in one} for m in next(iter(one.values()))}
    arms = _likelier(one, other)
    ways = [arms] if arms else [one, other]
    flags = ", or ".join("{,}".join(placeholder("arm", arm) for arm in way) for way in ways)
    if _may_hold_options(samples):
        table.reshaped.other_way = f"if the arms have columns of their own, give {flags}"
        return {}
    if not arms:
        raise InvalidInputError(
            f"the arms could be {listed(one)}, or else {listed(other)}",
            f"give {flags}, or give {{as_is=true}} if neither are",
        )
    return arms


def _largest_grid(columns: Sequence[Sample]) -> Arms:
    """The most columns whose names are each of some starts, followed by each of some ends."""
    groups: Arms = {}
    spellings: dict[str, str] = {}
    for column in columns:
        for start, end, _ in (part for part in _parts(column.name) if part.is_start):
            groups.setdefault(spellings.setdefault(column_key(start), start), {})[end] = column
    ends = {start: frozenset(map(column_key, own)) for start, own in groups.items() if len(own) > 1}
    shared = dict.fromkeys(a & b for a, b in combinations(dict.fromkeys(ends.values()), 2))
    grids = (
        _grid({start: groups[start] for start in ends if common <= ends[start]})
        for common in (*dict.fromkeys(ends.values()), *shared)
        if len(common) > 1
    )
    full = [grid for grid in grids if len(grid) > 1 and _has_numbers(grid)]
    return max(full, key=lambda grid: sum(map(len, grid.values())), default={})


def _has_numbers(grid: Arms) -> bool:
    return sum(bool(column.known) for own in grid.values() for column in own.values()) >= 4


def _likelier(one: Arms, other: Arms) -> Arms:
    """One measure is alike in all the arms, while one arm's measures are far apart."""
    for arms, measures in ((one, other), (other, one)):
        if any(map(is_named_as_a_measure, measures)) and not any(map(is_named_as_a_measure, arms)):
            return arms
    for arms, measures in ((one, other), (other, one)):
        if (
            _is_of_one_kind(measures)
            and not _is_of_one_kind(arms)
            and _spread(measures) < _spread(arms)
        ):
            return arms
        if _spread(measures) < min(_WIDEST_SPLIT, _spread(arms) / 2):
            return arms
    return {}


def _is_of_one_kind(groups: Arms) -> bool:
    """Whether no group has both shares and other numbers."""
    kinds = (
        {Measure("", [c]).is_share for c in own.values() if c.known} for own in groups.values()
    )
    return all(len(own) <= 1 for own in kinds)


def _spread(groups: Arms) -> float:
    """How far apart the sizes of a group's columns usually are, as the log of their ratio."""
    spreads = []
    for own in groups.values():
        sizes = [[abs(number) for number in column.known if number] for column in own.values()]
        logs = [math.log(median(each)) for each in sizes if each] or [0]
        spreads.append(max(logs) - min(logs))
    return median(spreads)


def _may_hold_options(samples: Sequence[Sample]) -> bool:
    """Whether a column of labels might be the options. With one row a day, it is only a remark."""
    labels = [own for own in samples if own.is_label and column_key(own.name) not in PERIODS]
    # Labels such as `Week 1` and `Week 2` are periods.
    labels = [
        own
        for own in labels
        if not (own is samples[0] and own.is_distinct and re.search(r"\s\d", own.filled[0]))
    ]
    if any({*a.filled} & {*b.filled} for a, b in combinations(labels, 2)):
        return True
    days = [[*map(day_of, own.filled)] for own in samples if _is_period(own)]
    return bool(labels) and not any(len({*own}) == len(own) > 1 for own in days)


def _is_period(column: Sample) -> bool:
    return column.is_dated or column_key(column.name) in PERIODS


def _check_none_is_left(arms: Arms, rest: Sequence[Sample]) -> None:
    """An arm that lacks a column, or misspells one, must not be dropped unseen."""
    measures = {column_key(measure): measure for measure in next(iter(arms.values()))}
    for column in rest:
        for part in _parts(column.name):
            measure = measures.get(column_key(part.rest))
            if not (measure and column.known) or Measure("", [column]).is_share:
                continue
            is_an_arms = any(
                column_key(p.own) in map(column_key, arms) for p in _parts(column.name)
            )
            if not (is_an_arms or is_sum(column, [own[measure] for own in arms.values()])):
                raise InvalidInputError(
                    f"{shown(column.name)} looks like a column of the arm {shown(part.own)}, "
                    f"which does not have all of {listed(measures.values())}",
                    f"name its columns alike, or give {placeholder('ignore', column.name)}",
                )
