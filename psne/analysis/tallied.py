"""A vote file as the settings and tallies of an experiment."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from ..designs.sources import Rows
from ..errors import InvalidInputError
from ..files.export import CLAIM_COLUMNS
from ..files.tables.cells import fold, listed, shown
from ..files.votes import Source, VoteFile, open_votes, votes_of
from ..files.votes.numbers import from_exact
from ..files.votes.refusals import arguments_of
from ..matrix.problem import MOST_SAMPLES, Cell, Claim, GoalName, KindName
from ..matrix.tallies import CellRecord, Tallies, Tally
from ..models.kinds import KINDS
from ..models.periods import Period
from ..models.settings import Better, Settings
from ..models.votes import Columns, Duels, Reading, RowCounts
from .adding import Adder, Labels, Sums
from .exported import Exported
from .groups import NO_GROUP, GroupSums, RaterSums


@dataclass(frozen=True, slots=True)
class Terms:
    """What the user sets that no file can say."""

    delta: float = 0.05
    epsilon: float = 0.0
    low: float | None = None
    high: float | None = None
    sigma: float | None = None
    better: Better = "higher"
    control: str | None = None
    min_periods: int = 1
    claim: Claim | None = None
    goal: GoalName = "winner"
    top: int | None = None

    @property
    def has_scale(self) -> bool:
        return (self.low, self.high, self.sigma) != (None, None, None)

    def flags(self) -> list[str]:
        """Those that are set, as the command line takes them."""
        given = {own.name: getattr(self, own.name) for own in fields(self)}
        return [*arguments_of({k: v for k, v in given.items() if v != getattr(Terms(), k)})]

    def settings(self, kind: KindName, rows: list[str], columns: list[str]) -> Settings:
        """Options count as rows."""
        given: dict[str, Any] = {"kind": kind, "delta": self.delta, "epsilon": self.epsilon}
        given |= {"better": self.better, "control": self.control if self.control in rows else None}
        given |= {"claim": self.claim or "long-run", "goal": self.goal, "top": self.top}
        given |= zip(KINDS[kind].label_fields, (rows, columns), strict=False)
        if self.has_scale:
            if KINDS[kind].has_sides:
                raise InvalidInputError(
                    "a duel's outcome is a win, tie or loss; leave out --low, --high and --sigma"
                )
            given["outcome"] = {"low": self.low, "high": self.high, "sigma": self.sigma}
        return Settings.parse({"name": "votes", **given})


@dataclass(frozen=True, slots=True)
class Tallied:
    """The labels are sorted, and the cells are in row order. `settings` pools any `periods`.

    `duels` are each pair's counts. `sides` splits its tally by where the row's option stood, left
    and then right, if the file shows that. In `items` and `raters`, a cell is a place in `cells`.
    `draws` are an export's under `these-items`, from so many `items_in_all`.
    """

    settings: Settings
    cells: list[CellRecord]
    rows: RowCounts
    layout: str
    columns: Columns = field(default_factory=Columns)
    periods: list[Period] = field(default_factory=list)
    min_periods: int = 1
    unsquared: int = 0
    duels: dict[Cell, Duels] = field(default_factory=dict)
    sides: dict[Cell, tuple[Tally, Tally]] = field(default_factory=dict)
    items: GroupSums | None = None
    raters: RaterSums | None = None
    draws: Rows | None = None
    items_in_all: int = 0


def tally_votes(
    source: Source,
    reading: Reading,
    terms: Terms,
    *,
    trace: bool = False,
    watch: Callable[[int], None] = lambda line: None,
    most_bytes: int | None = None,
) -> Tallied:
    """A claim needs it to `trace` items and raters. `watch` is told each batch's last line."""
    with open_votes(source, reading, most_bytes) as table:
        exported = Exported.of(table) if trace else None
        votes = votes_of(exported.table if exported else table, reading, None)
        # The labels are known only at the end, and the scale is all that a row needs.
        scale = replace(terms, goal="winner", top=None)
        problem = scale.settings(votes.kind, ["a", "b"], ["a", "b"]).problem
        adder = Adder(votes, problem, "" if problem.is_duel else _remedy(terms), trace=trace)
        for batch in votes.batches():
            adder.add(batch)
            watch(batch.lines[-1])
    adder.flush()
    sums: defaultdict[Labels, Sums] = defaultdict(Sums)
    for (labels, _), own in adder.sums.items():
        sums[labels].add(own)
    _check_usable(sums, votes)
    items, raters = adder.items.finish(), adder.raters.finish()
    has_items = bool((items.groups != NO_GROUP).any())
    claim = _claim_of(votes, terms, exported, has_items=has_items)
    settings = _settings_of(sums, votes, replace(terms, claim=claim))
    rows, columns = (
        {label: index for index, label in enumerate(own)}
        for own in (settings.row_labels, settings.column_labels)
    )
    cells = {labels: (rows[labels[0]], columns[labels[1]]) for labels in sorted(sums)}
    tallies = Tallies(settings.problem)
    for labels, cell in cells.items():
        tallies.add(cell, _tally_of(sums[labels]))
    places = {labels: place for place, labels in enumerate(cells)}
    placed = np.array([places.get(labels, 0) for labels in adder.cells], np.int32)
    for own_cells in (items.cells, raters.by_cell.cells):
        own_cells[:] = placed[own_cells]
    is_whole = claim == "these-items" and not (reading.where or reading.named_columns())
    return Tallied(
        settings,
        tallies.records(),
        votes.rows,
        votes.layout,
        _with_claim(votes.columns) if exported else votes.columns,
        adder.periods.periods(reading.dates, may_guess=True) if adder.periods else [],
        terms.min_periods,
        sum(own.unsquared for own in sums.values()),
        {
            cells[k]: Duels(s.wins, s.ties, s.samples - s.wins - s.ties)
            for k, s in sums.items()
            if problem.is_duel
        },
        {
            cell: (_tally_of(adder.sums[labels, False]), _tally_of(adder.sums[labels, True]))
            for labels, cell in cells.items()
            if votes.has_sides
        },
        items if has_items else None,
        raters if len(raters.samples) else None,
        exported.draws(settings.row_labels)
        if exported and exported.claim == claim and is_whole
        else None,
        exported.items if exported and is_whole else 0,
    )


def _claim_of(
    votes: VoteFile, terms: Terms, exported: Exported | None, *, has_items: bool
) -> Claim:
    if terms.claim and terms.claim != "long-run" and not has_items:
        raise InvalidInputError(
            f"--claim {terms.claim} is about items, and the votes name none; "
            "give their column with --item"
        )
    if terms.claim or not (has_items and votes.kind == "duel"):
        return terms.claim or "long-run"
    if exported:
        return "these-items" if exported.claim == "these-items" else "new-items"
    return "long-run" if votes.layout == "psne" else "new-items"


def _with_claim(columns: Columns) -> Columns:
    own = [name for name in columns.ignored if fold(name) in CLAIM_COLUMNS]
    return Columns(used=columns.used + own, ignored=[n for n in columns.ignored if n not in own])


def _tally_of(sums: Sums) -> Tally:
    return Tally(sums.samples, from_exact(sums.total), from_exact(sums.squares))


def _settings_of(cells: Collection[Labels], votes: VoteFile, terms: Terms) -> Settings:
    firsts, seconds = (set(labels) for labels in zip(*cells, strict=True))
    labels = sorted(firsts | seconds if KINDS[votes.kind].has_sides else firsts)
    _check_terms(terms, votes, labels)
    return terms.settings(votes.kind, labels, sorted(seconds))


def _check_terms(terms: Terms, votes: VoteFile, labels: list[str]) -> None:
    if terms.control is not None and terms.control not in labels:
        raise InvalidInputError(
            f"there is no option {shown(terms.control)}; give --control one of {listed(labels)}"
        )
    if terms.min_periods != 1 and "period" not in votes.roles:
        raise InvalidInputError(
            "--min-periods needs a game or arms with a column of dates; name it with --period"
        )


def _remedy(terms: Terms) -> str:
    if terms.has_scale:
        return ""
    return (
        "; if values can lie beyond 0 to 1, give the least and the greatest possible with --low "
        "and --high, or else their noise with --sigma"
    )


def _check_usable(sums: dict[Labels, Sums], votes: VoteFile) -> None:
    if not sums:
        raise votes.nothing_to_use()
    if len(sums) == 1 and not KINDS[votes.kind].has_sides:
        raise InvalidInputError("every value is of the same thing; give at least two to compare")
    if sum(own.samples for own in sums.values()) >= MOST_SAMPLES:
        raise InvalidInputError(f"there are over {MOST_SAMPLES:.0e} samples; check the counts")
