"""What a vote file says of its samples, beside their results. Every way in reads it here."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from hashlib import blake2b
from itertools import compress
from operator import not_

import numpy as np

from ..calendar import names_in_a_file
from ..designs import FileFacts
from ..designs.base import Finding
from ..designs.traffic.batches import NO_PERIOD, BatchStarted, Form
from ..errors import InvalidInputError
from ..ledger import Ledger
from ..ledger.columns import doubt_about
from ..matrix.problem import Scale
from ..models.settings import MOST_PERIODS, Settings
from ..models.votes import Reading, RowResult, Values
from ..remedies import placeholder
from .sides import Sides, sides_are_lopsided
from .tables import column_key
from .tables.cells import listed, shown
from .unread import Terms, unread_column
from .votes import VoteBatch, VoteFile
from .votes.file import STATED

# An export's `batch` is its number, one of these words, a key, and any name that it has.
FORMS: dict[str, Form] = {"ask": "whole"}
FORMS |= {"switchback": "switchback", "period": "period", "open": "open"}
# The `batch` of samples that were outside any, and no longer count since the level drifted.
SET_ASIDE = "set-aside"
# The `place` of a vote that did not count, and what stands for it among numbers.
UNUSED, UNUSED_PLACE = "unused", -1
_MOST_PLACE = 2**38
_A_PERSON = re.compile(
    "(annotator|assessor|evaluator|judge|labell?er|listener|participant|prolific|rater|respondent"
    "|reviewer|worker)(_?(p?id|name))?|(subject|user)_?id"
)
# The settings that decide what an export's rows show.
_SETTINGS = {
    "better": "in which {} is better",
    "min_periods": "that waits for {} periods",
    "unit": "in which one sample is a {}",
    "cumulative": "of running totals",
    "matures_after": "whose newest {} periods do not count yet",
    "panel": "whose panel had {} raters who were not void",
}
# An export of several experiments, or part of one, says nothing of these.
_OF_THE_WHOLE = ("claim", "items", "panel", "dealing")
_CARRIED = {
    "answers_outstanding": "was still waiting for answers, which could change the result",
    "checks_to_come": "had workers who could still fail their attention checks",
    "raters_to_come": "had invited raters who had not voted",
    "skipped_items": "had enough items that nobody would judge to change the result",
    "retired_options": "had retired some options, and the rows do not say which",
    "repeated_rows": "had taken a file in which rows of totals repeat",
    "unread_column": "had taken a file with a column that could change the result",
    "lopsided_sides": "had imported pairs that were shown mostly in one order",
}


class FactFinder:
    """Show it every batch of the file's votes."""

    def __init__(self, votes: VoteFile, reading: Reading) -> None:
        self._votes, self.reading = votes, reading
        self.is_workbook = votes.format == "xlsx"
        # Part of an export is no longer its experiment's draws, items or panel.
        self._is_whole = not reading.where and all(
            column_key(name) == role for role, name in reading.named_columns().items()
        )
        self._batches: set[str] = set()
        self._dates: dict[str, None] = {}
        self._lacks_batches = False
        self._places: dict[str, int] = {}
        self._has_draws = self._is_whole and "place" in votes.roles

    @property
    def has_structure(self) -> bool:
        """Whether it is an export whose rows say more than their sums can."""
        return "batch" in self._votes.roles or self._has_draws or "panel" in self.stated

    @property
    def stated(self) -> dict[str, str]:
        """The first value of each setting in the rows so far."""
        return {
            key: next(iter(values)).replace(",", ".").removesuffix(".0")
            for key, values in self._votes.stated.items()
            if values and (key not in _OF_THE_WHOLE or len(values) == 1)
            if self._is_whole or key not in _OF_THE_WHOLE[1:]
        }

    def see(self, batch: VoteBatch) -> None:
        self._batches.update(batch.names.get("batch", ()))
        if "period" in batch.names:
            self._dates.update(dict.fromkeys(self.batches_in(batch)))
            check_period_count(len(self._dates))
        if self._votes.layout == "psne" and "batch" not in batch.names:
            undated = set(compress(batch.codes, map(not_, self.batches_in(batch))))
            results = (batch.meanings[code].result for code in undated)
            self._lacks_batches |= any(isinstance(r, Values) and r.count > 1 for r in results)
        if self._has_draws:
            self._places.update(zip(batch.names["id"], self.places_in(batch), strict=True))

    def batches_in(self, batch: VoteBatch) -> Sequence[str]:
        """Each row's key in `FileFacts.batches`, if any. Rows added to an export may have dates."""
        batches, periods = batch.names.get("batch"), batch.names.get("period")
        if batches and periods:
            return [own or period for own, period in zip(batches, periods, strict=True)]
        return batches or periods or [""] * len(batch.codes)

    def places_in(self, batch: VoteBatch) -> list[int]:
        texts = batch.names.get("place") or [""] * len(batch.codes)
        places = [UNUSED_PLACE if text == UNUSED else whole(text or "0") for text in texts]
        self._has_draws &= None not in places
        return [place or 0 for place in places]

    def facts(self, settings: Settings, sides: Sides, *, is_part: bool = False) -> FileFacts:
        """Call it once, at the end of the file. It `is_part` if other samples came before it."""
        for blanks in self._votes.blanks:
            self.see(blanks)
        places = np.fromiter(self._places.values(), np.int64)
        has_draws = self._has_draws and len(np.unique(places[places > 0])) == (places > 0).sum()
        # psne drew the sides of an export's own queries, and it carries any doubt about the rest.
        were_shuffled = self.reading.shuffled or self._votes.layout == "psne"
        found = [*self._skipped(), *self._carried(), *self._differences(settings)]
        found += [*self._repeated(), *self._capped(), *self._unread(settings, is_part)]
        is_by_vote = self._votes.layout == "psne" and "unit" not in self.stated
        if is_by_vote and settings.unit == "rater" and len(settings.row_labels) > 2:
            cause = (
                "These rows look like the export of an experiment that counted votes. There a "
                "rater's own votes chose their next pairs, which biases their means."
            )
            found.append(
                Finding(cause, "Run a new experiment with {unit=rater}.", "other_settings")
            )
        if self._lacks_batches:
            cause = "This export has totals without their batches, so different times are pooled."
            found.append(Finding(cause, "Export it again, with every column.", "pooled_periods"))
        return FileFacts(
            self._exported_batches() | self._periods(),
            SET_ASIDE in self._batches,
            self.stated,
            bool(has_draws),
            found if were_shuffled else [*filter(None, [sides_are_lopsided(sides)]), *found],
            max((whole(text) or 0 for text in self._votes.stated.get("changes", ())), default=0),
        )

    def _periods(self) -> dict[str, BatchStarted]:
        texts = {text or NO_PERIOD: text for text in self._dates if text not in self._batches}
        names = names_in_a_file(texts, self.reading.dates, may_guess=True)
        return {texts[text]: BatchStarted("period", name) for text, name in names.items()}

    def _exported_batches(self) -> dict[str, BatchStarted]:
        numbered, keys = [], dict[str, str]()
        for text in sorted(self._batches - {"", SET_ASIDE}):
            number, word, key, name = [*text.split(" ", 3), "", "", ""][:4]
            if not (whole(number) and word in FORMS and key):
                remedy = "leave it empty in rows of your own, and give those a column of dates"
                raise InvalidInputError(f"{shown(text)} is not a batch as psne writes one", remedy)
            # Two experiments' periods are kept apart, though they may have one date.
            name = name if name and keys.setdefault(name, key) == key else key
            numbered.append((whole(number), text, BatchStarted(FORMS[word], name)))
        return {text: batch for _, text, batch in sorted(numbered)}

    def _skipped(self) -> list[Finding]:
        """Fewer rows than the root of the rest move a result by less than chance does."""
        rows = self._votes.rows
        return [
            Finding(
                f"{each.count:,} rows were skipped as {each.reason}. If they favour one option, "
                "the verdict can be false:",
                "correct them, or say what they mean. After an import, use a new experiment.",
                "skipped_rows" if each.count**2 > rows.used else None,
            )
            for each in rows.reasons
            if each.reason in ("unknown winner", "invalid number")
        ]

    def _repeated(self) -> list[Finding]:
        if not (repeats := self._votes.repeats.by_period()):
            return []
        where = f" (in {listed(filter(None, repeats))})" * any(repeats)
        rows = "1 row repeats" if repeats.total() == 1 else f"{repeats.total():,} rows repeat"
        return [
            Finding(
                f"{rows} an earlier row, exactly or with updated figures{where}, so visitors may "
                "count twice.",
                "Remove the copies, or if they are other visitors, add a column that tells them "
                "apart. After an import, use a new experiment.",
                "repeated_rows",
            )
        ]

    def _capped(self) -> list[Finding]:
        count, cap = self._votes.rows.capped, self.reading.cap
        if not (count and cap is not None):
            return []
        return [Finding(capping(count, cap), "The verdict is about the capped values.")]

    def _unread(self, settings: Settings, is_part: bool) -> list[Finding]:
        spare, named = self._votes.spare, self._unread_raters()
        terms = Terms(settings.problem.scale, settings.better, settings.epsilon, is_part)
        if not named and (column := unread_column(spare, terms)):
            afterwards = "After an import, reading it another way needs a new experiment."
            return [doubt_about(column, is_duel=spare.is_duel, afterwards=afterwards)]
        if spare.let_go:
            cause = f"The file is too large to check its columns {listed(spare.let_go)}."
            named.append(Finding(cause, "Give {ignore} those that do not matter."))
        return named

    def _unread_raters(self) -> list[Finding]:
        """It is not simply read, since an import knows an earlier file's votes by their raters."""
        if self._votes.kind != "duel" or "rater" in self._votes.roles:
            return []
        dismissed = {*map(column_key, self.reading.ignore)}
        return [
            Finding(
                f"The column {shown(name)} seems to name the raters, and was not read. A few "
                "people's tastes could then pass for many independent votes.",
                f"Give {placeholder('rater', name)}, or else {placeholder('ignore', name)}. After "
                "an import, the first needs a new experiment.",
                "unread_raters",
            )
            for name in self._votes.columns.ignored
            if _A_PERSON.fullmatch(column_key(name)) and column_key(name) not in dismissed
        ][:1]

    def _carried(self) -> list[Finding]:
        codes = {*" ".join(self._votes.stated.get("doubts", ())).split()}
        return [
            Finding(
                "The experiment that these rows were exported from "
                + _CARRIED.get(code, f"had a doubt that they cannot show ({code})")
                + ".",
                f"If that does no harm, give the file again with {{ignore={STATED}doubts}}.",
                code,
            )
            for code in sorted(codes - {"lopsided_sides" * self.reading.shuffled})[:20]
            if code.isidentifier()
        ]

    def _differences(self, settings: Settings) -> list[Finding]:
        ours = settings.model_dump() | {"panel": len(settings.panel or ())}
        ours["cumulative"] = int(settings.cumulative)
        return [
            Finding(
                f"These rows were exported from an experiment {words.format(theirs)}. That is "
                "not so here, so the verdict answers another question.",
                f"Start again like that, or give the file again with {{ignore={STATED}{key}}}.",
                "other_settings",
            )
            for key, words in _SETTINGS.items()
            for theirs in self._votes.stated.get(key, ())
            if theirs.removesuffix(".0") != str(ours[key])
        ]


def capping(count: int, cap: float) -> str:
    return f"{'1 value was' if count == 1 else f'{count:,} values were'} capped at {cap:.15g}."


def offer_of_a_cap(result: RowResult, scale: Scale) -> str:
    """A further remedy for a single value above the range. Empty for any other result."""
    if not (isinstance(result, Values) and result.count == 1 and scale.bounded):
        return ""
    high = f"{scale.ends[1]:.15g}"
    return f"give {{cap={high}}} to count any greater value as {high}" * (
        result.sum > scale.ends[1]
    )


def check_period_count(count: int) -> None:
    if count > MOST_PERIODS:
        cause = f"there are over {MOST_PERIODS:,} periods"
        raise InvalidInputError(cause, "name the column of dates with {period}")


def whole(text: str) -> int | None:
    """The count in a cell of an export, which a spreadsheet may have saved as `7.0`."""
    with suppress(ValueError):
        if (number := float(text)).is_integer() and 0 <= number < _MOST_PLACE:
            return int(number)
    return None


def dealing_of(ledger: Ledger, item_ids: Iterable[str]) -> str | None:
    """Under these-items, a digest of all that the draws depend on: the items, and their dealing."""
    if not ledger.design.is_census or ledger.registers.is_only_a_file:
        return None
    panel = ledger.registers.panel
    dealt = ([*item_ids], ledger.labels.row_labels, panel) if panel else sorted(item_ids)
    return "d" + blake2b(ascii(dealt).encode(), digest_size=6).hexdigest()
