"""Whether the leads that a duel's verdict rests on could be luck of the items, raters or skips.

These are checks and not proofs. They use the normal approximation, and the calibration benchmark
measures what they catch.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from math import log
from statistics import NormalDist

import numpy as np

from ..judge.duel import EVEN
from ..matrix.arrays import Floats, Ints
from ..matrix.problem import Cell
from .base import Design, Finding, Subject
from .sources import UNNAMED, Fate, Rows, item_keys, pair_of, pairs_of, totals_of

# A verdict was looked for many times, so a check divides δ by a number of looks that it is worth.
_LOOKS_FOR_SKIPS, _LOOKS_FOR_GROUPS, _MOST_LOOKS = 5, 4, 8
# Raters or items differ if equal ones would seem to as much less often than this, and the standard
# deviation of their own rates seems to be at least this.
_DIFFERING = 0.07, 0.08
# Prompts must differ more plainly, since each has few votes when a verdict comes.
_PROMPTS_DIFFERING = 0.05, 0.12


class Leads:
    def __init__(self, design: Design, subject: Subject) -> None:
        self._design, self._subject = design, subject
        verdict = subject.verdict
        self._even = EVEN - design.problem.epsilon * bool(verdict and verdict.state == "identified")
        self._pairs = [*self._deciding()] if design.problem.is_duel else []

    def count_is_within_chance(self) -> Finding | None:
        """A count of votes on a set of items has a winner even if each vote is a coin's toss."""
        items = max(self._design.records.items[-1], 1)
        looks = min(max(1.5 * log(items / 15), 1), _MOST_LOOKS)
        if (weakest := self._weakest(self._standard_scores(0.0), looks)) is None:
            return None
        wins, _, losses = self._design.judge.tallies[self._pairs[weakest]].duels()
        if wins == losses and self._subject.verdict and not self._subject.verdict.cell:
            # The verdict already says that they draw.
            return None
        ahead, behind = self._names(weakest)
        return Finding(
            f"{ahead} leads {behind} by {wins:,} to {losses:,}, which is within chance. The count "
            "may be luck, and does not show which is better.",
            "To find that out, go on with {claim=new-items}, and add items when it asks for them.",
            "within_chance",
        )

    def skips_decide(self) -> Finding | None:
        """Skips that keep to certain items are a doubt. Others cannot be told from random ones."""
        if not (self._pairs and self._design.records.sources.skippers):
            return None
        rows, which = self._rows
        is_skip, is_answer = rows["fate"] == Fate.SKIPPED, rows["fate"] == Fate.ANSWERED
        _, item = np.unique(item_keys(rows, True), return_inverse=True)
        skips, answers = np.bincount(item, is_skip)[item], np.bincount(item, is_answer)[item]
        is_shunned = is_skip & (answers == 0) & (rows["item"] != UNNAMED)
        votes = np.bincount(which, rows["samples"] * is_answer, len(self._pairs))
        if self._design.counts_items:
            suspects = [(is_shunned / np.maximum(skips, 1), "skipped_items")]
        else:
            suspects = [(is_shunned & (skips > 1), "skipped_items"), (is_skip, "")]
        for weights, code in suspects:
            lost = np.bincount(which, weights, len(self._pairs))
            scores = self._standard_scores(lost / np.maximum(lost + votes, 1))
            weakest = self._weakest(np.where(lost > 0, scores, np.inf), _LOOKS_FOR_SKIPS)
            if weakest is not None:
                return self._about_skips(weakest, round(lost[weakest]), code)
        return None

    def few_raters_decide(self) -> Finding | None:
        if not (found := self._few_decide("rater")):
            return None
        (raters, (ahead, behind)), design = found, self._design
        can_change = design.records.is_only_a_file
        return Finding(
            f"The lead of {ahead} over {behind} rests on {raters:,} raters whose tastes differ, so "
            "other raters could reverse it.",
            f"For a verdict about people like them, {'judge it' if can_change else 'start again'} "
            "with {unit=rater} and more raters. If only they matter, give a {panel} to an analysis "
            "of these votes, or to a new experiment.",
            "few_raters",
        )

    def few_items_decide(self) -> Finding | None:
        if not (found := self._few_decide("item")):
            return None
        items, (ahead, behind) = found
        return Finding(
            f"People prefer {ahead} to {behind} on some of the {items:,} items and not on others. "
            "Over so few items that lead is within chance, so other items could reverse it.",
            "If you care about more than these items, start a new experiment with more of them.",
            "few_items",
        )

    def few_prompts_decide(self) -> Finding | None:
        """Items that share a prompt, or are copies, may all go the same way for one reason."""
        for groups, description in self._design.records.item_groups.descriptions():
            if found := self._few_decide("item", groups):
                ahead, behind = found[1]
                return Finding(
                    f"The {description}. Some of those favour {ahead} and some {behind}, and over "
                    "so few the lead is within chance, so others could reverse it.",
                    "Start a new experiment with more different prompts, and one item for each.",
                    "few_items",
                )
        return None

    def _deciding(self) -> Iterator[Cell]:
        """The pairs that a verdict rests on, by active index, with the one that is ahead first."""
        verdict, options = self._subject.verdict, range(self._design.problem.rows)
        if verdict is None or verdict.mix:
            return
        if verdict.state == "no_solution":
            yield from (self._design.judge.witness(0, option) for option in options)
            return
        behind = set(options)
        for place in verdict.places or [verdict.cell[:1] if verdict.cell else ()]:
            behind -= set(place)
            yield from ((ahead, other) for ahead in place for other in sorted(behind))

    @cached_property
    def _rows(self) -> tuple[Rows, Ints]:
        """The sources of the deciding pairs, and the position of each one's pair."""
        permanent, rows = self._design.lineup.permanent, self._design.records.sources.rows
        pairs = np.array([pair_of(permanent(cell)) for cell in self._pairs], np.int64)
        order, own = np.argsort(pairs), pairs_of(rows)
        which = order[np.minimum(np.searchsorted(pairs[order], own), len(pairs) - 1)]
        return rows.compress(pairs[which] == own), which[pairs[which] == own]

    def _standard_scores(self, lost: Floats | float) -> Floats:
        """Each lead in standard errors, if this share of its samples were added as losses."""
        block = self._design.judge.tallies.block_at(self._pairs)
        scatter = block.variances + (block.means - self._even) ** 2
        leads = block.means * (1 - lost) - self._even
        scores: Floats = leads * np.sqrt(block.samples / np.maximum(scatter, 1e-12))
        return scores

    def _weakest(self, scores: Floats, looks: float) -> int | None:
        """The position of the weakest lead, if it is within chance."""
        enough = -NormalDist().inv_cdf(self._design.problem.delta / (2 * looks))
        return int(scores.argmin()) if len(scores) and scores.min() < enough else None

    def _few_decide(
        self, field: str, merged: Sequence[int] = ()
    ) -> tuple[int, tuple[str, str]] | None:
        """Finds a pair whose raters, or items, differ so much that its lead is within chance.

        `merged` gives each of the experiment's items a group, which then takes its place.
        Their spread is estimated from the moments, as DerSimonian and Laird do for trials.
        """
        # Imported here, to keep SciPy out of every command's start.
        from scipy.special import chdtrc, ndtri, stdtr

        if not self._pairs:
            return None
        (rows, which), size = self._rows, len(self._pairs)
        counts = (rows["fate"] == Fate.ANSWERED) & (rows[field] != UNNAMED)
        rows, which = rows.compress(counts), which[counts]
        units = rows[field].astype(np.int64)
        if merged:
            units = np.where(units < 0, units, np.take(merged, units, mode="clip"))
        keys = which * (1 << 32) + (units + (1 << 31))
        keys, group = np.unique(keys, return_inverse=True)
        pair, votes = keys >> 32, np.bincount(group, rows["samples"])
        means = np.bincount(group, totals_of(rows)) / np.maximum(votes, 1)
        groups, total = np.bincount(pair, None, size), np.bincount(pair, votes, size)
        mean = np.bincount(pair, votes * means, size) / np.maximum(total, 1)
        between = np.bincount(pair, votes * (means - mean[pair]) ** 2, size)
        raw = self._design.tallies.block_at(self._pairs)
        noise = np.maximum(raw.variances, 1e-12)
        clumping = np.bincount(pair, votes**2, size) / np.maximum(total, 1)
        spread = np.maximum(between - (groups - 1) * noise, 0) / np.maximum(total - clumping, 1)
        error = np.sqrt((noise + spread * clumping) / np.maximum(total, 1))
        chance, least_spread = _PROMPTS_DIFFERING if merged else _DIFFERING
        freedom, scores = np.maximum(groups - 1, 1), (raw.means - self._even) / error
        differ = (groups > 1) & (chdtrc(freedom, between / noise) < chance)
        if merged:
            # A handful of prompts shows their spread only roughly, which Student's t allows for.
            scores = -ndtri(stdtr(freedom, -scores))
        scores = np.where(differ & (total > groups) & (spread >= least_spread**2), scores, np.inf)
        weakest = self._weakest(scores, _MOST_LOOKS if merged else _LOOKS_FOR_GROUPS)
        return None if weakest is None else (int(groups[weakest]), self._names(weakest))

    def _about_skips(self, position: int, skips: int, code: str) -> Finding:
        ahead, behind = self._names(position)
        overturn = f"Were they losses for {ahead}, its lead over {behind} would be within chance."
        if not code:
            return Finding(
                f"Raters skipped this pair {skips:,} times. {overturn}",
                "Nothing shows that they are, but ask raters to say tie when they cannot choose.",
            )
        return Finding(
            f"{skips:,} of the deciding comparisons were skipped, on items that nobody then "
            f"judged. {overturn}",
            "Look at the skipped votes. If one option fails on those items, run it again, and "
            "have raters count that against it.",
            code,
        )

    def _names(self, position: int) -> tuple[str, str]:
        i, j = self._design.lineup.permanent(self._pairs[position])
        return repr(self._subject.options[i]), repr(self._subject.options[j])
