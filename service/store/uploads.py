"""What the dashboard remembers of an experiment's last upload of totals."""

from dataclasses import dataclass, field

from pydantic import TypeAdapter
from sqlalchemy import select

from .statements import UPDATE_SETTINGS, own
from .tables import settings
from .transaction import Head, Transaction

_READ = select(settings.c.last_upload).where(own(settings))


@dataclass(frozen=True, slots=True)
class LastUpload:
    # The form's column picks and reading options, as they were typed.
    fields: dict[str, str] = field(default_factory=dict)
    # For each role, the option that a file's label stands for, or None if its rows are left out.
    labels: dict[str, dict[str, str | None]] = field(default_factory=dict)
    # For each period, a digest of the figures that a file last had, whether or not they were used.
    figures: dict[str, str] = field(default_factory=dict)


_JSON = TypeAdapter(LastUpload)


def read_last_upload(transaction: Transaction, head: Head) -> LastUpload:
    return _JSON.validate_json(transaction.run(_READ, head).scalar() or "{}")


def save_last_upload(transaction: Transaction, head: Head, upload: LastUpload) -> None:
    transaction.run(UPDATE_SETTINGS, head, last_upload=_JSON.dump_json(upload).decode())
