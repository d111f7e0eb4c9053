"""Commands."""


def add() -> None:
    raise NotImplementedError


def retire() -> None:
    raise NotImplementedError


def void() -> None:
    raise NotImplementedError
