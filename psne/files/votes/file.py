"""The votes of an open table, and the account of its rows and columns."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import compress, repeat
from typing import Any, NamedTuple

from ...errors import InvalidInputError
from ...matrix.problem import KindName
from ...models.votes import Capped, Columns, Duels, LeftOut, Reading, RowCounts, Vote
from ..tables import Table, column_key
from ..tables.cells import text_of
from ..tables.table import Batch, Omissions
from .conditions import NO_VOTE, VOIDED, Conditions
from .faults import InvalidCellError
from .hours import clock_of
from .meanings import Meaning, Meanings
from .names import BATCH, NAMING, OUR_ID, Names
from .nested import paths_among
from .recognition import named_by, recognise
from .repeats import LEAST_COUNT, Repeats
from .spare import SpareColumns

# An export states the settings that its verdict rests on, in columns whose names start so.
STATED = "psne_"
_STATED_BY_A_CLAIM = ("claim", "items")


class VoteBatch(NamedTuple):
    """Some used rows. Row k means `meanings[codes[k]]`; later batches may share that list.

    `names` has a text for each row, or "" for none, under each of `NAMING` that the file has.
    """

    lines: Sequence[int]
    codes: list[int]
    meanings: list[Meaning]
    names: Mapping[str, Sequence[str]]


class VoteFile:
    """Read it once: by vote, or faster by batch. Trust no vote until the end, as an error may come.

    `unit` is what a vote's `line` counts: "line", or "row" or "record" where there are no lines.
    `roles` gives the column that is read for each role. If it `has_sides`, left and right may be
    where a rater saw the options. `header` is the file's own, without what `table` has added.
    For an export, `stated` has each setting's values so far, `void_keys` its void outcomes, and
    `blanks` the skips and voids that had a place in its order of draws. `repeats` knows which rows
    of totals came twice, and `spare` what the columns that are not read hold.
    """

    def __init__(
        self, table: Table, header: Sequence[str], reading: Reading, kind: KindName | None
    ) -> None:
        self._header = [name for name in header if name]
        holders = paths_among({*map(column_key, header)}, named_by(reading)).values()
        layout = recognise(table, reading, kind)
        self.roles = {role: name for role, name in layout.columns.items() if name in table.header}
        self.kind, self.layout, self.has_sides = layout.kind, layout.name, layout.has_sides
        self.unit, self.format = table.unit, table.format
        columns = layout.columns
        self._conditions = Conditions(table, reading, columns, layout.open_roles)
        self._read = {*columns.values(), *self._conditions.used, *map(table.column, holders)}
        if layout.unfold:
            table, columns, reading, more = layout.unfold(table, columns, reading)
            self._read.update(more)
        self._table, self._skip_invalid = table, reading.skip_invalid
        self._reader = layout.reader(table, columns, reading, layout.words)
        self._naming = {role: columns[role] for role in NAMING if role in columns}
        own = [name for role, name in columns.items() if role not in NAMING]
        own += [NO_VOTE] * bool(layout.unfold)
        self._deciding = list(dict.fromkeys([*own, *self._conditions.columns]))
        clock = clock_of(table, columns, reading.ignore) if "period" in columns else None
        self._names = Names(clock, self._reader.exact)
        self._hour = clock.hour if clock else None
        if clock:
            self._naming["period"] = clock.date
            self._read.update(filter(None, (clock.date, clock.hour)))
        self._meanings = Meanings(
            self._reader, self._conditions, self._deciding, skip_invalid=reading.skip_invalid
        )
        stating = _stating_columns(table, reading, is_export=layout.name == "psne")
        self._read.update(stating.values())
        self._naming |= {STATED + key: name for key, name in stating.items()}
        self.stated: dict[str, dict[str, None]] = {key: {} for key in stating}
        self.void_keys: set[str] = set()
        self.blanks: list[VoteBatch] = []
        self.repeats = Repeats()
        # Only totals can be told to repeat. An export's rows have ids, which tell that already.
        self._may_repeat = columns.keys() & {"count", "id"} == {"count"} and any(
            (self._reader.numbers.glance(row.get(columns["count"])) or 0) >= LEAST_COUNT
            for row in table.sample()
        )
        self._wanted = [*self._deciding, *self._naming.values(), *filter(None, [self._hour])]
        self.spare = self._spare_columns(reading)
        self._wanted += [name for name in self.spare.names if name not in self._wanted]
        if self._may_repeat:
            self._wanted += [name for name in table.header if name not in self._wanted]
        self._has_cap = reading.cap is not None
        self._used = self._capped = 0
        self._skipped = Omissions()

    def __iter__(self) -> Iterator[Vote]:
        for lines, codes, meanings, names in self.batches():
            named = (names.get(role) or repeat("") for role in NAMING[:4])
            for line, code, rater, id_, item, period in zip(lines, codes, *named, strict=False):
                first, second, result = meanings[code]
                whose = rater or None, id_ or None, item or None, period or None
                yield Vote(line, first, second, result, *whose)

    def batches(self, *, each_id_once: bool = False) -> Iterator[VoteBatch]:
        """Exports that were joined can hold an outcome twice, which `each_id_once` leaves out."""
        seen: set[str] = set()
        for batch in self._table.batches(self._wanted):
            votes, refusal = self._votes_in(batch)
            for key, values in self.stated.items():
                values.update(dict.fromkeys(filter(None, votes.names[STATED + key])))
            if each_id_once and "id" in votes.names:
                votes = self._without(votes, _repeats_among(votes.names["id"], seen))
            self._used += len(votes.codes)
            if self._has_cap:
                results = (votes.meanings[code].result for code in votes.codes)
                self._capped += sum(each.count for each in results if isinstance(each, Capped))
            if votes.codes:
                yield votes
            if refusal:
                raise refusal
        self.check_not_void(seen)
        self._reader.numbers.finish()
        self._conditions.finish()

    def check_not_void(self, keys: Iterable[str]) -> None:
        if self.void_keys and not self.void_keys.isdisjoint(keys):
            cause = "the file has an outcome both as a vote and as void, as joined exports can"
            raise InvalidInputError(cause, "use only the latest export")

    @property
    def rows(self) -> RowCounts:
        skipped = self._skipped.counts.total()
        return RowCounts(
            read=self._used + skipped,
            used=self._used,
            skipped=skipped,
            reasons=_left_out(self._skipped),
            ignored=_left_out(self._table.ignored),
            capped=self._capped,
        )

    @property
    def columns(self) -> Columns:
        names = [*self._header, *self._table.late]
        return Columns(
            used=[name for name in names if name in self._read],
            ignored=[name for name in names if name not in self._read],
            reshaped=self._table.reshaped.notes,
        )

    def nothing_to_use(self) -> InvalidInputError:
        skipped = "".join(
            f"; {each.count:,} skipped as {each.reason}" for each in self.rows.reasons
        )
        return InvalidInputError(f"there are no votes to use{skipped}; check the file")

    def _spare_columns(self, reading: Reading) -> SpareColumns:
        """Only a duel's verdict knows of raters and items, so elsewhere those are spare too."""
        is_duel, ignored = self.kind == "duel", {*map(column_key, reading.ignore)}
        named = [self.roles[role] for role in ("rater", "item") if role in self.roles]
        names = [*self.columns.ignored, *(() if is_duel else named)]
        names = [name for name in names if column_key(name) not in ignored]
        if self.layout == "psne":
            return SpareColumns(self._table, [], [], is_duel=is_duel)
        period, has_totals = self._naming.get("period"), "count" in self.roles
        return SpareColumns(
            self._table, names, named * is_duel, period, is_duel=is_duel, has_totals=has_totals
        )

    def _votes_in(self, batch: Batch) -> tuple[VoteBatch, InvalidInputError | None]:
        """The used rows, up to any that is refused."""
        deciding = batch.columns[: len(self._deciding)]
        naming = dict(zip(self._naming, batch.columns[len(self._deciding) :], strict=False))
        if self._hour:
            hours = batch.columns[self._wanted.index(self._hour)]
            naming["period"] = [*zip(naming["period"], hours, strict=True)]
        codes, error = self._meanings.codes(batch.lines, deciding)
        reasons = self._meanings.reasons(codes)
        names = {}
        for role, cells in naming.items():
            names[role], faults = self._names.of(role, cells)
            for k, fault in faults.items():
                if self._skip_invalid:
                    reasons.setdefault(k, fault.reason)
                elif k < len(codes) and k not in reasons:
                    codes, error = codes[:k], fault
        votes = VoteBatch(batch.lines, codes, self._meanings.all, names)
        if "id" in names:
            void = (OUR_ID.fullmatch(names["id"][k]) for k in reasons if reasons[k] == VOIDED)
            self.void_keys.update(found[1] for found in void if found)
        if "place" in names and (drawn := [k for k in sorted(reasons) if names["place"][k]]):
            self.blanks.append(self._blanks_at(drawn, votes, deciding))
        by_name = dict(zip(self._wanted, batch.columns, strict=True))
        self.spare.see(by_name, names.get("period", ()), codes, votes.meanings)
        if self._may_repeat:
            self._note_repeats(batch, votes)
        if reasons or error:
            votes = self._without(votes, reasons)
        return votes, error and self._refusal(batch.lines[len(codes)], error)

    def _note_repeats(self, batch: Batch, votes: VoteBatch) -> None:
        hashes = map(hash, zip(*batch.columns, strict=True))
        columns = [batch.columns[self._wanted.index(name)] for name in self._labelling]
        labels = map(hash, zip(*columns, strict=True)) if columns else repeat(0)
        periods = votes.names.get("period") or repeat("")
        rows = Counter(zip(hashes, labels, periods, votes.codes, strict=False))
        self.repeats.see(
            (key, label, period, votes.meanings[code], times)
            for (key, label, period, code), times in rows.items()
            if code >= 0
        )

    @cached_property
    def _labelling(self) -> list[str]:
        """The columns that may tell two rows of one period and option apart. Figures do not."""
        sample, glance = self._table.sample(), self._reader.numbers.glance

        def holds_figures(name: str) -> bool:
            numbers = [glance(row.get(name)) for row in sample]
            return None not in numbers and 2 * len({*numbers}) > len(numbers)

        others = [name for name in self._wanted if name not in self._deciding]
        return [name for name in others if name in self._read or not holds_figures(name)]

    def _blanks_at(self, rows: list[int], votes: VoteBatch, cells: Sequence[Any]) -> VoteBatch:
        left, right = (cells[self._deciding.index(self.roles[side])] for side in ("left", "right"))
        exact = self._reader.exact or str
        meanings = [
            Meaning(exact(text_of(left[k])), exact(text_of(right[k])), Duels(0, 0, 0)) for k in rows
        ]
        names = {role: [own[k] for k in rows] for role, own in votes.names.items()}
        return VoteBatch([votes.lines[k] for k in rows], [*range(len(rows))], meanings, names)

    def _without(self, votes: VoteBatch, reasons: dict[int, str]) -> VoteBatch:
        for k in sorted(reasons):
            self._skipped.add(reasons[k], votes.lines[k])
        kept = [k not in reasons for k in range(len(votes.codes))]
        names = {role: [*compress(own, kept)] for role, own in votes.names.items()}
        lines, codes = [*compress(votes.lines, kept)], [*compress(votes.codes, kept)]
        return VoteBatch(lines, codes, votes.meanings, names)

    def _refusal(self, line: int, error: InvalidInputError) -> InvalidInputError:
        may_skip = isinstance(error, InvalidCellError) and error.is_safe_to_skip
        return error.at(f"{self.unit} {line}", otherwise="give {skip_invalid=true}" * may_skip)


def _stating_columns(table: Table, reading: Reading, *, is_export: bool) -> dict[str, str]:
    keys = {column_key(name): name for name in table.header}
    return {
        key.removeprefix(STATED): name
        for key, name in keys.items()
        if key.startswith(STATED) or (is_export and key in _STATED_BY_A_CLAIM)
        if key not in (BATCH, *map(column_key, reading.ignore))
    }


def _repeats_among(ids: Sequence[str], seen: set[str]) -> dict[int, str]:
    repeats = {}
    for k, found in enumerate(map(OUR_ID.fullmatch, ids)):
        if found and found[1] in seen:
            repeats[k] = "it repeats an earlier row's outcome"
        elif found:
            seen.add(found[1])
    return repeats


def _left_out(omissions: Omissions) -> list[LeftOut]:
    return [
        LeftOut(reason=reason, count=count, lines=omissions.lines[reason])
        for reason, count in omissions.counts.most_common()
    ]
