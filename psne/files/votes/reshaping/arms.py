"""What arms in columns and arms in sheets share: the table with a row for each arm."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

from ....errors import InvalidInputError
from ....models.votes import Reading
from ...tables import Record, Table, column_key
from ...tables.cells import fold, listed, shown
from ..meanings import TOTALS
from ..names import PERIODS
from .measures import Measure, is_settled, roles_of, unsettled
from .samples import Sample, plain_text, unused_name

_FOOTERS = (*TOTALS, "average", "avg", "mean")

# For each arm, the column of each of its measures.
Arms = dict[str, dict[str, Sample]]


def without_total(arms: Arms) -> Arms:
    """Leaves out an arm that is only the sum of the others."""
    for arm, own in arms.items():
        others = {name: columns for name, columns in arms.items() if name != arm}
        are_sums = [
            is_sum(column, [columns[measure] for columns in others.values()])
            for measure, column in own.items()
            if Measure(measure, [column]).may_count
        ]
        if fold(arm) in TOTALS and len(others) == 1:
            cause = f"the columns of {shown(arm)} are of all arms, and only one arm has its own"
            raise InvalidInputError(cause, "give each arm its own columns")
        # A control with half of the traffic can be the sum of the others in round figures.
        is_telling = sum(bool(n % 10) for column in own.values() for n in column.known) > 1
        if len(others) > 1 and (fold(arm) in TOTALS or (is_telling and are_sums and all(are_sums))):
            return others
    return arms


def is_sum(total: Sample, parts: Sequence[Sample]) -> bool:
    rows = zip(total.numbers, *(part.numbers for part in parts), strict=False)
    return all(math.isclose(own or 0, sum(filter(None, rest))) for own, *rest in rows)


def arms_table(
    table: Table,
    reading: Reading,
    arms: Arms,
    shared: Sequence[str],
    rows: Iterable[tuple[int, str, Record]],
    where: str,
) -> Table:
    """Each of `rows` has its line, its arm, and its cells under the `shared` names and measures."""
    names = [*next(iter(arms.values()))]
    measures = [Measure(name, [own[name] for own in arms.values()]) for name in names]
    option = unused_name("option", [*shared, *names])

    def records() -> Iterator[tuple[int, Record]]:
        last_total = 0
        for line, arm, record in rows:
            if not any(fold(plain_text(record.get(name))) in _FOOTERS for name in shared):
                yield line, {**record, option: arm}
            elif line != last_total:
                table.ignored.add("a total", last_total := line)

    found = roles_of(measures, reading)
    roles = found | reading.named_columns()
    note = f"a row for each of the arms {listed(arms)}, from {where}"
    told = [f"the {r} is {shown(roles[r])}" for r in ("count", "sum", "rate") if r in roles]
    long = table.recast([*shared[:1], option, *names, *shared[1:]], records(), note)
    long.reshaped.notes += [" and ".join(told)] * bool(told)
    long.reshaped.implied |= {"option": option, **found, **_period(table, reading, shared)}
    if not is_settled(roles):
        long.reshaped.refusal = unsettled(measures, roles)
    return long


def _period(table: Table, reading: Reading, shared: Sequence[str]) -> Mapping[str, str]:
    """The first column of dates, unless a column has a period's usual name."""
    keys = {*map(column_key, shared)}
    free = (name for name in shared if column_key(name) not in map(column_key, reading.ignore))
    dated = [name for name in free if Sample(table, name, reading).is_dated]
    return {"period": dated[0]} if dated and keys.isdisjoint(PERIODS) else {}
