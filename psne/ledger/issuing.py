"""Turns the sampler's proposals into queries, each with its id, its sides and its item."""

from ..designs import Turn
from ..run import Run
from ..samplers.base import Proposal
from .entries import Issued
from .queries import draw_items, draw_sides, new_query_ids


def issue(run: Run, turn: Turn, most: int, max_samples: int, expires_at: float) -> list[Issued]:
    """Up to `most` queries, whose samples are outstanding from now on."""
    (rater, seed, first), items = turn, run.design.records.items[-1]
    # Each sample needs its own draw of an item.
    proposals = run.propose(most, 1 if items else max_samples, turn)
    each = [proposal for proposal in proposals for _ in range(proposal.copies)]
    count = len(each)
    flips = draw_sides(seed, first, count) if run.problem.is_duel else [False] * count
    if items and not run.design.counts_items:
        drawn = zip(each, draw_items(seed, first, count, items), strict=True)
        each = [
            Proposal(cell, samples, ticket, 1, item) for (cell, samples, ticket, *_), item in drawn
        ]
    return [
        Issued(query_id, cell, flipped, samples, ticket, rater, expires_at, item)
        for (cell, samples, ticket, _, item), query_id, flipped in zip(
            each, new_query_ids(first, count), flips, strict=True
        )
    ]
