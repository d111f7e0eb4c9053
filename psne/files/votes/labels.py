"""The labels of one file: checked once each, and told apart from their other spellings."""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache

from pydantic import TypeAdapter, ValidationError

from ...errors import InvalidInputError
from ...models.fields import LONGEST_LABEL, Label
from ...models.settings import MOST_LABELS
from ..tables.cells import ERRORS, fold, shown, text_of, trim
from .faults import InvalidCellError, NoVoteError

_WHOLE_NUMBER = re.compile(r"(-?\d+)[.,]0+")
# The wide forms that East Asian keyboards type.
_NARROW = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_LABEL = TypeAdapter[str](Label)


@lru_cache(MOST_LABELS)
def checked(text: str, what: str) -> str:
    try:
        return _LABEL.validate_python(text)
    except ValidationError:
        raise InvalidCellError(
            f"invalid {what}",
            f"the {what} {shown(text)} must be at most {LONGEST_LABEL} characters of valid "
            "Unicode, with no NUL; use a short name",
        ) from None


class Labels:
    """`exact`, if given, replaces all tidying. `on_new` may refuse a label at first sight."""

    def __init__(
        self,
        case: str | None,
        exact: Callable[[str], str] | None = None,
        on_new: Callable[[str], None] = lambda label: None,
    ) -> None:
        self._case = case
        self._exact = exact
        self._on_new = on_new
        self._lines: dict[str, int] = {}
        self._by_key: dict[str, str] = {}

    def of(self, cell: object, line: int) -> str:
        if type(cell) is str and cell in self._lines and not self._exact:
            return cell
        text = (self._exact or trim)(text_of(cell))
        if text in self._lines:
            return text
        if not text:
            raise NoVoteError("an option is missing")
        checked(text, "label")
        if not self._exact:
            if text in ERRORS:
                raise InvalidCellError(
                    "invalid label", f"{text} is a formula's error, and not an option; correct it"
                )
            earlier = self._by_key.setdefault(self._key(text), text)
            if earlier != text:
                self._check_merging(text, earlier)
                return earlier
        if len(self._lines) == MOST_LABELS:
            raise InvalidInputError(
                f"there are over {MOST_LABELS:,} different labels; "
                "check that these columns hold the options' names, and not their outputs"
            )
        self._on_new(text)
        self._lines[text] = line
        return text

    def _key(self, text: str) -> str:
        if self._case == "keep":
            return _composed(text)
        # A data frame writes 1 as 1.0 as soon as its column has a gap.
        return (
            whole[1] if (whole := _WHOLE_NUMBER.fullmatch(text)) else fold(text.translate(_NARROW))
        )

    def _check_merging(self, text: str, earlier: str) -> None:
        if self._case is None and _composed(text) != _composed(earlier):
            raise InvalidInputError(
                f"{shown(text)} and {shown(earlier)} (line {self._lines[earlier]}) differ only in "
                "case, spacing or a final .0",
                "give {case=merge} if they are one option, or {case=keep} if two",
            )


def _composed(text: str) -> str:
    """An accent may be part of its letter or come after it; the two look the same."""
    return unicodedata.normalize("NFC", text)
