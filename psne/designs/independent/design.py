"""The plain design, which the others build on."""

from collections.abc import Iterator

from ...judge.base import Judge
from ...judge.duel import DuelJudge
from ...judge.game import GameJudge
from ...matrix.problem import Cell
from ...matrix.tallies import Tallies
from ...samplers.base import Proposal, Request
from ..base import Design, Finding, Subject, Turn
from ..dealing import Allowed, Dealer, Skips
from ..leads import Leads
from .checks import SourceChecks
from .thresholds import thresholds_for


def judge_for(tallies: Tallies) -> Judge:
    return (DuelJudge if tallies.problem.is_duel else GameJudge)(tallies, thresholds_for)


class Independent(Design):
    def new_judge(self) -> Judge:
        return judge_for(self.tallies)

    def findings(self, subject: Subject) -> Iterator[Finding | None]:
        checks, leads = SourceChecks(self, subject), Leads(self, subject)
        if not self.counts_items:
            yield checks.leans_on_repeats()
        if not self.records.panel:
            yield from (checks.one_rater_decides(), checks.few_turns_decide())
            yield leads.few_raters_decide()
        yield leads.few_prompts_decide()
        if not self.is_census:
            yield leads.skips_decide()
        yield checks.option_is_skipped()

    def propose(self, request: Request, turn: Turn | None) -> list[Proposal]:
        """A rater is kept away from the pairs that they have been skipping."""
        sources, can_deal = self.records.sources, self.sampler.reads_only_tallies
        is_one_vote = self.problem.is_duel and request.max_samples == 1
        if turn and sources.skippers and can_deal and is_one_vote and Skips(sources, turn.rater):
            return self._dealt(request, turn, lambda _, most: [None] * most)
        return super().propose(request, turn)

    def _dealt(self, request: Request, turn: Turn, allowed: Allowed) -> list[Proposal]:
        before, proposals = self.sampler.snapshot(), super().propose(request, turn)
        cells: list[Cell] = [each.cell for each in proposals for _ in range(each.copies)]
        skips = Skips(self.records.sources, turn.rater)
        dealt = Dealer(len(cells), allowed).deal(cells, skips, self.goal, self.lineup.permanent)
        if not dealt:
            # An ask that gets nothing is not stored, so it must change nothing.
            self._restart_sampler(before)
        return dealt
