"""Items, with a row for each content, so that a query reads only what it shows.

`item` is an item's position from 0, and `option` a permanent index. Prompts and contents are JSON.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial
from itertools import islice

from sqlalchemy import Table, delete, select, text, update

from psne.ledger.items import Place, Prompt

from .statements import IDS, own
from .tables import contents, experiments, item_sets, items
from .transaction import Head, Transaction

_ROWS_AT_ONCE = 1000
_EVERY_ITEM = range(2**31 - 1)

_READ_DIGEST = select(item_sets.c.digest).where(own(item_sets))
_READ_LARGEST = select(item_sets.c.largest_bytes).where(own(item_sets))
_READ_IDS = select(items.c.id).where(own(items)).order_by(items.c.item)
_prompts = select(*items.c["item", "id", "prompt"]).where(own(items))
_READ_PROMPTS = _prompts.where(items.c.item.in_(IDS))


class StoredItems:
    """Reads and writes one experiment's items within one transaction."""

    def __init__(self, transaction: Transaction, head: Head) -> None:
        self._transaction = transaction
        self._head = head
        self._run = partial(transaction.run, head=head)

    def digest(self) -> str:
        """The experiment must have items."""
        return str(self._run(_READ_DIGEST).scalar_one())

    def largest_bytes(self) -> int:
        """The size of the largest prompt or content. The experiment must have items."""
        return int(self._run(_READ_LARGEST).scalar_one())

    def ids(self) -> list[str]:
        """Reads the ids in order of position, without the prompts, which may be images."""
        return list(self._run(_READ_IDS).scalars())

    def prompts(self, span: range = _EVERY_ITEM) -> list[Prompt]:
        within = _prompts.where(items.c.item >= span.start, items.c.item < span.stop)
        return [Prompt(id_, prompt) for _, id_, prompt in self._run(within.order_by(items.c.item))]

    def contents(self, options: Collection[int], span: range = _EVERY_ITEM) -> dict[Place, str]:
        """In order of item, then of option."""
        within = (
            select(*contents.c["item", "option", "content"])
            .where(own(contents), contents.c.option.in_(options))
            .where(contents.c.item >= span.start, contents.c.item < span.stop)
            .order_by(contents.c.item, contents.c.option)
        )
        return {(item, option): content for item, option, content in self._run(within)}

    def at(self, places: Collection[Place]) -> tuple[dict[int, Prompt], dict[Place, str]]:
        """Reads the contents at these places, and the prompts of their items."""
        found = self._run(_READ_PROMPTS, ids=list({item for item, _ in places}))
        prompts = {item: Prompt(id_, prompt) for item, id_, prompt in found}
        # A join, since SQLite would answer `(item, option) IN (...)` by reading every content.
        wanted = ", ".join(f"({item:d}, {option:d})" for item, option in places)
        joined = text(
            f"""
            SELECT item, option, content FROM (VALUES {wanted}) AS wanted CROSS JOIN contents
            WHERE experiment_id = :experiment AND item = wanted.column1 AND option = wanted.column2
            """
        )
        return prompts, {(item, option): content for item, option, content in self._run(joined)}

    def other_experiments(self, most: int) -> list[str]:
        """Names the other experiments that have the same items, the newest first."""
        digest = _READ_DIGEST.correlate(None).scalar_subquery()
        others = (
            select(experiments.c.name)
            .join_from(experiments, item_sets)
            .where(item_sets.c.digest == digest, ~own(item_sets))
            # Items that were added, and never set, have no digest.
            .where(item_sets.c.digest != "")
        )
        return list(self._run(others.order_by(experiments.c.id.desc()).limit(most)).scalars())

    def replace(self, digest: str, prompts: Sequence[Prompt]) -> None:
        """The old contents go too, so `add_contents` must follow."""
        for table in (item_sets, items, contents):
            self._run(delete(table).where(own(table)))
        self.add_prompts(0, prompts, digest)

    def add_prompts(self, first: int, prompts: Sequence[Prompt], digest: str = "") -> None:
        """Adds prompts from the position `first` on. Only the first of all bring a digest."""
        if not first:
            self._insert(item_sets, [(digest, 0)])
        self._insert(items, ((item, *prompt) for item, prompt in enumerate(prompts, first)))
        self._note_largest(prompt.content for prompt in prompts)

    def add_contents(self, new: Mapping[Place, str]) -> None:
        self._insert(contents, ((*place, content) for place, content in new.items()))
        self._note_largest(new.values())

    def _note_largest(self, texts: Iterable[str]) -> None:
        largest = max((len(each.encode()) for each in texts), default=0)
        outgrown = update(item_sets).where(own(item_sets), item_sets.c.largest_bytes < largest)
        self._run(outgrown.values(largest_bytes=largest))

    def _insert(self, table: Table, rows: Iterable[tuple[object, ...]]) -> None:
        """Straight to the driver, since the lock is held meanwhile and there can be many rows."""
        connection, owned = self._transaction.connection, ((self._head.id, *row) for row in rows)
        into = f"INSERT INTO {table.name} ({', '.join(table.c.keys())})"
        while some := list(islice(owned, _ROWS_AT_ONCE)):
            if connection.dialect.name == "sqlite":
                connection.exec_driver_sql(f"{into} VALUES ({', '.join('?' * len(table.c))})", some)
            else:
                arrays = ", ".join(f"%b::{column.type}[]" for column in table.c)
                columns = tuple(map(list, zip(*some, strict=True)))
                connection.exec_driver_sql(f"{into} SELECT * FROM unnest({arrays})", columns)
