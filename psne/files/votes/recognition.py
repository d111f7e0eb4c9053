"""Which layout a header and the flags come to, and which column then plays each role."""

import re
from collections.abc import Set

from ...calendar import is_date
from ...errors import InvalidInputError
from ...matrix.problem import KindName
from ...models.votes import Reading
from ...remedies import literal, placeholder
from ..tables import Table, column_key
from ..tables.cells import is_blank, shown, trim
from .conditions import is_flag, is_index, where_of
from .layouts import COMMON, FURTHER, LABEL_STUDIO, SQUARE, Layout
from .names import BATCH, MOMENTS
from .nested import paths_among
from .unfolding import is_square

TURK_PREFIXES = ("input.", "answer.")
# In JSON, these may first appear long after the header was taken.
_MAY_COME_LATE = ("rater", "sum_of_squares")
_COUNTS = ("count", "freq", "frequency")


class NoLayoutError(Exception):
    """`psne.files.votes.refusals` says what to do about it."""


def named_by(reading: Reading) -> list[str]:
    """Every column that a flag would have read."""
    return [*reading.named_columns().values(), *(name for name, *_ in where_of(reading))]


def is_header(keys: Set[str], reading: Reading) -> bool:
    paths = paths_among(keys, reading.named_columns().values())
    return bool(fitting({*keys, *map(column_key, paths)}, reading))


def fitting(keys: Set[str], reading: Reading) -> list[Layout]:
    """The different ways to read a header with these `column_key`s, with the flags applied."""
    keys = keys - set(map(column_key, reading.ignore))
    ways: dict[tuple[str, ...], Layout] = {}
    common = set()
    for layout, is_common in candidates(reading):
        columns = {role: key_among(keys, name) for role, name in layout.columns.items()}
        if keys >= set(used := tuple(columns.values())):
            ways.setdefault(used, layout._replace(columns=columns))
            common |= {used} if is_common else set()
    found = [ways[used] for used in ways if used in common] or [*ways.values()][:1]
    return [way for way in found if way.name == "psne"] or found


def candidates(reading: Reading) -> list[tuple[Layout, bool]]:
    """The layouts that have a use for every flag, moved as the flags say, and if each is common."""
    wanted = reading.layout and reading.layout.lower()
    names = dict.fromkeys(layout.name for layout in (*COMMON, *FURTHER, SQUARE))
    if wanted and wanted not in names:
        raise InvalidInputError(
            f"there is no layout {shown(wanted)}; use one of {', '.join(names)}"
        )
    flags = {role: column_key(name) for role, name in reading.named_columns().items()}
    layouts = [layout for layout in (*COMMON, *FURTHER) if wanted in (None, layout.name)]
    # Flags can bring two layouts to the same columns. The one that they change less stands.
    layouts.sort(key=lambda layout: sum(layout.columns.get(r) != n for r, n in flags.items()))
    return [
        (moved, layout in COMMON)
        for layout in layouts
        if (moved := _moved(layout, dict(flags), reading))
    ]


def recognise(table: Table, reading: Reading, kind: KindName | None) -> Layout:
    """The one layout that fits, with all its columns as the table spells them."""
    keys = set(map(column_key, table.header))
    ways = fitting(keys, reading)
    if not ways:
        if named_by(reading) or reading.layout not in (None, SQUARE.name) or not is_square(table):
            raise NoLayoutError
        ways = [SQUARE]
    layout, *others = [way for way in ways if way.kind == kind] or ways
    if others:
        choices = " or ".join(
            f"{{layout={way.name}}} ({literal(', '.join(way.columns.values()))})"
            for way in [layout, *others]
        )
        raise table.error(table.header_line, "the header fits several layouts", f"give {choices}")
    if kind not in (None, layout.kind):
        raise InvalidInputError(
            f"this file's kind is {layout.kind}, but the experiment's is {kind}; "
            "check the file and the experiment's name"
        )
    if layout is SQUARE:
        return layout
    _check_distinct(layout)
    wanted = {**layout.columns, **_further_columns(table, layout, reading)}
    columns = {role: table.column(key) or key for role, key in wanted.items()}
    is_turk = layout.name != "psne" and "assignmentid" in keys
    return layout._replace(name="mechanical-turk" if is_turk else layout.name, columns=columns)


def key_among(keys: Set[str], key: str) -> str:
    """Mechanical Turk's columns may be named without their prefix."""
    prefixed = [prefix + key for prefix in TURK_PREFIXES if prefix + key in keys]
    return prefixed[0] if key not in keys and len(prefixed) == 1 else key


def _moved(layout: Layout, flags: dict[str, str], reading: Reading) -> Layout | None:
    if layout is LABEL_STUDIO:  # these flags name keys inside a task
        flags = {role: flags[role] for role in flags.keys() - {"left", "right", "winner"}}
    # Only pwcmp says what 1 and 0 mean, so a winner column is not taken for its own by chance.
    if "winner" in flags and (flags["winner"] == "is_a_selected" or reading.layout == "pwcmp"):
        flags["selected"] = flags.pop("winner")
    if layout.name == "alpaca-eval" and flags.get("winner") == "preference":
        del flags["winner"]
    if not flags.keys() <= {*layout.columns, *layout.further_roles}:
        return None
    columns = {role: flags.get(role, name) for role, name in layout.columns.items()}
    if layout.is_fixed and columns != layout.columns and not reading.layout:
        return None
    return layout._replace(columns=columns)


def _check_distinct(layout: Layout) -> None:
    roles: dict[str, str] = {}
    for role, key in layout.columns.items():
        if (other := roles.setdefault(key, role)) != role:
            raise InvalidInputError(
                "one column has two roles",
                f"{placeholder(other)} and {placeholder(role)} must name different columns",
            )


def _further_columns(table: Table, layout: Layout, reading: Reading) -> dict[str, str]:
    keys = [column_key(name) for name in table.header]
    named = reading.named_columns()
    taken = {*layout.columns.values(), *map(column_key, [*named_by(reading), *reading.ignore])}
    # To keep some raters, items or days is not to do without their column.
    kept = {column_key(name) for name, *_ in where_of(reading)} - {*map(column_key, reading.ignore)}
    found = {}
    for role, usual in layout.further_roles.items():
        if role in named and not (layout.name == LABEL_STUDIO.name and role in ("rater", "item")):
            found[role] = key_among(set(keys), column_key(named[role]))
            if found[role] not in keys:
                raise table.no_column(named[role], role)
            continue
        if role == "batch" and "period" in named:
            continue
        present = [key for key in usual if key in keys]
        if role in ("valid", "tie_if"):
            present = [key for key in present if is_flag(table, table.column(key) or key)]
        # An export's `time` is when an answer was stored, which is no period.
        if role == "period" and layout.name != "psne" and BATCH not in keys:
            present += _dated(table, keys)
        if role == "weight" and layout.kind == "duel" and role in layout.open_roles:
            present += _grouped_by(table, layout)
        if role in _MAY_COME_LATE:
            present += usual[:1]
        # A column that is there twice is not worth a refusal, unless a result depends on it.
        free = [k for k in present if k not in taken or (k in kept and role != "valid")]
        if free := [key for key in free if role != "item" or keys.count(key) == 1]:
            found[role] = free[0]
    return found


def _grouped_by(table: Table, layout: Layout) -> list[str]:
    """A count, if the table has no other spare column and gives each result once."""
    rest = {*map(column_key, table.header)} - {"", *layout.columns.values()}
    if len(rest) != 1 or not rest <= {*_COUNTS} or is_index(table, table.column(min(rest)) or ""):
        return []
    names = [table.column(key) or key for key in layout.columns.values()]
    results = {str([*map(row.get, names)]) for row in table.sample()}
    return [*rest] * (len(results) == len(table.sample()))


def _dated(table: Table, keys: list[str]) -> list[str]:
    """The columns that are named like a moment, and whose first cells are dates."""
    dated = []
    for name, key in zip(table.header, keys, strict=True):
        words = re.split(r"[\W_]+", key)
        if words[-1] in MOMENTS and not {"birth", "signup", "end"} & set(words):
            cells = [row[name] for row in table.sample() if not is_blank(row.get(name))]
            # Under a name such as `time`, a number is more likely a duration than Excel's date.
            or_serial = "date" in words[-1] or words[-1] in ("day", "hour", "timestamp")
            dates = sum(is_date(trim(str(cell)), or_serial=or_serial) for cell in cells)
            if 2 * dates > len(cells):
                dated.append(key)
    return dated
