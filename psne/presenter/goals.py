"""Each goal's words for its answer. They are here because a client presents without the engine."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import ClassVar

from ..models.kinds import KINDS
from ..models.status import Mix, Result
from .phrases import figures, listed
from .report import Table

_MOST_NAMED = 3
_MOST_IN_AN_ANSWER = 6


@dataclass
class GoalWords:
    """Words the goal `winner`, and is the base of the other goals' words.

    `options` counts those in play, and `mark` is applied to each label in the answer.
    """

    result: Result
    options: int
    mark: Callable[[str], str] = str

    # Whether the verdict is reached by settling one leader's rivals.
    has_rivals: ClassVar = True
    # What a list shows in place of the leader's label.
    in_a_list: ClassVar = ""

    def sought(self) -> str:
        """Names the goal, unless it is the default."""
        return ""

    def answer(self) -> str:
        """Names the certified answer or the best guess, if there is one."""
        answer = self.result.answer
        if answer and answer.row and answer.column:
            return f"row {self.mark(answer.row)}, column {self.mark(answer.column)}"
        return self.mark(str(answer)) if answer else ""

    def finding(self, about: str) -> str:
        """States the verdict, in lower case. `about` says which items and raters it holds for."""
        if self.result.state != "no_solution":
            within = f", to within {self.result.epsilon:g}" if self.result.epsilon else ""
            return f"the {self._noun()}{about} is {self.answer()}{within}"
        draws = [f"{self.mark(a)} draws with {self.mark(b)}" for a, b in self.result.draws]
        none = f"{KINDS[self.result.kind].no_solution}{about}".removesuffix(",")
        return f"{none} ({listed(draws, _MOST_NAMED)})" if draws else none

    def _noun(self) -> str:
        return KINDS[self.result.kind].solution_word

    def ranks(self) -> dict[str, int]:
        """Gives the rank of each option that the answer places."""
        return {str(self.result.answer): 1} if self.result.answer else {}

    def mix(self) -> Mix | None:
        """Gives the mix to advise. Mixing two options that draw gains nothing."""
        return None if self.result.draws else self.result.mix

    def mix_advice(self) -> Iterator[str]:
        result, is_duel = self.result, KINDS[self.result.kind].has_sides
        assert result.value
        assert result.safest
        if result.state == "no_solution":
            yield f"{KINDS[result.kind].no_single_choice} A mix leaves nothing to exploit."
        if not is_duel:
            mean, interval = figures(result.value)
            known = "" if "?" in interval else f" The game's value is from {interval}."
            yield f"The mix should get about {mean}, whatever the other side does.{known}"
        elif result.state == "identified":
            yield f"The mix wins at least {0.5 - result.epsilon:.1%} of the votes against anything."
        else:
            yield "The mix should win about half of the votes against anything."
        worst = format(result.safest.worst, ".0%" if is_duel else ",.6g")
        safest = self.mark(result.safest.label)
        yield f"If you must pick one, {safest} looks safest: it gets about {worst} at worst."

    def tables(self) -> Iterator[Table]:
        if mix := self.mix():
            rows = [(name, f"{weight:.1%}") for name, weight in _weights(mix)]
            title = "the mix" if self.result.state == "identified" else "likely mix"
            yield Table("mix", (title, "how often"), rows, " ".join(self.mix_advice()))


class RankingWords(GoalWords):
    has_rivals = False

    def _noun(self) -> str:
        top = self.result.top
        return f"top {top}" if top and top < self.options else "ranking"

    def sought(self) -> str:
        return f"the {self._noun()}"

    def answer(self) -> str:
        names = [
            listed([*map(self.mark, place)], _MOST_NAMED) + " in a shared place" * (len(place) > 1)
            for place in self.result.places or ()
        ]
        more = ", and so on" * (len(names) > _MOST_IN_AN_ANSWER)
        return ", then ".join(names[:_MOST_IN_AN_ANSWER]) + more

    def ranks(self) -> dict[str, int]:
        return {label: rank for rank, place, _ in self.places() for label in place}

    def places(self) -> Iterator[tuple[int, list[str], str]]:
        """Yields each place's rank, its options, and the reason if they share it."""
        places = self.result.places or []
        they = "they" if self.result.certified else "they seem to"
        # Once every item is rated, a draw joins two options just as a win does.
        can_draw = self.result.claim == "these-items"
        how = "draw with or beat each other" if can_draw else "beat each other in a cycle"
        reasons = {1: "", 2: f"{they} draw"}
        for rank, place in zip(accumulate(map(len, places), initial=1), places, strict=False):
            yield rank, place, reasons.get(len(place), f"{they} {how}")

    def meaning(self) -> str:
        result = self.result
        beats = "beats" if result.certified else "seems to beat"
        rest = ", and every option that is not listed" * (len(self.ranks()) < self.options)
        within = f", or is within {result.epsilon:g} of it" if result.epsilon else ""
        return f"Each place {beats} every later one{rest}{within}."

    def tables(self) -> Iterator[Table]:
        rows = [
            (str(rank), ", ".join(place) + (why and f" ({why})"))
            for rank, place, why in self.places()
        ]
        title = "place" if self.result.certified else "likely place"
        yield Table("places", (title, "option"), rows, self.meaning())


class EquilibriumWords(GoalWords):
    has_rivals = False
    in_a_list = "A mix"

    def sought(self) -> str:
        return "a mix"

    def answer(self) -> str:
        if not self.result.mix or (self.result.certified and self.result.answer):
            return super().answer()
        parts = [f"{self.mark(name)} {100 * each:.3g}%" for name, each in _weights(self.result.mix)]
        return listed(parts, _MOST_IN_AN_ANSWER)

    def finding(self, about: str) -> str:
        if self.result.answer:
            return super().finding(about)
        return f"no reply beats this mix by more than {self.result.epsilon:g} ({self.answer()})"

    def ranks(self) -> dict[str, int]:
        return {}


def _weights(mix: Mix) -> Iterator[tuple[str, float]]:
    for role, side in (("", mix.options), ("row ", mix.rows), ("column ", mix.columns)):
        yield from ((role + label, weight) for label, weight in (side or {}).items())


GOAL_WORDS = {"winner": GoalWords, "ranking": RankingWords, "equilibrium": EquilibriumWords}
