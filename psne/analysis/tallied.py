"""A vote file as the settings and tallies of an experiment."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import asdict, dataclass, field, replace
from itertools import chain, islice
from typing import Any, NamedTuple, get_args

import numpy as np
from pydantic import TypeAdapter, ValidationError

from ..designs import FileFacts
from ..designs.sources import NO_GROUP, GroupSums
from ..errors import InvalidInputError
from ..files.facts import FactFinder, whole
from ..files.tables.cells import listed, shown
from ..files.votes import Source, VoteBatch, VoteFile, read_votes
from ..files.votes.file import STATED
from ..files.votes.numbers import from_exact
from ..matrix.problem import MOST_SAMPLES, Cell, Claim, GoalName, KindName, Unit
from ..matrix.tallies import CellRecord, Tallies, Tally
from ..models.kinds import KINDS
from ..models.settings import MOST_ON_A_PANEL, SCALE, Better, Settings, with_outcome
from ..models.votes import Columns, Duels, Reading, RowCounts
from ..remedies import literal
from .adding import Adder, Labels, Sums
from .groups import RaterSums

_OF_PERIODS: dict[str, Any] = {"min_periods": 1, "cumulative": False, "matures_after": 0}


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
    panel: list[str] | None = None
    unit: Unit | None = None
    cumulative: bool = False
    matures_after: int = 0

    @property
    def has_scale(self) -> bool:
        return (self.low, self.high, self.sigma) != (None, None, None)

    @property
    def of_periods(self) -> list[str]:
        """The terms that were given, and that only a file with periods can have."""
        return [name for name, usual in _OF_PERIODS.items() if getattr(self, name) != usual]

    def adopting(self, stated: Mapping[str, str]) -> "Terms":
        """An export's own settings take the place of the defaults."""
        keys = ["better", "unit", *_OF_PERIODS, *(() if self.has_scale else SCALE)]
        theirs = {
            k: stated[k] for k in keys if k in stated and getattr(self, k) == getattr(Terms(), k)
        }
        try:
            return replace(self, **{k: getattr(_TERMS.validate_python(theirs), k) for k in theirs})
        except ValidationError as error:
            column = f"{STATED}{error.errors()[0]['loc'][0]}"
            cause = f"the column {column} is not as psne wrote it"
            raise InvalidInputError(cause, f"correct it, or give {{ignore={column}}}") from None

    def settings(self, kind: KindName, rows: list[str], columns: list[str]) -> Settings:
        """Options count as rows."""
        if self.has_scale and KINDS[kind].has_sides:
            cause = "a duel's outcome is a win, tie or loss"
            raise InvalidInputError(cause, "leave out {low}, {high} and {sigma}")
        own = replace(self, control=self.control if self.control in rows else None)
        given = {key: value for key, value in asdict(own).items() if value is not None}
        given["periods"] = bool(self.of_periods)
        given |= zip(KINDS[kind].label_fields, (rows, columns), strict=False)
        return Settings.parse({"name": "votes", "kind": kind, **with_outcome(given)})


_TERMS = TypeAdapter(Terms)


class KeptRows(NamedTuple):
    batches: list[VoteBatch]
    votes: VoteFile
    finder: FactFinder


@dataclass(frozen=True, slots=True)
class Tallied:
    """The labels are sorted, and the cells are in row order.

    `duels` are each pair's counts. `sides` splits its tally by where the row's option stood, left
    and then right, if the file shows that. In `items` and `raters`, a cell is a place in `cells`.
    `kept` has the rows themselves, where they say more than their sums can.
    """

    settings: Settings
    cells: list[CellRecord]
    rows: RowCounts
    layout: str
    columns: Columns = field(default_factory=Columns)
    periods: dict[str | None, dict[Cell, Tally]] = field(default_factory=dict)
    unsquared: int = 0
    duels: dict[Cell, Duels] = field(default_factory=dict)
    sides: dict[Cell, tuple[Tally, Tally]] = field(default_factory=dict)
    items: GroupSums | None = None
    raters: RaterSums | None = None
    facts: FileFacts = field(default_factory=FileFacts)
    kept: KeptRows | None = None


def tally_votes(
    source: Source,
    reading: Reading,
    terms: Terms,
    *,
    trace: bool = False,
    watch: Callable[[int], None] = lambda line: None,
    most_bytes: int | None = None,
) -> Tallied:
    """A verdict needs it to `trace` items, raters and periods. `watch` hears of each line read."""
    kept: list[VoteBatch] = []
    with read_votes(source, reading, most_bytes=most_bytes) as votes:
        finder = FactFinder(votes, reading)
        # An export's first rows say how to read the rest.
        batches = votes.batches(each_id_once=True)
        first = [*islice(batches, 1)]
        terms = terms.adopting(finder.stated)
        keeps_rows = trace and (bool(terms.panel) or terms.unit == "rater" or finder.has_structure)
        # The labels are known only at the end, and the scale is all that a row needs.
        scale = replace(terms, goal="winner", top=None, **_OF_PERIODS)
        problem = scale.settings(votes.kind, ["a", "b"], ["a", "b"]).problem
        adder = Adder(votes, problem, "" if problem.is_duel else _remedy(terms), trace=trace)
        for batch in chain(first, batches):
            adder.add(batch)
            finder.see(batch)
            kept += [batch] * keeps_rows
            watch(batch.lines[-1])
    adder.flush()
    sums: defaultdict[Labels, Sums] = defaultdict(Sums)
    for (labels, _), own in adder.sums.items():
        sums[labels].add(own)
    _check_usable(sums, votes)
    items, raters = adder.items.finish(), adder.raters.finish()
    has_items = bool((items.groups != NO_GROUP).any())
    if trace:
        claim = _claim_of(votes, terms, finder.stated, has_items=has_items)
        terms = replace(terms, claim=claim, panel=terms.panel or _panel_of(kept, finder.stated))
    else:
        terms = replace(terms, **_OF_PERIODS)
    settings = _settings_of(sums, votes, terms)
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
    sides = {
        cell: (_tally_of(adder.sums[labels, False]), _tally_of(adder.sums[labels, True]))
        for labels, cell in cells.items()
        if votes.has_sides
    }
    facts = finder.facts(settings, sides.values())
    has_draws = facts.has_draws and finder.stated.get("claim") == settings.claim
    needs_rows = settings.panel or settings.unit == "rater" or "batch" in votes.roles or has_draws
    duels = {cells[k]: Duels(s.wins, s.ties, s.samples - s.wins - s.ties) for k, s in sums.items()}
    return Tallied(
        settings,
        tallies.records(),
        votes.rows,
        votes.layout,
        votes.columns,
        _periods_of(adder, facts, cells),
        sum(own.unsquared for own in sums.values()),
        duels if problem.is_duel else {},
        sides,
        items if has_items else None,
        raters if len(raters.samples) else None,
        facts,
        KeptRows(kept, votes, finder) if kept and needs_rows else None,
    )


def _claim_of(
    votes: VoteFile, terms: Terms, stated: Mapping[str, str], *, has_items: bool
) -> Claim:
    if terms.claim and terms.claim != "long-run" and not has_items:
        cause = f"the claim {terms.claim} is about items, and the votes name none"
        raise InvalidInputError(cause, "give their column with {item}")
    if terms.claim or not (has_items and votes.kind == "duel"):
        return terms.claim or "long-run"
    # An export that states no claim had the default one. Joined exports may state several.
    unstated: Claim = (
        "long-run" if votes.layout == "psne" and "claim" not in votes.stated else "new-items"
    )
    if terms.unit == "rater" and unstated == "new-items":
        # A crowd's raters share their items, and new-items would count only one of them on each.
        unstated = "these-items"
    return next((own for own in get_args(Claim) if own == stated.get("claim")), unstated)


def _panel_of(kept: list[VoteBatch], stated: Mapping[str, str]) -> list[str] | None:
    """An export's raters. Those of its panel who have yet to vote hold it up all the same."""
    if not (size := min(whole(stated.get("panel", "")) or 0, MOST_ON_A_PANEL)):
        return None
    raters = sorted({name for batch in kept for name in batch.names.get("rater", ())} - {""})
    return raters + [f"(rater {k + 1}, with no votes)" for k in range(len(raters), size)]


def _periods_of(
    adder: Adder, facts: FileFacts, cells: dict[Labels, Cell]
) -> dict[str | None, dict[Cell, Tally]]:
    """By name, oldest first. Several spellings of a date make one period."""
    periods = {each.name: defaultdict[Cell, Sums](Sums) for each in facts.batches.values()}
    for (text, labels), sums in adder.periods.items():
        if text in facts.batches:
            periods[facts.batches[text].name][cells[labels]].add(sums)
    return {name: {c: _tally_of(own[c]) for c in own} for name, own in periods.items() if own}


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
            f"there is no option {shown(terms.control)}",
            "give {control} one of " + literal(listed(labels)),
        )
    if terms.of_periods and "period" not in votes.roles:
        cause = "this needs a game or arms with a column of dates"
        raise InvalidInputError(cause, "name it with {period}", field=terms.of_periods[0])


def _remedy(terms: Terms) -> str:
    if terms.has_scale:
        return ""
    return (
        "if values can lie beyond 0 to 1, give the least and the greatest possible with {low} "
        "and {high}, or else their noise with {sigma}"
    )


def _check_usable(sums: dict[Labels, Sums], votes: VoteFile) -> None:
    if not sums:
        raise votes.nothing_to_use()
    if len(sums) == 1 and not KINDS[votes.kind].has_sides:
        raise InvalidInputError("every value is of the same thing; give at least two to compare")
    if sum(own.samples for own in sums.values()) >= MOST_SAMPLES:
        raise InvalidInputError(f"there are over {MOST_SAMPLES:.0e} samples; check the counts")
