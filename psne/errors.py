"""The root of the one exception tree that the engine and the client raise from."""


class PsneError(Exception):
    """Anything that psne raises on purpose."""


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
