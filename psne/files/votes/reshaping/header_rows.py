"""A header of two rows, whose upper cells each span several columns, as merged cells do."""

from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

from ...tables import Table, column_key
from .samples import plain_text


def join_header_rows(table: Table) -> None:
    """`Old` above `Visitors` becomes `Old Visitors`. Either row may have passed for the header."""
    if table.format not in ("csv", "xlsx"):
        return
    if names := _joined(table.row_above, table.header):
        table.rename(names)
    elif names := _joined(table.header, table.peek()):
        table.rename(names, drops_first_row=True)
    else:
        return
    table.reshaped.notes.append("the header's two rows were joined")


def _joined(upper: Sequence[object], lower: Sequence[object]) -> list[str]:
    """The joined names, if the lower row repeats names and the upper one tells them apart."""
    pairs = [(plain_text(a), plain_text(b)) for a, b in zip_longest(upper, lower)]
    times = Counter(column_key(below) for _, below in pairs if below)
    repeated = {key for key in times if times[key] > 1}
    if len(repeated) < 2 or not all(any(map(str.isalpha, key)) for key in times):
        return []
    names, spanning, spans = [], "", Counter[str]()
    for above, below in pairs:
        spanning = above or spanning
        is_repeated = column_key(below) in repeated
        spans[spanning] += is_repeated
        names.append(f"{spanning} {below}" if is_repeated else below or above)
    keys = [column_key(name) for name in names if name]
    is_sound = not spans[""] and 1 not in spans.values() and len({*keys}) == len(keys)
    return names if is_sound else []
