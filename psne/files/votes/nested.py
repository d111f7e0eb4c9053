"""Answers that are JSON inside a cell. `COLUMN.KEY` names what is under a key, at any depth."""

import json
from collections.abc import Iterable, Iterator, Mapping, Set
from contextlib import suppress
from itertools import islice

from ..tables import Table, column_key
from ..tables.cells import trim

_DEEPEST = 4
_MOST_PATHS = 50


def answer_in(value: object) -> object:
    """The one thing that a form wrapped: `[{"best": {"left": true, "right": false}}]` is `left`."""
    value = _parsed(value)
    while isinstance(value, list | Mapping):
        if isinstance(value, Mapping) and all(isinstance(each, bool) for each in value.values()):
            value = [key for key in value if value[key]]
        if len(value) > 1:
            break
        value = next(iter(value.values() if isinstance(value, Mapping) else value), None)
    return value


def paths_among(keys: Set[str], names: Iterable[str]) -> dict[str, str]:
    """Each name that leads into a cell, with the key of that cell's column."""
    paths = {}
    for name in names:
        key = column_key(name)
        holders = [key[:k] for k, letter in enumerate(key) if letter == "." and key[:k] in keys]
        if holders and key not in keys:
            paths[name] = holders[-1]
    return paths


def with_paths(table: Table, names: Iterable[str]) -> Table:
    """A column for each name that leads to something in the first rows."""
    routes = {}
    for name, holder in paths_among({*map(column_key, table.header)}, names).items():
        column, path = table.column(holder) or "", column_key(name)[len(holder) + 1 :].split(".")
        if any(_under(record.get(column), path) is not None for record in table.sample()):
            routes[name] = column, path
    if not routes:
        return table
    return table.unfolded(
        lambda record: [
            {**record, **{n: _under(record.get(c), path) for n, (c, path) in routes.items()}}
        ],
        list(routes),
    )


def paths_in(table: Table) -> list[str]:
    """The names of the plain answers inside the first row's cells."""
    found = (
        path
        for record in table.sample()[:1]
        for name in table.header
        for path in _paths(name, _parsed(record.get(name)), 0)
    )
    return list(dict.fromkeys(islice(found, _MOST_PATHS)))


def _paths(name: str, value: object, depth: int) -> Iterator[str]:
    if depth and not isinstance(answer_in(value), list | Mapping):
        yield name
    elif isinstance(value, list) and depth < _DEEPEST:
        for k, each in enumerate(value):
            is_only = len(value) == 1
            yield from _paths(name if is_only else f"{name}.{k}", each, depth + (not is_only))
    elif isinstance(value, Mapping) and depth < _DEEPEST:
        for key, each in value.items():
            yield from _paths(f"{name}.{key}", each, depth + 1)


def _under(value: object, path: list[str]) -> object:
    for step in path:
        value = _parsed(value)
        if isinstance(value, list) and step.isascii() and step.isdigit():
            value = value[int(step)] if int(step) < len(value) else None
            continue
        entries = value if isinstance(value, list) else [value]
        holders = [each for each in entries if isinstance(each, Mapping)]
        found = [each[key] for each in holders for key in each if column_key(str(key)) == step]
        value = found[0] if len(found) == 1 else found
    return answer_in(value)


def _parsed(cell: object) -> object:
    if isinstance(cell, str) and trim(cell)[:1] in ("[", "{"):
        with suppress(ValueError, RecursionError):
            return json.loads(cell)
    return cell
