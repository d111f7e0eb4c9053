"""The root of the one exception tree that the engine and the client raise from."""

import re
from typing import Any

from .remedies import IN_PYTHON, Spelling, literal

_WHOLE_MESSAGE = re.compile(r"(?:([a-z_]+): )?(?:(.*); (.+)|(.*))", re.DOTALL)


class PsneError(Exception):
    """Anything that psne raises on purpose. It reads `field: cause; remedy`.

    `remedy` may hold the placeholders of `psne.remedies`, which `str` spells for Python. A
    message that needs none may be given whole, and is taken apart.
    """

    def __init__(self, *args: Any, field: str | None = None) -> None:
        """`args` are the cause and the remedy. Any others are kept as an exception keeps them."""
        is_text = len(args) in (1, 2) and all(isinstance(each, str | None) for each in args)
        cause, remedy = (*args, None)[:2] if is_text else (str(Exception(*args)), "")
        if remedy is None and field is None and (parts := _WHOLE_MESSAGE.fullmatch(str(cause))):
            field, cause, remedy = parts[1], parts[2] or parts[4] or "", literal(parts[3] or "")
        self.cause = str(cause)
        self.remedy, self.field = remedy or None, field
        super().__init__(*([self.spelt(IN_PYTHON)] if is_text else args))

    def spelt(self, spelling: Spelling) -> str:
        field = self.field and spelling.field(self.field)
        text = f"{field}: {self.cause}" if field else self.cause
        return f"{text}; {spelling(self.remedy)}" if self.remedy else text

    def at(
        self, place: str = "", *, field: str | None = None, otherwise: str = ""
    ) -> "InvalidInputError":
        """This error, as the refusal of a `place` such as `line 3`, or of an enclosing `field`.

        `otherwise` is a further remedy.
        """
        cause = ": ".join(filter(None, (place, self.field, self.cause)))
        remedy = ", or ".join(filter(None, (self.remedy, otherwise)))
        return InvalidInputError(cause, remedy, field=field)


class InvalidInputError(PsneError, ValueError):
    """The input was refused, and nothing was stored. The message gives the remedy."""


class OutcomeRefusedError(PsneError):
    """An outcome was not counted: it was invalid, in conflict, or for an unknown query."""

    def __init__(self, message: str, status: str = "invalid") -> None:
        super().__init__(message)
        self.status = status


class WrongStateError(PsneError):
    """The experiment's state does not allow this, such as resuming one that has ended."""


class SnapshotError(PsneError):
    """A saved state is damaged, or comes from a newer release."""
