"""Signs that a verdict rests on few items or few raters, or that an option cannot be judged."""

from functools import cached_property

import numpy as np

from ...judge.evidence import Evidence
from ...matrix.tallies import Block
from ..base import Design, Finding, Subject
from ..labelling.scores import VoteRules, count
from ..sources import UNNAMED, Fate, Rows, pairs_of, repeats_in, totals_of

# With fewer repeats than this share, even a rater who never varies adds little to δ.
_FEW_REPEATS = 0.2
_MOST_REPEATS_WHILE_RUNNING = 0.5
# A rater stands out with this much more than an even share of the deciding votes.
_UNEVEN = 0.15
# In standard errors: how far the others must agree, and how far the busiest may differ from them.
_AGREEMENT, _DIFFERENCE = 1.8, 2.0
_LONG_TURN = 15
_TURNS_EACH = 4
_FEWEST_SKIPS, _LEAST_SKIPPED_SHARE, _SKIPPING_CHANCE = 5, 0.3, 0.001
_MOST_SKIPPERS_READ = 20


class SourceChecks:
    """Reads the items and raters of the *deciding* samples: those that the verdict rests on."""

    def __init__(self, design: Design, subject: Subject) -> None:
        self._design, self._subject = design, subject
        self._sources, self._is_duel = design.records.sources, design.problem.is_duel
        self._in_play = design.lineup.in_play[0]

    def leans_on_repeats(self) -> Finding | None:
        rows, is_certified = self._deciding("item"), self._subject.is_certified
        if len(rows) and is_certified and self._is_duel:
            rows = self._unsettled_by_item(rows)
        share = repeats_in(rows, self._is_duel) / max(rows["samples"].sum(), 1)
        if share <= (_FEW_REPEATS if is_certified else _MOST_REPEATS_WHILE_RUNNING):
            return None
        remedy = "Use {claim=new-items}, with more items if it needs them"
        if self._design.records.is_only_a_file or (rows["item"] >= 0).all():
            remedy += ", or {claim=these-items}"
        return Finding(
            f"{share:.0%} of the deciding samples repeat an item, so the result is about these "
            "items with repeats, and may not hold for new ones.",
            f"{remedy}." if self._is_duel else "Run it again on more items.",
            "repeated_items",
        )

    def one_rater_decides(self) -> Finding | None:
        if not len(rows := self._rated):
            return None
        names, every = self._sources.raters.all, self._sources.rows
        present = np.unique(every["rater"][every["fate"] != Fate.LOST])
        raters = len({names[k] for k in present[present != UNNAMED]}.union(self._subject.holders))
        raters = self._design.records.pooled_raters or raters
        votes = np.bincount(rows["rater"], rows["samples"])
        busiest, share = int(votes.argmax()), votes.max() / votes.sum()
        stands_out = share >= 1 / raters + max(_UNEVEN, 1 / votes.sum() ** 0.5)
        if not stands_out or (self._is_duel and _others_agree(rows, busiest)):
            return None
        # A pool of raters has no name.
        who = f", {names[busiest]!r}, gave {share:.0%}" if names[busiest] else " gave far too many"
        return Finding(
            f"One of {raters:,} raters{who} of the deciding samples, and the others do not confirm "
            "the result.",
            self._for_the_team(),
            "one_rater",
        )

    def few_turns_decide(self) -> Finding | None:
        # A file may be sorted by rater.
        rows = self._rated[self._rated["number"] > 0]
        raters, samples = rows["rater"], rows["samples"].sum()
        turns, everyone = 1 + int(np.count_nonzero(np.diff(raters))), len(np.unique(raters))
        if everyone < 2 or samples < _LONG_TURN * turns or turns >= _TURNS_EACH * everyone:
            return None
        return Finding(
            f"The deciding samples came in {turns:,} long turns, of one rater each, so it matters "
            "who happened to work first.",
            self._for_the_team(),
            "few_turns",
        )

    def option_is_skipped(self) -> Finding | None:
        sources, labels, in_play = self._sources, self._subject.options, self._in_play
        if not (sources.skippers and self._is_duel and len(in_play) > 2):
            return None
        rows = sources.rows
        # Somebody who skips most of what they meet says nothing about any one option.
        is_skip, who = rows["fate"] == Fate.SKIPPED, rows["rater"] + 1
        judges = np.bincount(who, is_skip) <= 2 * np.bincount(who, rows["fate"] == Fate.ANSWERED)
        skips, answered = rows[is_skip & (judges[who] | (who == 0))], np.zeros(len(labels))
        answered[in_play] = self._design.tallies.samples_by_line()[0]
        groups = [("Raters", skips, answered)]
        by_rater = np.bincount(skips["rater"] + 1)[1:]
        for rater in np.argsort(-by_rater, kind="stable")[:_MOST_SKIPPERS_READ].tolist():
            own = rows[(rows["rater"] == rater) & (rows["fate"] == Fate.ANSWERED)]
            name = f"The rater {sources.raters.all[rater]!r}"
            groups.append((name, skips[skips["rater"] == rater], _by_option(own, len(labels))))
        for whose, skipped, answers in groups:
            times = _by_option(skipped, len(labels))
            option = in_play[int(times[in_play].argmax())]
            shown, others = times[option] + answers[option], len(skipped) - times[option]
            usual = (others + 1) / (others + answers.sum() / 2 - answers[option] + 10)
            if _is_often(int(times[option]), int(shown), usual):
                return Finding(
                    f"{whose} skipped {times[option]:,.0f} of {shown:,.0f} pairs with "
                    f"{labels[option]!r}, far more than other pairs.",
                    "Check that it shows properly, or retire it{@retire}.",
                    "skipped_option",
                )
        return None

    def _for_the_team(self) -> str:
        remedy = "share the work evenly"
        if self._is_duel:
            remedy = "give a {panel} to an analysis of these votes, or to a new experiment"
        return f"For a verdict about the whole team, {remedy}."

    @cached_property
    def _rated(self) -> Rows:
        return self._deciding("rater") if self._subject.is_certified else self._sources.rows[:0]

    def _deciding(self, field: str) -> Rows:
        """The answers that name this field: a duel's winner's, or else those of all in play."""
        rows, leader = self._sources.rows, self._subject.leader
        is_in_play = np.zeros(len(self._subject.options), bool)
        is_in_play[self._in_play] = True
        counts = (rows[field] != UNNAMED) & (rows["fate"] == Fate.ANSWERED) & is_in_play[rows["i"]]
        if self._is_duel:
            counts &= is_in_play[rows["j"]]
            if leader and self._design.problem.goal == "winner":
                counts &= (rows["i"] == leader[0]) | (rows["j"] == leader[0])
        return rows.compress(counts)

    def _unsettled_by_item(self, rows: Rows) -> Rows:
        """The rows of the pairs that would be settled neither way if each item counted once."""
        pairs, which = np.unique(pairs_of(rows), return_inverse=True)
        scores, problem = count(rows, pairs, VoteRules("new-items")), self._design.problem
        total = scores.total.max(axis=1)
        block = Block(scores.samples, total, total - scores.ties / 4, 0 * total)
        evidence = Evidence.above(problem, block).log(0.5 - problem.epsilon)
        return rows[(evidence < self._design.goal.threshold)[which]]


def _by_option(rows: Rows, options: int) -> Rows:
    return np.bincount(np.concatenate([rows["i"], rows["j"]]), minlength=options)


def _is_often(skips: int, shown: int, usual: float) -> bool:
    # Imported here, to keep SciPy out of every command's start.
    from scipy.special import bdtrc

    if skips < max(_FEWEST_SKIPS, _LEAST_SKIPPED_SHARE * shown):
        return False
    return bool(bdtrc(skips - 1, shown, usual) < _SKIPPING_CHANCE)


def _others_agree(rows: Rows, busiest: int) -> bool:
    """Whether they do on the pairs that took the most votes, which are the close ones."""
    pairs, which = np.unique(pairs_of(rows), return_inverse=True)
    groups, size = 2 * which + (rows["rater"] == busiest), 2 * len(pairs)
    votes = np.bincount(groups, rows["samples"], size).reshape(-1, 2)
    leads = np.bincount(groups, totals_of(rows) - rows["samples"] / 2, size).reshape(-1, 2)
    is_close = votes.sum(axis=1) >= votes.sum(axis=1).max() / 2
    votes, leads = np.maximum(votes[is_close], 1), leads[is_close]
    theirs, own = (leads / votes * np.sign(leads.sum(axis=1))[:, None]).T
    agreement = 2 * theirs * np.sqrt(votes[:, 0])
    difference = 2 * (own - theirs) / np.sqrt((1 / votes).sum(axis=1))
    return bool((agreement > _AGREEMENT).all() and (difference < _DIFFERENCE).all())
