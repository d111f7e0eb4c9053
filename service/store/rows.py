"""The engine's objects as rows, and back."""

import json
from typing import Any

from sqlalchemy import RowMapping

from psne.leases import Lease
from psne.ledger import CHECKPOINT_JSON, Ledger
from psne.log import Issued
from psne.status.models import Summary
from psne.tallies import Tally

from .backlog import Fate

Values = dict[str, Any]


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


def query_values(query: Issued) -> Values:
    return {
        "id": query.query_id,
        "i": query.cell[0],
        "j": query.cell[1],
        "flipped": query.flipped,
        "samples": query.samples,
        "ticket": json.dumps(query.ticket),
        "rater": query.rater,
        "expires_at": query.expires_at,
    }


def fate_values(fate: Fate) -> Values:
    samples, total, squares = (None, None, None) if fate.answer is None else fate.answer
    return {
        "expired": fate.expired,
        "answer_samples": samples,
        "answer_total": total,
        "answer_squares": squares,
    }


def lease_from(row: RowMapping) -> Lease:
    query = Issued(
        query_id=row["id"],
        cell=(row["i"], row["j"]),
        flipped=row["flipped"],
        samples=row["samples"],
        ticket=tuple(json.loads(row["ticket"])),
        rater=row["rater"],
        expires_at=row["expires_at"],
    )
    answer = Tally(row["answer_samples"], row["answer_total"], row["answer_squares"])
    return Lease(query, row["expired"], None if row["answer_samples"] is None else answer)
