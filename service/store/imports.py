"""What is remembered of each import, to know its votes if they come again."""

from sqlalchemy import select

from psne.files.imports.fingerprint import PastImport

from .statements import insert_own, own
from .tables import imports
from .transaction import Head, Transaction


def add_import(transaction: Transaction, head: Head, past: PastImport) -> None:
    transaction.run(insert_own(imports), head, version=head.version, **past._asdict())


def past_imports(transaction: Transaction, head: Head) -> list[PastImport]:
    found = transaction.run(select(*imports.c[PastImport._fields]).where(own(imports)), head)
    return [PastImport(*row) for row in found]
