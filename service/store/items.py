"""Items, with a row for each content, so that a query reads only what it shows.

`item` is an item's position from 0, and `option` a permanent index. Prompts and contents are JSON.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from sqlalchemy import Integer, Table, bindparam, delete, select, text, update

from psne.ledger.items import Place, Prompt

from .tables import contents, experiments, item_sets, items
from .transaction import Head, Transaction

_ROWS_AT_ONCE = 1000


_experiment = bindparam("experiment", type_=Integer)
_READ_SET = select(item_sets.c.digest, item_sets.c.largest_bytes).where(
    item_sets.c.experiment_id == _experiment
)
_prompts = select(items.c.item, items.c.id, items.c.prompt).where(
    items.c.experiment_id == _experiment
)
_READ_PROMPTS = _prompts.where(items.c.item.in_(bindparam("items", expanding=True)))


class Outline(NamedTuple):
    digest: str
    largest_bytes: int


def outline(transaction: Transaction, head: Head) -> Outline:
    """The experiment must have items."""
    return Outline(*transaction.connection.execute(_READ_SET, {"experiment": head.id}).one())


def prompts_at(transaction: Transaction, head: Head, wanted: Collection[int]) -> dict[int, Prompt]:
    found = transaction.connection.execute(
        _READ_PROMPTS, {"experiment": head.id, "items": list(wanted)}
    )
    return {item: Prompt(id_, prompt) for item, id_, prompt in found}


def contents_at(transaction: Transaction, head: Head, places: Iterable[Place]) -> dict[Place, str]:
    """A join, since SQLite would answer `(item, option) IN (...)` by reading every content."""
    wanted = ", ".join(f"({item:d}, {option:d})" for item, option in places)
    joined = text(
        f"""
        SELECT item, option, content FROM (VALUES {wanted}) AS wanted CROSS JOIN contents
        WHERE experiment_id = :experiment AND item = wanted.column1 AND option = wanted.column2
        """
    )
    found = transaction.connection.execute(joined, {"experiment": head.id})
    return {(item, option): content for item, option, content in found}


def prompts_in(transaction: Transaction, head: Head, span: range) -> list[Prompt]:
    within = _prompts.where(items.c.item >= span.start, items.c.item < span.stop)
    found = transaction.connection.execute(within.order_by(items.c.item), {"experiment": head.id})
    return [Prompt(id_, prompt) for _, id_, prompt in found]


def item_positions(transaction: Transaction, head: Head) -> dict[str, int]:
    """By id, without the prompts, which may be images."""
    return {id_: position for position, id_ in enumerate(ids_of(transaction, head))}


def ids_of(transaction: Transaction, head: Head) -> list[str]:
    """In order of position."""
    own = select(items.c.id).where(items.c.experiment_id == head.id).order_by(items.c.item)
    return list(transaction.connection.scalars(own))


def with_the_same_items(transaction: Transaction, head: Head, most: int) -> list[str]:
    """The names of other experiments, the newest first."""
    own = item_sets.alias()
    digest = select(own.c.digest).where(own.c.experiment_id == head.id).scalar_subquery()
    others = (
        select(experiments.c.name)
        .join(item_sets, item_sets.c.experiment_id == experiments.c.id)
        .where(item_sets.c.digest == digest, experiments.c.id != head.id)
        # Items that were added, and never set, have no digest.
        .where(item_sets.c.digest != "")
    )
    return list(
        transaction.connection.scalars(others.order_by(experiments.c.id.desc()).limit(most))
    )


def contents_in(
    transaction: Transaction, head: Head, span: range, options: Collection[int]
) -> dict[Place, str]:
    """In order of item, then of option."""
    within = (
        select(contents.c.item, contents.c.option, contents.c.content)
        .where(contents.c.experiment_id == head.id, contents.c.option.in_(options))
        .where(contents.c.item >= span.start, contents.c.item < span.stop)
        .order_by(contents.c.item, contents.c.option)
    )
    found = transaction.connection.execute(within)
    return {(item, option): content for item, option, content in found}


def replace_prompts(
    transaction: Transaction, head: Head, digest: str, prompts: Sequence[Prompt]
) -> None:
    """The old contents go too, so `add_contents` must follow."""
    for table in (item_sets, items, contents):
        transaction.connection.execute(delete(table).where(table.c.experiment_id == head.id))
    largest = _largest_bytes(prompt.content for prompt in prompts)
    _insert(transaction, head, item_sets, [(digest, largest)])
    _insert(transaction, head, items, ((item, *prompt) for item, prompt in enumerate(prompts)))


def add_prompts(
    transaction: Transaction, head: Head, first: int, prompts: Sequence[Prompt]
) -> None:
    """From the position `first` on. The digest stays that of the items that were set."""
    if not first:
        _insert(transaction, head, item_sets, [("", 0)])
    rows = ((item, *prompt) for item, prompt in enumerate(prompts, first))
    _insert(transaction, head, items, rows)
    _note_largest(transaction, head, _largest_bytes(prompt.content for prompt in prompts))


def add_contents(transaction: Transaction, head: Head, new: Mapping[Place, str]) -> None:
    _insert(transaction, head, contents, ((*place, content) for place, content in new.items()))
    _note_largest(transaction, head, _largest_bytes(new.values()))


def _note_largest(transaction: Transaction, head: Head, largest: int) -> None:
    transaction.connection.execute(
        update(item_sets)
        .where(item_sets.c.experiment_id == head.id, item_sets.c.largest_bytes < largest)
        .values(largest_bytes=largest)
    )


def _largest_bytes(texts: Iterable[str]) -> int:
    return max((len(each.encode()) for each in texts), default=0)


def _insert(
    transaction: Transaction, head: Head, table: Table, rows: Iterable[tuple[object, ...]]
) -> None:
    """Straight to the driver, since the lock is held meanwhile and there can be many rows."""
    connection, owned = transaction.connection, ((head.id, *row) for row in rows)
    into = f"INSERT INTO {table.name} ({', '.join(table.c.keys())})"
    while some := list(islice(owned, _ROWS_AT_ONCE)):
        if connection.dialect.name == "sqlite":
            connection.exec_driver_sql(f"{into} VALUES ({', '.join('?' * len(table.c))})", some)
        else:
            arrays = ", ".join(f"%b::{column.type}[]" for column in table.c)
            columns = tuple(map(list, zip(*some, strict=True)))
            connection.exec_driver_sql(f"{into} SELECT * FROM unnest({arrays})", columns)
