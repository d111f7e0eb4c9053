"""The log as a vote file, with one row for each outcome, and all that its verdict rests on."""

import json
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime

from ..designs.sources import pair_of, pairs_of
from ..designs.traffic.batches import LOOSE, Batches
from ..ledger import Ledger
from ..ledger.entries import Answered, Step, count_entry
from ..ledger.history import LoggedOutcome, OutcomeReader
from ..ledger.periods import by_date, unsquared
from ..ledger.queries import number_of
from ..matrix.tallies import Tallies
from ..models.ask_tell import Outcome
from ..models.fields import LONGEST_LABEL
from ..models.kinds import SUMS
from ..models.status import Status
from ..models.votes import ExportFormat
from .facts import FORMS, SET_ASIDE, UNUSED, dealing_of
from .tables.writing import Cell, csv_lines
from .votes.file import STATED
from .votes.names import BATCH

_ABOUT = ("outcome_id", "time", "rater", "item", "seconds", "void_reason")
# A reader finds these doubts again in the rows, and so can also find that a remedy has met them.
_SHOWN_BY_ROWS = {"repeated_items", "one_rater", "lift_varies", "pooled_periods"}
_SHOWN_BY_ROWS |= {"within_chance", "few_raters", "few_items"}
_SHOWN_BY_ROWS |= {"running_totals", "not_running_totals", "no_range", "unsteady_split"}
_SHOWN_BY_ROWS |= {"overlapping_periods", "stuck_totals"}
_SPARE = "came after its rater had finished"
_WORDS = {form: word for word, form in FORMS.items()}
# Neither CSV nor JSON: it opens a quote and never closes it, so readers refuse the file.
BROKEN_OFF = '"The export failed here, so this file is incomplete. Export it again.\n'


class Export:
    """Copies what it needs of the ledger, which may then move on."""

    def __init__(self, ledger: Ledger, status: Status, item_ids: Sequence[str]) -> None:
        design, records = ledger.design, ledger.registers
        self._labels, self._amendments, self._item_ids = ledger.labels, ledger.amendments, item_ids
        self._periods, self._stated = by_date(ledger), _stated(ledger, status, item_ids)
        self._batches = _batches_of(records.batches, sets_aside=design.sets_loose_aside)
        counts, is_duel = ledger.counts, ledger.kind.has_sides
        told = counts.issued - counts.skipped - counts.expired - len(ledger.open_queries)
        if (ledger.answered > told or ledger.changes) and not is_duel:
            # An empty column tells a reader that these totals had no batches to lose.
            self._batches = self._batches or [("", None)]
        self._keys: dict[int, str] = {}
        self._has_places = design.checks_votes
        # Draws up to here were from other items, or for another panel.
        self._redrawn_after = records.redrawn_after if design.is_census else 0
        if design.counts_as_dealt and len(records.raters) < len(records.panel):
            # A void rater's items are dealt unevenly, which a reader could not allow for.
            self._redrawn_after = ledger.counts.issued
        rows, raters = design.unused(), [*records.sources.raters.all, None]
        keys = zip(pairs_of(rows).tolist(), rows[["item", "rater", "number"]].tolist(), strict=True)
        self._unused = {(pair, item_ids[k], raters[who], n) for pair, (k, who, n) in keys if k >= 0}

    def lines(self, log: Iterable[tuple[float, Step]], format: ExportFormat) -> Iterator[str]:
        """`log` is each step with its time, up to the ledger's."""
        kind = self._labels.traits
        header, rows = [*_ABOUT, *kind.cell_fields, *kind.many_samples], self._rows(log)
        if self._labels.periods:
            header, rows = ["period", *header[len(_ABOUT) :]], self._period_rows()
        else:
            header += [BATCH] * bool(self._batches)
            header += ["claim", "items", "place"] * self._has_places
        header += [STATED + key for key in self._stated]
        rows = ((*row, *self._stated.values()) for row in rows)
        if format == "jsonl":
            yield from (json.dumps(dict(zip(header, row, strict=True))) + "\n" for row in rows)
        else:
            # Without this mark, Excel reads UTF-8 in the local code page.
            yield "\ufeff"
            yield from csv_lines(header, rows)

    def _rows(self, log: Iterable[tuple[float, Step]]) -> Iterator[tuple[Cell, ...]]:
        reader, voids = OutcomeReader(), self._amendments.voids
        is_duel = self._labels.traits.has_sides
        # Which batch a late answer joined depends on all that came before it.
        tallies, batches = Tallies(self._labels.problem), Batches()
        for logged_at, step in log:
            time = datetime.fromtimestamp(logged_at, UTC).isoformat(timespec="milliseconds")
            joined = [count_entry(tallies, batches, entry) for entry in step if self._batches]
            numbers = (number for number in joined if number is not None)
            spare = {e.outcome.query_id for e in step if isinstance(e, Answered) and e.is_spare}
            for logged in reader.outcomes(step):
                outcome_id, item = logged.outcome.query_id, self._item_of(logged)
                yield (
                    outcome_id,
                    time,
                    logged.rater,
                    item,
                    logged.seconds,
                    voids.reason(outcome_id, logged.rater)
                    or _SPARE * (outcome_id in spare)
                    or None,
                    *self._labels.labels_of(logged.shown).values(),
                    *(logged.outcome.duels if is_duel else _sums(logged.outcome)),
                    *([self._batch_of(next(numbers), outcome_id)] if self._batches else ()),
                    *(self._place_of(logged, item) if self._has_places else ()),
                )

    def _batch_of(self, number: int, outcome_id: str) -> str | None:
        """A batch's key is its first outcome's, which no other experiment has."""
        word, name = self._batches[number]
        if number == LOOSE:
            return word or None
        key = self._keys.setdefault(number, outcome_id[1:])
        return f"{number} {word} {key} {name or ''}"[:LONGEST_LABEL].strip()

    def _place_of(self, logged: LoggedOutcome, item: str | None) -> tuple[Cell, ...]:
        place: Cell = logged.place if logged.place > self._redrawn_after else None
        if (pair_of(logged.cell), item, logged.rater, logged.place) in self._unused:
            place = UNUSED
        return self._labels.claim, self._amendments.items, place

    def _period_rows(self) -> Iterator[tuple[Cell, ...]]:
        """Each period as it now stands, so a restated one is there once."""
        fields = (*self._labels.traits.cell_fields, *SUMS)
        for period in self._periods:
            for total in period.totals:
                yield period.name, *(getattr(total, field) for field in fields)

    def _item_of(self, logged: LoggedOutcome) -> str | None:
        """A skip can outlast the items that it was shown."""
        if logged.item is None:
            return logged.item_id
        is_outdated = number_of(logged.outcome.query_id) <= self._amendments.outdated_queries
        return None if is_outdated else self._item_ids[logged.item]


def _stated(ledger: Ledger, status: Status, item_ids: Sequence[str]) -> dict[str, Cell]:
    """The settings that are not the defaults, and what the rows cannot show."""
    settings, scale = ledger.settings, ledger.settings.outcome
    stated: dict[str, Cell] = {}
    is_worth_stating = not ledger.is_range_assumed and unsquared(ledger)
    if scale and ((scale.low, scale.high) != (0, 1) or is_worth_stating):
        stated |= scale.model_dump(exclude_none=True)
    stated |= settings.model_dump(include={"better", "min_periods", "unit"}, exclude_defaults=True)
    stated |= {k: int(v) for k in ("cumulative", "matures_after") if (v := getattr(settings, k))}
    # Rows name their items, but do not say which of those share a prompt.
    hidden = {"few_items"} if ledger.amendments.item_groups.descriptions() else set()
    doubts = {doubt.code for doubt in status.doubts} - (_SHOWN_BY_ROWS - hidden)
    doubts |= {each.code or "" for own in ledger.amendments.doubts.values() for each in own}
    doubts |= {"answers_outstanding"} if ledger.is_awaiting_loose else set()
    doubts |= {"retired_options"} if status.retired else set()
    more: dict[str, Cell] = {"panel": len(ledger.panel), "dealing": dealing_of(ledger, item_ids)}
    more |= {"changes": ledger.changes, "doubts": " ".join(sorted(doubts))}
    return stated | {key: value for key, value in more.items() if value}


def _batches_of(batches: Batches, *, sets_aside: bool) -> list[tuple[str, str | None]]:
    """Each one's word and name. The judge counts none from the first that is still open."""
    described: list[tuple[str, str | None]] = [(SET_ASIDE * sets_aside, None)] * bool(batches)
    is_counted = True
    for batch in batches.all[LOOSE + 1 :]:
        is_counted &= batch.is_closed
        form = "switchback" if batches.is_switchback(batch) else batch.form
        described.append((_WORDS.get(form, "ask") if is_counted else "open", batch.name))
    return described


def _sums(outcome: Outcome) -> tuple[Cell, ...]:
    if outcome.value is not None:
        return 1, outcome.value, None
    return outcome.count or 0, outcome.sum or 0, outcome.sum_of_squares
