"""A copy of an experiment's traffic split, which can be read without loading the experiment."""

from pydantic import TypeAdapter

from psne.models.periods import Split

from . import statements as sql
from .transaction import Head, Transaction

# It is kept among the registers, with the stamp of the head that it is valid for.
_KEY = "split"
_STAMPED = TypeAdapter(tuple[int, Split])


def save(transaction: Transaction, head: Head, split: Split) -> None:
    page = _STAMPED.dump_json((head.stamp, split)).decode()
    transaction.run(sql.UPSERT_REGISTER, head, key=_KEY, page=page)


def read(transaction: Transaction, head: Head) -> Split | None:
    """None if the copy is missing or out of date, as after an upgrade."""
    page = transaction.run(sql.READ_REGISTER, head, key=_KEY).scalar()
    stamp, split = _STAMPED.validate_json(page) if page else (None, None)
    return split if stamp == head.stamp else None
