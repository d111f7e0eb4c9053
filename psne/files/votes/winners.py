"""What a winner cell means: a side, a tie, or an option's name."""

import re
from collections.abc import Iterable
from functools import lru_cache

from ...errors import InvalidInputError
from ...models.fields import LONGEST_LABEL
from ...models.settings import MOST_LABELS
from ...models.votes import Duels, Reading
from ..tables.cells import Nested, column_key, fold, shown, text_of, trim
from .faults import NO_ANSWER, InvalidCellError, NoVoteError
from .nested import answer_in

LEFT, TIE, RIGHT = Duels(1, 0, 0), Duels(0, 1, 0), Duels(0, 0, 1)

_TIES = (
    *("tie", "tie_(bothbad)", "tie(bothbad)", "tie_(inconsistent)", "both_bad", "both_good"),
    *("draw", "equal", "same", "no_preference", "a=b", "[[a=b]]", "[[c]]", "1/2_1/2", "½_½"),
)
_SIDE = "{0} model_{0} option_{0} option{0} response_{0} answer_{0} {0}_is_better [[{0}]]"
_GRADED = "{0}>{1} {0}>>{1} [[{0}>{1}]] [[{0}>>{1}]]"
_WORDS = {
    **dict.fromkeys(f"left left_is_better 1_0 {_SIDE} {_GRADED}".format("a", "b").split(), LEFT),
    **dict.fromkeys(f"right right_is_better 0_1 {_SIDE} {_GRADED}".format("b", "a").split(), RIGHT),
    **dict.fromkeys(_TIES, TIE),
}
_fold = lru_cache(2 * MOST_LABELS)(fold)
_word = lru_cache(2 * MOST_LABELS)(column_key)


class Winners:
    """No option may be named as one of the layout's own words, or as a word that the file uses.

    Any other word yields to a name, so options called `a` and `b` can win by name.
    """

    def __init__(self, reading: Reading, own_words: Iterable[str], left: str, right: str) -> None:
        given = ((reading.left_word, LEFT), (reading.right_word, RIGHT), (reading.tie_word, TIE))
        self._given = {_fold(word): result for words, result in given for word in words}
        if any(self._given[_fold(word)] != result for words, result in given for word in words):
            raise InvalidInputError(
                "one word is given two meanings",
                "{left_word}, {right_word} and {tie_word} must all differ",
            )
        has_sides = reading.left_word and reading.right_word
        self._winner_is = reading.winner_is or ("side" if has_sides else None)
        self._columns = {_word(left): LEFT, _word(right): RIGHT}
        self._own_names = self._columns.keys() - _WORDS.keys()
        self._words = _WORDS | self._columns
        if self._winner_is == "name":
            self._words = dict.fromkeys(_TIES, TIE)
        self._reserved = set(own_words)
        self._options: dict[str, str] = {}
        # Cells that mean the same whatever the pair, since no option so far is named like them.
        self._plain: dict[str, Duels] = {}

    def note_option(self, label: str) -> None:
        self._options[_word(label)] = label
        self._plain.clear()
        if self._winner_is is None and _word(label) in self._reserved:
            raise _ambiguous(label)

    def of(self, cell: object, left: str, right: str, *, is_swapped: bool = False) -> Duels:
        """If the sides were swapped, a word for one means the other. A name means what it says."""
        if type(cell) is str and cell in self._plain and not is_swapped:
            return self._plain[cell]
        text = trim(text_of(answer_in(cell.value) if isinstance(cell, Nested) else cell))
        if text[:2] in ("[{", '{"', '["') and text not in (left, right):
            text = trim(text_of(answer_in(text)))
        turned = -1 if is_swapped else 1
        if len(text) > LONGEST_LABEL:
            raise _unknown(text, left, right)
        folded, word = _fold(text), _word(text)
        if folded in self._given:
            return Duels(*self._given[folded][::turned])
        if self._winner_is != "side" and (named := _by_name(text, folded, left, right)):
            if self._winner_is is None and self._columns.get(word, named) != named:
                raise _ambiguous(text)
            return named
        if word in self._words:
            if self._winner_is is None and word in self._options:
                raise _ambiguous(self._options[word])
            self._reserved.add(word)
            if cell == text and word not in self._options and len(self._plain) < MOST_LABELS:
                self._plain[text] = self._words[word]
            result = self._words[word]
            return Duels(*result[::-1]) if is_swapped and word not in self._own_names else result
        if folded in NO_ANSWER:
            raise NoVoteError("no winner is given")
        raise _unknown(text, left, right)


def is_result_word(text: str) -> bool:
    return _word(text) in _WORDS


def _by_name(text: str, folded: str, left: str, right: str) -> Duels | None:
    if text in (left, right):
        return LEFT if text == left else RIGHT
    is_left, is_right = folded == _fold(left), folded == _fold(right)
    return None if is_left == is_right else LEFT if is_left else RIGHT


def _ambiguous(label: str) -> InvalidInputError:
    return InvalidInputError(
        f"an option is called {shown(label)}, which as a winner could also mean a side or a tie",
        "give {winner_is=side} or {winner_is=name}",
    )


def _unknown(text: str, left: str, right: str) -> InvalidCellError:
    if re.fullmatch(r"0?[.,]\d+", text):
        return InvalidCellError(
            "unknown winner",
            f"the winner {shown(text)} looks like a preference from 0 to 1",
            "name its column with {left_share} or {right_share}, for the side that 1 means",
        )
    return InvalidCellError(
        "unknown winner",
        f"the winner {shown(text)} cannot be read as a result of {shown(left)} against "
        f"{shown(right)}",
        "correct it, or say what it means with {left_word}, {right_word} or {tie_word}, each of "
        "which can be given more than once",
    )
