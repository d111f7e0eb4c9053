"""Commands."""


def items() -> None:
    raise NotImplementedError
