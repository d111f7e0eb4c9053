"""The root of the one exception tree that the engine and the client raise from."""

from .remedies import IN_PYTHON, Spelling


class PsneError(Exception):
    """Anything that psne raises on purpose. It reads `field: cause; remedy`.

    `remedy` may hold the placeholders of `psne.remedies`, which `str` spells for Python.
    """

    def __init__(
        self, cause: str = "", remedy: str | None = None, *, field: str | None = None
    ) -> None:
        self.cause, self.remedy, self.field = cause, remedy, field
        super().__init__(self.spelt(IN_PYTHON))

    def spelt(self, spelling: Spelling) -> str:
        field = f"{spelling.setting(self.field, None)}: " if self.field else ""
        return field + self.cause + (f"; {spelling(self.remedy)}" if self.remedy else "")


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
