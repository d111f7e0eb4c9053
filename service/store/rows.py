"""The engine's objects as rows, and back."""

import json
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import Any

from sqlalchemy import RowMapping

from psne.ledger import Ledger
from psne.ledger.checkpoint import CHECKPOINT_JSON
from psne.ledger.packing import dump_leases, load_leases
from psne.ledger.queries import Lease, page_of
from psne.models.ask_tell import CERTIFIED
from psne.models.status import Status, Summary

from .backlog import Backlog

Values = dict[str, Any]

_OPEN = False, None


def progress_values(ledger: Ledger, version: int, folded: int, now: float) -> Values:
    """The part of an experiment's row that each step rewrites."""
    return {
        "version": version,
        "folded": folded,
        "state": ledger.state,
        "budget": ledger.budget,
        "answered": ledger.answered,
        "outstanding": ledger.outstanding,
        "next_expiry": ledger.next_expiry,
        "updated_at": now,
        "checkpoint": CHECKPOINT_JSON.dump_json(ledger.checkpoint()).decode(),
    }


def summary_from(row: RowMapping) -> Summary:
    certified = row["state"] in CERTIFIED
    samples = {"answered": row["answered"], "outstanding": row["outstanding"]}
    assurance = json.loads(row["assurance"] or "{}")
    return Summary.model_validate({**row, **assurance, "certified": certified, "samples": samples})


def assurance_of(status: Status) -> str:
    """Doubts are stored only after the end, since until then each answer could change them."""
    is_open = status.state in ("running", "paused")
    return status.model_dump_json(include={"delta_bound"} if is_open else {"delta_bound", "doubts"})


def page_values(stored: Mapping[str, Lease], backlog: Backlog) -> list[Values]:
    """`stored` holds all that is on the older pages that the backlog touches."""
    queries = {key: lease.query for key, lease in stored.items()} | backlog.issued
    fates = {key: (lease.expired, lease.answer) for key, lease in stored.items()} | backlog.fates
    values = []
    for page, members in groupby(sorted(queries), page_of):
        keys = list(members)
        own = [fates.get(key, _OPEN) for key in keys]
        leases = dump_leases([queries[key] for key in keys], own)
        values.append({"page": page, "open": own.count(_OPEN), "leases": leases})
    return values


def leases_from(pages: Iterable[str]) -> Iterator[Lease]:
    return (lease for page in pages for lease in load_leases(page))
