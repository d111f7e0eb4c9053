"""Commands."""


def plan() -> None:
    raise NotImplementedError
