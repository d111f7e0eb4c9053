"""Commands."""


def analyze() -> None:
    raise NotImplementedError
