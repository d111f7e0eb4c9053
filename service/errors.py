"""What can go wrong in the service. Each message names the cause and the remedy."""

from psne.errors import PsneError, WrongStateError


class RefusalError(PsneError):
    """A request that is answered with a problem document of this status."""

    status = 422
    retry_after: int | None = None


class NoSuchExperimentError(RefusalError):
    status = 404

    def __init__(self, name: str) -> None:
        super().__init__(
            f"name: there is no experiment {name[:100]!a}; check its spelling, or create it"
        )


class NameTakenError(RefusalError):
    status = 409

    def __init__(self, name: str, differing_fields: list[str]) -> None:
        super().__init__(
            f"name: {name!a} exists with different {', '.join(differing_fields)}; "
            "choose another name, or send the settings that it was created with"
        )


class VoidRaterError(RefusalError, WrongStateError):
    status = 409

    def __init__(self, rater: str) -> None:
        super().__init__(
            f"rater: {rater!a} is void, so their answers would not count; use another name"
        )


class KeyReusedError(RefusalError):
    def __init__(self) -> None:
        super().__init__(
            "Idempotency-Key: it was first sent with another ask; use a new key for a new ask"
        )


class UnavailableError(RefusalError):
    """The database is away, busy or full. The request may be sent again."""

    status = 503
    retry_after = 1

    def __init__(self) -> None:
        super().__init__("the database cannot take this request now; send it again shortly")


class StartupError(PsneError):
    """The service cannot start as it was configured."""
