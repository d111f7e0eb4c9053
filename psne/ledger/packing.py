"""Steps and leases as JSON. Many entries of one type go by column, which is short and quick.

A step is a list of entries, or `{"runs": […]}`, where a run is one entry or a *pack*:
`{"#": 2, "query_id": ["q1", "q2"], "samples": [1], …}`. A column of one value holds for every
entry, and a column that is itself a pack holds objects.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from functools import cache
from itertools import groupby, repeat
from operator import attrgetter
from types import GenericAlias
from typing import Any

from pydantic import TypeAdapter
from pydantic_core import from_json, to_json

from ..matrix.tallies import Tally
from .entries import Answered, Imported, Issued, Step
from .imported import ImportedVotes
from .queries import Fate, Lease

Pack = dict[str, Any]

# No field has this name.
_SIZE = "#"
_FEWEST_PACKED = 8
_STEP: TypeAdapter[Step] = TypeAdapter(Step)
_LEASES = TypeAdapter(list[Lease])
_GETTERS = {
    kind: {field.name: attrgetter(field.name) for field in fields(kind)}
    for kind in (Issued, Answered)
}
_KINDS: dict[str, Any] = {"issued": Issued, "answered": Answered, "imported": Imported}
_GIVEN_FIELDS = attrgetter("__pydantic_fields_set__")


def dump_step(step: Step | ImportedVotes) -> str:
    if isinstance(step, ImportedVotes):
        return to_json({"runs": [_packed_import(step)]}).decode()
    runs = [(kind, list(run)) for kind, run in groupby(step, type)]
    if not any(kind in _GETTERS and len(run) >= _FEWEST_PACKED for kind, run in runs):
        return _STEP.dump_json(step).decode()
    parts = (
        to_json(_packed(run)) if kind in _GETTERS else _STEP.dump_json(run)[1:-1]
        for kind, run in runs
    )
    return f'{{"runs":[{b",".join(parts).decode()}]}}'


def load_step(stored: str) -> Step:
    if stored.startswith("["):
        return _STEP.validate_json(stored)
    step: Step = []
    for run in from_json(stored)["runs"]:
        step += _unpacked(run) if _SIZE in run else _STEP.validate_python([run])
    return step


def dump_leases(queries: Sequence[Issued], fates: Sequence[Fate]) -> str:
    expired, answers = zip(*fates, strict=True)
    plain = [answer and answer[:] for answer in answers]
    return to_json({"queries": _packed(queries), "expired": expired, "answers": plain}).decode()


def load_leases(stored: str) -> list[Lease]:
    if stored.startswith("["):
        return _LEASES.validate_json(stored)
    page = from_json(stored)
    answers = (answer and Tally(*answer) for answer in page["answers"])
    return list(map(Lease, _unpacked(page["queries"]), page["expired"], answers))


def _pack(size: int, columns: Iterable[tuple[str, Sequence[Any]]]) -> Pack:
    packed: Pack = {name: own[:1] if own.count(own[0]) == size else own for name, own in columns}
    packed[_SIZE] = size
    return packed


def _packed(run: Sequence[Any]) -> Pack:
    size = len(run)
    columns = {name: list(map(get, run)) for name, get in _GETTERS[type(run[0])].items()}
    outcomes = columns.pop("outcome", None)
    if not outcomes:
        return _pack(size, columns.items())
    # Plain tuples are written five times as fast as named ones.
    columns["tally"] = list(map(tuple, columns["tally"]))
    given = sorted(set().union(*map(_GIVEN_FIELDS, outcomes)))
    told = _pack(size, ((name, list(map(attrgetter(name), outcomes))) for name in given))
    return _pack(size, columns.items()) | {"outcome": told}


def _packed_import(imported: ImportedVotes) -> Pack:
    ids, cells, raters, item_ids, codes, results, batches, places = imported.votes
    told: dict[str, Sequence[Any]] = {"query_id": ids, "rater": raters}
    for name in sorted({name for result in results for name in result.fields}):
        values = [result.fields.get(name) for result in results]
        told[name] = [values[code] for code in codes]
    tallies = [result.tally[:] for result in results]
    columns: dict[str, Sequence[Any]] = {
        "cell": cells,
        "tally": [tallies[code] for code in codes],
        "counted": imported.counted,
        "item_id": item_ids,
        "item": imported.items,
    }
    columns |= {name: own for name, own in (("batch", batches), ("place", places)) if own}
    outcomes = _pack(len(ids), told.items())
    return _pack(len(ids), columns.items()) | {"type": ["imported"], "outcome": outcomes}


def _unpacked(packed: Pack) -> Iterator[Any]:
    """Each column is checked by itself. A field that was added since has its default."""
    kind, size = _KINDS[packed["type"][0]], packed[_SIZE]
    columns = []
    for field in fields(kind):
        own = packed.get(field.name, [field.default])
        if isinstance(own, dict):
            names = [name for name in own if name != _SIZE]
            rows = zip(*(_filled(own[name], size) for name in names), strict=True)
            own = list(map(dict, map(zip, repeat(names), rows)))
        columns.append(_filled(_column_of(kind, field.name).validate_python(own), size))
    return map(kind, *columns)


def _filled(column: list[Any], size: int) -> list[Any]:
    return column * size if len(column) == 1 else column


@cache
def _column_of(kind: type, name: str) -> TypeAdapter[list[Any]]:
    column: Any = GenericAlias(list, kind.__annotations__[name])
    return TypeAdapter(column)
