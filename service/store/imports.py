"""What is remembered of each import, to know its votes if they come again."""

from sqlalchemy import select

from psne.files.imports.fingerprint import PastImport

from .statements import insert_own, own
from .tables import imports
from .transaction import Head, Transaction

# The column `counted` holds that field, and after this mark the field `rows`, if there is one.
_MARK = " "
_COLUMNS = [name for name in PastImport._fields if name != "rows"]


def add_import(transaction: Transaction, head: Head, past: PastImport) -> None:
    values = {name: getattr(past, name) for name in _COLUMNS}
    values["counted"] += _MARK + past.rows
    transaction.run(insert_own(imports), head, version=head.version, **values)


def past_imports(transaction: Transaction, head: Head) -> list[PastImport]:
    """Oldest first."""
    in_order = select(*imports.c[*_COLUMNS]).where(own(imports)).order_by(imports.c.version)
    return [_split(PastImport(*row)) for row in transaction.run(in_order, head)]


def _split(stored: PastImport) -> PastImport:
    counted, _, rows = stored.counted.partition(_MARK)
    return stored._replace(counted=counted, rows=rows)
