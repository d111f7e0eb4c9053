"""The engine's objects as rows, and back."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from pydantic import TypeAdapter
from sqlalchemy import RowMapping

from psne.leases import Lease, page_of
from psne.ledger import CHECKPOINT_JSON, Ledger
from psne.status.models import Summary

Values = dict[str, Any]

_PAGE_JSON = TypeAdapter(list[Lease])


def progress_values(ledger: Ledger, version: int, folded: int, now: float) -> Values:
    """The part of an experiment's row that each step rewrites."""
    first = ledger.open.first_to_expire()
    return {
        "version": version,
        "folded": folded,
        "state": ledger.state,
        "budget": ledger.run.budget,
        "answered": ledger.run.tallies.answered,
        "outstanding": ledger.run.tallies.outstanding,
        "next_expiry": first.expires_at if first else None,
        "updated_at": now,
        "checkpoint": CHECKPOINT_JSON.dump_json(ledger.checkpoint()).decode(),
    }


def summary_from(row: RowMapping) -> Summary:
    certified = row["state"] in ("identified", "no_solution")
    samples = {"answered": row["answered"], "outstanding": row["outstanding"]}
    return Summary.model_validate({**row, "certified": certified, "samples": samples})


def page_values(leases: Iterable[Lease]) -> list[Values]:
    pages = defaultdict(list)
    for lease in leases:
        pages[page_of(lease.query.query_id)].append(lease)
    return [
        {
            "page": page,
            "open": sum(lease.is_open for lease in members),
            "leases": _PAGE_JSON.dump_json(members).decode(),
        }
        for page, members in pages.items()
    ]


def leases_from(pages: Iterable[str]) -> dict[str, Lease]:
    return {
        lease.query.query_id: lease for page in pages for lease in _PAGE_JSON.validate_json(page)
    }
