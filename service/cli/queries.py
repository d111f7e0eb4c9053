"""Commands."""


def ask() -> None:
    raise NotImplementedError


def tell() -> None:
    raise NotImplementedError
