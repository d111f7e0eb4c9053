"""Puts an experiment's status into words."""

import time
from collections.abc import Callable, Iterator, Sequence
from math import ceil

from ..models.kinds import KINDS
from ..models.status import CellSummary, LeaderboardRow, Status
from . import report
from .goals import GOAL_WORDS
from .phrases import counted, figures, listed, yes
from .report import Figure, Note, Report, Table

_MOST_NAMED = 3
_MOST_IN_A_NOTE = 8
_FEW_RATERS = 10
_BY_THE_COUNT = ", by the count of votes"
PAUSE_THE_TASK = (
    "Meanwhile newcomers get no pairs, so if you pay them, pause the task on your platform now."
)


class StatusWords:
    """`mark` is applied to each piece of users' text in a sentence, so a page can set it apart."""

    def __init__(self, status: Status, mark: Callable[[str], str] = str) -> None:
        self._status, self._mark, self._kind = status, mark, KINDS[status.kind]
        self.goal = GOAL_WORDS[status.goal](status, status.totals.standings, mark)
        self.reservation, self.tone = report.reservation_of(status), report.tone_of(status)
        # Intervals and ranks are claims even without a verdict, so any doubt bears on them.
        self.is_unsure = bool(status.doubts) or report.bound_of(status) >= 1
        self.confidence = report.confidence_of(status) + ", in doubt" * bool(status.doubts)
        self.is_open = status.state in ("running", "paused")
        self.is_early = status.periods and status.basis.periods < status.min_periods
        self._guess = self.goal.answer() if status.samples.answered else ""

    def report(self, leaderboard: Sequence[LeaderboardRow] = ()) -> Report:
        status, options = self._status, self._status.totals.standings
        tables = [report.lifts_table(status, options), *self.goal.tables(), *self._rivals()]
        tables.append(report.leaderboard_table(leaderboard, options))
        notes = [*self.remarks(), *self.notices(time.time())]
        title = "answer" if status.state == "identified" and not self.reservation else "best guess"
        facts = [(title, self._guess)] if self._guess else []
        facts += [("settings", self._settings()), *map(Figure.as_fact, self.figures())]
        tables = [table for table in tables if table.rows and status.samples.answered]
        return Report(status.message, self.tone, notes, facts, tables)

    def message(self, going_on: str = "Running") -> str:
        """Says in one sentence where things stand, with the guarantee and what it rests on."""
        status, basis = self._status, self._status.basis
        after = self._after() + f" on {counted(basis.items, 'item')}" * bool(basis.items)
        after += f" ({counted(basis.repeats, 'repeat')})" * self._has_repeats()
        after += f" from {counted(basis.raters, 'rater')}" * bool(basis.raters)
        if not status.certified:
            return self._without_a_verdict(going_on, after)
        bound, changes = report.bound_of(status), counted(status.changes, "change")
        why = f" (up from {status.delta:g}, for {changes})" if status.changes else ""
        delta = f"delta {bound:g}{why}"
        finding = self._verdict() + _BY_THE_COUNT * self._is_a_count()
        if bound >= 1:
            return f"{finding}, {after}, but {report.confidence_of(status)}."
        if status.doubts:
            return f"{finding}, {after}, but a check failed, so {delta} may not hold."
        carrying_over = {
            None: "",
            True: "; it also carries over to new items like these",
            False: "; that it carries over to new items is not shown",
        }[basis.carries_over]
        counting = "; it is about the count of votes" * self._is_a_count()
        whose = "; other raters may judge otherwise" * self._is_a_few_peoples()
        return f"{self._verdict()}: certified at {delta} {after}{counting}{carrying_over}{whose}."

    def headline(self) -> str:
        """Shortens the message for a page, which shows the `remarks` right below it."""
        status = self._status
        if status.certified:
            return f"{self._verdict()}{_BY_THE_COUNT * self._is_a_count()}, {self._after()}."
        if status.state == "running" and not status.samples.answered:
            awaited = "period's totals" if status.periods else "answer"
            awaited = "period to mature" if status.basis.young_periods else awaited
            return f"Ready, and waiting for the first {awaited}."
        return self._without_a_verdict("Running", self._after())

    def _verdict(self) -> str:
        finding = self.goal.finding(self._about())
        if self.reservation:
            return f"{self.reservation}: {finding}"
        return finding[0].upper() + finding[1:]

    def _after(self) -> str:
        basis = self._status.basis
        within = f" in {counted(basis.periods, 'period')}" if basis.periods else ""
        if self._status.certified and basis.first_period and basis.last_period:
            ends = dict.fromkeys([basis.first_period, basis.last_period])
            within += f" ({' to '.join(map(self._mark, ends))})"
        return f"after {counted(self._status.samples.answered, 'sample')}{within}"

    def _has_repeats(self) -> bool:
        status = self._status
        return status.basis.repeats > 0 and (status.claim, status.unit) == ("long-run", "vote")

    def _is_a_few_peoples(self) -> bool:
        """By vote, a verdict is about those who voted, which a reader may take for everyone."""
        status = self._status
        is_by_vote = status.kind == "duel" and status.unit == "vote" and not status.panel
        return is_by_vote and not status.basis.models and 0 < status.basis.raters <= _FEW_RATERS

    def _is_a_count(self) -> bool:
        return (self._status.claim, self._status.unit) == ("these-items", "vote")

    def _names(self, names: Sequence[str], most: int = _MOST_IN_A_NOTE, total: int = 0) -> str:
        return listed([*map(self._mark, names)], most, total)

    def population(self) -> str:
        """Says which items and raters a verdict holds for, to follow the verdict's subject."""
        status = self._status
        these = " on this item" if status.items == 1 else f" on these {status.items:,} items"
        items = {"long-run": "", "these-items": these, "new-items": " on new items like these"}
        if status.unit == "rater":
            items["long-run"] = these * bool(status.items)
            return f"{items[status.claim]} for people like these"
        return items[status.claim] + " for the panel" * bool(status.panel)

    def _about(self) -> str:
        scope, basis = self.population(), self._status.basis
        models = ", ".join(map(self._mark, basis.models[:_MOST_NAMED]))
        if self._is_one_model():
            return f"{scope}, as the model {models} judges it,"
        return f"{scope}, as {models} and the other raters judge it," if models else scope

    def _is_one_model(self) -> bool:
        basis = self._status.basis
        return bool(basis.models) and basis.raters == 1 and basis.busiest_rater_share == 1

    def _without_a_verdict(self, going_on: str, after: str) -> str:
        status = self._status
        guess = f"the best guess, not certified, is {self._guess}" if self._guess else "no guess"
        if status.out_of_items and status.items_needed:
            return f"The items ran out {self._after()}, with no verdict. {self._count_so_far()}"
        if status.out_of_items:
            missing = "it turns on items that raters kept skipping, so add items or set epsilon"
            return f"The items ran out {after}; {guess}; {missing}."
        if status.state == "budget_exhausted":
            return f"The budget is spent {after}; {guess}."
        if status.state != "running":
            return f"{status.state.capitalize()} {after}; {guess}."
        if status.holders:
            names = self._names([each.rater for each in status.holders if each.rater], _MOST_NAMED)
            return (
                f"The answers so far would settle it{self._guess and f' for {self._guess}'}; it "
                f"waits for the answers that are outstanding{names and f', with {names}'}."
                + f" {PAUSE_THE_TASK}"
                * (status.unit == "rater")
            )
        if self.is_early:
            guess += f"; no verdict comes before {counted(status.min_periods, 'period')}"
        elif status.near_tie:
            guess += f", in a near-tie that epsilon {status.near_tie.epsilon:g} would settle"
        if status.round_samples:
            guess += f"; this round needs up to {status.round_samples:,} samples, so use aggregates"
        return f"{going_on} {after}; {guess}."

    def _count_so_far(self) -> str:
        status, count = self._status, self._status.closest
        more = f"About {status.items_needed:,} more would settle it."
        if not count or not (rated := count.wins + count.losses + count.ties):
            return more
        ahead, behind = self._mark(count.ahead), self._mark(count.behind)
        these = "this item" if rated == 1 else f"these {rated:,} items"
        ties = f", with {counted(count.ties, 'tie')}" * bool(count.ties)
        if status.unit == "rater":
            raters = counted(status.basis.raters, "rater")
            score = f"{count.wins:,} votes for {ahead} and {count.losses:,} for {behind}{ties}"
            more = f"For more raters, add about {status.items_needed:,} items."
            return f"There are {score}, but only from {raters}. {more}"
        if count.wins == count.losses:
            level = f"{ahead} and {behind} are level at {count.wins:,} each{ties}"
            return f"On {these} {level}. About {status.items_needed:,} more might part them."
        lead = f"{ahead} leads{f' {behind}' * (status.totals.standings > 2)}"
        score = f"{count.wins:,} to {count.losses:,}{ties}"
        return f"On {these} {lead} {score}, which is within chance. {more}"

    def remarks(self) -> Iterator[Note]:
        """Yields how far the result can be trusted, and what it rests on."""
        status, basis = self._status, self._status.basis
        if status.certified:
            yield report.promise_of(status)
        elif self._guess:
            text = "The lead can still change, so don't act on it yet."
            text = text if self.is_open else "It ended before a verdict, so this may be wrong."
            yield Note("standing", "Uncertified guess", text, "warn")
        if basis.models:
            title = "Judged by a model" if self._is_one_model() else "Models among the raters"
            whose = f"{'partly ' * (not self._is_one_model())}the opinion of"
            text = f"This is {whose} {self._names(basis.models)}, which people may not share."
            yield Note("by-model", title, text, "active")
        if basis.items or basis.raters:
            yield Note("basis", "", self._basis())

    def _basis(self) -> str:
        status, basis = self._status, self._status.basis
        items = f"{basis.items:,} of the " * (status.items > basis.items)
        parts = [items + counted(max(basis.items, status.items), "item")] * bool(basis.items)
        parts += [counted(basis.raters, "rater")] * bool(basis.raters)
        text = f"It rests on {' and '.join(parts)}"
        if status.panel:
            text += f". The panel is {self._names(status.panel)}, who weigh equally"
        elif status.unit == "rater":
            text += ". Each rater's votes on a pair are one sample, so it takes many raters"
            at_work = f". {status.raters_at_work:,} of them will count once they have finished"
            text += at_work * (self.is_open and 0 < status.raters_at_work <= basis.raters)
        elif basis.raters > 1:
            text += f", of whom the busiest gave {basis.busiest_rater_share:.0%} of the samples"
        text += ". It is about their tastes" * (status.certified and self._is_a_few_peoples())
        text += f". {counted(basis.repeats, 'sample')} repeated an item" * self._has_repeats()
        if basis.carries_over is False or (status.certified and self._has_repeats()):
            text += ". It is not shown to hold for new items"
        elif basis.carries_over and not self.reservation:
            text += ". It also holds for new items like these"
        return f"{text}."

    def notices(self, now: float) -> Iterator[Note]:
        """Yields the warnings, and whatever holds a verdict up."""
        status = self._status
        yield from report.warnings_of(status)
        if status.holders:
            held = [
                f"{each.queries:,} with {self._mark(each.rater or 'raters who gave no name')}, "
                f"for up to {_rounded_up(each.until.timestamp() - now)}"
                for each in status.holders
            ]
            text = "Their answers could change the result. Any that take longer are given back."
            yield Note("holders", "Still out", f"{listed(held, _MOST_IN_A_NOTE)}. {text}")
        elif status.waiting_for and status.samples.answered and self.is_open:
            slowest = self._names(status.waiting_for)
            text = f"Its raters weigh equally, so it goes at the pace of {slowest}."
            yield Note("laggards", "The panel", text)
        if status.out_of_items:
            text = "The result turns on items that raters kept skipping."
            if status.items_needed:
                needed = counted(status.items_needed, "more item")
                text = f"It needs about {needed}. That is a rough guess. Every answer is kept."
                text += " Equal options never settle, unless you say what difference matters."
            yield Note("out-of-items", "Out of items", text, "warn")
        if (tie := status.near_tie) and not (status.certified or self.is_early or status.doubts):
            text = (
                f"The leader is very close to {self._names(tie.rivals, _MOST_NAMED)}, and telling "
                f"them apart may take very many samples. If differences under {tie.epsilon:g} "
                "don't matter, the samples so far settle it."
            )
            yield Note("near-tie", "Near-tie", text)
        if young := status.basis.young_periods:
            newest = "period" if young == 1 else f"{young:,} periods"
            later = counted(status.matures_after, "later one is", "later ones are")
            text = f"The newest {newest} will count once {later} in. "
            text += "Until then, restate as late orders come."
            yield Note("young", "Not counted yet", text)
        if status.retired:
            names = self._names([line.name for line in status.retired], total=status.totals.retired)
            text = f"{names}. The answers are kept, but only what is still in play is compared."
            yield Note("retired", "Retired", text)

    def figures(self) -> Iterator[Figure]:
        """Yields the samples so far, those still needed, and how much is settled."""
        status, totals = self._status, self._status.totals
        rest = f"answered, {status.samples.outstanding:,} outstanding"
        rest = f"in {counted(status.basis.periods, 'period')}" if status.periods else rest
        budget = f", budget {status.budget:,}" if status.budget else ""
        yield Figure("samples", f"{status.samples.answered:,}", rest + budget)
        yield self._still_needed()
        if not self.goal.has_rivals:
            hint = "that a verdict waits for" if totals.blocking else ""
            yield Figure("unsettled", counted(totals.blocking, self._kind.cell_word), hint)
        elif totals.rivals:
            awaited = "the answers that are out" if status.holders else "them all"
            settled = f"{totals.rivals - totals.blocking:,} of {totals.rivals:,}"
            yield Figure("rivals settled", settled, f"a verdict waits for {awaited}" * self.is_open)
        else:
            lines = " and ".join(self._kind.label_fields)
            yield Figure("ruled out", f"{totals.ruled_out:,} of {totals.standings:,}", lines)

    def _still_needed(self) -> Figure:
        status = self._status
        if status.items_needed:
            needed = counted(status.items_needed, "item"), "roughly, which is not a promise"
        elif not self.is_open:
            needed = "none" if status.certified else "unknown", "since it has ended"
        elif status.holders:
            needed = f"{status.samples.outstanding:,}", "answers that are out"
        elif status.samples_needed and status.unit == "rater" and status.basis.raters:
            each, votes = status.samples.answered / status.basis.raters, status.samples_needed
            span = f"roughly {ceil(votes.low / each):,} to {ceil(votes.high / each):,}"
            needed = span, "more raters, which is not a promise"
        elif status.samples_needed:
            return report.forecast_of(status.samples_needed)
        elif self.is_early:
            needed = counted(status.min_periods - status.basis.periods, "period"), "at the least"
        elif status.round_samples:
            needed = f"up to {status.round_samples:,}", "in this round alone"
        else:
            needed = "unknown", "since there is no forecast for it now"
        return Figure("still needed", *needed)

    def _settings(self) -> str:
        status, sought = self._status, self.goal.sought()
        parts = status.kind, sought and f"seeks {sought}", status.algorithm, self.confidence
        direction = ", lower is better" * (status.better == "lower")
        values = direction + report.values_of(status)
        return f"{', '.join(filter(None, parts))}, epsilon {status.epsilon:g}{values}"

    def _rivals(self) -> Iterator[Table]:
        status, is_duel = self._status, self._kind.has_sides
        if not self.goal.has_rivals:
            rows = [(str(cell),) for cell in status.blocking[:_MOST_NAMED]]
            yield Table("blocking", ("waiting on",), rows, total=status.totals.blocking)
            return
        measure = "leader's score" if is_duel else "leader's advantage"
        headers = "rival", measure, "interval", "samples", "settled"
        rivals, total = status.rivals, status.totals.rivals
        cells = [
            (r.name, *figures(r, is_share=is_duel), f"{r.samples:,}", yes(r.settled))
            for r in rivals
        ]
        yield Table("rivals", headers, cells, "", total, rivals, self._kind.even)

    def verb(self, link: CellSummary) -> str:
        """Joins the sides of a cycle's link. With half of all items, a side can at worst draw."""
        if link.mean == self._kind.even:
            return "draws with"
        return "beats or draws with" if link.low == self._kind.even else "beats"

    def certified_ranks(self) -> dict[str, int]:
        is_sure = self._status.state == "identified" and not self.reservation
        return self.goal.ranks() if is_sure else {}

    def mix_obstacle(self) -> str:
        """Says why the likely mix cannot go on to be certified, if it cannot."""
        how = "by period" if self._status.periods else "for a panel" if self._status.panel else ""
        how = how or "for a crowd" * (self._status.unit == "rater")
        return how and f"A mix cannot be certified {how}."


def _rounded_up(seconds: float) -> str:
    unit, length = ("minute", 60) if seconds <= 2 * 3600 else ("hour", 3600)
    return counted(max(ceil(seconds / length), 1), f"more {unit}")
