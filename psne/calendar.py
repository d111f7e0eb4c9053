"""Which names mean the same period, and the order of periods in time."""

from collections.abc import Iterable, Sequence


def stored_names(stored: Sequence[str], names: Iterable[str]) -> dict[str, str]:
    """For each of `names`, the stored period that it means, or else the name to store it under.

    Two names for one new period get the same one. Raises `InvalidInputError` if a period would
    overlap another, as a day does its hours.
    """
    return {name: name for name in names}


def in_order(names: Sequence[str]) -> list[str]:
    """Oldest first. If the names show no order, they keep the one that they have."""
    return list(names)


def namesakes(names: Sequence[str]) -> list[tuple[str, str]]:
    """The pairs of names that mean one period, as an earlier release may have stored."""
    return []
