"""The design of a duel with the unit `rater`."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ...errors import InvalidInputError, OutcomeRefusedError, WrongStateError
from ...matrix.problem import Cell, Problem, Verdict
from ...samplers.base import Proposal, Request, Sampler
from ..base import Design, Finding, Records, Subject, Turn
from ..dealing import Skips
from ..independent.checks import SourceChecks
from ..labelling import claims
from ..labelling.scores import lot_of
from ..leads import Leads
from ..sources import UNNAMED, Fate, Rows, item_keys, pairs_of, repeats_in
from .dealing import ItemDraws, spread, taken_items, wanted_pairs
from .judge import RaterJudge
from .votes import CrowdVotes

# Unless an ask states a quota. By then a rater's own taste is most of what their mean shows.
_VOTES_FOR_A_RIVAL, _MOST_VOTES = 20, 200
# Raters may share an item this many times as often as random draws would, and so many times more.
_UNEVEN, _FEW_SHARED = 2, 20


class Crowd(Design):
    open_index: CrowdVotes
    checks_votes = True

    @classmethod
    def is_asked_for(cls, problem: Problem) -> bool:
        return problem.unit == "rater"

    @classmethod
    def check(cls, problem: Problem, sampler: type[Sampler[Any]]) -> None:
        if problem.has_panel:
            cause = "a panel is the only raters who matter, and a crowd stands for others"
            raise InvalidInputError(cause, "leave out {panel} or {unit}", field="unit")
        claims.check_pairs_stand_alone(problem, sampler, "unit")

    @classmethod
    def check_records(cls, problem: Problem, old: Problem, records: Records, answered: int) -> None:
        claims.check_items_are_named(problem, records, answered)
        rows = records.sources.rows.compress(records.sources.rows["fate"] == Fate.ANSWERED)
        if lacking := answered - int(rows["samples"].sum(where=rows["rater"] != UNNAMED)):
            cause = f"{lacking:,} of the votes name no rater"
            raise WrongStateError(
                cause, "keep the unit, or create another experiment", field="unit"
            )
        if old.unit != "rater" and rows["number"].any():
            raise WrongStateError(
                "each rater's own votes have chosen how much they were asked, which would bias "
                "their mean",
                "create another experiment with {unit=rater}",
                field="unit",
            )
        was_new, is_new = old.claim == "new-items", problem.claim == "new-items"
        has_one_pair = (old.history.rows if old.history else old.rows) == 2
        if was_new != is_new and rows["number"].any() and not (is_new and has_one_pair):
            cause = "a crowd's items are dealt to suit its claim, and some have been rated"
            raise WrongStateError(cause, "create another experiment", field="claim")

    def new_judge(self) -> RaterJudge:
        self.counts_items = self.problem.claim == "new-items"
        self.open_index = CrowdVotes(self.records, each_item_once=self.counts_items)
        return RaterJudge(self.problem, self.lineup.in_play[0], self.open_index)

    def check_ask(self, rater: str | None) -> None:
        claims.check_has_items(self.problem, self.records)
        if not rater:
            cause = "each rater is one sample here, and the ask names none"
            raise WrongStateError(cause, "give each person's own name or id", field="rater")

    def check_answer(self, rater: str | None, asker: str | None) -> None:
        if rater != asker:
            raise OutcomeRefusedError(f"in a crowd, only {asker!r} may answer it; ask for your own")

    def check_vote(self, rater: str | None, item: str | None, is_own: bool) -> None:
        claims.check_item(self.problem, item, is_own)
        if not rater:
            cause = "each rater is one sample here, and this vote names none"
            raise InvalidInputError(cause, "give {rater} the file's column of raters")

    def lots_of(self, raters: Sequence[str | None], items: Sequence[str | None]) -> Sequence[int]:
        return [*map(lot_of, raters, items)]

    def is_revised_from(self, row: int) -> bool:
        earlier, new = np.split(self.records.sources.rows, [row])
        earlier = earlier.compress(earlier["fate"] == Fate.ANSWERED)
        shares_items = np.isin(item_keys(new, True), item_keys(earlier, True)).any()
        shares_raters = np.isin(_rater_keys(new), _rater_keys(earlier)).any()
        return bool(shares_raters or (shares_items and self.counts_items))

    def findings(self, subject: Subject) -> Iterator[Finding | None]:
        leads = Leads(self, subject)
        yield leads.few_prompts_decide()
        if not self.counts_items:
            yield from (leads.few_items_decide(), self._items_are_uneven())
        yield from (leads.skips_decide(), SourceChecks(self, subject).option_is_skipped())

    def propose(self, request: Request, turn: Turn | None) -> list[Proposal]:
        """The sampler reads only finished raters, so nobody's own votes choose their pairs."""
        assert turn
        assert turn.rater
        if (count := min(request.queries, request.room, self._room(turn.rater, turn.quota))) <= 0:
            return []
        before = self.sampler.snapshot()
        proposed = super().propose(Request(count, 1, request.room), turn)
        dealt = self._deal(turn.rater, count, (each.cell for each in proposed), turn.rng(2))
        if dealt:
            until = None if turn.is_attended else turn.until
            self.records.sittings.note_ask(turn.rater, len(dealt), turn.quota, until)
        else:
            # An ask that gets nothing is not stored, so it must change nothing.
            self._restart_sampler(before)
        return dealt

    def note_answer(self, rater: str | None, votes: int, until: float) -> bool:
        assert rater
        if self._has_finished(rater):
            return False
        self.records.sittings.note_answer(rater, votes, until)
        return True

    @property
    def deadline(self) -> float | None:
        return min(self.records.sittings.deadlines().values(), default=None)

    def pass_time(self, now: float) -> None:
        self._end([r for r, until in self.records.sittings.deadlines().items() if until <= now])

    def dismiss(self, rater: str | None = None) -> None:
        self._end([each for each in self._idle() if rater in (None, each)])

    def review(self) -> bool:
        """Once the finished raters would settle it, the others are not waited for."""
        sittings = self.records.sittings
        self._end([r for r in self._idle() if sittings.seems_over(r) or self._room(r, None) <= 0])
        if self._idle() and (self.goal.provisional() or self._has_no_new_items()):
            self.dismiss()
        return True

    def is_done_with(self, rater: str | None) -> bool:
        if not rater or self._room(rater, None) <= 0:
            return True
        has_begun = bool(len(self.open_index.of_rater(rater))) and bool(self.goal.needed())
        return has_begun and not self._deal(rater, 1, (), np.random.default_rng(0))

    def guess(self) -> Cell | None:
        return super().guess() if self.judge.tallies.answered else None

    def is_out_of_items(self) -> bool:
        return not self.records.is_only_a_file and self._has_no_new_items()

    def items_needed(self) -> int | None:
        return int(claims.samples_to_settle(self) * self.votes_in_a_sample)

    @property
    def votes_in_a_sample(self) -> float:
        return max(self.tallies.answered, 1) / max(
            self.judge.tallies.answered + self.judge.tallies.outstanding, 1
        )

    def carries_over(self, verdict: Verdict) -> bool | None:
        """It does if no item went to two raters, as it would not have under `new-items`."""
        rows = self.records.sources.rows
        rows = rows.compress((rows["fate"] == Fate.ANSWERED) & (rows["item"] != UNNAMED))
        if self.counts_items or not len(rows):
            return None
        if self.records.is_only_a_file:
            return not repeats_in(rows, True)
        return len(np.unique(rows[["item", "rater"]])) == len(np.unique(rows["item"]))

    def _items_are_uneven(self) -> Finding | None:
        """Imported votes were not drawn by us. Too many may share an item, were they at random."""
        rows, items = self.records.sources.rows, self.records.items[-1]
        is_imported = (rows["fate"] == Fate.ANSWERED) & (rows["number"] == 0)
        if not (items and is_imported.any()):
            return None
        rows = rows.compress(is_imported)
        keys = np.unique(np.stack([rows["item"], rows["rater"]]), axis=1)
        raters = np.unique(keys[0], return_counts=True)[1]
        sharing, expected = (raters * (raters - 1)).sum(), raters.sum() ** 2 / items
        if sharing <= _UNEVEN * expected + _FEW_SHARED and (rows["item"] >= UNNAMED).all():
            return None
        return Finding(
            f"The file's votes fall mostly on a few of the {items:,} items, or on others, so the "
            "verdict is about those and may not hold for the rest.",
            "Use votes that cover the items evenly, or an experiment with only the items that were "
            "rated.",
            "uneven_items",
        )

    def _deal(
        self, rater: str, count: int, proposed: Iterable[Cell], rng: np.random.Generator
    ) -> list[Proposal]:
        votes, items = self.open_index, self.records.items[-1]
        own = votes.of_rater(rater)
        given = Counter(pairs_of(own.compress(own["fate"] == Fate.ANSWERED)).tolist())
        given.update(pair for pair, _ in votes.held.get(rater, {}).values())
        skips = Skips(self.records.sources, rater)
        prices = wanted_pairs(proposed, self.goal, self.lineup.permanent, skips)
        draws = ItemDraws(votes, rater, items, exclusive=self.counts_items) if items else None
        dealt: list[Proposal] = []

        def take(cell: Cell) -> bool:
            item = draws.draw(cell, rng) if draws else None
            if has_more := item is not None or not draws:
                dealt.append(Proposal(cell, item=item))
            return has_more

        spread(count, prices, given, take)
        return dealt

    def _room(self, rater: str, quota: int | None) -> int:
        """How many more queries a rater may take."""
        if self._has_finished(rater):
            return 0
        sitting = self.records.sittings.open.get(rater)
        usual = min(_VOTES_FOR_A_RIVAL * (self.problem.rows - 1), _MOST_VOTES)
        quota = quota or (sitting and sitting.quota) or usual
        return quota - (sitting.votes if sitting else 0) - len(self.open_index.held.get(rater, ()))

    def _has_finished(self, rater: str) -> bool:
        if rater in self.records.sittings.open:
            return False
        return bool((self.open_index.of_rater(rater)["fate"] == Fate.ANSWERED).any())

    def _has_no_new_items(self) -> bool:
        items = self.records.items[-1]
        return self.counts_items and items > 0 and bool(taken_items(self.open_index, items).all())

    def _idle(self) -> list[str]:
        """The raters who are in a sitting, and hold no query."""
        return [rater for rater in self.records.sittings.open if rater not in self.open_index.held]

    def _end(self, raters: list[str]) -> None:
        self.news += map(self.records.sittings.end, raters)


def _rater_keys(rows: Rows) -> Rows:
    keys: Rows = pairs_of(rows) * (1 << 32) + rows["rater"]
    return keys
