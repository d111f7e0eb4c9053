"""Why a row gives no vote."""

from ...errors import InvalidInputError

# What R, SQL and spreadsheets write in place of a winner or a number. Never applied to a label.
NO_ANSWER = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "skip", "skipped"})


class NoVoteError(Exception):
    """The row is sound, but holds no vote. The message is the reason that it is counted under."""


class InvalidCellError(InvalidInputError):
    """Stops the reading, unless the user has chosen to skip such rows."""

    def __init__(self, reason: str, message: str, remedy: str | None = None) -> None:
        super().__init__(message, remedy)
        self.reason = reason

    @property
    def is_safe_to_skip(self) -> bool:
        """To skip the results that cannot be read may be to skip one option's wins."""
        return self.reason in ("invalid label", "invalid rater", "invalid id")
