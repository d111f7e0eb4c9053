"""A model that answers a duel's queries, by judging each in both orders."""

import threading
from collections import Counter
from dataclasses import dataclass, field

from ..errors import InvalidInputError, PsneError, WrongStateError
from ..models.ask_tell import Query, Side
from ..models.fields import LONGEST_LABEL
from ..models.items import Content
from ..models.raters import MODEL_PREFIX
from ..models.status import Status
from .endpoint import Endpoint
from .prompts import Choice, Template, choice_in

_MOST_TRIES = 3
_MOST_FAILURES_IN_A_ROW = 20
# The choice with the left option shown first, then with the right. Any other two are a tie.
_WINNERS: dict[tuple[Choice | None, ...], Side] = {("A", "B"): "left", ("B", "A"): "right"}

# An item's id, the option shown first, and the option shown second.
_Showing = tuple[str, int, int]


class UnreadableError(PsneError):
    """The model gives no verdict on what is left to judge."""


@dataclass(slots=True)
class Record:
    """What happened in one run. `choices` counts the replies that could be read."""

    votes: int = 0
    disagreements: int = 0
    choices: Counter[Choice] = field(default_factory=Counter)
    unreadable: int = 0
    last_unreadable: str = ""


class ModelRater:
    """Call it with a query, from any thread. None means that a reply could not be read."""

    def __init__(self, endpoint: Endpoint, template: Template) -> None:
        self.endpoint = endpoint
        self.record = Record()
        # Another prompt makes another judge.
        self.name = MODEL_PREFIX + endpoint.model + (f"#{template.tag}" if template.tag else "")
        if not endpoint.model.strip() or len(self.name) > LONGEST_LABEL:
            raise InvalidInputError("give the model's name, in at most 180 characters")
        self._template = template
        # A query that was skipped comes back, and only its missing half is paid for again.
        self._choices: dict[_Showing, Choice] = {}
        self._tries: Counter[_Showing] = Counter()
        self._failures_in_a_row = 0
        self._lock = threading.Lock()

    def __call__(self, query: Query) -> Side | None:
        item = query.item
        assert item
        question, left, right = map(_text, (item.prompt, item.left, item.right))
        prompts = {
            (item.id, query.i, query.j): self._template.filled(question, left, right),
            (item.id, query.j, query.i): self._template.filled(question, right, left),
        }
        missing = [showing for showing in prompts if showing not in self._choices]
        if all(self._tries[showing] < _MOST_TRIES for showing in missing):
            self.endpoint.claim(len(missing))
            for showing in missing:
                self._ask(showing, prompts[showing])
        with self._lock:
            return self._vote(tuple(map(self._choices.get, prompts)))

    def _ask(self, showing: _Showing, prompt: str) -> None:
        reply = self.endpoint.complete(prompt)
        choice = choice_in(reply.text) if reply.whole else None
        with self._lock:
            if choice:
                self._choices[showing] = choice
                self.record.choices[choice] += 1
            else:
                self._tries[showing] += 1
                self.record.unreadable += 1
                self.record.last_unreadable = self.endpoint.quoted(reply.text)

    def _vote(self, choices: tuple[Choice | None, ...]) -> Side | None:
        if None in choices:
            self._failures_in_a_row += 1
            if self._failures_in_a_row >= _MOST_FAILURES_IN_A_ROW:
                raise UnreadableError(
                    f"{_MOST_FAILURES_IN_A_ROW} comparisons in a row got no [[A]], [[B]] or [[C]]; "
                    "try another model or prompt"
                )
            return None
        self._failures_in_a_row = 0
        self.record.votes += 1
        self.record.disagreements += choices not in (*_WINNERS, ("C", "C"))
        return _WINNERS.get(choices, "tie")


def _text(content: Content | None) -> str:
    assert content
    if (text := content.markdown if content.text is None else content.text) is None:
        raise InvalidInputError(
            "this experiment has images or clips, and a model judges only text; "
            "send links to people"
        )
    return text


def check_fit(status: Status, rater: str) -> None:
    """Refuses an experiment that a model cannot rate, before any call is paid for."""
    if status.kind != "duel":
        raise WrongStateError(
            f"a model compares two answers, so it needs a duel, not {status.kind}"
        )
    if not status.items:
        raise WrongStateError(
            "a model is never shown the options' names, so it needs items",
            "load them{@set_items}",
        )
    if status.unit == "rater":
        raise WrongStateError(
            "this experiment takes each rater for one sample of a crowd, and a model is only one",
            "create another for the model",
        )
    if status.claim == "long-run":
        raise WrongStateError(
            "the claim long-run repeats items, and a model gives the same answer each time, so "
            "any small lead would be certified",
            "give {claim=these-items} or {claim=new-items}",
        )
    if status.panel and rater not in status.panel:
        raise WrongStateError(
            f"this experiment is for its panel, and {rater!r} is not on it; create another"
        )
